// Package resample changes a signal's rate with a windowed sinc, without delay.
package resample

import (
	"math"
	"math/big"
	"slices"
)

// These keep the lower 90% of the band flat, and aliases about 90 dB down.
const (
	halfWidth  = 60   // in samples of the lower rate
	cutoff     = 0.95 // of half that rate
	kaiserBeta = 9

	maxCoefficients = 4 << 20
)

// Resampler streams interleaved samples.
type Resampler struct {
	from, to int64
	reach    int         // input frames on each side of an output frame
	kernels  [][]float32 // by the fraction of a frame at which it falls

	held           [][]float32 // by channel, from input frame first
	first          int64
	taken, emitted int64
	out            []float32
}

// New returns a Resampler between two rates.
func New(from, to, channels int) *Resampler {
	narrowing := min(float64(to)/float64(from), 1)
	r := &Resampler{from: int64(from), to: int64(to), reach: int(math.Ceil(halfWidth / narrowing))}
	phases := to / int(new(big.Int).GCD(nil, nil, big.NewInt(r.from), big.NewInt(r.to)).Int64())
	r.kernels = make([][]float32, min(phases, maxCoefficients/(2*r.reach)))
	for phase := range r.kernels {
		for tap := range 2 * r.reach {
			x := (float64(tap+1-r.reach) - float64(phase)/float64(len(r.kernels))) * narrowing
			r.kernels[phase] = append(r.kernels[phase], float32(narrowing*cutoff*sinc(x*cutoff)*kaiser(x/halfWidth)))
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

// Frames returns how many frames come of so many.
func (r *Resampler) Frames(taken int64) int64 { return (taken*r.to + r.from - 1) / r.from }

// Write returns the frames that samples complete. They are valid until the next call.
func (r *Resampler) Write(samples []float32) []float32 {
	for i, sample := range samples {
		r.held[i%len(r.held)] = append(r.held[i%len(r.held)], sample)
	}
	r.taken += int64(len(samples) / len(r.held))
	return r.emit(r.Frames(max(r.taken-int64(r.reach), 0)))
}

// End returns the rest.
func (r *Resampler) End() []float32 {
	for c := range r.held {
		r.held[c] = append(r.held[c], make([]float32, r.reach)...)
	}
	return r.emit(r.Frames(r.taken))
}

func (r *Resampler) windowOf(frame int64) int64 {
	return frame*r.from/r.to + 1 - int64(r.reach) - r.first
}

func (r *Resampler) emit(until int64) []float32 {
	for r.out = r.out[:0]; r.emitted < until; r.emitted++ {
		kernel := r.kernels[r.emitted*r.from%r.to*int64(len(r.kernels))/r.to]
		for _, held := range r.held {
			var sum float64
			for tap, sample := range held[r.windowOf(r.emitted):][:len(kernel)] {
				sum += float64(sample * kernel[tap])
			}
			r.out = append(r.out, float32(sum))
		}
	}
	spent := min(int(r.windowOf(r.emitted)), len(r.held[0]))
	for c := range r.held {
		r.held[c] = slices.Delete(r.held[c], 0, spent)
	}
	r.first += int64(spent)
	return r.out
}
