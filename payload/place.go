package payload

import (
	"time"

	"github.com/gst-haptics/gst-hmpg/internal/base/ticks"
	"github.com/gst-haptics/gst-hmpg/mihs"
)

// placement ties the stream's own time to the caller's.
type placement struct {
	clock  mihs.Clock
	placed bool
	anchor time.Duration // the caller's time for the next unit, or Continue
	shift  time.Duration // from the clock's time to the caller's
	end    time.Duration // of the last unit, on the clock
	next   uint32        // the MIHS time there

	// slack is the caller's time that no unit covers and that next does not count yet.
	slack      time.Duration
	lastActive time.Duration // the last duration, or 0 if that was silent
	stamps     restamper
}

// place advances the clock over u, and returns its MIHS timestamp too.
func (p *Packetizer) place(u mihs.Unit) (t timed, timestamp uint32) {
	if p.anchor != Continue && p.anchor != p.end+p.shift {
		p.passTo(p.anchor)
	}
	timescale := p.clock.Timescale()
	span := p.clock.Advance(u)
	if p.anchor != Continue {
		p.shift, p.anchor = p.anchor-span.Start, Continue
	}
	if p.stamps.lead > 0 {
		u = p.stamps.restamp(u, p.next, timescale, 0)
	}
	timestamp = span.Timestamp + p.stamps.lead
	p.placed, p.end, p.next = true, span.End, timestamp+u.Duration()
	t = timed{u, span.Start + p.shift, span.End - span.Start}
	switch {
	case t.duration == 0:
		t.at = max(t.at, p.Start)
	case u.Type() == mihs.Silent:
		p.lastActive = 0
	default:
		p.lastActive = t.duration
	}
	return t, timestamp
}

// passTo moves on to the caller's time at. A receiver fills the time on the way
// unless it takes it for jitter, so it counts as MIHS time by the same rule.
func (p *Packetizer) passTo(at time.Duration) {
	const jitter = time.Second / jitterDivisor
	if p.placed {
		p.slack += at - p.end - p.shift
	}
	p.shift = at - p.end
	switch timescale := int64(p.clock.Timescale()); {
	case p.slack < -jitter:
		p.slack = 0
	case p.slack > jitter || 2*p.slack >= p.lastActive && p.slack*time.Duration(p.ClockRate) > time.Second:
		passed := ticks.FromDuration(p.slack+ticks.ToDuration(1, 2*timescale), timescale)
		p.slack -= ticks.ToDuration(passed, timescale)
		p.stamps.lead += uint32(passed)
		p.next += uint32(passed)
	}
}
