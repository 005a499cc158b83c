package mix

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/gst-haptics/gst-hmpg/codec"
	"github.com/gst-haptics/gst-hmpg/internal/conformance"
	"github.com/gst-haptics/gst-hmpg/internal/format/score"
	"github.com/gst-haptics/gst-hmpg/internal/physical"
	"github.com/gst-haptics/gst-hmpg/mihs"
)

// window is the milliseconds of an input that play, and what turns them into those of the result.
type window struct{ from, to, shift int64 }

// signal is what plays of one channel of an input.
type signal struct {
	name       string
	gain       float64
	fullScale  float64 // This is 0 but for a level that has one.
	rate       uint32
	start, end int64 // These are times of the result.

	keyed   []track
	sampled []*sampled
	// scaled keeps the tracks for each factor that a channel has asked for.
	scaled map[float64][]track
}

// track is a band's effects, in order, and at their times in the result.
type track struct {
	mihs.Band
	score.Track
	start, end int64
}

func inMilliseconds(ticks int64, perSecond uint32) int64 {
	return int64(math.Round(float64(ticks) * timescale / float64(perSecond)))
}

func signalsOf(part *score.Score, w window, p Placement) (signals []*signal, err error) {
	bands := part.Bands()
	for _, perception := range part.Perceptions {
		if p.Description != nil && perception.Modality.Spatial() {
			return nil, fmt.Errorf("%v is felt over distance, and a description is for effects over time",
				perception.Modality)
		}
		for _, ch := range perception.Channels {
			s := newSignal(perception, ch, p)
			for _, b := range bands[:len(ch.Bands)] {
				if err := s.addBand(part, b, w, p.Layer); err != nil {
					return nil, err
				}
			}
			signals, bands = append(signals, s), bands[len(ch.Bands):]
		}
	}
	return signals, nil
}

func newSignal(perception mihs.Perception, ch mihs.Channel, p Placement) *signal {
	s := &signal{name: ch.Description, start: math.MaxInt64, scaled: map[float64][]track{}}
	s.gain = p.Gain * conformance.Gain(ch)
	s.rate = cmp.Or(ch.SampleRate, codec.DefaultRate)
	if p.Description != nil {
		s.gain *= math.Pow10(int(perception.PerceptionUnitExponent))
	}
	if physical.IsLevel(perception.Modality) {
		s.fullScale = physical.FullScale(perception, ch)
	}
	return s
}

func (s *signal) addBand(part *score.Score, b score.Band, w window, layer int) error {
	switch {
	case len(b.Spatial) > 0:
		s.keyed = append(s.keyed, track{Band: *b.Band, Track: score.Track{Spatial: b.Spatial}, end: math.MaxInt64})
	case b.Type == mihs.BandWavelet:
		samples, err := newSampled(part, b, w, layer)
		if err != nil || len(samples.blocks) == 0 {
			return err
		}
		if samples.outRate != samples.rate {
			s.rate = uint32(samples.outRate)
		}
		s.sampled = append(s.sampled, samples)
		s.cover(samples.span())
	case b.Type < mihs.BandWavelet:
		t, err := keyedTrack(part, b, w, layer)
		if err != nil || len(t.Effects) == 0 {
			return err
		}
		s.keyed = append(s.keyed, t)
		s.cover(t.start, t.end)
	}
	return nil
}

func (s *signal) cover(start, end int64) { s.start, s.end = min(s.start, start), max(s.end, end) }

func keyedTrack(part *score.Score, b score.Band, w window, layer int) (t track, err error) {
	ticks := func(milliseconds int64) int64 { return milliseconds * int64(part.Timescale) / timescale }
	t.Band = *b.Band
	t.Effects, err = part.Excerpt(b, ticks(w.from), ticks(w.to))
	if len(t.Effects) == 0 {
		return t, err
	}
	result := score.Score{Timescale: timescale}
	for i := range t.Effects {
		e := &t.Effects[i]
		start := inMilliseconds(e.Start, part.Timescale)
		e.Keys = slices.Clone(e.Keys)
		for j := range e.Keys {
			e.Keys[j].Offset = inMilliseconds(e.Start+e.Keys[j].Offset, part.Timescale) - start
		}
		e.Start, e.Layer = start+w.shift, layerOf(e, layer)
		t.end = max(t.end, result.End(b.Band, e))
	}
	t.start = t.Effects[0].Start
	return t, nil
}

func layerOf(e *score.Effect, wanted int) uint8 {
	if wanted == OwnLayers {
		return e.Layer
	}
	return uint8(wanted)
}

// tracks returns the signal's, with every amplitude multiplied by a factor within ±1.
// A decoder multiplies them again, by the gain, and any error of coding with them.
func (s *signal) tracks(factor, gain float64) []track {
	if s.scaled[factor] != nil {
		return s.scaled[factor]
	}
	var tracks []track
	for _, t := range s.keyed {
		tracks = append(tracks, t.times(factor))
	}
	for _, samples := range s.sampled {
		if t := samples.track(factor, gain); len(t.Effects) > 0 {
			tracks = append(tracks, t)
		}
	}
	s.scaled[factor] = tracks
	return tracks
}

func (t track) times(factor float64) track {
	if factor == 1 {
		return t
	}
	t.Effects = slices.Clone(t.Effects)
	for i := range t.Effects {
		keys := slices.Clone(t.Effects[i].Keys)
		if !slices.ContainsFunc(keys, func(k score.Key) bool { return !k.NoAmplitude }) {
			keys[0].Amplitude, keys[0].NoAmplitude = 1, false // A wave that states none has 1.
		}
		for j := range keys {
			keys[j].Amplitude *= factor
		}
		t.Effects[i].Keys = keys
	}
	return t
}
