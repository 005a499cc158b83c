package wavelet

import (
	"bytes"
	"math/bits"
)

// The contexts that decisions are counted in.
const (
	inHeader = iota
	inSign
	inSingle
	inTree
	inChild
	inDeep
	inRefinement
	contexts = 8 // One is to spare, so that a mask proves the index.
)

const (
	precision     = 10
	whole         = 1 << precision
	half, quarter = whole / 2, whole / 4
)

// tally counts the decisions of one context. It keeps the chance of a 0 ready,
// so that the division is not in the way of the next decision.
type tally struct{ zeros, total, chance uint32 } // The count of zeros is in units of whole.

func (t *tally) count(bit uint32) {
	t.zeros += (bit - 1) & whole
	t.total++
	t.chance = (t.zeros + t.total/2) / t.total
}

// interval is the state that both ends of the arithmetic coder share.
type interval struct {
	low, width uint32
	tallies    [contexts]tally
}

func (v *interval) reset() {
	v.low, v.width = 0, whole
	for i := range v.tallies {
		v.tallies[i] = tally{8 * whole, 16, half}
	}
}

// narrow keeps the part of the interval that stands for bit, where cut divides it.
func (v *interval) narrow(cut, bit uint32) {
	mask := -bit
	v.low += cut & mask
	v.width = cut + (v.width-2*cut)&mask
}

func (v *interval) cut(t *tally) uint32 {
	cut := v.width * t.chance / whole
	// As a loop this stays a branch, which is rare and so costs the next decision nothing.
	for cut-1 >= v.width-1 {
		cut = min(max(cut, 1), v.width-1)
	}
	return cut
}

// toQuarter has, for each width, the doublings that take it over a quarter.
var toQuarter = func() (table [whole]uint8) {
	for width := 1; width <= quarter; width++ {
		table[width] = uint8(bits.Len(uint(quarter / width)))
	}
	return table
}()

// doublings returns how often the interval now doubles, which it does while it lies in the
// lower, middle or upper half. One of up to a quarter always does, and a wider one once at most.
func (v *interval) doublings() uint32 {
	times := uint32(toQuarter[v.width%whole]) & 31
	return times + (v.low<<times%quarter+v.width<<times-half-1)>>31
}

func (v *interval) double(times uint32) {
	v.low = v.low << (times & 31) & (half - 1)
	v.width <<= times & 31
}

// bitReader is the arithmetic decoder.
type bitReader struct {
	interval
	// window has the value's distance from low in its top 16 bits, and below them the bits to come.
	window     uint64
	loadedBits int
	bytes      []byte
}

const windowShift = 48

func (r *bitReader) reset(block []byte) {
	r.interval.reset()
	r.window, r.loadedBits, r.bytes = 0, -precision, block
	r.load()
}

// load takes bytes, whose bits count from the least significant. Zeros follow the last.
func (r *bitReader) load() {
	for ; r.loadedBits <= windowShift-8; r.loadedBits += 8 {
		if len(r.bytes) > 0 {
			r.window |= uint64(bits.Reverse8(r.bytes[0])) << (windowShift - 8 - r.loadedBits)
			r.bytes = r.bytes[1:]
		}
	}
}

func (r *bitReader) read(context int) uint32 {
	t := &r.tallies[context&(contexts-1)]
	cut := r.cut(t)
	bit := (cut - 1 - uint32(r.window>>windowShift)) >> 31
	r.window -= uint64(cut&-bit) << windowShift
	r.narrow(cut, bit)
	t.count(bit)
	times := r.doublings()
	r.double(times)
	r.window <<= times & 31
	r.loadedBits -= int(times)
	if r.loadedBits < precision {
		r.load()
	}
	return bit
}

// bitWriter is the arithmetic encoder. It adds each step of low to the bits
// written so far, so that a carry does the work of pending bits.
type bitWriter struct {
	interval
	sum   uint64 // This is the low end of the interval, as far as it is not in bytes.
	above uint32 // The sum has so many bits above those of low.
	bytes []byte // The most significant bit comes first, until finish.
}

func (w *bitWriter) reset(dst []byte) {
	w.interval.reset()
	w.sum, w.above, w.bytes = 0, 0, dst[:0]
}

func (w *bitWriter) write(context int, bit uint32) {
	t := &w.tallies[context&(contexts-1)]
	cut := w.cut(t)
	w.narrow(cut, bit)
	t.count(bit)
	times := w.doublings()
	w.double(times)
	w.sum = (w.sum + uint64(cut&-bit)) << (times & 31)
	w.above += times
	if w.above >= 32 {
		w.spill()
	}
}

// spill moves the whole bytes of sum, and its carry, to bytes.
func (w *bitWriter) spill() {
	for i, carry := len(w.bytes)-1, w.sum>>(w.above+precision) != 0; carry; i-- {
		w.bytes[i]++
		carry = w.bytes[i] == 0
	}
	for ; w.above >= 8; w.above -= 8 {
		w.bytes = append(w.bytes, byte(w.sum>>(w.above+precision-8)))
	}
	w.sum &= 1<<(w.above+precision) - 1
}

// finish names the middle of the range, which lies in the interval, unless its start does too.
func (w *bitWriter) finish() []byte {
	if w.sum%whole != 0 { // Bits are pending, or low is not 0.
		w.sum += uint64(half - w.low)
	}
	w.sum, w.above = w.sum<<16, w.above+16
	w.spill()
	block := bytes.TrimRight(w.bytes, "\x00")
	for i, b := range block {
		block[i] = bits.Reverse8(b)
	}
	return w.bytes[:len(block)]
}
