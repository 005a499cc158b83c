package payload

import (
	"fmt"
	"time"

	"github.com/gst-haptics/gst-hmpg/internal/base/ticks"
	"github.com/gst-haptics/gst-hmpg/internal/timeline"
	"github.com/gst-haptics/gst-hmpg/mihs"
)

// maxFillers bounds what one packet can cause to 4.6 kB. An hour at the highest timescale takes 215.
const maxFillers = 512

// instant is where a packet puts a unit.
type instant struct {
	timestamp uint32
	offset    uint16
	clock     packetClock
	marker    bool
}

func (d *Depacketizer) instantOf(p *Received) instant {
	return instant{timestamp: p.Timestamp, clock: d.packet.clock, marker: p.Marker}
}

// play delivers u, after the silence that keeps it at its time.
func (d *Depacketizer) play(u mihs.Unit, at instant, origin Origin) {
	c, rtpTime := &d.coverage, at.timestamp+uint32(at.offset)
	m := c.moveTo(rtpTime)
	d.watchTiming(u, rtpTime, m)
	if d.FillGaps && m.missing > int64(maxFillers-d.packet.fillers)*mihs.MaxDuration {
		m = move{Relation: timeline.Restart}
	}
	restarts := m.Relation == timeline.Restart
	switch {
	case restarts:
		c.uncovered, c.reference, c.sinceReference = 0, max(c.end, d.Start), 0
	case m.returned:
		c.reference, c.sinceReference = c.end+c.duration(m.missing), 0
	}
	start, stepped := d.startOf(u, at, m)
	discont := restarts || m.returned || d.lossy
	d.lossy = false
	if m.missing > 0 && d.FillGaps {
		d.fill(m.missing, start, u.Dependent(), discont)
		discont = false
	} else if m.missing > 0 {
		c.uncovered = 0
		// Without the flag, so short a gap would be snapped away.
		discont = discont || c.duration(m.missing) <= timeline.Wobble
	}
	if d.restamper.lead > 0 || restarts {
		u = d.restamp(u, restarts)
	}
	out := Unit{Data: u, Time: start, Discont: discont || stepped, Origin: origin, Marker: at.marker}
	out.Duration = c.cover(u, start)
	if at.offset > 0 {
		out.Offset = ticks.ToDuration(int64(at.offset), c.rate)
	}
	d.packet.units++
	d.deliver(out)
}

// startOf returns the time of the unit that the coverage has moved to, and whether the offset has stepped there.
func (d *Depacketizer) startOf(u mihs.Unit, at instant, m move) (start time.Duration, stepped bool) {
	c := &d.coverage
	switch {
	case at.clock.time != timeline.Untimed && d.Timing != AsStamped:
		return d.followArrival(u, at, m)
	case at.clock.time != timeline.Untimed && c.longest == 0:
		// Units of one RTP timestamp share their time, however they were stamped.
		c.reference, c.sinceReference = at.clock.time, int64(at.offset)
	}
	return c.timeAfter(0) + d.arrival.Offset(), false
}

// restamp keeps a timing packet from undoing the fillers before it.
func (d *Depacketizer) restamp(u mihs.Unit, restarts bool) mihs.Unit {
	c := &d.coverage
	rounding := c.clock.Timescale() / uint32(c.rate)
	if u.Type() == mihs.Initialization {
		rounding = 0
		if restarts {
			d.restamper.lead = 0
		}
	}
	return d.restamper.restamp(u, c.next, c.clock.Timescale(), rounding)
}

// watchTiming notices timestamps that put effects at wrong times.
func (d *Depacketizer) watchTiming(u mihs.Unit, rtpTime uint32, m move) {
	c := &d.coverage
	switch {
	case m.back > 0 && u.Type() == mihs.Initialization:
		c.jump.unitsLeft = 0 // The sender has sought or flushed.
	case m.back > 0 && d.packet.units == 0:
		d.packet.notice = fmt.Errorf("%w by %v, as after a stall at the sender or a corrupt timestamp; "+
			"that needs no cure live, but in a recording the later effects may be as much too late",
			ErrTimeJump, ticks.ToDuration(m.back, c.rate).Round(time.Millisecond))
	}
	if d.rateCheck.done {
		return
	}
	likely := d.rateCheck.take(u, rtpTime, d.lossy, int64(c.clock.Timescale()), c.rate)
	switch {
	case likely == 0:
	case d.finder.active:
		d.finder.found = likely
	default:
		d.packet.notice = fmt.Errorf("%w: it is %d, but the units' durations show that the sender's is likely %d; "+
			"effects are mistimed until both use the same", ErrClockRate, c.rate, likely)
	}
}

// fill delivers silent units that last missing ticks and end at until.
func (d *Depacketizer) fill(missing int64, until time.Duration, dependent, discont bool) {
	c := &d.coverage
	start := until - c.duration(missing)
	if d.Timing != AsStamped || (start-c.end).Abs() < time.Microsecond {
		start = c.end // The difference is a step of the offset, or rounding.
	}
	start = min(max(start, c.start), until)
	for ; missing > 0; missing -= mihs.MaxDuration {
		filler := mihs.AppendSilent(d.filler[:0], uint32(min(missing, mihs.MaxDuration)), dependent)
		d.packet.fillers++
		d.tally.filled.Add(1)
		d.deliver(Unit{Data: filler, Time: start, Duration: c.cover(filler, start), Discont: discont, Origin: Filler})
		d.restamper.lead += mihs.Unit(filler).Duration()
		c.longest = 0
		start, discont = min(c.end, until), false
	}
}
