package payload

import (
	"cmp"
	"slices"
	"time"

	"github.com/gst-haptics/gst-hmpg/internal/timeline"
)

// heldPacket waits for the packets that it has overtaken, but not past its own time. So waiting adds no delay.
type heldPacket struct {
	Received
	due time.Duration
}

// Due returns when to call Release, if packets wait for others that they have overtaken.
// They do so only with the timing OnArrival.
func (d *Depacketizer) Due() (at time.Duration, waiting bool) {
	if len(d.held) == 0 {
		return 0, false
	}
	return d.held[0].due, true
}

// Release takes up the waiting packets that are next in order, or due by now. Its error is that of Push.
func (d *Depacketizer) Release(now time.Duration) (err error) {
	for len(d.held) > 0 && (d.held[0].due <= now || d.missingBefore(&d.held[0].Received) <= 0) {
		first := d.held[0]
		err = cmp.Or(err, d.take(&first.Received, Held))
		// The entry goes behind the slice, so that its buffer serves again.
		last := copy(d.held, d.held[1:])
		d.held[last], d.held = first, d.held[:last]
	}
	return err
}

func (d *Depacketizer) missingBefore(p *Received) int {
	return int(int16(p.Sequence - d.playing.last.sequence - 1))
}

// rtpTimeOf returns the time of a packet of the playing sender, before the offset.
func (d *Depacketizer) rtpTimeOf(p *Received) time.Duration {
	return d.coverage.timeAfter(int64(int32(p.Timestamp - d.coverage.rtpTime)))
}

// pushInOrder holds a packet back if others are missing before it.
func (d *Depacketizer) pushInOrder(p *Received) error {
	if d.playing == nil || d.playing.ssrc != p.SSRC || !d.arrival.settled {
		return cmp.Or(d.Release(forever), d.take(p, ThisPacket))
	}
	var err error
	if v, missing := d.playing.judge(p, d.coverage.rate, d.MaxReorder); v == inOrder && missing > 0 && missing <= DefaultMaxReorder {
		d.hold(p)
	} else if v == resumed || v == otherRun || missing > 0 {
		err = cmp.Or(d.Release(forever), d.take(p, ThisPacket))
	} else {
		err = d.take(p, ThisPacket)
	}
	return cmp.Or(err, d.Release(p.Time))
}

func (d *Depacketizer) hold(p *Received) {
	at, duplicate := slices.BinarySearchFunc(d.held, p.Sequence, func(h heldPacket, sequence uint16) int { return int(int16(h.Sequence - sequence)) })
	if duplicate {
		d.tally.redundant.Add(1)
		return
	}
	d.held = slices.Grow(d.held, 1)
	held := heldPacket{*p, min(d.rtpTimeOf(p)+d.arrival.Value(), p.Time+timeline.MaxJitter)}
	held.Payload = append(d.held[:len(d.held)+1][len(d.held)].Payload[:0], p.Payload...)
	d.held = slices.Insert(d.held, at, held)
}

// noteOvertaken lets a packet that has come too late widen the margin.
func (d *Depacketizer) noteOvertaken(p *Received) {
	if d.Timing == OnArrival && p.HasTime && d.arrival.settled && d.playing.ssrc == p.SSRC {
		d.arrival.Widen(p.Time - d.rtpTimeOf(p))
	}
}
