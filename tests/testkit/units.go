// Package testkit builds streams for tests and benchmarks, from the bit layout
// and with none of the project's code.
package testkit

import (
	"encoding/binary"
	"encoding/hex"
	"math/big"
	"slices"
	"strings"
)

// Unit types, as in the unit header.
const (
	TypeInit = iota
	TypeTemporal
	TypeSpatial
	TypeSilent
)

// Bits packs pairs of width and value, and pads them to whole bytes.
func Bits(pairs ...int64) []byte {
	n, total := new(big.Int), int64(0)
	for i := 0; i < len(pairs); i += 2 {
		n.Lsh(n, uint(pairs[i])).Or(n, big.NewInt(pairs[i+1]))
		total += pairs[i]
	}
	return n.Lsh(n, uint(-total&7)).FillBytes(make([]byte, (total+7)/8))
}

// Hex decodes digits with any spaces between them.
func Hex(digits string) []byte {
	b, err := hex.DecodeString(strings.ReplaceAll(digits, " ", ""))
	if err != nil {
		panic(err)
	}
	return b
}

// Join concatenates.
func Join(parts ...[]byte) []byte { return slices.Concat(parts...) }

// Packet makes a MIHS packet.
func Packet(packetType int, payload []byte) []byte {
	return append(Bits(6, int64(packetType), 17, int64(len(payload)), 1, 0), payload...)
}

// Unit makes a unit; sync is 1 for a dependent one.
func Unit(unitType, sync, layer, ticks int, packets ...[]byte) []byte {
	body := Join(packets...)
	return append(Bits(6, int64(unitType), 2, int64(sync), 4, int64(layer), 24, int64(ticks), 32, int64(len(body)), 4, 0), body...)
}

// Timing makes a timing packet.
func Timing(timestamp int64) []byte { return Packet(0, Bits(32, timestamp)) }

// Init makes an initialization unit, with more packets after its timing.
func Init(timestamp, timescale int64, more ...[]byte) []byte {
	return Unit(TypeInit, 0, 0, 0, Packet(11, Bits(32, timestamp, 32, timescale, 24, 128, 24, 0, 1, 0)), Join(more...))
}

func text(s string) []byte { return append([]byte{byte(len(s))}, s...) }

// Experience makes an experience packet without perceptions or avatars.
func Experience(version, profile string, level byte) []byte {
	return Packet(1, Join(text(version), text(profile), []byte{level}, text(""), text(""), []byte{0, 0}))
}

// Perception makes the packets of a perception with one channel.
func Perception(modality, sampleRate int64) []byte {
	rate := Bits(32, sampleRate)
	if sampleRate != 0 {
		rate = Bits(32, sampleRate, 32, 1)
	}
	return Join(
		Packet(2, Bits(8, 0, 8, 0, 8, 0, 8, modality, 8, 0, 16, 0, 1, 0, 8, 0, 8, 0, 8, 0, 16, 1)),
		Packet(3, Join(Bits(16, 0, 8, 0, 8, 0, 8, 0, 8, 255, 32, 0, 32, 0, 8, 0), rate, Bits(16, 0, 8, 0))),
	)
}

// Data makes data packets of size bytes in all, at least 3, filled with tag.
func Data(size int, tag byte) []byte {
	const largest = 100_000
	if size > largest+3 {
		return Join(Data(largest, tag), Data(size-largest, tag))
	}
	return Packet(5, slices.Repeat([]byte{tag}, size-3))
}

// Temporal makes a temporal unit of layer 0 and 20 bytes, which tag tells apart.
func Temporal(sync, ticks int, tag byte) []byte {
	return Unit(TypeTemporal, sync, 0, ticks, Data(11, tag))
}

// Spatial makes a spatial unit.
func Spatial(tag byte) []byte { return Unit(TypeSpatial, 0, 0, 0, Data(11, tag)) }

// Silent makes a silent unit of layer 0.
func Silent(sync, ticks int) []byte { return Unit(TypeSilent, sync, 0, ticks) }

// WithCRC makes a temporal unit with a CRC16, right or wrong, found by long division.
func WithCRC(ticks int, right bool) []byte {
	data := Packet(5, []byte("123456789"))
	remainder := new(big.Int).Lsh(new(big.Int).SetBytes(data), 16)
	for remainder.BitLen() > 16 {
		remainder.Xor(remainder, new(big.Int).Lsh(big.NewInt(0x1C021), uint(remainder.BitLen()-17)))
	}
	if !right {
		data[5] ^= 1
	}
	return Unit(TypeTemporal, 0, 0, ticks, Packet(8, Bits(16, remainder.Int64())), data)
}

// Single is the payload that carries a unit alone.
func Single(unit []byte) []byte {
	return append([]byte{unit[0]&1<<7 | (unit[0]>>2+1)<<4 | unit[1]>>4}, unit...)
}

// Fragments are the payloads that carry a unit in pieces of size bytes.
func Fragments(unit []byte, size int) [][]byte {
	var payloads [][]byte
	for piece := range slices.Chunk(unit, size) {
		payloads = append(payloads, Join([]byte{Single(unit[:2])[0] | 0x70, unit[0]>>2 + 1}, piece))
	}
	payloads[0][1] |= 0x80
	payloads[len(payloads)-1][1] |= 0x40
	return payloads
}

// Entry is a unit in a STAP or, with an offset, in an MTAP.
func Entry(unit []byte, offset ...int64) []byte {
	if len(offset) > 0 {
		return Join(Bits(16, int64(len(unit)), 16, offset[0]), unit)
	}
	return Join(Bits(16, int64(len(unit))), unit)
}

// RTP makes a packet of payload type 96.
func RTP(ssrc uint32, sequence uint16, timestamp uint32, payload []byte) []byte {
	packet := binary.BigEndian.AppendUint16([]byte{0x80, 96}, sequence)
	return append(binary.BigEndian.AppendUint32(binary.BigEndian.AppendUint32(packet, timestamp), ssrc), payload...)
}

// Split cuts a valid stream into its units.
func Split(stream []byte) [][]byte {
	var units [][]byte
	for len(stream) > 0 {
		size := 9 + int(binary.BigEndian.Uint64(stream[1:])>>4&0xffffffff)
		units, stream = append(units, stream[:size:size]), stream[size:]
	}
	return units
}

// Type returns a unit's type.
func Type(unit []byte) int { return int(unit[0] >> 2) }

// Ticks returns a unit's duration.
func Ticks(unit []byte) int64 { return int64(binary.BigEndian.Uint32(unit[1:]) >> 4 & 0xffffff) }

// Timescale returns that of a stream that starts with its timing packet.
func Timescale(stream []byte) int64 { return int64(binary.BigEndian.Uint32(stream[16:])) }
