package convert

import (
	"cmp"
	"fmt"
	"io"
	"slices"
	"time"

	"github.com/gst-haptics/gst-hmpg/codec"
	"github.com/gst-haptics/gst-hmpg/internal/base/ticks"
	"github.com/gst-haptics/gst-hmpg/internal/conformance"
	"github.com/gst-haptics/gst-hmpg/internal/format/resample"
	"github.com/gst-haptics/gst-hmpg/internal/format/wav"
	"github.com/gst-haptics/gst-hmpg/mihs"
)

// rateFor keeps a rate that units can hold. Otherwise it picks the next above, up to the usual one.
func (o Options) rateFor(rate int) int {
	rates := codec.Rates(o.UnitDuration)
	i, allowed := slices.BinarySearch(rates, rate)
	if allowed || rates == nil {
		return rate
	}
	return rates[min(i, slices.Index(rates, codec.DefaultRate))]
}

// signal encodes a WAV file.
func (o Options) signal(in Input, out io.Writer) error {
	o.Unused("the input is not a design", "taps")
	file, err := wav.NewReader(in, o.Warn)
	if err != nil {
		return err
	}
	if o.admit != nil {
		if err := o.admit(file.Channels, ticks.ToDuration(file.Frames, int64(file.Rate))); err != nil {
			return err
		}
	}
	source := codec.Source{Format: file.Format, UnitDuration: o.UnitDuration, Modality: o.Modality, Frames: file.Frames}
	var resampler *resample.Resampler
	if source.Rate = o.rateFor(file.Rate); source.Rate != file.Rate {
		resampler = resample.New(file.Rate, source.Rate, file.Channels)
		source.Frames = resampler.Frames(file.Frames)
		o.Note(fmt.Sprintf("resampling from %d Hz to %d Hz", file.Rate, source.Rate))
	}
	var encoder *codec.Encoder
	losses := newLosses(source.Format, file.Rate)
	encoder, err = codec.NewEncoder(source, func(u mihs.Unit, start time.Duration) error {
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
		o.Progress(start, ticks.ToDuration(file.Frames, int64(file.Rate)))
		_, err := out.Write(u)
		return cmp.Or(err, o.interrupted())
	})
	if err == nil && o.Description != nil {
		err = encoder.Describe(*o.Description)
	}
	if err != nil {
		return err
	}
	encoder.Quality, encoder.Bitrate, encoder.DTX = o.Quality, o.Bitrate, o.DTX
	for samples, err := range file.All() {
		if losses.amplify(samples, float32(o.Gain)); resampler != nil {
			samples = resampler.Write(samples)
		}
		if err := cmp.Or(err, encoder.Write(losses.measure(samples))); err != nil {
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

func (o Options) warnAboveLevels(initialization mihs.Unit) {
	if m, err := mihs.ReadMetadata(initialization); err == nil {
		if err := conformance.CheckSize(m); err != nil {
			o.Warn(err)
		}
	}
}
