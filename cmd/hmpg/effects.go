package main

import (
	"errors"
	"fmt"
	"io"
	"math"
	"time"

	"github.com/gst-haptics/gst-hmpg/internal/format/design"
	"github.com/gst-haptics/gst-hmpg/internal/format/score"
)

// effects encodes a file that is not WAV.
func (e encoding) effects(c *console, in *input, out io.Writer) error {
	if in.format() == streamFormat {
		return score.Read(in, c.warn, func(s *score.Score) error { return e.rewrite(c, s, out) })
	}
	switch d, s, err := in.readJSON(c.warn); {
	case err != nil:
		return err
	case d != nil:
		return e.design(c, d, out)
	default:
		return e.rewrite(c, s, out)
	}
}

// mix reads several designs into one.
func mix(c *console, files []string) (*design.Design, error) {
	mixed := new(design.Design)
	errNoDesign := errors.New("only AHAP and .haptic files can be mixed; encode any other file by itself")
	for _, name := range files {
		if err := c.withInput(name, func(in *input) error {
			if in.format() != jsonFormat {
				return errNoDesign
			}
			switch d, _, err := in.readJSON(func(err error) { c.warn(fmt.Errorf("%s: %w", in.label, err)) }); {
			case err != nil:
				return err
			case d == nil:
				return errNoDesign
			default:
				mixed.Add(d)
				return nil
			}
		}); err != nil {
			return nil, err
		}
	}
	return mixed, nil
}

func (e encoding) design(c *console, d *design.Design, out io.Writer) error {
	s, err := d.Score(design.Options{Gain: e.gain, Modality: modalities[e.modality], TransientTaps: e.taps == "transient"}, c.warn)
	if err != nil {
		return err
	}
	return e.write(c, s, out)
}

// rewrite leaves the effects as they are, and puts the gain into their channels.
func (e encoding) rewrite(c *console, s *score.Score, out io.Writer) error {
	e.warnUnused(c, "the input states its own bands and modality", "taps", "modality")
	for _, p := range s.Perceptions {
		for i := range p.Channels {
			channel := &p.Channels[i]
			if channel.Gain *= e.gain; e.given("gain") && math.Abs(channel.Gain) > maxGain {
				return fmt.Errorf("--gain takes that of channel %d to %.2f, and the limit is %d", channel.ID, channel.Gain, maxGain)
			}
		}
	}
	return e.write(c, s, out)
}

func (e encoding) write(c *console, s *score.Score, out io.Writer) error {
	e.warnUnused(c, "the input is not WAV", "quality", "bitrate", "dtx")
	return s.Write(out, score.Options{
		UnitDuration: e.unitDuration, Resilient: e.resilient, Warn: c.warn,
		Clips: func(peak float64, at time.Duration) { e.warnClipping(c, peak, at) },
	})
}
