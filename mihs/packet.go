package mihs

import (
	"encoding/binary"
	"iter"
)

const (
	packetHeaderSize = 3
	maxPacketPayload = 1<<17 - 1
)

// PacketType says what a packet holds. Other values than these may occur.
type PacketType uint8

// The packet types, numbered as in the packet header.
const (
	PacketTiming PacketType = iota
	PacketExperience
	PacketPerception
	PacketChannel
	PacketBand
	PacketData
	PacketEffectLibrary
	PacketCRC32
	PacketCRC16
	PacketGlobalCRC16
	PacketGlobalCRC32
	PacketInitTiming
)

// Packet is one whole packet of a unit, header included.
type Packet []byte

// Type returns the packet's type.
func (p Packet) Type() PacketType { return PacketType(p[0] >> 2) }

// Payload returns the bytes after the packet's header.
func (p Packet) Payload() []byte { return p[packetHeaderSize:] }

func (p Packet) declaredSize() int {
	return packetHeaderSize + (int(p[0]&3)<<15 | int(p[1])<<7 | int(p[2])>>1)
}

// cutPacket returns a nil packet if b does not start with a whole one.
func cutPacket(b []byte) (p Packet, rest []byte) {
	if len(b) < packetHeaderSize {
		return nil, b
	}
	size := Packet(b).declaredSize()
	if size > len(b) {
		return nil, b
	}
	return b[:size], b[size:]
}

// Packets yields the unit's packets, as far as they are whole.
func (u Unit) Packets() iter.Seq[Packet] {
	return func(yield func(Packet) bool) {
		for p, rest := cutPacket(u[HeaderSize:]); p != nil && yield(p); {
			p, rest = cutPacket(rest)
		}
	}
}

// statesTime reports whether the payload starts with a timestamp.
func (p Packet) statesTime() bool {
	return (p.Type() == PacketTiming || p.Type() == PacketInitTiming) && len(p.Payload()) >= 4
}

// Timestamp returns the start, in ticks, that a timing packet of the unit states.
func (u Unit) Timestamp() (ticks uint32, ok bool) {
	for p := range u.Packets() {
		if p.statesTime() {
			return binary.BigEndian.Uint32(p.Payload()), true
		}
	}
	return 0, false
}

// SetTimestamp changes the unit's timing packets in place and renews its CRCs.
func (u Unit) SetTimestamp(ticks uint32) {
	for p := range u.Packets() {
		if p.statesTime() {
			binary.BigEndian.PutUint32(p.Payload(), ticks)
		}
	}
	u.renewCRCs()
}

// Timescale returns the ticks a second that an initialization unit states, or
// 0 if it states none.
func (u Unit) Timescale() uint32 {
	if u.Type() != Initialization {
		return 0
	}
	for p := range u.Packets() {
		if p.Type() == PacketInitTiming && len(p.Payload()) >= 8 {
			return binary.BigEndian.Uint32(p.Payload()[4:])
		}
	}
	return 0
}
