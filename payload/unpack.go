package payload

import (
	"encoding/binary"
	"fmt"

	"github.com/gst-haptics/gst-hmpg/mihs"
)

// cutEntry takes the first unit off the body of an aggregate.
func cutEntry(t Type, body []byte) (u mihs.Unit, offset uint16, rest []byte, err error) {
	start := entryHeaderSize(t)
	if len(body) < start {
		return nil, 0, nil, fmt.Errorf("%w: an aggregate ends inside the fields before a unit", ErrInvalid)
	}
	size := int(binary.BigEndian.Uint16(body))
	if t == TypeMTAP {
		offset = binary.BigEndian.Uint16(body[2:])
	}
	body = body[start:]
	if size > len(body) {
		return nil, 0, nil, fmt.Errorf("%w: an aggregate declares a unit of %d bytes and has %d",
			ErrInvalid, size, len(body))
	}
	return body[:size], offset, body[size:], nil
}

// extentOf returns what the units of an aggregate cover, as far as they can be read.
func extentOf(t Type, body []byte) (e extent) {
	for len(body) > 0 {
		u, offset, rest, err := cutEntry(t, body)
		if err != nil || len(u) < mihs.HeaderSize {
			break
		}
		e.add(u, offset)
		body = rest
	}
	return e
}

func (d *Depacketizer) pushAggregate(t Type, body []byte, at instant) error {
	if d.Timing != AsStamped {
		d.packet.extent = extentOf(t, body)
	}
	var errs firstError
	for len(body) > 0 {
		u, offset, rest, err := cutEntry(t, body)
		if err != nil {
			d.lose(1)
			errs.keep(err)
			break
		}
		at.offset, body = offset, rest
		errs.keep(d.accept(u, at))
		at.marker = false
	}
	return errs.err
}
