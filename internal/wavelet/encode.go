package wavelet

import (
	"math"
	"slices"
)

const (
	// MaxEncodedLength is the longest block whose coefficients the header can scale.
	MaxEncodedLength = 2048

	// bitPrice is the squared error that one bit is worth, in steps squared.
	bitPrice = 0.12
	// How far the cheap measures of a block's bits and error are trusted.
	estimateSlack, skewSlack = 2, 0.88
	// The search tries steps between these multiples of the given one.
	finest, coarsest = 0.8, 1.6
)

// Effort says how hard to search.
type Effort struct {
	Steps  int // So many steps are tried, besides the given one.
	Nudges int // So many integers are tried one higher or lower.
	// Outline takes any block that is closer to the signal over an empty one, whatever its bits cost.
	Outline bool
}

// Encoder encodes blocks. It keeps only memory, and its zero value is ready.
type Encoder struct {
	packer
	quantizer
	estimator
	scratch      []float64
	trial, bytes []byte

	emptySquaredError float64
	best              candidate
	bestInts          []int32
	errors            []float64
	skew              float64 // The error in samples is likely at least this times that in coefficients.
}

// candidate is one way to code a block.
type candidate struct {
	header
	cost float64 // This is the squared error plus the price of the bits.
}

// Transform turns samples within ±1 into coefficients, in place.
func (e *Encoder) Transform(samples []float64) {
	e.scratch = slices.Grow(e.scratch[:0], len(samples)+2*reach)
	forward(samples, e.scratch)
}

// Encode returns the block of up to maxBytes that best trades error against size
// near the given step. It is valid until the next call.
func (e *Encoder) Encode(coefficients []float64, step float64, effort Effort, maxBytes int) []byte {
	price := bitPrice * step * step
	e.prepare(coefficients, finest*step)
	e.bytes = e.bytes[:0]
	if e.extent == 0 {
		return e.bytes
	}
	e.emptySquaredError = e.errorInSamples(0)
	e.best = candidate{cost: e.emptySquaredError}
	e.skew = 0
	if effort.Outline {
		e.best.cost = math.Inf(1)
	}
	first := headerFor(step, e.peak)
	e.try(first, price, maxBytes)
	last, growth := first, math.Pow(coarsest/finest, 1/float64(max(effort.Steps, 1)))
	for i, tried := 0, finest*step*math.Sqrt(growth); i < effort.Steps; i, tried = i+1, tried*growth {
		if h := headerFor(tried, e.peak); h != last && h != first {
			last = h
			e.try(h, price, maxBytes)
		}
	}
	if len(e.bytes) > 0 {
		e.nudge(effort.Nudges, price, maxBytes)
	}
	return e.bytes
}

func (e *Encoder) try(h header, price float64, maxBytes int) {
	e.quantize(h, price)
	e.consider(h, price, maxBytes)
}

// consider keeps the quantizer's integers if they are the best so far. Most are not, so the cheap tests come first.
func (e *Encoder) consider(h header, price float64, maxBytes int) (kept bool) {
	h, guess := e.fit(h)
	leastCost := price * 8 * math.Ceil((e.bits(h, e.integers[:e.extent], len(e.integers))-estimateSlack)/8)
	if leastCost+guess*e.skew >= e.best.cost {
		return false
	}
	squaredError := e.errorInSamples(h.step())
	e.skew = skewSlack * squaredError / max(guess, math.SmallestNonzeroFloat64)
	if squaredError >= e.emptySquaredError || squaredError+leastCost >= e.best.cost {
		return false
	}
	e.trial = e.pack(e.trial, h, e.integers)
	cost := squaredError + price*8*float64(len(e.trial))
	if len(e.trial) > maxBytes || cost >= e.best.cost {
		return false
	}
	e.best, e.bestInts = candidate{h, cost}, append(e.bestInts[:0], e.integers[:e.extent]...)
	e.bytes, e.trial = e.trial, e.bytes
	return true
}

// errorInSamples returns the squared error of the integers at a step. The
// transform is only nearly orthonormal, so that in coefficients is a guess.
func (e *Encoder) errorInSamples(step float64) (squared float64) {
	e.errors = append(e.errors[:0], e.coefficients...)
	for i, n := range e.integers[:e.extent] {
		e.errors[i] -= float64(n) * step
	}
	inverse(e.errors, e.scratch)
	for _, difference := range e.errors {
		squared += difference * difference
	}
	return squared
}

// nudge tries the other rounding of the integers that were the closest calls.
// A block is whole bytes, so one may save a byte, or cost nothing.
func (e *Encoder) nudge(tries int, price float64, maxBytes int) {
	if tries == 0 {
		return
	}
	h := e.best.header
	copy(e.integers, e.bestInts)
	for _, i := range e.closestCalls(h, tries) {
		was := e.integers[i]
		e.integers[i] = e.otherRounding(i, h)
		if !e.consider(h, price, maxBytes) {
			e.integers[i] = was
		}
	}
}
