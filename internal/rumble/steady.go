package rumble

import (
	"math"
	"slices"
	"time"

	"github.com/gst-haptics/gst-hmpg/internal/motor"
)

// A peak shows a change of strength only half a period later, and a fall only at the update after
// the next. But three samples of a steady sine give its amplitude at any phase: if they are a, b and c,
// and θ is the phase between them, then a + c = 2b·cos θ, and b² − ac = amplitude² · sin² θ.

const (
	// spacing is the time between those samples. It is half a period of the highest pitch that skin feels.
	spacing = 500 * time.Microsecond
	// spacings is how many the samples cover. That is longer than a ramp, which could pass for a sine of another pitch.
	spacings = 5
	// steadyWithin is how well the amplitudes of all such triples must agree. It is half a pad's least step.
	steadyWithin = 0.005
	// maxDoubt is how long an update waits for a change to be over. That takes a ramp and those spacings.
	maxDoubt = 6 * time.Millisecond
)

// steadyAmplitude returns that of a channel's last samples, if they are of one sine.
func steadyAmplitude(samples []float64) (amplitude float64, steady bool) {
	step := len(samples) / spacings
	var across, power float64
	for n := step; n < len(samples)-step; n++ {
		across += samples[n] * (samples[n-step] + samples[n+step])
		power += 2 * samples[n] * samples[n]
	}
	if power == 0 {
		return 0, step > 0 && samples[len(samples)-1] == 0
	}
	cos := across / power
	least, most := math.Inf(1), 0.0
	for n := step; n < len(samples)-step; n++ {
		a, b, c := samples[n-step], samples[n], samples[n+step]
		each := math.Sqrt((b*b - a*c) / (1 - cos*cos))
		least, most = min(least, each), max(most, each)
	}
	return least, step > 1 && most-least < steadyWithin // What is no sine gives NaN, and so false.
}

// steadyFrames returns how many show a sine's amplitude.
func (f *Follower) steadyFrames() int { return spacings * int(f.layout.Frames(spacing)) }

// keepSignals puts the samples of each motor's channel after the last few of those before.
func (f *Follower) keepSignals(samples []float32) {
	kept := f.steadyFrames()
	for c, signal := range f.signals {
		if len(signal) < kept {
			signal = make([]float64, kept)
		}
		signal = slices.Delete(signal, 0, len(signal)-kept)
		for n := range len(samples) / len(f.signals) {
			signal = append(signal, clean(samples[n*len(f.signals)+c]))
		}
		f.signals[c] = signal
	}
}

// exact returns the level of an update that looks ahead over some frames. A motor whose channel
// is steady there gets its amplitude, unless the peak has a rise that no update has carried.
func (f *Follower) exact(peak Level, from, until int) (level Level, allSteady bool) {
	allSteady = true
	var ahead Level
	for _, l := range f.levels[from:until] {
		ahead = ahead.peak(l)
	}
	end := min(from+f.steadyFrames(), until)
	for c, m := range f.motors {
		amplitude, steady := steadyAmplitude(f.signals[c][end : end+f.steadyFrames()])
		if !steady {
			level, allSteady = level.peak(peak.only(m)), false
			continue
		}
		level = level.peak(f.levelOn(m, amplitude)).peak(ahead.only(m)).peak(f.pending.above(f.last).only(m))
	}
	return level, allSteady
}

func (l Level) only(m motor.Motor) Level {
	if m == motor.Strong {
		return Level{Strong: l.Strong}
	}
	return Level{Weak: l.Weak}
}

// above returns the strengths that are clearly higher than another level's, and 0 for the rest.
func (l Level) above(other Level) (risen Level) {
	if l.Strong > other.Strong+quiet {
		risen.Strong = l.Strong
	}
	if l.Weak > other.Weak+quiet {
		risen.Weak = l.Weak
	}
	return risen
}
