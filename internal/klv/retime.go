package klv

import (
	"cmp"
	"time"

	"github.com/gst-haptics/gst-hmpg/internal/timeline"
	"github.com/gst-haptics/gst-hmpg/mihs"
)

// A live demuxer measures its timestamps: after a stall it squeezes those of the backlog together.
// So a live stream is read in its own time, and the timestamps only steer an offset, as those of RTP do.

// startUp is the longest that a pipeline takes to bring out its first unit.
const startUp = time.Second

// retiming is how a stream's own time stands to its timestamps.
type retiming struct {
	arrival timeline.Arrival
	started bool

	stamped bool // An item has had a timestamp.
	// If shifts is set, shift turns the time that an item states into a timestamp.
	shifts              bool
	shift, lastItemTime time.Duration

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
		m = timeline.Measurement{Now: r.Arrival, Delay: r.Arrival - at, Slack: r.Latency}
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

// restore returns an item's timestamp or, if it has lost that, the one that its own time gives. ffmpeg drops them all.
func (r *Unwrapper) restore(it item, stamp time.Duration) time.Duration {
	step := it.time - r.lastItemTime
	switch {
	case it.time == Untimed:
		r.stamped = r.stamped || stamp != Untimed
		return stamp
	case stamp != Untimed:
		r.stamped, r.shift = true, stamp-it.time
	case !r.shifts && it.sequence == 0 && it.time > timeline.MaxJitter && it.time < startUp:
		r.shift = r.end // The haptics have begun a little after their pipeline, and so after its first frame.
	case !r.shifts || it.sequence == 0 && r.lossy || step < -timeline.MaxStepBack || step > timeline.MaxGap:
		r.shift = r.end - it.time // They begin with the other streams, or with a trim or a join.
	}
	r.shifts, r.lastItemTime = true, it.time
	return max(it.time+r.shift, 0)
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
