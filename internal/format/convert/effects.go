package convert

import (
	"errors"
	"fmt"
	"io"
	"math"

	"github.com/gst-haptics/gst-hmpg/internal/format/design"
	"github.com/gst-haptics/gst-hmpg/internal/format/score"
	"github.com/gst-haptics/gst-hmpg/mihs"
)

// effects encodes a file that holds effects, which is any but WAV and CSV.
func (o Options) effects(in Input, out io.Writer) error {
	if in.Format() == Stream {
		known := mihs.Sniff(in.head())
		err := score.Read(in, o.Warn, func(s *score.Score) error {
			s.DropSyncs()
			return o.rewrite(s, out)
		})
		if err != nil && !known {
			return fmt.Errorf("%w; %s", err, whatIsRead)
		}
		return err
	}
	switch d, s, err := in.readJSON(o.Warn); {
	case err != nil:
		return err
	case d != nil:
		return o.EncodeDesign(d, out)
	default:
		if s.CountEffects() == 0 {
			o.Warn(errors.New("this HJIF file has no effects, so the stream is silent; if it describes a body, " +
				"give it to --description"))
		}
		return o.rewrite(s, out)
	}
}

// MixInto adds an AHAP or .haptic file to a design.
func (in Input) MixInto(mixed *design.Design, warn func(error)) error {
	errNoDesign := errors.New("encode adds up only AHAP and .haptic files; use hmpg mix for any others")
	if in.Format() != JSON {
		return errNoDesign
	}
	switch d, _, err := in.readJSON(warn); {
	case err != nil:
		return err
	case d == nil:
		return errNoDesign
	default:
		mixed.Add(d)
		return nil
	}
}

// EncodeDesign writes a design as a stream.
func (o Options) EncodeDesign(d *design.Design, out io.Writer) error {
	s, err := d.Score(design.Options{Gain: o.Gain, Modality: o.Modality, TransientTaps: o.TransientTaps}, o.Warn)
	if err != nil {
		return err
	}
	return o.write(s, out)
}

// rewrite leaves the effects as they are, and puts the gain into their channels.
func (o Options) rewrite(s *score.Score, out io.Writer) error {
	o.Unused("the input states its own bands and modality", "taps", "modality")
	for _, p := range s.Perceptions {
		for i := range p.Channels {
			channel := &p.Channels[i]
			if channel.Gain *= o.Gain; o.Gain != 1 && math.Abs(channel.Gain) > MaxGain {
				return fmt.Errorf("--gain takes that of channel %d to %.2f, and the limit is %d", channel.ID,
					channel.Gain, MaxGain)
			}
		}
	}
	return o.write(s, out)
}

func (o Options) write(s *score.Score, out io.Writer) error {
	o.Unused("the input is not WAV or CSV", "quality", "bitrate", "dtx", "full-scale")
	if o.Description != nil {
		if err := s.Describe(*o.Description); err != nil {
			return err
		}
	}
	return s.Write(out, score.Options{
		UnitDuration: o.UnitDuration, Resilient: o.Resilient, Warn: o.Warn,
		Clips: o.warnClipping, Interrupted: o.interrupted,
	})
}
