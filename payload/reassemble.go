package payload

import (
	"fmt"

	"github.com/gst-haptics/gst-hmpg/internal/base/grow"
	"github.com/gst-haptics/gst-hmpg/internal/timeline"
	"github.com/gst-haptics/gst-hmpg/mihs"
)

// maxKeptBuffer is the size up to which the reassembly buffer is always kept.
const maxKeptBuffer = 1 << 20

type partialState uint8

const (
	idle partialState = iota
	collecting
	skipping // The unit is already counted as lost.
)

// partial is the unit whose fragments are arriving.
type partial struct {
	state  partialState
	header Header
	at     instant
	bytes  mihs.Unit
}

func (u *partial) continuedBy(h Header, timestamp uint32) bool {
	h.Last = false
	return u.state != idle && h == u.header && timestamp == u.at.timestamp
}

func (u *partial) begin(state partialState, h Header, at instant) {
	h.First, h.Last = false, false
	*u = partial{state, h, at, u.bytes[:0]}
}

// finish gives up a large buffer once the units no longer need it.
func (u *partial) finish() {
	if u.state == collecting && cap(u.bytes) > max(maxKeptBuffer, 4*len(u.bytes)) {
		u.bytes = nil
	}
	u.state = idle
}

// abandonPartial reports whether that lost a unit.
func (d *Depacketizer) abandonPartial() bool {
	if d.partial.state != collecting {
		return false
	}
	d.partial.state = skipping
	d.lose(1)
	return true
}

// interruptPartial is for a packet that cannot belong to the partial unit.
func (d *Depacketizer) interruptPartial() error {
	abandoned := d.abandonPartial()
	d.partial.state = idle
	if abandoned {
		return fmt.Errorf("%w: the fragments of a unit stop before its end, or change their type or timestamp",
			ErrInvalid)
	}
	return nil
}

// loseInvalid accounts for a packet whose header h is invalid.
func (d *Depacketizer) loseInvalid(h Header) {
	if !d.abandonPartial() && (d.partial.state == idle || h.Type != TypeFragment) {
		d.lose(1)
	}
	if h.Type == TypeFragment {
		d.partial.state = skipping
	}
}

// missed accounts for packets missing before p.
func (d *Depacketizer) missed(packets int, h Header, p *Received) {
	inUnit := d.partial.state != idle
	d.abandonPartial()
	if d.partial.continuedBy(h, p.Timestamp) {
		return
	}
	d.partial.state = idle
	if inUnit {
		packets-- // One of them held that unit's end.
	}
	if h.Type == TypeFragment && !h.First {
		d.partial.begin(skipping, h, d.instantOf(p))
		packets = max(packets, 1)
	}
	d.lose(packets)
}

func (d *Depacketizer) pushFragment(h Header, p *Received) error {
	u := &d.partial
	var err error
	switch {
	case h.First:
		err = d.interruptPartial()
		u.begin(collecting, h, d.instantOf(p))
		d.beganUnit = d.packet.origin == ThisPacket
	case !u.continuedBy(h, p.Timestamp):
		if u.state == idle {
			d.lose(1)
		}
		err = d.interruptPartial()
		if err == nil {
			err = fmt.Errorf("%w: a fragment of a unit that never started", ErrInvalid)
		}
		u.begin(skipping, h, d.instantOf(p))
	}
	if u.state == collecting {
		if refusal := d.collect(p.Payload[fragmentHeaderSize:]); refusal != nil {
			err = refusal
		}
	}
	if h.Last {
		if u.state == collecting {
			if d.packet.clock.arrival != timeline.Untimed {
				u.at.clock = d.packet.clock // A unit has arrived when its last fragment has.
			}
			err = d.accept(u.bytes, u.at)
		}
		u.finish()
	}
	return err
}

// collect grows the unit by what arrives, never by what its header claims.
func (d *Depacketizer) collect(fragment []byte) error {
	u := &d.partial
	u.bytes = grow.Append(u.bytes, fragment)
	if len(u.bytes) < mihs.HeaderSize {
		return nil
	}
	var err error
	switch declared := u.bytes.DeclaredSize(); {
	case declared > int64(d.MaxUnitSize):
		err = d.sizeError(declared)
	case declared < int64(len(u.bytes)):
		err = fmt.Errorf("%w: fragments go on past the %d bytes that their unit declares", ErrInvalid, declared)
	default:
		return nil
	}
	d.abandonPartial()
	return err
}
