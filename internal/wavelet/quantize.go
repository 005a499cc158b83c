package wavelet

import (
	"cmp"
	"math"
	"math/bits"
	"slices"
)

const (
	// deadZone is the least coefficient, in steps, that is worth a 1.
	deadZone = 0.57
	// roundUp is the fraction of a step from which larger ones round up.
	roundUp = 0.55
	// The guessed bits of a node that has something below it.
	nodeBits = 2
)

// nearestCode returns the header's code for a scale.
func nearestCode(scale float64) int {
	if scale < 1 {
		return int(scale*128 + 0.5)
	}
	return min(128+int((scale-1)*8+0.5), 255)
}

// headerFor returns the header of least depth that has nearly the given step, and reaches peak.
func headerFor(step, peak float64) header {
	const tolerance = 0.2
	h := header{depth: min(max(bits.Len(uint(peak/step+1-roundUp))-1, 0), maxDepth)}
	for ; ; h.depth++ {
		h.code = max(nearestCode(max(step*float64(int(1)<<h.depth), peak/2)), 1)
		// The scale of a faint block has few codes to choose from, and more at a greater depth.
		if h.step() <= step*(1+tolerance) || h.depth == maxDepth {
			break
		}
	}
	if h.code < 255 && peak > 2*h.scale() {
		h.code++
	}
	return h
}

// quantizer turns one block's coefficients into integers, at one step after another.
type quantizer struct {
	coefficients []float64
	energy, peak float64
	extent       int // From this even index on, all integers are 0.
	integers     []int32

	worth []struct{ saved, bits float32 } // Each entry covers an index with its descendants.
	calls []int
}

func (z *quantizer) prepare(coefficients []float64, finestStep float64) {
	n := len(coefficients)
	z.coefficients, z.energy, z.peak, z.extent = coefficients, 0, 0, 0
	z.integers, z.worth = slices.Grow(z.integers[:0], n)[:n], slices.Grow(z.worth[:0], n)[:n]
	clear(z.integers)
	for i, c := range coefficients {
		z.energy += c * c
		c = math.Abs(c)
		if c >= deadZone*finestStep {
			z.peak, z.extent = max(z.peak, c), max(i|1+1, roots)
		}
	}
}

// quantize rounds, and from the leaves up clears each tree that saves less error than its bits cost.
func (z *quantizer) quantize(h header, price float64) {
	step, most := h.step(), int32(2)<<h.depth-1
	perStep, bitWorth := 1/step, float32(price/(step*step))
	for i := z.extent - 1; i >= 0; i-- {
		var saved, cost float32
		if i >= smooth && 2*i < z.extent {
			left, right := z.worth[2*i], z.worth[2*i+1]
			saved = left.saved + right.saved
			cost = left.bits + right.bits + nodeBits
			if saved < bitWorth*cost {
				if saved > 0 {
					z.clearBelow(i)
				}
				saved, cost = 0, 0
			}
		}
		steps := z.coefficients[i] * perStep
		z.integers[i] = 0
		if size := math.Abs(steps); size >= deadZone {
			n := min(int32(size+1-roundUp), most)
			saved += float32(float64(n) * (2*size - float64(n)))
			cost += float32(2 * bits.Len32(uint32(n)))
			z.integers[i] = int32(math.Copysign(float64(n), steps))
		}
		z.worth[i].saved, z.worth[i].bits = saved, cost
	}
}

func (z *quantizer) clearBelow(i int) {
	for from, to := 2*i, 2*i+2; from < z.extent; from, to = 2*from, 2*to {
		clear(z.integers[from:min(to, z.extent)])
	}
}

// fit returns the scale that suits the integers best, and the squared error at it.
func (z *quantizer) fit(h header) (header, float64) {
	var along, squares float64
	for i, n := range z.integers[:z.extent] {
		along += float64(n) * z.coefficients[i]
		squares += float64(n) * float64(n)
	}
	if squares > 0 {
		h.code = nearestCode(along / squares * float64(int(1)<<h.depth))
	}
	step := h.step()
	return h, z.energy - step*(2*along-step*squares)
}

// otherRounding returns the integer on the coefficient's other side.
func (z *quantizer) otherRounding(i int, h header) int32 {
	n, most := z.integers[i], int32(2)<<h.depth-1
	if z.coefficients[i] > float64(n)*h.step() {
		return min(n+1, most)
	}
	return max(n-1, -most)
}

// closestCalls returns up to n indices whose other rounding is most likely to pay.
func (z *quantizer) closestCalls(h header, n int) []int {
	perStep := 1 / h.step()
	z.calls = z.calls[:0]
	for i, q := range z.integers[:z.extent] {
		// What the other rounding would add to the squared error, less a guess at the bits that it saves.
		size, rounded := math.Abs(z.coefficients[i])*perStep, float64(magnitude(q))
		regret := 1 - 2*math.Abs(size-rounded)
		if rounded == 1 && size < 1 {
			regret -= 0.4
		} else if rounded == 0 {
			regret = math.Abs(regret + 0.3)
		}
		z.worth[i].saved = float32(regret)
		if regret < 0.5 {
			z.calls = append(z.calls, i)
		}
	}
	slices.SortFunc(z.calls, func(a, b int) int { return cmp.Or(cmp.Compare(z.worth[a].saved, z.worth[b].saved), a-b) })
	return z.calls[:min(n, len(z.calls))]
}
