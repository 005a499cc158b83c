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
)

// instant is where a packet puts a unit.
type instant struct {
	timestamp uint32
	offset    uint16
	time      time.Duration
	hasTime   bool
}

// timeline compares RTP time with the time that the delivered units cover.
type timeline struct {
	rate     int64
	clock    mihs.Clock
	anchored bool
	rtpTime  uint32 // of the last unit

	// lag is RTP time less covered time, as a running total. Its unit is
	// 1/(rate × timescale) s, in which both kinds of tick are whole.
	lag int64
	// lastActive is the duration of the last unit that had one, in that unit,
	// or 0 if it was silent.
	lastActive int64

	// A unit's time is sinceReference RTP ticks after reference.
	reference      time.Duration
	sinceReference int64
	start, end     time.Duration // of the last unit

	packet  packetUse
	scratch [mihs.HeaderSize]byte
}

// packetUse is what the current packet has delivered.
type packetUse struct{ units, fillers int }

// gap moves to a unit's RTP time. It returns the MIHS ticks that no unit has
// covered, or that the timeline is broken.
func (t *timeline) gap(rtpTime uint32, lossy bool) (missing int64, broken bool) {
	step := int64(int32(rtpTime - t.rtpTime))
	t.rtpTime = rtpTime
	t.sinceReference = max(t.sinceReference+step, 0)
	if !t.anchored {
		t.anchored = true
		return 0, true
	}
	if step == 0 && t.packet.units > 0 {
		return 0, false // the units of a STAP share a time, whatever they last
	}
	rtpTick := int64(t.clock.Timescale())
	second := rtpTick * t.rate
	jitter := second / jitterDivisor
	t.lag += step * rtpTick
	switch {
	case step < -1 || t.lag < -max(jitter, rtpTick, t.rate) || t.lag > maxGapSeconds*second:
		return 0, true
	case t.lag <= rtpTick, !lossy && t.lag <= jitter && 2*t.lag < t.lastActive:
		return 0, false
	}
	return (t.lag + t.rate/2) / t.rate, false
}

// time returns the time of the unit that gap has moved to.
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
	if t.clock.Timescale() != before {
		t.lag, t.lastActive = 0, 0
	}
	if covered := int64(u.Duration()) * t.rate; covered > 0 {
		t.lag -= covered
		if t.lastActive = covered; u.Type() == mihs.Silent {
			t.lastActive = 0
		}
	}
	t.start, t.end = start, start+span.End-span.Start
	return span.End - span.Start
}

// play delivers u, after the silence that keeps it at its time.
func (d *Depacketizer) play(u mihs.Unit, at instant) {
	t := &d.timeline
	missing, broken := t.gap(at.timestamp+uint32(at.offset), d.lossy)
	if missing > 0 && d.FillGaps && missing > int64(maxFillers-t.packet.fillers)*mihs.MaxDuration {
		missing, broken = 0, true
	}
	if broken {
		t.lag, t.reference, t.sinceReference = 0, t.end, 0
	}
	start := t.time(at)
	discont := broken || d.lossy
	d.lossy = false
	if missing > 0 {
		if d.FillGaps {
			d.fill(missing, start, u.Dependent(), discont)
			discont = false
		} else {
			t.lag = 0
		}
	}
	t.packet.units++
	origin := ThisPacket
	if d.partial.state == collecting {
		origin = Fragments
	}
	d.deliver(Unit{u, start, t.cover(u, start), discont, origin})
}

// fill delivers silent units that last missing ticks and end at until.
func (d *Depacketizer) fill(missing int64, until time.Duration, dependent, discont bool) {
	t := &d.timeline
	start := until - ticks.ToDuration(missing, int64(t.clock.Timescale()))
	if (start - t.end).Abs() < time.Microsecond {
		start = t.end // the difference is rounding
	}
	start = min(max(start, t.start), until)
	for ; missing > 0; missing -= mihs.MaxDuration {
		filler := mihs.AppendSilent(t.scratch[:0], uint32(min(missing, mihs.MaxDuration)), dependent)
		t.packet.fillers++
		d.tally.filled.Add(1)
		d.deliver(Unit{Data: filler, Time: start, Duration: t.cover(filler, start), Discont: discont, Origin: Filler})
		start, discont = min(t.end, until), false
	}
}
