package design

import (
	"math"

	"github.com/gst-haptics/gst-hmpg/internal/format/score"
	"github.com/gst-haptics/gst-hmpg/mihs"
)

// key rounds to what a keyframe can hold, so that the tolerances hold for what is played.
func key(offset int64, amplitude, hz float64) score.Key {
	if amplitude != 0 {
		amplitude = math.Round((amplitude+1)*127.5)/127.5 - 1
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

// effect evaluates the sine at every tick, and keeps the keyframes that straight lines need.
func (s sine) effect() score.Effect {
	e := score.Effect{Start: tick(s.start)}
	length := max(tick(s.end)-e.Start, 1)
	var kept, last score.Key
	var amplitudes, hertz fan
	keep := func(k score.Key) {
		e.Keys, kept = append(e.Keys, k), k
		amplitudes, hertz = newFan(k.Amplitude), newFan(float64(k.Frequency))
	}
	for offset := range length + 1 {
		time := float64(e.Start+offset) / timescale
		if offset == length {
			time -= 10 * instant
		}
		amplitude, hz := s.at(max(min(time, s.end-10*instant), s.start))
		k, ticks := key(offset, amplitude, hz), float64(offset-kept.Offset)
		switch {
		case offset == 0:
			keep(k)
			continue
		case ticks > math.MaxUint16 || !amplitudes.reaches(k.Amplitude, ticks) || !hertz.reaches(float64(k.Frequency), ticks):
			keep(last)
			ticks = 1
		}
		amplitudes.pass(amplitude, amplitudeTolerance, ticks)
		hertz.pass(hz, hertzTolerance, ticks)
		last = k
	}
	keep(last)
	return e
}
