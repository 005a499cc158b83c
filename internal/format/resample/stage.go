package resample

import (
	"math"
	"math/big"
	"slices"
)

const (
	// kaiserBeta keeps aliases about 90 dB down.
	kaiserBeta = 9

	maxCoefficients = 4 << 20
)

// filter is a windowed sinc.
type filter struct {
	halfWidth float64 // This is in samples of the lower rate.
	cutoff    float64 // This is a share of half that rate.
}

// stage streams interleaved samples through one filter.
type stage struct {
	from, to int64
	reach    int         // An output frame needs so many input frames on each side.
	kernels  [][]float32 // There is one for each fraction of a frame at which an output can fall.

	held           [][]float32 // This has each channel's input, from the frame numbered first.
	first          int64
	taken, emitted int64
	out            []float32
}

func newStage(from, to, channels int, f filter) *stage {
	narrowing := min(float64(to)/float64(from), 1)
	// A kernel's length is a multiple of the lanes of dot.
	r := &stage{from: int64(from), to: int64(to), reach: int(math.Ceil(f.halfWidth/narrowing/(lanes/2))) * lanes / 2}
	phases := to / int(new(big.Int).GCD(nil, nil, big.NewInt(r.from), big.NewInt(r.to)).Int64())
	r.kernels = make([][]float32, min(phases, maxCoefficients/(2*r.reach)))
	for phase := range r.kernels {
		r.kernels[phase] = make([]float32, 2*r.reach)
		for tap := range r.kernels[phase] {
			if x := (float64(tap+1-r.reach) - float64(phase)/float64(len(r.kernels))) * narrowing; math.Abs(x) < f.halfWidth {
				r.kernels[phase][tap] = float32(narrowing * f.cutoff * sinc(x*f.cutoff) * kaiser(x/f.halfWidth))
			}
		}
	}
	for range channels {
		r.held = append(r.held, make([]float32, r.reach))
	}
	r.first = -int64(r.reach)
	return r
}

func sinc(x float64) float64 {
	if x == 0 {
		return 1
	}
	return math.Sin(math.Pi*x) / (math.Pi * x)
}

func kaiser(x float64) float64 {
	bessel := func(x float64) (sum float64) {
		for k, term := 1.0, 1.0; term > 1e-12; k++ {
			sum, term = sum+term, term*x*x/(4*k*k)
		}
		return sum
	}
	return bessel(kaiserBeta*math.Sqrt(max(1-x*x, 0))) / bessel(kaiserBeta)
}

func (r *stage) frames(taken int64) int64 { return (taken*r.to + r.from - 1) / r.from }

// write returns the frames that samples complete or, with the last samples, all that are left.
func (r *stage) write(samples []float32, last bool) []float32 {
	frames := len(samples) / len(r.held)
	for c, held := range r.held {
		start := len(held)
		held = slices.Grow(held, frames)[:start+frames]
		for n := range held[start:] {
			held[start+n] = samples[n*len(r.held)+c]
		}
		if r.held[c] = held; last {
			r.held[c] = append(held, make([]float32, r.reach)...)
		}
	}
	if r.taken += int64(frames); last {
		return r.emit(r.frames(r.taken))
	}
	return r.emit(r.frames(max(r.taken-int64(r.reach), 0)))
}

func (r *stage) windowOf(frame int64) int64 { return frame*r.from/r.to + 1 - int64(r.reach) - r.first }

func (r *stage) emit(until int64) []float32 {
	// The window moves by a whole number of frames and a fraction, which spares a division for each.
	window, fraction, stride, extra := r.windowOf(r.emitted), r.emitted*r.from%r.to, r.from/r.to, r.from%r.to
	for r.out = r.out[:0]; r.emitted < until; r.emitted++ {
		for _, held := range r.held {
			if fraction == 0 {
				r.out = append(r.out, foldedDot(held[window:], r.kernels[0]))
			} else {
				r.out = append(r.out, dot(held[window:], r.kernels[fraction*int64(len(r.kernels))/r.to]))
			}
		}
		if window, fraction = window+stride, fraction+extra; fraction >= r.to {
			window, fraction = window+1, fraction-r.to
		}
	}
	spent := min(int(window), len(r.held[0]))
	for c := range r.held {
		r.held[c] = slices.Delete(r.held[c], 0, spent)
	}
	r.first += int64(spent)
	return r.out
}

const lanes = 8

// dot keeps several sums, since each addition to one would have to wait for the last.
func dot(samples, kernel []float32) float32 {
	var a, b, c, d float32
	samples, kernel = samples[:len(kernel):len(kernel)], kernel[:len(kernel):len(kernel)]
	for i := 0; i <= len(kernel)-lanes; i += lanes {
		s, k := (*[lanes]float32)(samples[i:]), (*[lanes]float32)(kernel[i:])
		a += s[0]*k[0] + s[4]*k[4]
		b += s[1]*k[1] + s[5]*k[5]
		c += s[2]*k[2] + s[6]*k[6]
		d += s[3]*k[3] + s[7]*k[7]
	}
	return a + b + (c + d)
}

// foldedDot is dot for the kernel of a frame that falls on an input frame. That is
// symmetric but for its last tap, which is 0, so half the multiplications do.
func foldedDot(samples, kernel []float32) float32 {
	const step = lanes / 2
	var a, b, c, d float32
	i, j := 0, len(kernel)-1-step
	for ; i+step <= j; i, j = i+step, j-step {
		early, late, k := (*[step]float32)(samples[i:i+step]), (*[step]float32)(samples[j:j+step]), (*[step]float32)(kernel[i:i+step])
		a += (early[0] + late[3]) * k[0]
		b += (early[1] + late[2]) * k[1]
		c += (early[2] + late[1]) * k[2]
		d += (early[3] + late[0]) * k[3]
	}
	for ; i < j+step; i++ {
		a += samples[i] * kernel[i]
	}
	return a + b + (c + d)
}
