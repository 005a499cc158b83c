package rumble

import (
	"math"
	"slices"
	"time"

	"github.com/gst-haptics/gst-hmpg/internal/motor"
	"github.com/gst-haptics/gst-hmpg/internal/pcm"
)

const (
	// DefaultCrossover lies between the two motors' own frequencies, and above a tap's 91 Hz.
	DefaultCrossover = 120.0

	// quiet is under a pad's least step of 1%, and over the 0.004 that stands for silence in an effect.
	quiet = 0.008
	// slowestPeak is the time between the peaks of a 40 Hz wave.
	slowestPeak = 13 * time.Millisecond
)

// biquad is a second-order Butterworth filter.
type biquad struct{ b0, b1, a1, a2 float64 }

func crossover(hz float64, rate int) (low, high biquad) {
	k := math.Tan(math.Pi * min(hz/float64(rate), 0.49))
	norm := 1 / (1 + math.Sqrt2*k + k*k)
	a1, a2 := 2*(k*k-1)*norm, (1-math.Sqrt2*k+k*k)*norm
	return biquad{k * k * norm, 2 * k * k * norm, a1, a2}, biquad{norm, -2 * norm, a1, a2}
}

func (f *biquad) step(state *[2]float64, x float64) float64 {
	y := f.b0*x + state[0]
	state[0], state[1] = f.b1*x-f.a1*y+state[1], f.b0*x-f.a2*y
	return y
}

// A motor takes a strength, not a waveform. So the signal is split at the crossover, and each half's
// peak since the last update becomes one motor's strength. The first update after a silence comes at once.
// Where the stream gives each motor a channel, nothing is split: see exact.

// Follower finds the peaks of a signal's low and high frequencies, from one update to the next.
// Its fields may change between calls.
type Follower struct {
	Gain, Crossover float64
	Interval        time.Duration

	layout         pcm.Layout
	motors         []motor.Motor   // This is nil unless each channel is for one.
	signals        [][]float64     // These are such channels' samples in hand, after steadyFrames of earlier ones.
	states         [][2][2]float64 // Each channel has one for each filter.
	levels         []Level         // There is one for each frame in hand.
	pending        Level           // No update has carried this peak yet.
	covered        time.Duration   // That peak was found in so much signal.
	last           Level
	doubted        time.Duration // The next update has waited so long for a steady signal.
	earliestUpdate time.Duration
	samplesEnd     time.Duration
	begun          bool
}

// Reset forgets the signal.
func (f *Follower) Reset() {
	f.layout, f.doubted = pcm.Layout{}, 0
	f.pending, f.covered, f.last, f.earliestUpdate, f.samplesEnd, f.begun = Level{}, 0, Level{}, 0, 0, false
}

// End returns the time at which the samples so far end, if there have been any.
func (f *Follower) End() (end time.Duration, begun bool) { return f.samplesEnd, f.begun }

// Retime goes on with the same signal under other timestamps, as a new segment needs.
func (f *Follower) Retime(convert func(time.Duration) time.Duration) {
	if f.begun {
		f.earliestUpdate, f.samplesEnd = convert(f.earliestUpdate), convert(f.samplesEnd)
	}
}

func (l Level) peak(other Level) Level {
	return Level{max(l.Strong, other.Strong), max(l.Weak, other.Weak)}
}

func audible(level float64) float32 {
	if level < quiet {
		return 0
	}
	return float32(min(level, 1))
}

// clean returns a sample within full scale.
func clean(sample float32) float64 {
	if math.IsNaN(float64(sample)) {
		return 0
	}
	return min(max(float64(sample), -1), 1)
}

// levelOn returns the level that gives one motor an amplitude.
func (f *Follower) levelOn(m motor.Motor, amplitude float64) Level {
	if m == motor.Strong {
		return Level{Strong: audible(f.Gain * amplitude)}
	}
	return Level{Weak: audible(f.Gain * amplitude)}
}

// measure takes each frame's loudest channel, since a sum could cancel out.
func (f *Follower) measure(samples []float32, layout pcm.Layout) {
	if layout != f.layout {
		f.layout, f.motors = layout, layout.Motors.Motors(layout.Channels)
		f.states, f.signals = make([][2][2]float64, layout.Channels), make([][]float64, len(f.motors))
	}
	f.keepSignals(samples)
	low, high := crossover(f.Crossover, layout.Rate)
	f.levels = f.levels[:0]
	for ; len(samples) >= layout.Channels; samples = samples[layout.Channels:] {
		var level Level
		for c := range f.states {
			x, state := clean(samples[c]), &f.states[c]
			if f.motors != nil {
				level = level.peak(f.levelOn(f.motors[c], math.Abs(x)))
				continue
			}
			// The offset keeps the filters from slow denormal numbers.
			strong, weak := low.step(&state[0], x+1e-20), high.step(&state[1], x+1e-20)
			// A filter rings on after the signal, and must not outlast it.
			if x != 0 {
				level = level.peak(Level{audible(f.Gain * math.Abs(strong)), audible(f.Gain * math.Abs(weak))})
			}
		}
		f.levels = append(f.levels, level)
	}
}

// Follow gives update each level that is due within some samples, and its time,
// until update returns false. An update looks ahead as far as the samples go,
// and a peak that comes after that is carried by the next.
func (f *Follower) Follow(
	samples []float32, layout pcm.Layout, start time.Duration, update func(time.Duration, Level) bool,
) {
	f.measure(samples, layout)
	if start < f.samplesEnd-f.Interval {
		f.earliestUpdate = start
	}
	f.samplesEnd, f.begun = start+layout.Duration(int64(len(f.levels))), true
	frameAt := func(t time.Duration) int { return int(min(max(layout.Frames(t-start), 0), int64(len(f.levels)))) }
	for read := 0; ; {
		at := max(f.earliestUpdate, start)
		if f.last == (Level{}) && f.pending == (Level{}) {
			rest := slices.IndexFunc(f.levels[read:], func(l Level) bool { return l != Level{} })
			if rest < 0 {
				return
			}
			read += rest
			at, f.covered = max(at, start+layout.Duration(int64(read))), 0
		}
		until := max(frameAt(at+f.Interval), read)
		for _, l := range f.levels[read:until] {
			f.pending = f.pending.peak(l)
		}
		f.covered, read = f.covered+layout.Duration(int64(until-read)), until
		if at >= f.samplesEnd {
			return
		}
		level := f.pending
		if f.covered < min(slowestPeak, f.Interval/2+f.Interval/4) && level != (Level{}) {
			level = level.peak(f.last) // So little signal cannot show that it has fallen.
		}
		steady := true
		if f.motors != nil {
			level, steady = f.exact(level, frameAt(at), until)
		}
		if !steady && f.doubted+f.samplesEnd-at < maxDoubt {
			f.doubted += f.samplesEnd - at
			return
		}
		f.doubted = 0
		f.last, f.pending, f.covered, f.earliestUpdate = level, Level{}, 0, at+f.Interval
		if !update(at, f.last) {
			return
		}
	}
}
