package klv

import (
	"cmp"
	"time"

	"github.com/gst-haptics/gst-hmpg/internal/timeline"
	"github.com/gst-haptics/gst-hmpg/mihs"
)

// A live demuxer measures its timestamps: after a stall it squeezes those of the backlog together.
// So a live stream is read in its own time, and the timestamps only steer an offset, as those of RTP do.

// retiming is how a stream's own time stands to its timestamps.
type retiming struct {
	arrival timeline.Arrival
	started bool

	notice error // This is about the timing of the item in hand.
	// The last item had this timestamp, and this time in the stream.
	lastStamp, lastTime time.Duration
	// The last unit had this time in the stream, and this layer.
	lastStart time.Duration
	lastLayer uint8
}

// timeOf returns the time of an item, which is that of the stream if it is live. u is its unit, unless it only
// marks time.
func (r *Unwrapper) timeOf(it item, u mihs.Unit, stamp time.Duration) time.Duration {
	stamp = r.restore(it, stamp)
	switch {
	case stamp == Untimed:
		return Untimed
	case !r.Live:
		return stamp
	}
	at := it.time
	if at == Untimed {
		at = r.guessTime(u, stamp)
	}
	m := timeline.Smoothed(at, stamp, r.Arrival, r.Latency)
	if !r.stamped && r.Arrival != Untimed {
		// A muxer interleaves by time, so an item belongs with the frame before it.
		near := cmp.Or(r.LatestFrame, r.Arrival)
		m = timeline.Measurement{Now: r.Arrival, Delay: near - at, Slack: near + r.Latency - r.Arrival}
	}
	m.Gap, m.Onset = max(at-r.end, 0), r.arrival.AfterSilence() || at > r.end
	m.Effects = u != nil && u.Type() == mihs.Temporal
	if !m.Effects {
		m.Span = UnknownLatency // A heartbeat trails the clock by its writer's latency.
	}
	// The count wraps, so only a jump to 0 shows a writer that has started again.
	if !r.started || at < r.lastTime-timeline.MaxStepBack || it.sequence == 0 && r.lossy {
		r.arrival.Start(m)
		r.end, r.vouchedUntil, r.lossy = at, 0, r.started
	} else {
		inSilence := r.arrival.AfterSilence()
		skip := r.arrival.Measure(m)
		r.lossy = r.lossy || skip != nil
		// A writer's first heartbeats trail far behind, so most streams begin with a skip of their silence.
		if !inSilence {
			r.notice = skip
		}
	}
	r.started, r.lastStamp, r.lastTime = true, stamp, at
	return at
}

// guessTime is for version 1, whose items state no time. Its units never overlap, but for those of different layers.
func (r *Unwrapper) guessTime(u mihs.Unit, stamp time.Duration) time.Duration {
	at := r.lastTime + stamp - r.lastStamp
	if u == nil {
		return at
	}
	together := stamp == r.lastStamp && u.Layer() != r.lastLayer
	r.lastLayer = u.Layer()
	if together || at < r.lastTime-timeline.MaxStepBack {
		return at
	}
	return max(at, r.end)
}

// onClock returns the time at which a unit plays that starts at a time of the stream, and whether the offset
// has stepped.
func (r *Unwrapper) onClock(u mihs.Unit, at, duration time.Duration) (start time.Duration, stepped bool) {
	if !r.started {
		return at, false
	}
	relation := timeline.Follows // Fillers have closed any gap.
	if at == r.lastStart {
		relation = timeline.Together
	} else if at < r.end-timeline.Tick/2 {
		relation = timeline.Overlap
	}
	r.lastStart = at
	stepped, interruption := r.arrival.Advance(u, duration, relation, 0)
	r.notice = cmp.Or(r.notice, interruption)
	return max(at+r.arrival.Offset(), 0), stepped
}
