package payload

import (
	"time"

	"github.com/gst-haptics/gst-hmpg/internal/base/ticks"
	"github.com/gst-haptics/gst-hmpg/mihs"
)

const (
	maxGapSeconds = 3600 // a longer gap is a discontinuity
	// A sender's timestamps may wobble by a hundredth of a second.
	jitterDivisor = 100
	// maxFillers bounds what one packet can cause to 4.6 kB. An hour at the
	// highest timescale takes 215.
	maxFillers = 512
	// maxStrays is how many units in a row may have a wrong timestamp.
	maxStrays = 4
)

// instant is where a packet puts a unit.
type instant struct {
	timestamp uint32
	offset    uint16
	time      time.Duration
	hasTime   bool
	marker    bool
}

func instantOf(p *Received) instant { return instant{p.Timestamp, 0, p.Time, p.HasTime, p.Marker} }

// timeline compares RTP time with the time that the delivered units cover.
type timeline struct {
	rate     int64
	clock    mihs.Clock
	next     uint32 // the clock's MIHS time
	anchored bool
	rtpTime  uint32 // of the last unit

	// lag is RTP time less covered time, as a running total. Its unit is
	// 1/(rate × timescale) s, in which both kinds of tick are whole.
	lag int64
	// lastActive is the duration of the last unit that had one, in that unit,
	// or 0 if it was silent.
	lastActive int64
	// longest is the most that a unit at rtpTime has covered, in that unit.
	longest int64
	detour  detour

	stamps    restamper
	rateCheck rateCheck

	// A unit's time is sinceReference RTP ticks after reference.
	reference      time.Duration
	sinceReference int64
	start, end     time.Duration // of the last unit

	units, fillers int // for the current packet
	scratch        [mihs.HeaderSize]byte
}

// detour follows a jump back, in case time returns to where it was.
type detour struct {
	depth  int64 // of the jump, in the unit of lag; 0: none
	strays int   // how many more units may still be strays
}

// move is how a unit's RTP time stands to the time that is covered.
type move struct {
	missing  int64 // MIHS ticks that no unit has covered
	broken   bool  // the timeline starts anew
	returned bool  // from a detour
	back     int64 // RTP ticks of a jump back
}

// moveTo moves to a unit's RTP time.
func (t *timeline) moveTo(rtpTime uint32, lossy bool) (m move) {
	step := int64(int32(rtpTime - t.rtpTime))
	t.rtpTime = rtpTime
	t.sinceReference = max(t.sinceReference+step, 0)
	if !t.anchored {
		t.anchored, t.detour, t.longest = true, detour{}, 0
		return move{broken: true}
	}
	if step == 0 {
		return m // units may share a time, whatever they last
	}
	rtpTick := int64(t.clock.Timescale())
	second := rtpTick * t.rate
	jitter := second / jitterDivisor
	slack := max(jitter, rtpTick, t.rate)
	t.lag, t.longest = t.lag+step*rtpTick, 0
	if d := &t.detour; d.depth > 0 {
		if home := t.lag - d.depth; home >= -slack && (home <= slack || d.strays > 0) {
			t.lag, *d, m.returned = home, detour{}, true
		}
		d.strays--
	}
	switch {
	case step*rtpTick < -slack && !m.returned:
		t.detour = detour{-t.lag, maxStrays}
		return move{broken: true, back: -step}
	case step < -1 || t.lag < -slack || t.lag > maxGapSeconds*second:
		m.broken = true
	case t.lag > rtpTick && (lossy || t.lag > jitter || 2*t.lag >= t.lastActive):
		m.missing = (t.lag + t.rate/2) / t.rate
	}
	return m
}

// time returns the time of the unit that it has moved to.
func (t *timeline) time(at instant) time.Duration {
	if at.hasTime {
		t.reference, t.sinceReference = at.time, int64(at.offset)
	}
	if t.sinceReference == 0 {
		return t.reference
	}
	return min(t.reference+ticks.ToDuration(t.sinceReference, t.rate), ticks.MaxTime)
}

// cover adds u to the covered time and returns its duration.
func (t *timeline) cover(u mihs.Unit, start time.Duration) time.Duration {
	before := t.clock.Timescale()
	span := t.clock.Advance(u)
	t.next = span.Timestamp + u.Duration()
	if t.clock.Timescale() != before {
		t.lag, t.lastActive, t.longest, t.detour = 0, 0, 0, detour{}
	}
	end := start + span.End - span.Start
	if t.longest > 0 {
		end = max(end, t.end)
	}
	if covered := int64(u.Duration()) * t.rate; covered > 0 {
		t.lag -= max(covered-t.longest, 0)
		t.longest = max(t.longest, covered)
		if t.lastActive = covered; u.Type() == mihs.Silent {
			t.lastActive = 0
		}
	}
	t.start, t.end = start, end
	return span.End - span.Start
}
