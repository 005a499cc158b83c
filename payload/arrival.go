package payload

import (
	"fmt"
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
	// FromJitterBuffer is for times that a jitter buffer has smoothed.
	FromJitterBuffer
	// OnArrival is for the times at which packets arrive. The offset keeps a margin for their
	// jitter, and within that margin packets are put in order; see [Depacketizer.Due].
	OnArrival
)

// arrival is the offset, and what the last unit leaves it free to do.
type arrival struct {
	timeline.Offset
	// settled is set once a unit with a duration has been measured. An initialization unit may be old.
	settled bool
	// length is the last unit's duration, until the offset has moved through it.
	length        time.Duration
	silent, blank bool

	// A jitter buffer takes a long stall for a new delay, and needs seconds to find the old one again.
	// So until its times agree with the offset, or until doubtUntil, the arrivals are measured instead.
	doubtUntil, lastArrivalDelay time.Duration
	lead                         time.Duration // By this its times were ahead of the arrivals, to wait for other streams.
}

// followArrival returns the time of a live unit, and whether the offset has stepped there.
func (d *Depacketizer) followArrival(u mihs.Unit, at instant, m move) (start time.Duration, stepped bool) {
	a, c := &d.arrival, &d.coverage
	a.Smoothed = d.Timing == FromJitterBuffer
	a.settled = a.settled && m.Relation != timeline.Restart && !m.returned
	before, duration, blank := a.Value(), c.duration(int64(u.Duration())), timeline.Blank(u)

	sounded, silence := a.length, c.duration(m.missing)
	if m.Relation != timeline.Follows {
		sounded = 0
	}
	if a.silent && m.Relation != timeline.Together {
		silence += a.length
	}
	measured := d.measure(c.timeAfter(0), at.time+ticks.ToDuration(int64(at.offset), c.rate), silence > 0)
	switch {
	case !a.settled:
		a.Set(measured)
		a.settled, stepped = duration > 0, a.Value() != before
	case d.packet.measured:
	case duration > 0 || at.marker || measured.Delay < before:
		stepped, d.packet.measured = a.Measure(measured), true
		if skipped := before - a.Value(); skipped > timeline.Timeout && !a.Smoothed {
			d.packet.notice = fmt.Errorf("%w, so %v of the stream are skipped; if that goes on, "+
				"the clock-rate here is too low, or the sender is faster than real time", ErrEarly, skipped.Round(time.Millisecond))
		}
	}
	if a.blank && blank && m.Relation == timeline.Follows {
		silence = min(a.length, duration) // The last unit has been played, so a step back can only cut this one.
	}
	if c.longest == 0 {
		stepped = a.Move(sounded, silence) || stepped
	}
	if a.length = 0; duration > 0 {
		a.length, a.silent, a.blank = duration, u.Type() == mihs.Silent, blank
	}
	switch {
	case stepped || m.Relation == timeline.Restart || m.returned:
	case m.Relation == timeline.Follows:
		return c.end + a.Value() - before, false // This leaves out the rounding of RTP time.
	case m.Relation == timeline.Together:
		return c.start, false
	}
	return max(measured.At+a.Value(), 0), stepped
}

// measure returns what a packet's time says of a unit's delay.
func (d *Depacketizer) measure(at, packetTime time.Duration, afterSilence bool) timeline.Measurement {
	m := timeline.Measurement{At: at, Delay: packetTime - at, Now: packetTime}
	if d.Timing != FromJitterBuffer {
		return m
	}
	// Nothing but its word shows that a jitter buffer has moved a sparse stream, to line it up with others.
	if m.Trusted = afterSilence; d.Now == nil {
		return m
	}
	a := &d.arrival
	m.Now = d.Now()
	arrivalDelay := m.Now - at
	switch {
	case !a.settled || (m.Delay-a.Value()).Abs() < timeline.Tick:
		a.doubtUntil = 0
	case arrivalDelay-a.lastArrivalDelay > timeline.Timeout:
		a.doubtUntil = m.Now + timeline.Resettling
	}
	if a.lastArrivalDelay = arrivalDelay; m.Now < a.doubtUntil {
		m.Delay, m.Trusted = arrivalDelay+a.lead, false
	} else {
		a.lead = max(packetTime-m.Now, 0)
	}
	return m
}
