// Package mihs reads and writes the MPEG-I haptic stream (MIHS) of
// ISO/IEC 23090-31, in the layout of MPEG's 2024 reference software.
//
// A stream is a run of units, and a unit is a header and a run of packets.
// [Cut] takes a [Unit] off bytes that are known to be whole; [Scanner] finds
// units in a stream that arrives in pieces and may be damaged. [Clock] places
// units in time, [Reader] reads their effects and [Writer] makes new ones. Only
// [ReadMetadata] and errors allocate for each call.
package mihs

import (
	"encoding/binary"
	"errors"
	"fmt"
)

const (
	// HeaderSize is the size of a unit's header in bytes.
	HeaderSize = 9
	// MaxDuration is the most ticks that a unit can last.
	MaxDuration = 1<<24 - 1
	// MaxLayer is the least important layer.
	MaxLayer = 15
	// MaxTimescale is the most ticks a second that this package accepts.
	MaxTimescale = 1_000_000
	// DefaultMaxUnitSize bounds the memory that one unit may take.
	DefaultMaxUnitSize = 16 << 20
)

// Errors about a unit wrap one of these.
var (
	ErrMalformed = errors.New("malformed unit")
	ErrTruncated = errors.New("unit cut short")
	ErrTooLarge  = errors.New("unit too large")
	ErrCRC       = errors.New("CRC mismatch")
)

// UnitType says what a unit holds.
type UnitType uint8

// The unit types, numbered as in the unit header.
const (
	Initialization UnitType = iota
	Temporal
	Spatial
	Silent
)

func (t UnitType) String() string {
	return nameOf(t, "initialization", "temporal", "spatial", "silent")
}

// Unit is one whole unit, header included. Its methods panic if it is shorter
// than HeaderSize; Cut and Scanner never return such a unit.
type Unit []byte

// Type returns the unit's type.
func (u Unit) Type() UnitType { return UnitType(u[0] >> 2) }

// Dependent reports whether the unit continues effects of earlier units.
func (u Unit) Dependent() bool { return u[0]&3 != 0 }

// Layer returns the unit's layer; 0 is the most important.
func (u Unit) Layer() uint8 { return u[1] >> 4 }

// SetDependent marks a unit in place as one through which an earlier effect plays on.
func (u Unit) SetDependent() { u[0] = u[0]&^3 | 1 }

// SetLayer changes the unit's layer in place, up to MaxLayer.
func (u Unit) SetLayer(layer uint8) { u[1] = min(layer, MaxLayer)<<4 | u[1]&15 }

// Duration returns how many ticks the unit lasts.
func (u Unit) Duration() uint32 { return binary.BigEndian.Uint32(u[1:]) >> 4 & MaxDuration }

// SetDuration changes the unit's duration in place, up to MaxDuration.
func (u Unit) SetDuration(ticks uint32) {
	others := binary.BigEndian.Uint32(u[1:]) &^ (MaxDuration << 4)
	binary.BigEndian.PutUint32(u[1:], others|min(ticks, MaxDuration)<<4)
}

// DeclaredSize returns the size that the header claims, header included.
// It needs no more than the header.
func (u Unit) DeclaredSize() int64 {
	return HeaderSize + int64(uint32(binary.BigEndian.Uint64(u[1:])>>4))
}

func (u Unit) headerInRange() bool { return u.Type() <= Silent && u[0]&3 <= 1 }

func (u Unit) headerError() error {
	return fmt.Errorf("%w: type %d or sync %d is out of range", ErrMalformed, u.Type(), u[0]&3)
}

// Cut returns the unit at the start of b and the bytes after it. It reads the
// header only: see [Unit.Check].
func Cut(b []byte) (u Unit, rest []byte, err error) {
	if len(b) < HeaderSize {
		return nil, b, fmt.Errorf("%w: %d bytes do not hold a %d-byte header", ErrTruncated, len(b), HeaderSize)
	}
	u = b
	if !u.headerInRange() {
		return nil, b, u.headerError()
	}
	size := u.DeclaredSize()
	if size > int64(len(b)) {
		return nil, b, fmt.Errorf("%w: it declares %d bytes and has %d", ErrTruncated, size, len(b))
	}
	return u[:size:size], b[size:], nil
}

// AppendSilent appends a silent unit of layer 0, of up to MaxDuration ticks.
func AppendSilent(dst []byte, ticks uint32, dependent bool) []byte {
	return appendHeader(dst, Silent, dependent, 0, ticks)
}

// appendHeader appends the header of an empty unit; see declareSize.
func appendHeader(dst []byte, t UnitType, dependent bool, layer uint8, ticks uint32) []byte {
	first := byte(t) << 2
	if dependent {
		first |= 1
	}
	return binary.BigEndian.AppendUint64(append(dst, first), uint64(layer)<<60|uint64(min(ticks, MaxDuration))<<36)
}

// declareSize completes a header from appendHeader once the packets are in.
func (u Unit) declareSize() {
	binary.BigEndian.PutUint64(u[1:], binary.BigEndian.Uint64(u[1:])|uint64(len(u)-HeaderSize)<<4)
}

func nameOf[T ~uint8](code T, names ...string) string {
	if int(code) < len(names) {
		return names[code]
	}
	return fmt.Sprintf("unknown (%d)", uint8(code))
}
