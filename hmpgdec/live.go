package hmpgdec

import (
	"sync/atomic"
	"time"

	"github.com/gst-haptics/gst-hmpg/codec"
	"github.com/gst-haptics/gst-hmpg/internal/gst/bridge"
	"github.com/gst-haptics/gst-hmpg/internal/timeline"
)

// A live decoder works on a thread of its own, where the bridge runs the timer of live.Playout.

// latency is shared with the threads that query it.
type latency struct {
	isLive          atomic.Bool
	upstreamLatency atomic.Int64
	streamDelay     atomic.Int64 // This is the look-ahead in use.
}

func (e *element) noteUpstream(live bool, upstream time.Duration) {
	e.upstreamLatency.Store(int64(upstream))
	e.isLive.Store(live)
	if live {
		e.UseThread()
	}
}

// Begin implements bridge.Timer.
func (e *element) Begin() { e.noteUpstream(e.UpstreamLatency()) }

func (e *element) Query(q bridge.Query) bool {
	if q.Kind() != bridge.Latency {
		return q.Forward()
	}
	return q.AddLatency(func(live bool, upstream time.Duration) time.Duration {
		e.noteUpstream(live, upstream)
		if !live {
			return 0
		}
		lookahead := time.Duration(e.lookahead.Load())
		if lookahead == codec.AutoLookahead {
			lookahead = time.Duration(e.streamDelay.Load())
		}
		return lookahead + timeline.Period(upstream)
	}) && (!e.isLive.Load() || q.AllowAnyLatency())
}

func (e *element) reportDelay(d *codec.Decoder) {
	if delay := int64(d.Delay()); d.Live && e.streamDelay.Swap(delay) != delay {
		e.LatencyChanged()
	}
}

// Due implements bridge.Timer.
func (e *element) Due() (running time.Duration, set bool) {
	d := e.decoder()
	due := d.Due()
	return e.segment.Running(due), d.Live && e.lastInputStamped && due != codec.Untimed
}

// Wake implements bridge.Timer.
func (e *element) Wake(running time.Duration) {
	e.withoutInput((*codec.Decoder).Wake, e.segment.At(running))
	e.reportDelay(e.decoder())
}

func (e *element) announceSender(lost bool, at time.Duration) {
	name := "hmpg-sender-back"
	if lost {
		name = "hmpg-sender-lost"
	}
	e.Announce(name, e.segment.Running(at))
}
