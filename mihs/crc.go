package mihs

import (
	"fmt"
	"slices"
)

// maxCRCPasses bounds the work on a unit whose CRC packets all cover the same
// bytes. A CRC of each width for each packet and for the lot takes four passes.
const maxCRCPasses = 8

// crc is an unreflected CRC, which hash/crc32 cannot compute. The 16-bit one
// runs in the upper half of the register, so that both share the loop.
type crc struct {
	size  int
	table [256]uint32
}

var crc16, crc32 = newCRC(2, 0xC021<<16), newCRC(4, 0x82608ED7)

func newCRC(size int, polynomial uint32) *crc {
	c := &crc{size: size}
	for i := range c.table {
		register := uint32(i) << 24
		for range 8 {
			register = register<<1 ^ register>>31*polynomial
		}
		c.table[i] = register
	}
	return c
}

// checksum is a CRC packet's claim about the packets after it.
type checksum struct {
	*crc
	stated  []byte
	covered []byte
}

// checksumOf returns the claim of p, if it makes one, given the bytes after it.
func checksumOf(p Packet, after []byte) (c checksum, ok bool) {
	t := p.Type()
	c.crc, c.stated = crc32, p.Payload()
	if t == PacketCRC16 || t == PacketGlobalCRC16 {
		c.crc = crc16
	}
	count := 1
	if t >= PacketGlobalCRC16 && len(c.stated) > 0 {
		count, c.stated = int(c.stated[0]), c.stated[1:]
	}
	if len(c.stated) < c.size {
		return c, false
	}
	rest := after
	for ; count > 0 && len(rest) > 0; count-- {
		_, rest = cutPacket(rest)
	}
	c.stated, c.covered = c.stated[:c.size], after[:len(after)-len(rest)]
	return c, true
}

func (c checksum) compute() [4]byte {
	var r uint32
	for _, b := range c.covered {
		r = r<<8 ^ c.table[byte(r>>24)^b]
	}
	return [4]byte{byte(r >> 24), byte(r >> 16), byte(r >> 8), byte(r)}
}

// eachChecksum visits the unit's checksums until visit returns an error.
func (u Unit) eachChecksum(visit func(checksum) error) error {
	budget := maxCRCPasses * len(u)
	for p, rest := cutPacket(u[HeaderSize:]); p != nil; p, rest = cutPacket(rest) {
		if p.Type() < PacketCRC32 || p.Type() > PacketGlobalCRC32 {
			continue
		}
		c, ok := checksumOf(p, rest)
		if !ok {
			continue
		}
		if budget -= len(c.covered); budget < 0 {
			return fmt.Errorf("%w: its CRCs cover it more than %d times over", ErrMalformed, maxCRCPasses)
		}
		if err := visit(c); err != nil {
			return err
		}
	}
	return nil
}

// CheckCRC returns nil if every CRC in the unit holds. A CRC packet too short
// for its value claims nothing.
func (u Unit) CheckCRC() error {
	return u.eachChecksum(func(c checksum) error {
		if sum := c.compute(); string(sum[:c.size]) != string(c.stated) {
			return fmt.Errorf("%w: the unit states %x and its bytes give %x", ErrCRC, c.stated, string(sum[:c.size]))
		}
		return nil
	})
}

func (u Unit) renewCRCs() {
	all := make([]checksum, 0, 16)
	// A unit with too many is refused by every receiver, renewed or not.
	_ = u.eachChecksum(func(c checksum) error {
		all = append(all, c)
		return nil
	})
	// Last first, because one CRC may cover another.
	for _, c := range slices.Backward(all) {
		sum := c.compute()
		copy(c.stated, sum[:])
	}
}
