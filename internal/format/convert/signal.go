package convert

import (
	"cmp"
	"fmt"
	"io"
	"iter"
	"slices"
	"time"

	"github.com/gst-haptics/gst-hmpg/codec"
	"github.com/gst-haptics/gst-hmpg/internal/base/ticks"
	"github.com/gst-haptics/gst-hmpg/internal/conformance"
	"github.com/gst-haptics/gst-hmpg/internal/format/resample"
	"github.com/gst-haptics/gst-hmpg/internal/format/wav"
	"github.com/gst-haptics/gst-hmpg/internal/physical"
	"github.com/gst-haptics/gst-hmpg/mihs"
)

// signal is the samples of a WAV file or a log.
type signal struct {
	codec.Format
	frames  int64 // This is 0 if the file does not say.
	samples iter.Seq2[[]float32, error]
	// description is nil for a stream that states nothing of its channels.
	description *mihs.Metadata
	// inUnits says that the samples are values such as newtons, and not shares of the description's full scales.
	inUnits bool
}

func (s signal) length() time.Duration { return ticks.ToDuration(s.frames, int64(s.Rate)) }

// rateFor keeps a rate that units can hold. Otherwise it picks the next above, up to the usual one.
func (o Options) rateFor(rate int) int {
	rates := codec.Rates(o.UnitDuration)
	i, allowed := slices.BinarySearch(rates, rate)
	if allowed || rates == nil {
		return rate
	}
	return rates[min(i, slices.Index(rates, codec.DefaultRate))]
}

// wave encodes a WAV file.
func (o Options) wave(in Input, out io.Writer) error {
	file, err := wav.NewReader(in, o.Warn)
	if err != nil {
		return err
	}
	s := signal{Format: file.Format, frames: file.Frames, samples: file.All(), description: o.Description}
	if o.FullScales != nil {
		plain := conformance.Signals(slices.Repeat([]mihs.Modality{o.Modality}, file.Channels))
		described, err := physical.WithFullScales(*cmp.Or(o.Description, &plain), o.FullScales)
		if err != nil {
			return err
		}
		s.description, s.inUnits = &described, file.Floats()
	}
	return o.encodeSignal(s, out)
}

// spread plays a signal of one channel on all of its description's.
func (s signal) spread() signal {
	if s.Channels > 1 || s.description == nil {
		return s
	}
	mono := s.samples
	s.Channels = len(conformance.Channels(*s.description))
	s.samples = func(yield func([]float32, error) bool) {
		var frames []float32
		for samples, err := range mono {
			frames = frames[:0]
			for _, sample := range samples {
				for range s.Channels {
					frames = append(frames, sample)
				}
			}
			if !yield(frames, err) {
				return
			}
		}
	}
	return s
}

func (o Options) encodeSignal(s signal, out io.Writer) error {
	o.Unused("the input is not a design", "taps")
	if o.admit != nil {
		if err := o.admit(s.Channels, s.length()); err != nil {
			return err
		}
	}
	s = s.spread()
	source := codec.Source{Format: s.Format, UnitDuration: o.UnitDuration, Modality: o.Modality, Frames: s.frames}
	source.Rate = o.rateFor(s.Rate)
	losses := newLosses(source.Format, s)
	var resampler *resample.Resampler
	if source.Rate != s.Rate {
		resampler = resample.New(s.Rate, source.Rate, s.Channels)
		source.Frames = resampler.Frames(s.frames)
		o.Note(fmt.Sprintf("resampling from %d Hz to %d Hz", s.Rate, source.Rate))
	}
	encoder, err := o.newEncoder(source, s, losses, out)
	if err != nil {
		return err
	}
	for samples, err := range s.samples {
		if err != nil {
			return err
		}
		losses.amplify(samples, o.Gain)
		if resampler != nil {
			samples = resampler.Write(samples)
		}
		if err := encoder.Write(losses.measure(samples)); err != nil {
			return err
		}
	}
	if resampler != nil {
		if err := encoder.Write(losses.measure(resampler.End())); err != nil {
			return err
		}
	}
	if err := encoder.End(); err != nil {
		return err
	}
	losses.report(o)
	return nil
}

func (o Options) newEncoder(source codec.Source, s signal, losses *losses, out io.Writer) (*codec.Encoder, error) {
	var encoder *codec.Encoder
	encoder, err := codec.NewEncoder(source, func(u mihs.Unit, start time.Duration) error {
		if o.Pace != nil {
			encoder.Bitrate = o.Pace(encoder.LeastBitrate())
		} else if err := encoder.CheckBitrate(); err != nil {
			losses.starved = true
			o.Warn(fmt.Errorf("%w; raise --bitrate, or --unit-duration up to %v", err, codec.MaxUnitDuration))
		}
		if u.Type() == mihs.Initialization {
			o.warnAboveLevels(u)
		}
		losses.coded(u)
		o.Progress(start, s.length())
		_, err := out.Write(u)
		return cmp.Or(err, o.interrupted())
	})
	if err == nil && s.description != nil {
		err = encoder.Describe(*s.description)
	}
	if err != nil {
		return nil, err
	}
	encoder.Quality, encoder.Bitrate, encoder.DTX = cmp.Or(o.Quality, encoder.Quality), o.Bitrate, o.DTX
	return encoder, nil
}

func (o Options) warnAboveLevels(initialization mihs.Unit) {
	if m, err := mihs.ReadMetadata(initialization); err == nil {
		if err := conformance.CheckSize(m); err != nil {
			o.Warn(err)
		}
	}
}
