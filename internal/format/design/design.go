// Package design imports what haptic designers' tools write: Apple's AHAP and
// Meta's .haptic. Neither fixes a waveform, so docs/formats.md states our mapping.
package design

import (
	"cmp"
	"errors"
	"math"
	"slices"
	"sort"

	"github.com/gst-haptics/gst-hmpg/internal/format/lenient"
	"github.com/gst-haptics/gst-hmpg/internal/format/score"
	"github.com/gst-haptics/gst-hmpg/mihs"
)

const (
	timescale = 1000

	maxSeconds = 3600
	// maxSineSeconds bounds all sines together, which are evaluated at every tick.
	maxSineSeconds = 4 * 3600
	maxOverlaps    = math.MaxUint8 - 1 // a channel's bands, less that of the taps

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
		source     *lenient.Value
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

// assemble puts the taps into one band, and each sine into the first that is free.
func assemble(taps []tap, sines []sine, doc *lenient.Document, warn func(error)) (*score.Score, error) {
	s := &score.Score{Timescale: timescale, Designed: true, Metadata: mihs.Metadata{Version: "2023", Profile: "Main", Level: 1}}
	channel := mihs.Channel{Gain: 1, MixingWeight: 1}
	addBand := func(t mihs.BandType) {
		channel.Bands = append(channel.Bands, mihs.Band{ID: uint8(len(channel.Bands)), Type: t, UpperFrequency: 1000})
		s.Tracks = append(s.Tracks, score.Track{})
	}
	for i, t := range taps {
		if i == 0 {
			addBand(mihs.BandTransient)
		}
		s.Tracks[0].Effects = append(s.Tracks[0].Effects, score.Effect{Start: tick(t.time), Keys: []score.Key{key(0, t.amplitude, t.hz)}})
	}
	checkTotal(sines)
	slices.SortStableFunc(sines, func(a, b sine) int { return cmp.Compare(a.start, b.start) })
	var freeFrom []int64
	for first, i := len(s.Tracks), 0; i < len(sines) && !doc.Failed(); i++ {
		e := sines[i].effect()
		band := slices.IndexFunc(freeFrom, func(free int64) bool { return free <= e.Start })
		if band < 0 {
			band, freeFrom = len(freeFrom), append(freeFrom, 0)
			addBand(mihs.BandVectorial)
		}
		if band == maxOverlaps {
			sines[i].source.Fail("at %g s more events overlap than the limit of %d", sines[i].start, maxOverlaps)
		}
		if !s.Spend(int64(len(e.Keys))) {
			return nil, score.ErrTooMany
		}
		freeFrom[band] = e.Start + e.Keys[len(e.Keys)-1].Offset
		s.Tracks[first+band].Effects = append(s.Tracks[first+band].Effects, e)
	}
	if err := doc.Finish(warn); err != nil {
		return nil, err
	}
	if len(s.Tracks) == 0 {
		return nil, errors.New("it has no haptic event to play")
	}
	s.Perceptions = []mihs.Perception{{Modality: mihs.ModalityVibrotactile, UnitExponent: -3, Channels: []mihs.Channel{channel}}}
	return s, s.Close()
}

func checkTotal(sines []sine) {
	total := 0.0
	for _, s := range sines {
		if total += s.end - s.start; total > maxSineSeconds {
			s.source.Fail("by %g s the continuous events add up to more than the limit of %d s", s.start, maxSineSeconds)
			return
		}
	}
}
