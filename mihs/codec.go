package mihs

import (
	"encoding/binary"
	"errors"
	"fmt"
	"math"
)

// codec reads or writes the bit fields of a packet, so that one description of
// a layout serves both ways. After its first error it does nothing.
type codec struct {
	writing bool
	bytes   []byte
	bit     int
	err     error
	room    effectRoom // Effects that are read go in here.
}

var errOverrun = errors.New("its fields run past its end")

func (c *codec) fail(format string, args ...any) {
	if c.err == nil {
		c.err = fmt.Errorf(format, args...)
	}
}

// bits writes value, or reads a field in its place, and returns it.
func (c *codec) bits(value uint64, width int) uint64 {
	switch {
	case c.writing && value>>width != 0:
		c.fail("%d does not fit a field of %d bits", value, width)
	case !c.writing && c.err == nil && c.bit+width > 8*len(c.bytes):
		c.err = errOverrun
	}
	if c.err != nil {
		return 0
	}
	if c.writing {
		c.put(value, width)
		return value
	}
	var window [8]byte
	copy(window[:], c.bytes[c.bit/8:])
	value = binary.BigEndian.Uint64(window[:]) << (c.bit % 8) >> (64 - width)
	c.bit += width
	return value
}

// put appends up to 56 bits.
func (c *codec) put(value uint64, width int) {
	word := value << (64 - width) >> (c.bit % 8)
	if c.bit%8 != 0 {
		word |= uint64(c.bytes[c.bit/8]) << 56
	}
	end := c.bit + width
	for c.bytes = c.bytes[:c.bit/8]; 8*len(c.bytes) < end; word <<= 8 {
		c.bytes = append(c.bytes, byte(word>>56))
	}
	c.bit = end
}

// holds reports whether n items of at least width bits can still be read.
func (c *codec) holds(n, width int) bool {
	if c.err == nil && c.bit+n*width > 8*len(c.bytes) {
		c.err = errOverrun
	}
	return c.err == nil
}

// store leaves the caller's data alone when writing, so that it may be shared.
func store[T any](c *codec, field *T, value T) {
	if !c.writing {
		*field = value
	}
}

func number[T ~uint8 | ~uint16 | ~uint32](c *codec, field *T, width int) {
	store(c, field, T(c.bits(uint64(*field), width)))
}

func (c *codec) signedByte(field *int8) { store(c, field, int8(c.bits(uint64(uint8(*field)), 8))) }

func (c *codec) flag(set bool) bool {
	if set {
		return c.bits(1, 1) == 1
	}
	return c.bits(0, 1) == 1
}

func (c *codec) count(n, width int) int { return int(c.bits(uint64(n), width)) }

// skip passes over n fields that this package does not keep.
func (c *codec) skip(n, width int) {
	for ; n > 0 && c.err == nil; n-- {
		c.bits(0, width)
	}
}

func (c *codec) scaled(field *float64, low, high float64, width int) {
	steps := float64(uint64(1)<<width - 1)
	var code uint64
	if c.writing {
		if math.IsNaN(*field) || *field < low || *field > high {
			c.fail("%g is outside %g to %g", *field, low, high)
		}
		code = uint64(math.Round((*field - low) / (high - low) * steps))
	}
	store(c, field, low+float64(c.bits(code, width))*(high-low)/steps)
}

func (c *codec) text(field *string) {
	if len(*field) > math.MaxUint8 {
		c.fail("a string of %d bytes is over the limit of %d", len(*field), math.MaxUint8)
	}
	letters := []byte(*field)
	list(c, &letters, 8, func(c *codec, letter *byte) { number(c, letter, 8) })
	store(c, field, string(letters))
}

// list codes a count and its items. It grows as items are read, so a false
// count allocates nothing.
func list[T any](c *codec, items *[]T, countWidth int, item func(*codec, *T)) {
	n := c.count(len(*items), countWidth)
	for i := 0; i < n && c.err == nil; i++ {
		if !c.writing {
			var zero T
			*items = append(*items, zero)
		}
		item(c, &(*items)[i])
	}
}

// present returns the optional field to code, making it when reading.
func present[T any](c *codec, field **T) *T {
	if !c.writing {
		*field = new(T)
	}
	return *field
}

// readPacket fails unless layout accounts for the whole payload.
func readPacket(p Packet, layout func(*codec)) error {
	c := codec{bytes: p.Payload()}
	layout(&c)
	return c.finish()
}

func (c *codec) finish() error {
	if left := len(c.bytes) - (c.bit+7)/8; left > 0 {
		c.fail("%d bytes are left after its fields", left)
	}
	return c.err
}

// beginPacket starts a packet at the end of c.bytes and returns where.
func (c *codec) beginPacket() (start int) {
	start = len(c.bytes)
	c.bytes = append(c.bytes, 0, 0, 0)
	c.bit = 8 * len(c.bytes)
	return start
}

func (c *codec) endPacket(start int, t PacketType) {
	size := len(c.bytes) - start - packetHeaderSize
	if size > maxPacketPayload {
		c.fail("a packet of %d bytes is over the limit of %d", size, maxPacketPayload)
	}
	header := uint32(t)<<18 | uint32(size)<<1
	c.bytes[start], c.bytes[start+1], c.bytes[start+2] = byte(header>>16), byte(header>>8), byte(header)
}
