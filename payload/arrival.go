package payload

import (
	"time"

	"github.com/gst-haptics/gst-hmpg/internal/base/ticks"
	"github.com/gst-haptics/gst-hmpg/internal/timeline"
	"github.com/gst-haptics/gst-hmpg/mihs"
)

// Timing says where the times of packets come from.
type Timing uint8

// The timings. With the last two, a unit's time is its RTP time plus one offset, which
// follows the packets' times. It slews during an effect, and steps in silence.
const (
	// AsStamped gives each unit the time of its packet.
	AsStamped Timing = iota
	// FromJitterBuffer is for times that a jitter buffer has smoothed; see [Depacketizer.Now].
	FromJitterBuffer
	// OnArrival is for the times at which packets arrive. The offset covers their
	// jitter, and packets are put in order; see [Depacketizer.Due].
	OnArrival
)

type arrival struct {
	timeline.Arrival
	begun bool
}

// extent is what a packet holds, as far as that bears on its delay.
type extent struct {
	effects, timed bool
	// The last unit with a duration starts so many RTP ticks after the packet's timestamp.
	lastOffset uint16
	// lastSilence is that unit's duration in MIHS ticks, if it is silent.
	lastSilence uint32
}

func (e *extent) add(u mihs.Unit, offset uint16) {
	e.effects = e.effects || u.Type() == mihs.Temporal
	if u.Duration() == 0 {
		return
	}
	e.timed, e.lastOffset, e.lastSilence = true, offset, 0
	if u.Type() == mihs.Silent {
		e.lastSilence = u.Duration()
	}
}

// followArrival returns the time of a live unit, and whether the offset has stepped there.
func (d *Depacketizer) followArrival(u mihs.Unit, at instant, m move) (start time.Duration, stepped bool) {
	a, c := &d.arrival, &d.coverage
	before := a.Offset()
	restarts := m.Relation == timeline.Restart || m.returned || !a.begun
	if restarts || !d.packet.measured {
		stepped = d.measurePacket(u, at, c.duration(m.missing), restarts)
	}
	duration := c.duration(int64(u.Duration()))
	moved, interruption := a.Advance(u, duration, m.Relation, c.duration(m.missing))
	if interruption != nil {
		d.packet.notice = interruption
	}
	stepped = stepped || moved
	switch {
	case stepped || restarts:
	case m.Relation == timeline.Follows:
		return c.end + a.Offset() - before, false // This leaves out the rounding of RTP time.
	case m.Relation == timeline.Together:
		return c.start, false
	}
	return max(c.timeAfter(0)+a.Offset(), 0), stepped
}

// measurePacket takes the delay of the packet that holds u. It reports whether the offset has jumped.
func (d *Depacketizer) measurePacket(u mihs.Unit, at instant, gap time.Duration, restarts bool) (jumped bool) {
	a, c := &d.arrival, &d.coverage
	held := d.packet.extent
	if held == (extent{}) {
		held.add(u, at.offset)
	}
	m := d.measurement(at.clock, c.timeAfter(0)-ticks.ToDuration(int64(at.offset), c.rate))
	m.Gap, m.Effects = gap, held.effects
	m.Onset = (at.marker || gap > 0 || a.AfterSilence()) && !d.packet.inBacklog
	m.Span = ticks.ToDuration(int64(held.lastOffset), c.rate) + c.duration(int64(held.lastSilence))
	if !held.timed && !held.effects {
		m.Span = timeline.MaxGap // An initialization unit may be of any age.
	}
	d.packet.measured = true
	if restarts {
		before := a.Offset()
		a.Start(m)
		a.begun = true
		return a.Offset() != before
	}
	skip := a.Measure(m)
	if skip != nil {
		d.packet.notice = skip
	}
	return skip != nil
}

// packetClock is when a packet came, and when it is to play.
type packetClock struct {
	time, arrival time.Duration // Either may be Untimed.
}

func (d *Depacketizer) clockOf(p *Received) packetClock {
	switch {
	case !p.HasTime:
		return packetClock{timeline.Untimed, timeline.Untimed}
	case d.Timing == OnArrival:
		return packetClock{p.Time, p.Time}
	case d.Timing == FromJitterBuffer && d.Now != nil && d.Latency > 0:
		return packetClock{p.Time, d.Now()}
	}
	return packetClock{p.Time, timeline.Untimed}
}

// measurement returns what a packet's times say of its delay. streamTime is its RTP time.
func (d *Depacketizer) measurement(clock packetClock, streamTime time.Duration) timeline.Measurement {
	if d.Timing == OnArrival {
		return timeline.Measurement{Now: clock.time, Delay: clock.time - streamTime}
	}
	return timeline.Smoothed(streamTime, clock.time, clock.arrival, d.Latency)
}
