package wavelet

import "slices"

const (
	// MaxLength is that of the longest block that is played. It keeps the coder's counts within 32 bits.
	MaxLength = 1 << 14

	maxDepth   = 15
	headerBits = 12
	roots      = 2 * smooth
)

// header gives the step that a block's integers count in.
type header struct {
	depth int // This is the highest bit plane.
	// code 0 to 127 is a scale of code/128, and 128 to 255 one of 1 + (code-128)/8.
	code int
}

func (h header) scale() float64 {
	if h.code < 128 {
		return float64(h.code) / 128
	}
	return 1 + float64(h.code-128)/8
}

func (h header) step() float64 { return h.scale() / float64(int(1)<<h.depth) }

// set is a tree, all of an index's descendants, or a deep set, which leaves out its two children.
type set uint32

func tree(i uint32) set     { return set(i << 1) }
func (s set) deepened() set { return s | 1 }
func (s set) deep() bool    { return s&1 != 0 }
func (s set) child() uint32 { return uint32(s &^ 1) } // This is the first child, and the second follows it.

// lists is the state of set partitioning (SPIHT): what is not yet known to be
// other than 0, and what is.
type lists struct {
	singles, found []uint32
	sets           []set
}

func (l *lists) reset() {
	l.singles = append(l.singles[:0], 0, 1, 2, 3, 4, 5, 6, 7)
	l.sets = append(l.sets[:0], tree(4), tree(5), tree(6), tree(7))
	l.found = l.found[:0]
}

// split replaces a set that has something in it. A tree's children have been tested.
func (l *lists) split(s set, length int) {
	if s.deep() {
		l.sets = append(l.sets, tree(s.child()), tree(s.child()+1))
	} else if 2*int(s.child()) < length {
		l.sets = append(l.sets, s.deepened())
	}
}

// unpacker turns bytes into integers.
type unpacker struct {
	bitReader
	lists
}

// unpack fills q, which must be zero, and lists the rest in found.
func (u *unpacker) unpack(block []byte, q []int32) header {
	u.bitReader.reset(block)
	u.lists.reset()
	fields := 0
	for i := range headerBits {
		fields |= int(u.read(inHeader)) << i
	}
	h := header{depth: fields & 15, code: fields>>5 | fields&16<<3}
	for weight := int32(1) << h.depth; weight > 0; weight >>= 1 {
		known, singles := len(u.found), u.singles
		u.singles = singles[:0]
		for _, i := range singles {
			u.test(i, inSingle, q, weight)
		}
		kept := 0
		for n := 0; n < len(u.sets); n++ {
			s := u.sets[n]
			if u.read(inTree+2*int(s&1)) == 0 {
				u.sets[kept] = s
				kept++
				continue
			}
			if !s.deep() {
				u.test(s.child(), inChild, q, weight)
				u.test(s.child()+1, inChild, q, weight)
			}
			u.split(s, len(q))
		}
		u.sets = u.sets[:kept]
		for _, i := range u.found[:known] {
			q[i] += (q[i]>>31 | 1) * weight * int32(u.read(inRefinement))
		}
	}
	return h
}

func (u *unpacker) test(i uint32, context int, q []int32, weight int32) {
	if u.read(context) == 0 {
		u.singles = append(u.singles, i)
		return
	}
	q[i] = (2*int32(u.read(inSign)) - 1) * weight
	u.found = append(u.found, i)
}

// packer turns integers into bytes.
type packer struct {
	bitWriter
	lists
	// within has, for each set, the OR of its members' magnitudes.
	within []int32
}

func magnitude(n int32) int32 { return max(n, -n) }

func atLeast(n, weight int32) uint32 { return uint32(weight-1-n) >> 31 }

// pack codes q into dst's memory.
func (p *packer) pack(dst []byte, h header, q []int32) []byte {
	if p.survey(q) == 0 {
		return dst[:0]
	}
	p.bitWriter.reset(dst)
	p.lists.reset()
	for i, fields := 0, h.depth|h.code>>7<<4|h.code&127<<5; i < headerBits; i++ {
		p.write(inHeader, uint32(fields>>i&1))
	}
	for weight := int32(1) << h.depth; weight > 0; weight >>= 1 {
		known, singles := len(p.found), p.singles
		p.singles = singles[:0]
		for _, i := range singles {
			p.test(i, inSingle, q[i], weight)
		}
		kept := 0
		for n := 0; n < len(p.sets); n++ {
			s := p.sets[n]
			significant := atLeast(p.within[s], weight)
			p.write(inTree+2*int(s&1), significant)
			if significant == 0 {
				p.sets[kept] = s
				kept++
				continue
			}
			if i := s.child(); !s.deep() {
				p.test(i, inChild, q[i], weight)
				p.test(i+1, inChild, q[i+1], weight)
			}
			p.split(s, len(q))
		}
		p.sets = p.sets[:kept]
		for _, i := range p.found[:known] {
			p.write(inRefinement, atLeast(magnitude(q[i])&weight, 1))
		}
	}
	return p.finish()
}

// survey fills within, and returns the OR of all magnitudes.
func (p *packer) survey(q []int32) (all int32) {
	p.within = slices.Grow(p.within[:0], len(q))[:len(q)]
	for i := len(q) - 2; i >= roots; i -= 2 {
		var deep int32
		if 2*i < len(q) {
			deep = p.within[2*i] | p.within[2*i+2]
		}
		p.within[i], p.within[i+1] = deep|magnitude(q[i])|magnitude(q[i+1]), deep
	}
	for i, n := range q[:roots] {
		all |= magnitude(n) | p.within[roots+i]
	}
	return all
}

func (p *packer) test(i uint32, context int, n, weight int32) {
	significant := atLeast(magnitude(n), weight)
	p.write(context, significant)
	if significant == 0 {
		p.singles = append(p.singles, i)
		return
	}
	p.write(inSign, atLeast(n, 1))
	p.found = append(p.found, i)
}
