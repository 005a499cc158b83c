package payload

import (
	"time"

	"github.com/gst-haptics/gst-hmpg/internal/base/ticks"
	"github.com/gst-haptics/gst-hmpg/internal/timeline"
	"github.com/gst-haptics/gst-hmpg/mihs"
)

// stamping gives each unit that is sent its time. Those times leave out the drift of the
// caller's timestamps, so that the RTP timestamps of a continuous signal have no gap.
type stamping struct {
	cursor timeline.Cursor
	anchor time.Duration // The caller's time for the next unit, or Continue.
	exact  bool          // That time is not to be snapped.

	lastLayer uint8
	reach     timeline.Reach
	clock     mihs.Clock
	clockEnd  time.Duration
	next      uint32 // The MIHS time at the end of the last unit.
	// uncounted is the time in gaps, less that in overlaps, which next does not count yet.
	uncounted time.Duration
	restamper restamper
}

// Resync says that the next time is exact, as after a discontinuity. Otherwise a time
// within 7 ms of the last unit's end counts as that end.
func (p *Packetizer) Resync() { p.exact = true }

// callersTime turns the time of a unit into the caller's.
func (p *Packetizer) callersTime(t time.Duration) time.Duration { return t + p.cursor.Drift() }

// place advances the clock over u, and returns its MIHS timestamp too.
func (p *Packetizer) place(u mihs.Unit) (t timed, timestamp uint32) {
	timescale, anchored := p.clock.Timescale(), p.anchor != Continue
	var start time.Duration
	if anchored && u.Duration() == 0 && u.Type() != mihs.Temporal {
		p.anchor = max(p.anchor, p.claimed) // It is late, and has no time of its own to keep.
	}
	if anchored && p.isStepOfDelay(u, p.anchor) {
		p.cursor.Resume(p.anchor)
	}
	p.lastLayer = u.Layer()
	if anchored {
		start, p.anchor = p.passTo(p.anchor), Continue
	}
	span := p.clock.Advance(u)
	if !anchored {
		start = p.cursor.Continue(span.Start - p.clockEnd)
	}
	if p.restamper.lead > 0 {
		u = p.restamper.restamp(u, p.next, timescale, 0)
	}
	timestamp, duration := span.Timestamp+p.restamper.lead, span.End-span.Start
	p.cursor.Cover(duration)
	p.reach.Note(u, start, start+duration)
	p.clockEnd, p.next = span.End, timestamp+u.Duration()
	if duration == 0 {
		start = max(start, p.Start)
	}
	return timed{u, start - p.cursor.Drift(), duration}, timestamp
}

// isStepOfDelay reports whether a unit overlaps those before it only because a receiver upstream has shortened
// its delay. RTP time must not follow that: it would run back, or put one effect on top of another.
func (p *Packetizer) isStepOfDelay(u mihs.Unit, at time.Duration) bool {
	start, end := p.cursor.Start(), p.cursor.End()
	switch {
	case !p.exact:
		return p.cursor.Outruns(at)
	case at >= end-timeline.Tick || at < max(p.claimed, start-timeline.MaxStepBack):
		return false
	case p.silence.begun && !p.reach.Covers(at):
		return at < start // A silence may as well be cut.
	}
	return at != start || u.Layer() == p.lastLayer || u.Duration() == 0
}

// passTo moves on to a time of the caller's. A receiver fills a gap on the way, so it counts as MIHS time.
func (p *Packetizer) passTo(at time.Duration) (start time.Duration) {
	end := p.cursor.End()
	start, relation := p.cursor.Place(at, p.exact)
	p.exact = false
	switch relation {
	case timeline.Restart:
		p.uncounted, p.claimed, p.silence.guardedUntil = 0, Continue, Continue
	case timeline.Gap, timeline.Overlap:
		p.uncounted += start - end
		timescale := int64(p.clock.Timescale())
		passed := ticks.FromDuration(max(p.uncounted+ticks.ToDuration(1, 2*timescale), 0), timescale)
		p.uncounted -= ticks.ToDuration(passed, timescale)
		if p.uncounted < -timeline.MaxStepBack {
			p.uncounted = 0
		}
		p.restamper.lead += uint32(passed)
		p.next += uint32(passed)
	}
	return start
}
