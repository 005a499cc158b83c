package payload

import (
	"fmt"
	"time"

	"github.com/gst-haptics/gst-hmpg/internal/base/ticks"
	"github.com/gst-haptics/gst-hmpg/mihs"
)

// play delivers u, after the silence that keeps it at its time.
func (d *Depacketizer) play(u mihs.Unit, at instant, origin Origin) {
	t, rtpTime := &d.timeline, at.timestamp+uint32(at.offset)
	m := t.moveTo(rtpTime, d.lossy)
	d.watchTiming(u, rtpTime, m)
	if m.missing > 0 && d.FillGaps && m.missing > int64(maxFillers-t.fillers)*mihs.MaxDuration {
		m.missing, m.broken = 0, true
	}
	switch {
	case m.broken:
		t.lag, t.reference, t.sinceReference = 0, max(t.end, d.Start), 0
	case m.returned:
		t.reference, t.sinceReference = t.end+ticks.ToDuration(m.missing, int64(t.clock.Timescale())), 0
	}
	// Stamped on arrival, units that share an RTP timestamp would no longer share their time.
	at.hasTime = at.hasTime && t.longest == 0
	start := t.time(at)
	discont := m.broken || m.returned || d.lossy
	d.lossy = false
	if m.missing > 0 {
		if d.FillGaps {
			d.fill(m.missing, start, u.Dependent(), discont)
			discont = false
		} else {
			t.lag = 0
		}
	}
	if t.stamps.lead > 0 || m.broken {
		u = d.restamp(u, m.broken)
	}
	out := Unit{Data: u, Time: start, Duration: t.cover(u, start), Discont: discont, Origin: origin, Marker: at.marker}
	if at.offset > 0 {
		out.Offset = ticks.ToDuration(int64(at.offset), t.rate)
	}
	t.units++
	d.deliver(out)
}

// restamp keeps a timing packet from undoing the fillers before it.
func (d *Depacketizer) restamp(u mihs.Unit, broken bool) mihs.Unit {
	t := &d.timeline
	if broken && u.Type() == mihs.Initialization {
		t.stamps.lead = 0 // a stream starts
	}
	rounding := t.clock.Timescale() / uint32(t.rate)
	if u.Type() == mihs.Initialization {
		rounding = 0
	}
	return t.stamps.restamp(u, t.next, t.clock.Timescale(), rounding)
}

// watchTiming notices timestamps that put effects at wrong times.
func (d *Depacketizer) watchTiming(u mihs.Unit, rtpTime uint32, m move) {
	t := &d.timeline
	switch {
	case m.back > 0 && u.Type() == mihs.Initialization:
		t.detour.strays = 0 // the sender has sought or flushed
	case m.back > 0 && t.units == 0:
		d.notice = fmt.Errorf("%w by %v: if it had jumped forwards before, that was filled with silence, "+
			"and later effects are late by it", ErrTimeJump, ticks.ToDuration(m.back, t.rate).Round(time.Millisecond))
	}
	if t.rateCheck.done {
		return
	}
	if likely := t.rateCheck.take(u, rtpTime, d.lossy, int64(t.clock.Timescale()), t.rate); likely != 0 {
		d.notice = fmt.Errorf("%w: it is %d, but the units' durations show that the sender's is likely %d; "+
			"effects are mistimed until both use the same", ErrClockRate, t.rate, likely)
	}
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
		t.fillers++
		d.tally.filled.Add(1)
		d.deliver(Unit{Data: filler, Time: start, Duration: t.cover(filler, start), Discont: discont, Origin: Filler})
		t.stamps.lead += mihs.Unit(filler).Duration()
		t.longest = 0
		start, discont = min(t.end, until), false
	}
}
