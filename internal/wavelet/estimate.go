package wavelet

import (
	"math"
	"math/bits"
	"slices"
	"sync"
)

// logFactorials reaches as far as the decisions of one context in a block that is encoded.
var logFactorials = sync.OnceValue(func() []float64 {
	table := make([]float64, (maxDepth+2)*MaxEncodedLength)
	for n := 2; n < len(table); n++ {
		table[n] = table[n-1] + math.Log2(float64(n))
	}
	return table
})

// estimator finds nearly the size of a block, several times faster than coding it. What
// an adaptive coder spends on a context depends on its counts of zeros and ones, not on
// their order, and those follow from the plane in which each integer and set first shows.
type estimator struct {
	counts [contexts][2]int
	planes []uint8 // Each entry covers an index with its descendants.
}

func planeOf(n int32) int { return bits.Len32(uint32(magnitude(n))) }

// bits needs q only as far as it is not zero, and the block's whole length.
func (e *estimator) bits(h header, q []int32, length int) (total float64) {
	e.planes = slices.Grow(e.planes[:0], len(q))[:len(q)]
	e.counts = [contexts][2]int{}
	var found, positive, refinements, ones int
	for i := len(q) - 2; i >= 0; i -= 2 {
		left, right := 0, 0
		if i >= smooth && 2*i < len(q) {
			left = int(max(e.planes[2*i], e.planes[2*i+1]))
			if 2*i+2 < len(q) {
				right = int(max(e.planes[2*i+2], e.planes[2*i+3]))
			}
		}
		if q[i]|q[i+1]|int32(left|right) == 0 && i >= roots {
			e.planes[i], e.planes[i+1] = 0, 0
			continue
		}
		a, b := planeOf(q[i]), planeOf(q[i+1])
		e.planes[i], e.planes[i+1] = uint8(max(a, left)), uint8(max(b, right))
		found, refinements = found+min(a, 1)+min(b, 1), refinements+a+b
		positive += int(uint32(-q[i])>>31 + uint32(-q[i+1])>>31)
		ones += bits.OnesCount64(uint64(magnitude(q[i]))<<32 | uint64(magnitude(q[i+1])))
		e.countPair(h, i, length, [2]int{a, b}, [2]int{left, right})
	}
	fields := bits.OnesCount(uint(h.depth)) + bits.OnesCount(uint(h.code))
	e.counts[inHeader], e.counts[inSign] = [2]int{headerBits - fields, fields}, [2]int{found - positive, positive}
	e.counts[inRefinement] = [2]int{refinements - ones, ones - found}
	logs := logFactorials()
	for _, n := range e.counts {
		total += logs[15+n[0]+n[1]] - logs[15] - logs[7+n[0]] - logs[7+n[1]] + 2*logs[7]
	}
	return total
}

// wait counts the tests of something from one plane down to its own.
func (e *estimator) wait(context, from, plane int) {
	e.counts[context][0] += from - plane
	e.counts[context][1] += min(plane, 1)
}

// countPair counts the tests of index i and the next, and of their trees.
func (e *estimator) countPair(h header, i, length int, own, trees [2]int) {
	if top := h.depth + 1; i < roots {
		for k := range own {
			e.wait(inSingle, top, own[k])
			if i >= smooth {
				e.wait(inTree, top, trees[k])
			}
		}
		return
	}
	deep := max(trees[0], trees[1])
	split := max(own[0], own[1], deep) // Their parent's tree is split at this plane.
	for _, plane := range own {
		later := min(split-plane, 1)
		e.counts[inChild][1-later]++
		e.counts[inSingle][0] += split - later - plane
		e.counts[inSingle][1] += min(plane, later)
	}
	if 2*i < length {
		e.wait(inDeep, split, deep)
		e.wait(inTree, deep, trees[0])
		e.wait(inTree, deep, trees[1])
	}
}
