// Package klv carries units as KLV items (SMPTE ST 336), which MPEG transport streams
// and their tools already know. The layout is our own; docs/recording.md states it.
//
//	┌───────────┬────────────┬─────────┬───────┬──────────┬──────┬───────────────┬────────┐
//	│ label: 16 │ BER length │ version │ flags │ sequence │ time │ a unit, or a  │ CRC-32 │
//	│           │            │ 1       │ 1     │ 2        │ 8    │ piece of one  │ 4      │
//	└───────────┴────────────┴─────────┴───────┴──────────┴──────┴───────────────┴────────┘
//
// Version 1 has no time. If a flag says so, the time of the recording's first frame follows the item's own.
package klv

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"hash/crc32"
	"time"

	"github.com/gst-haptics/gst-hmpg/internal/base/ticks"
)

// label is in class 15 of SMPTE's metadata dictionary, which is for experiments, and spells HMPG.
var label = []byte{0x06, 0x0e, 0x2b, 0x34, 0x01, 0x01, 0x01, 0x01, 0x0f, 'H', 'M', 'P', 'G', 0, 0, 0}

const (
	version                       = 2
	headerSize, timeSize, crcSize = 4, 8, 4
	// maxPiece keeps an item within the 65,535 bytes of a PES packet, with room for any header that a muxer adds.
	maxPiece = 60_000
)

type flags uint8

const (
	firstPiece flags = 1 << iota
	lastPiece
	// repeated marks a unit that is there again for a reader that has missed it.
	repeated
	discont
	frameAwaited
	frameKnown
	// moved marks an item that lies before the first frame, and has that frame's timestamp.
	moved
)

// The errors about an item wrap one of these.
var (
	ErrDamaged = errors.New("haptic KLV is damaged or missing")
	ErrVersion = errors.New("haptic KLV has a version that this release cannot read")
)

type item struct {
	flags
	sequence uint16
	time     time.Duration // This is the writer's running time, or Untimed.
	frame    FirstFrame
	piece    []byte
}

func (it item) append(dst []byte) []byte {
	dst = append(dst, label...)
	size := headerSize + timeSize + len(it.piece) + crcSize
	if it.frame.Awaited {
		it.flags |= frameAwaited
	}
	if it.frame.Known {
		it.flags |= frameKnown
		size += timeSize
	}
	if size < 0x80 {
		dst = append(dst, byte(size))
	} else {
		dst = binary.BigEndian.AppendUint16(append(dst, 0x82), uint16(size))
	}
	value := len(dst)
	dst = append(dst, version, byte(it.flags))
	dst = binary.BigEndian.AppendUint16(dst, it.sequence)
	dst = binary.BigEndian.AppendUint64(dst, uint64(it.time))
	if it.frame.Known {
		dst = binary.BigEndian.AppendUint64(dst, uint64(it.frame.Time))
	}
	dst = append(dst, it.piece...)
	return binary.BigEndian.AppendUint32(dst, crc32.ChecksumIEEE(dst[value:]))
}

// findItem returns the first item in some bytes, and what follows it. It searches for
// the label, so neither another's KLV nor a damaged length can hide a later item.
func findItem(data []byte) (it item, rest []byte, found bool, err error) {
	_, rest, found = bytes.Cut(data, label)
	if !found {
		return it, nil, false, nil
	}
	value, after, whole := cutValue(rest)
	switch {
	case !whole || len(value) < headerSize+crcSize:
		return it, rest, true, fmt.Errorf("%w: an item is cut short", ErrDamaged)
	case crc32.ChecksumIEEE(value[:len(value)-crcSize]) != binary.BigEndian.Uint32(value[len(value)-crcSize:]):
		return it, rest, true, fmt.Errorf("%w: an item fails its CRC", ErrDamaged)
	}
	it, err = parseValue(value[:len(value)-crcSize])
	return it, after, true, err
}

func parseValue(value []byte) (item, error) {
	it := item{flags: flags(value[1]), sequence: binary.BigEndian.Uint16(value[2:]), time: Untimed}
	it.piece = value[headerSize:]
	switch value[0] {
	case 1:
		return it, nil
	case version:
	default:
		return item{}, fmt.Errorf("%w: it is %d, not 1 or %d", ErrVersion, value[0], version)
	}
	it.frame = FirstFrame{Awaited: it.flags&frameAwaited != 0, Known: it.flags&frameKnown != 0}
	if len(it.piece) < timeSize || it.frame.Known && len(it.piece) < 2*timeSize {
		return item{}, fmt.Errorf("%w: an item is cut short", ErrDamaged)
	}
	it.time, it.piece = cutTime(it.piece)
	if it.frame.Known {
		it.frame.Time, it.piece = cutTime(it.piece)
	}
	return it, nil
}

func cutTime(data []byte) (t time.Duration, rest []byte) {
	t = time.Duration(binary.BigEndian.Uint64(data))
	return min(max(t, -ticks.MaxTime), ticks.MaxTime), data[timeSize:]
}

// cutValue reads a BER length, and returns that many bytes.
func cutValue(data []byte) (value, rest []byte, whole bool) {
	if len(data) == 0 {
		return nil, nil, false
	}
	size, data := int(data[0]), data[1:]
	if digits := size - 0x80; digits >= 0 {
		for size = 0; digits > 0; digits, data = digits-1, data[1:] {
			if len(data) == 0 || size > 0xffff {
				return nil, nil, false
			}
			size = size<<8 | int(data[0])
		}
	}
	if size > len(data) {
		return nil, nil, false
	}
	return data[:size], data[size:], true
}

// Holds reports whether data has an item of ours in it.
func Holds(data []byte) bool { return bytes.Contains(data, label) }
