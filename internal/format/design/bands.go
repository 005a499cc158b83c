package design

import (
	"cmp"
	"errors"
	"fmt"
	"slices"

	"github.com/gst-haptics/gst-hmpg/internal/conformance"
	"github.com/gst-haptics/gst-hmpg/internal/format/score"
	taps "github.com/gst-haptics/gst-hmpg/internal/tap"
	"github.com/gst-haptics/gst-hmpg/mihs"
)

// Options say how a design becomes bands.
type Options struct {
	Gain     float64
	Modality mihs.Modality
	// TransientTaps keeps taps in a transient band, for receivers that map them to hardware
	// of their own. That band plays every tap at one pitch.
	TransientTaps bool
}

// Score renders the design as one channel.
func (d *Design) Score(o Options, warn func(error)) (*score.Score, error) {
	if err := d.check(); err != nil {
		return nil, err
	}
	s := &score.Score{Timescale: timescale, Designed: true}
	var transients, waves []score.Effect
	for _, t := range d.taps {
		switch t.amplitude *= o.Gain; {
		case t.amplitude < leastAmplitude:
			s.Extend(tick(t.time) + 1)
		case o.TransientTaps:
			transients = append(transients, score.Effect{Start: tick(t.time), Keys: []score.Key{key(0, t.amplitude, t.hz)}})
		default:
			waves = append(waves, t.shaped())
		}
	}
	for _, sine := range d.sines {
		s.Extend(max(tick(sine.end), tick(sine.start)+1))
		for _, e := range sine.effects(o.Gain) {
			if waves = append(waves, e); !s.Spend(int64(len(e.Keys))) {
				return nil, score.ErrTooMany
			}
		}
	}
	channel := mihs.Channel{Gain: 1, MixingWeight: 1}
	addBand := func(t mihs.BandType, effects []score.Effect) {
		channel.Bands = append(channel.Bands, mihs.Band{ID: uint8(len(channel.Bands)), Type: t, UpperFrequency: 1000})
		s.Tracks = append(s.Tracks, score.Track{Effects: effects})
	}
	if len(transients) > 0 {
		addBand(mihs.BandTransient, transients)
	}
	bands, err := spread(waves)
	if err != nil {
		return nil, err
	}
	for _, effects := range bands {
		addBand(mihs.BandVectorial, effects)
	}
	if len(channel.Bands) == 0 {
		warn(fmt.Errorf("no event reaches %.3f, the least that a stream holds, so it is silent; raise the events' strengths or the gain", leastAmplitude))
	}
	s.Metadata = conformance.Metadata(mihs.Perception{Modality: o.Modality, UnitExponent: -3, Channels: []mihs.Channel{channel}})
	return s, s.Close()
}

func (d *Design) check() error {
	if len(d.taps)+len(d.sines) == 0 {
		return errors.New("it has no haptic event to play")
	}
	total := 0.0
	for _, s := range d.sines {
		if total += s.end - s.start; total > maxSineSeconds {
			return fmt.Errorf("by the one at %g s, the continuous events add up to more than the limit of %d s", s.start, maxSineSeconds)
		}
	}
	return nil
}

func (t tap) shaped() score.Effect {
	length, hz := taps.Shape(t.hz)
	return score.Effect{Start: tick(t.time), Keys: []score.Key{key(0, t.amplitude, hz), key(length, t.amplitude, hz)}}
}

// spread puts each effect into the first band that is free at its start.
func spread(effects []score.Effect) (bands [][]score.Effect, err error) {
	slices.SortStableFunc(effects, func(a, b score.Effect) int { return cmp.Compare(a.Start, b.Start) })
	for _, e := range effects {
		free := slices.IndexFunc(bands, func(band []score.Effect) bool {
			last := band[len(band)-1]
			return last.Start+last.Keys[len(last.Keys)-1].Offset <= e.Start
		})
		if free < 0 {
			free, bands = len(bands), append(bands, nil)
		}
		if free == maxOverlaps {
			return nil, fmt.Errorf("at %g s more events overlap than the limit of %d", float64(e.Start)/timescale, maxOverlaps)
		}
		bands[free] = append(bands[free], e)
	}
	return bands, nil
}
