// Package payload carries MIHS units in RTP payloads as RFC 9993 defines.
//
// A [Packetizer] turns units into payloads and a [Depacketizer] turns payloads
// back into a playable stream; the RTP header is the caller's. Neither
// allocates for a unit in steady state. A relay needs only [ParseHeader].
package payload

import (
	"errors"
	"fmt"
)

// DefaultClockRate is the RTP clock rate of a stream that states no sampling rate.
const DefaultClockRate = 8000

// ErrInvalid is wrapped by errors about a payload that breaks the format.
var ErrInvalid = errors.New("invalid payload")

// CheckPayloadType returns a warning for an RTP payload type that loses effects.
func CheckPayloadType(pt uint8) error {
	if pt < 72 || pt > 76 {
		return nil
	}
	return fmt.Errorf("with payload type %d, a packet that has the marker reads as RTCP, and receivers drop "+
		"the first effect after each silence; use 96 to 127", pt)
}

// Type is the UT field of the payload header.
type Type uint8

// The payload types. The first four carry one whole unit of that type.
const (
	TypeInitialization Type = iota + 1
	TypeTemporal
	TypeSpatial
	TypeSilent
	TypeSTAP     // A packet holds units of one timestamp.
	TypeMTAP     // A packet holds units that each have a timestamp offset.
	TypeFragment // A packet holds part of a unit.
)

const (
	headerSize         = 1
	fragmentHeaderSize = 2 // This includes the payload header.

	dependentBit = 0x80
	firstBit     = 0x80
	lastBit      = 0x40
)

// Header is the payload header and, in a fragment, the fragment header.
type Header struct {
	Dependent bool  // D
	Type      Type  // UT
	Layer     uint8 // L

	// In a fragment: the type of its unit, and whether it opens or closes it.
	FragmentOf  Type
	First, Last bool
}

// ParseHeader reads the headers at the start of an RTP payload.
func ParseHeader(payload []byte) (h Header, err error) {
	err = h.parse(payload)
	return h, err
}

// parse fills in a zero Header.
func (h *Header) parse(payload []byte) error {
	if len(payload) == 0 {
		return fmt.Errorf("%w: it is empty", ErrInvalid)
	}
	h.Dependent, h.Type, h.Layer = payload[0]&dependentBit != 0, Type(payload[0]>>4&7), payload[0]&15
	if h.Type == 0 {
		return fmt.Errorf("%w: UT 0 is unassigned", ErrInvalid)
	}
	if len(payload) <= h.size() {
		return fmt.Errorf("%w: nothing follows its header", ErrInvalid)
	}
	if h.Type != TypeFragment {
		return nil
	}
	h.FragmentOf, h.First, h.Last = Type(payload[1]&7), payload[1]&firstBit != 0, payload[1]&lastBit != 0
	switch {
	case h.FragmentOf < TypeInitialization || h.FragmentOf > TypeSilent:
		return fmt.Errorf("%w: a fragment of UT %d, which is not a unit", ErrInvalid, h.FragmentOf)
	case h.First && h.Last:
		return fmt.Errorf("%w: a fragment both starts and ends its unit", ErrInvalid)
	}
	return nil
}

func (h *Header) size() int {
	if h.Type == TypeFragment {
		return fragmentHeaderSize
	}
	return headerSize
}

// Append appends the one or two bytes of the header.
func (h *Header) Append(dst []byte) []byte {
	dst = append(dst, bitIf(h.Dependent, dependentBit)|byte(h.Type)<<4|h.Layer)
	if h.Type == TypeFragment {
		dst = append(dst, bitIf(h.First, firstBit)|bitIf(h.Last, lastBit)|byte(h.FragmentOf))
	}
	return dst
}

func bitIf(set bool, bit byte) byte {
	if set {
		return bit
	}
	return 0
}

// entryHeaderSize is what precedes each unit of an aggregate: its size and, in
// an MTAP, its timestamp offset.
func entryHeaderSize(t Type) int {
	if t == TypeMTAP {
		return 4
	}
	return 2
}
