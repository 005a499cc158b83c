package main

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
func (e encoding) rateFor(rate int) int {
	rates := codec.Rates(e.unitDuration)
	i, allowed := slices.BinarySearch(rates, rate)
	if allowed || rates == nil {
		return rate
	}
	return rates[min(i, slices.Index(rates, codec.DefaultRate))]
}

// signal encodes a WAV file.
func (e encoding) signal(c *console, in *input, out io.Writer) error {
	e.warnUnused(c, "the input is not a design", "taps")
	file, err := wav.NewReader(in, c.warn)
	if err != nil {
		return err
	}
	source := codec.Source{Format: file.Format, UnitDuration: e.unitDuration, Modality: modalities[e.modality], Frames: file.Frames}
	var resampler *resample.Resampler
	if source.Rate = e.rateFor(file.Rate); source.Rate != file.Rate {
		resampler = resample.New(file.Rate, source.Rate, file.Channels)
		source.Frames = resampler.Frames(file.Frames)
		c.say(fmt.Sprintf("resampling from %d Hz to %d Hz", file.Rate, source.Rate))
	}
	var encoder *codec.Encoder
	losses := newLosses(source.Format, file.Rate)
	encoder, err = codec.NewEncoder(source, func(u mihs.Unit, start time.Duration) error {
		if err := encoder.CheckBitrate(); err != nil {
			losses.starved = true
			c.warn(fmt.Errorf("%w; raise --bitrate, or --unit-duration up to %v", err, codec.MaxUnitDuration))
		}
		if u.Type() == mihs.Initialization {
			warnAboveLevels(c, u)
		}
		losses.coded(u)
		c.progress(start, ticks.ToDuration(file.Frames, int64(file.Rate)))
		_, err := out.Write(u)
		return err
	})
	if err != nil {
		return err
	}
	encoder.Quality, encoder.Bitrate, encoder.DTX = e.quality, e.bitrate, e.dtx
	for samples, err := range file.All() {
		if losses.amplify(samples, float32(e.gain)); resampler != nil {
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
	losses.report(c, e)
	return nil
}

func warnAboveLevels(c *console, initialization mihs.Unit) {
	if m, err := mihs.ReadMetadata(initialization); err == nil {
		if err := conformance.CheckSize(m); err != nil {
			c.warn(err)
		}
	}
}
