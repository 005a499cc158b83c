package octreeroi

import (
	"encoding/binary"
	"fmt"
	"math"

	"github.com/pion/rtcp"
)

const (
	// requestHeaderSize is the RTCP header and the sender's SSRC. Unlike other
	// feedback, the message has no media-source SSRC.
	requestHeaderSize = 8
	maxFormat         = 31
)

// Request is the Octree Encoded Region Request, an [rtcp.Packet].
type Request struct {
	// Format is the FMT. None is assigned, so both ends agree on one, and set it
	// before Marshal and before Unmarshal.
	Format uint8
	// AttributeBytes is N, for Unmarshal.
	AttributeBytes int

	SenderSSRC uint32
	Tree       Tree
}

var _ rtcp.Packet = (*Request)(nil)

// DestinationSSRC returns nothing, because the message names no media source.
func (r *Request) DestinationSSRC() []uint32 { return nil }

// MarshalSize returns the size of the packet, or 0 if Marshal would fail.
func (r *Request) MarshalSize() int {
	packet, _ := r.Marshal()
	return len(packet)
}

// Marshal returns the packet.
func (r *Request) Marshal() ([]byte, error) {
	if r.Format < 1 || r.Format > maxFormat {
		return nil, fmt.Errorf("FMT %d is outside 1 to %d", r.Format, maxFormat)
	}
	body, err := r.Tree.body()
	if err != nil {
		return nil, err
	}
	body = fill(body)
	words := (requestHeaderSize+len(body))/4 - 1
	if words > math.MaxUint16 {
		return nil, fmt.Errorf("a body of %d bytes does not fit an RTCP packet", len(body))
	}
	packet, err := rtcp.Header{Count: r.Format, Type: rtcp.TypePayloadSpecificFeedback, Length: uint16(words)}.Marshal()
	if err != nil {
		return nil, err
	}
	return append(binary.BigEndian.AppendUint32(packet, r.SenderSSRC), body...), nil
}

// cutPacket takes the first packet, less its padding, off a compound packet.
func cutPacket(compound []byte) (h rtcp.Header, packet, rest []byte, err error) {
	if err := h.Unmarshal(compound); err != nil {
		return h, nil, nil, err
	}
	size := 4 * (int(h.Length) + 1)
	if size > len(compound) {
		return h, nil, nil, fmt.Errorf("an RTCP packet declares %d bytes and has %d", size, len(compound))
	}
	packet, rest = compound[:size], compound[size:]
	if h.Padding {
		packet = packet[:max(size-int(packet[size-1]), 0)]
	}
	return h, packet, rest, nil
}

func (r *Request) matches(h rtcp.Header) bool {
	return h.Type == rtcp.TypePayloadSpecificFeedback && h.Count == r.Format
}

// Unmarshal reads the packet at the start of raw.
func (r *Request) Unmarshal(raw []byte) error {
	h, packet, _, err := cutPacket(raw)
	switch {
	case err != nil:
		return err
	case !r.matches(h):
		return fmt.Errorf("an RTCP packet of type %d and FMT %d is not a region request of FMT %d", h.Type, h.Count, r.Format)
	case len(packet) < requestHeaderSize:
		return fmt.Errorf("a region request of %d bytes is cut short", len(packet))
	}
	tree, err := Parse(packet[requestHeaderSize:], r.AttributeBytes)
	if err == nil {
		r.SenderSSRC, r.Tree = binary.BigEndian.Uint32(packet[4:]), tree
	}
	return err
}

// FindRequests returns the region requests in a compound RTCP packet, up to the
// first error. [rtcp.Unmarshal] cannot, because it does not know their FMT.
func FindRequests(compound []byte, format uint8, attributeBytes int) ([]Request, error) {
	var requests []Request
	for len(compound) > 0 {
		h, _, rest, err := cutPacket(compound)
		if err != nil {
			return requests, err
		}
		if r := (Request{Format: format, AttributeBytes: attributeBytes}); r.matches(h) {
			if err := r.Unmarshal(compound); err != nil {
				return requests, err
			}
			requests = append(requests, r)
		}
		compound = rest
	}
	return requests, nil
}
