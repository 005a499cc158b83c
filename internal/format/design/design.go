// Package design imports what haptic designers' tools write: Apple's AHAP and
// Meta's .haptic. Neither fixes a waveform, so docs/files.md states our mapping.
package design

import (
	"math"
	"sort"
)

const (
	timescale = 1000

	maxSeconds = 3600
	// maxSineSeconds bounds all sines together, which are evaluated at every tick.
	maxSineSeconds = 4 * 3600
	maxOverlaps    = math.MaxUint8 - 1 // A channel can have so many bands besides that of the taps.

	amplitudeTolerance, hertzTolerance = 0.01, 1.0

	// instant is less than any step in a real file, and more than the error of adding two times.
	instant = 1e-8
)

// Times are seconds.
type (
	tap  struct{ time, amplitude, hz float64 }
	sine struct {
		start, end float64
		at         func(time float64) (amplitude, hz float64)
	}
	point struct{ time, value float64 }
	// polyline has points in order of time.
	polyline []point
)

// at holds the first and the last value. Of two points at one time, the later holds from then on.
func (p polyline) at(time float64) float64 {
	i := sort.Search(len(p), func(i int) bool { return p[i].time > time+instant })
	if i == 0 || i == len(p) {
		return p[max(i-1, 0)].value
	}
	return p[i-1].value + (p[i].value-p[i-1].value)*max(time-p[i-1].time, 0)/(p[i].time-p[i-1].time)
}

func tick(seconds float64) int64 { return int64(math.Round(seconds*timescale + instant)) }

// clamp keeps a value from least to 1.
func clamp(value, least float64) float64 { return min(max(value, least), 1) }

// Design is the taps and sines of one file or several.
type Design struct {
	taps  []tap
	sines []sine
}

// Add mixes another design in.
func (d *Design) Add(other *Design) {
	d.taps, d.sines = append(d.taps, other.taps...), append(d.sines, other.sines...)
}
