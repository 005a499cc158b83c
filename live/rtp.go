package live

import (
	"encoding/binary"
	"fmt"
	"math/rand/v2"
	"slices"
	"time"

	"github.com/gst-haptics/gst-hmpg/payload"
)

// The RTP header is that of RFC 3550, 5.1.
const (
	rtpHeaderSize = 12
	rtpVersion    = 2 << 6
	versionMask   = 3 << 6
	paddingBit    = 1 << 5
	extensionBit  = 1 << 4
	csrcCountMask = 0x0f
	markerBit     = 1 << 7
)

// rtpQueue is the wire of a program that has no other: it writes RTP headers, and keeps each packet until its time.
type rtpQueue struct {
	write      func([]byte) error
	packetizer *payload.Packetizer

	payloadType           uint8
	sequence              uint16
	ssrc, timestampOffset uint32

	bytes   []byte // These hold the waiting packets, one after another.
	waiting []queued
	first   int // The packets before this index have left.
}

type queued struct {
	at       time.Duration
	from, to int
}

func newRTPQueue(payloadType uint8, write func([]byte) error) *rtpQueue {
	return &rtpQueue{
		write: write, payloadType: payloadType &^ markerBit,
		sequence: uint16(rand.Uint32()), ssrc: rand.Uint32(), timestampOffset: rand.Uint32(),
	}
}

func (q *rtpQueue) Send(p *payload.Packet, _ bool) (whole []byte, err error) {
	from, second := len(q.bytes), q.payloadType
	if p.Marker {
		second |= markerBit
	}
	q.bytes = append(q.bytes, rtpVersion, second)
	q.bytes = binary.BigEndian.AppendUint16(q.bytes, q.sequence)
	q.bytes = binary.BigEndian.AppendUint32(q.bytes, q.packetizer.Timestamp(p.Time)+q.timestampOffset)
	q.bytes = binary.BigEndian.AppendUint32(q.bytes, q.ssrc)
	q.bytes = p.AppendPayload(q.bytes)
	q.sequence++
	q.waiting = append(q.waiting, queued{p.Time, from, len(q.bytes)})
	return q.bytes[from:], nil
}

func (q *rtpQueue) SendCopy(c payload.Copy) {
	from := len(q.bytes)
	q.bytes = append(q.bytes, c.Packet...)
	q.waiting = append(q.waiting, queued{c.Due, from, len(q.bytes)})
}

func (q *rtpQueue) due() time.Duration {
	if q.first == len(q.waiting) {
		return Untimed
	}
	return q.waiting[q.first].at
}

// release writes the packets whose time has come.
func (q *rtpQueue) release(now time.Duration) error {
	defer q.forget()
	for isDue(q.due(), now) {
		next := q.waiting[q.first]
		q.first++
		if err := q.write(q.bytes[next.from:next.to]); err != nil {
			return err
		}
	}
	return nil
}

// forget frees the room of the packets that have left, once they are half of all.
func (q *rtpQueue) forget() {
	if q.first == 0 || 2*q.first < len(q.waiting) {
		return
	}
	spent := q.waiting[q.first-1].to
	q.bytes = slices.Delete(q.bytes, 0, spent)
	q.waiting, q.first = slices.Delete(q.waiting, 0, q.first), 0
	for i := range q.waiting {
		q.waiting[i].from -= spent
		q.waiting[i].to -= spent
	}
}

func (q *rtpQueue) discard() { q.bytes, q.waiting, q.first = q.bytes[:0], q.waiting[:0], 0 }

// ParseRTP returns the fields of a packet, for [Arrival.Push] once it has its time. Its payload is a part of
// the packet.
func ParseRTP(packet []byte) (payload.Received, error) {
	if len(packet) < rtpHeaderSize || packet[0]&versionMask != rtpVersion {
		return payload.Received{}, fmt.Errorf("%w: %d bytes are no RTP packet", payload.ErrInvalid, len(packet))
	}
	start, end := rtpHeaderSize+4*int(packet[0]&csrcCountMask), len(packet)
	if packet[0]&extensionBit != 0 {
		start += 4
		if start <= end {
			start += 4 * int(binary.BigEndian.Uint16(packet[start-2:]))
		}
	}
	if packet[0]&paddingBit != 0 {
		end -= int(packet[end-1])
	}
	if start > end {
		return payload.Received{}, fmt.Errorf("%w: the header and padding of an RTP packet of %d bytes take %d",
			payload.ErrInvalid, len(packet), start+len(packet)-end)
	}
	return payload.Received{
		Marker:    packet[1]&markerBit != 0,
		Sequence:  binary.BigEndian.Uint16(packet[2:]),
		Timestamp: binary.BigEndian.Uint32(packet[4:]),
		SSRC:      binary.BigEndian.Uint32(packet[8:]),
		Payload:   packet[start:end],
	}, nil
}
