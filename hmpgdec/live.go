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

// now returns the clock's time as a timestamp, if the stream is live and has one.
func (e *element) now() (t time.Duration, ok bool) {
	if !e.live.Load() {
		return 0, false
	}
	running, ok := e.RunningTime()
	return e.segment.At(running), ok
}

// playOnClock runs a step of the pace, and sets the alarm for the next.
func (e *element) playOnClock(d *codec.Decoder, step func(*codec.Decoder, time.Duration) error) {
	now, _ := e.now()
	e.check(step(d, now))
	now, _ = e.now()
	if wait, sooner := e.pace.Next(d, now); sooner || !e.alarm.IsSet() {
		e.alarm.Set(wait)
	}
}

func (e *element) playOn() {
	if _, playing := e.RunningTime(); !playing {
		e.alarm.Set(playout.WhilePaused)
		return
	}
	e.withoutInput(func(d *codec.Decoder) { e.playOnClock(d, e.pace.Wake) })
}
