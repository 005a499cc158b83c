package payload

import (
	"time"

	"github.com/gst-haptics/gst-hmpg/internal/base/ticks"
	"github.com/gst-haptics/gst-hmpg/internal/timeline"
	"github.com/gst-haptics/gst-hmpg/mihs"
)

// maxStrays is how many units in a row may have a corrupt timestamp. After more, the jump was real.
const maxStrays = 4

// coverage compares RTP time with the time that the delivered units cover. An RTP
// timestamp is the start of its unit, so whatever they differ by beyond rounding is a gap.
//
// Differences are counted in steps of 1/(rate × timescale) s, in which an RTP tick and a
// MIHS tick are both whole. So rounding never adds up.
type coverage struct {
	rate     int64
	clock    mihs.Clock
	next     uint32 // The MIHS time at the end of the last unit.
	anchored bool
	rtpTime  uint32 // That of the last unit.

	uncovered int64 // RTP time less covered time. Units that overlap make it negative.
	longest   int64 // The most that a unit at rtpTime has covered.
	jump      backwardJump

	// A unit's time is sinceReference RTP ticks after reference.
	reference      time.Duration
	sinceReference int64
	start, end     time.Duration // Those of the last unit, as delivered.
}

// backwardJump remembers a jump back. If timestamps return to where they were, it was a corrupt timestamp.
type backwardJump struct {
	size      int64
	unitsLeft int
}

// move is how a unit's RTP time stands to the time that is covered.
type move struct {
	timeline.Relation
	missing  int64 // The MIHS ticks of a gap.
	back     int64 // The RTP ticks of a jump back.
	returned bool  // The timestamps are where they were before a jump back.
}

// moveTo moves to a unit's RTP time.
func (c *coverage) moveTo(rtpTime uint32) (m move) {
	step := int64(int32(rtpTime - c.rtpTime))
	c.rtpTime = rtpTime
	c.sinceReference = max(c.sinceReference+step, 0)
	if !c.anchored {
		c.anchored, c.jump, c.longest = true, backwardJump{}, 0
		return move{Relation: timeline.Restart}
	}
	if step == 0 {
		return move{Relation: timeline.Together}
	}
	rtpTick := int64(c.clock.Timescale())
	c.uncovered, c.longest = c.uncovered+step*rtpTick, 0
	if j := &c.jump; j.size > 0 {
		rounding := max(rtpTick, c.rate)
		if off := c.uncovered - j.size; off >= -rounding && (off <= rounding || j.unitsLeft > 0) {
			c.uncovered, *j, m.returned = off, backwardJump{}, true
		}
		j.unitsLeft--
	}
	switch {
	case c.uncovered >= -rtpTick && c.uncovered <= rtpTick:
		m.Relation = timeline.Follows
	case step < -1 && -step > ticks.FromDuration(timeline.Wobble, c.rate) && !m.returned:
		c.jump, m = backwardJump{-c.uncovered, maxStrays}, move{Relation: timeline.Restart, back: -step}
	case c.uncovered < -c.steps(timeline.MaxStepBack) || c.uncovered > c.steps(timeline.MaxGap):
		m.Relation = timeline.Restart
	case c.uncovered < 0:
		m.Relation = timeline.Overlap
	default:
		m.Relation, m.missing = timeline.Gap, (c.uncovered+c.rate/2)/c.rate
	}
	return m
}

// leavesGap reports whether a unit at an RTP time would start after the covered time.
func (c *coverage) leavesGap(rtpTime uint32) bool {
	rtpTick := int64(c.clock.Timescale())
	return c.uncovered+int64(int32(rtpTime-c.rtpTime))*rtpTick > rtpTick
}

func (c *coverage) steps(d time.Duration) int64 {
	return ticks.FromDuration(d, c.rate) * int64(c.clock.Timescale())
}

func (c *coverage) duration(mihsTicks int64) time.Duration {
	return ticks.ToDuration(mihsTicks, int64(c.clock.Timescale()))
}

// timeAfter returns the time that is so many RTP ticks after the last unit's.
func (c *coverage) timeAfter(rtpTicks int64) time.Duration {
	if since := c.sinceReference + rtpTicks; since > 0 {
		return min(c.reference+ticks.ToDuration(since, c.rate), ticks.MaxTime)
	}
	return c.reference
}

// cover adds u to the covered time and returns its duration.
func (c *coverage) cover(u mihs.Unit, start time.Duration) time.Duration {
	before := c.clock.Timescale()
	span := c.clock.Advance(u)
	c.next = span.Timestamp + u.Duration()
	if c.clock.Timescale() != before {
		c.uncovered, c.longest, c.jump = 0, 0, backwardJump{}
	}
	end := start + span.End - span.Start
	if c.longest > 0 {
		end = max(end, c.end)
	}
	covered := int64(u.Duration()) * c.rate
	c.uncovered -= max(covered-c.longest, 0)
	c.longest, c.start, c.end = max(c.longest, covered), start, end
	return span.End - span.Start
}
