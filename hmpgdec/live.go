package hmpgdec

import (
	"sync/atomic"
	"time"

	"github.com/gst-haptics/gst-hmpg/codec"
	"github.com/gst-haptics/gst-hmpg/hmpgdec/internal/playout"
	"github.com/gst-haptics/gst-hmpg/internal/gst/bridge"
)

// unknownStreamDelay is the latency until the stream shows that it needs less.
const unknownStreamDelay = codec.LiveLookahead

// latency is shared with the threads that query it.
type latency struct {
	live            atomic.Bool
	upstream, delay atomic.Int64
}

func (l *latency) noteUpstream(live bool, upstream time.Duration) {
	l.live.Store(live)
	l.upstream.Store(int64(upstream))
}

func (e *element) Query(q bridge.Query) bool {
	if q.Kind() != bridge.Latency {
		return q.Forward()
	}
	return q.AddLatency(func(live bool, upstream time.Duration) time.Duration {
		e.noteUpstream(live, upstream)
		switch lookahead := time.Duration(e.lookahead.Load()); {
		case !live:
			return 0
		case lookahead >= 0:
			return lookahead
		}
		return min(time.Duration(e.delay.Load()), unknownStreamDelay)
	})
}

func (e *element) reportDelay(d *codec.Decoder) {
	if delay := int64(d.Delay()); d.Live && e.delay.Swap(delay) != delay {
		e.LatencyChanged()
	}
}

// now returns the clock's time as a timestamp, or Untimed unless the stream is live and playing.
func (e *element) now() time.Duration {
	if e.live.Load() {
		if running, playing := e.RunningTime(); playing {
			return e.segment.At(running)
		}
	}
	return codec.Untimed
}

// playOnClock runs a step of the pace, and sets the alarm for the next.
func (e *element) playOnClock(d *codec.Decoder, step func(*codec.Decoder, time.Duration) error) {
	e.check(step(d, e.now()))
	if now := e.now(); now == codec.Untimed {
		e.alarm.Set(playout.WhilePaused)
	} else if wait, sooner := e.pace.Next(d, now); sooner || !e.alarm.IsSet() {
		e.alarm.Set(wait)
	}
}

func (e *element) playOn() {
	e.withoutInput(func(d *codec.Decoder) { e.playOnClock(d, e.pace.Wake) })
}
