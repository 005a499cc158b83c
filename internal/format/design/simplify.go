package design

import (
	"math"

	"github.com/gst-haptics/gst-hmpg/internal/format/score"
	"github.com/gst-haptics/gst-hmpg/mihs"
)

// leastAmplitude is halfway to the weakest that a keyframe can hold. Anything under it is silence.
const leastAmplitude = 0.5 / 255

// key rounds to what a keyframe can hold, so that the tolerances hold for what is played.
func key(offset int64, amplitude, hz float64) score.Key {
	if amplitude != 0 {
		amplitude = score.Quantize(amplitude)
	}
	return score.Key{Offset: offset, Keyframe: mihs.Keyframe{Amplitude: amplitude, Frequency: uint16(math.Round(hz))}}
}

// fan is the slopes from a keyframe that pass near all values since.
type fan struct{ origin, least, most float64 }

func newFan(origin float64) fan { return fan{origin, math.Inf(-1), math.Inf(1)} }

func (f *fan) reaches(value, ticks float64) bool {
	slope := (value - f.origin) / ticks
	return slope >= f.least && slope <= f.most
}

func (f *fan) pass(value, tolerance, ticks float64) {
	f.least, f.most = max(f.least, (value-tolerance-f.origin)/ticks), min(f.most, (value+tolerance-f.origin)/ticks)
}

// value is a sine at one tick.
type value struct{ amplitude, hz float64 }

// effects evaluates the sine at every tick. Amplitude 0 has no code and would buzz, so
// it makes one effect of each stretch that sounds, with the silent tick on either side.
func (s sine) effects(gain float64) (effects []score.Effect) {
	start := tick(s.start)
	length := max(tick(s.end)-start, 1)
	var current *simplifier
	var before value
	for offset := range length + 1 {
		time := float64(start+offset) / timescale
		if offset == length {
			time -= 10 * instant
		}
		var v value
		v.amplitude, v.hz = s.at(max(min(time, s.end-10*instant), s.start))
		v.amplitude *= gain
		sounds := v.amplitude >= leastAmplitude
		if sounds && current == nil {
			if current = newSimplifier(start + max(offset-1, 0)); offset > 0 {
				current.add(before)
			}
		}
		if before = v; current != nil {
			if current.add(v); !sounds || offset == length {
				effects, current = append(effects, current.finish()), nil
			}
		}
	}
	return effects
}

// simplifier takes a value for each tick, and keeps the keyframes that straight lines need.
type simplifier struct {
	effect            score.Effect
	next              int64
	last              score.Key
	amplitudes, hertz fan
}

func newSimplifier(start int64) *simplifier {
	return &simplifier{effect: score.Effect{Start: start, Joins: true}}
}

func (s *simplifier) keep(k score.Key) {
	s.effect.Keys = append(s.effect.Keys, k)
	s.amplitudes, s.hertz = newFan(k.Amplitude), newFan(float64(k.Frequency))
}

func (s *simplifier) add(v value) {
	k := key(s.next, v.amplitude, v.hz)
	if s.next++; k.Offset == 0 {
		s.keep(k)
		return
	}
	ticks := float64(k.Offset - s.effect.Keys[len(s.effect.Keys)-1].Offset)
	if ticks > math.MaxUint16 || !s.amplitudes.reaches(k.Amplitude, ticks) || !s.hertz.reaches(float64(k.Frequency), ticks) {
		s.keep(s.last)
		ticks = 1
	}
	s.amplitudes.pass(v.amplitude, amplitudeTolerance, ticks)
	s.hertz.pass(v.hz, hertzTolerance, ticks)
	s.last = k
}

func (s *simplifier) finish() score.Effect {
	s.keep(s.last)
	return s.effect
}
