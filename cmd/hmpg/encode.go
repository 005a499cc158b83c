package main

import (
	"cmp"
	"fmt"
	"io"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/spf13/pflag"

	"github.com/gst-haptics/gst-hmpg/codec"
	"github.com/gst-haptics/gst-hmpg/internal/base/ticks"
	"github.com/gst-haptics/gst-hmpg/internal/format/resample"
	"github.com/gst-haptics/gst-hmpg/internal/format/score"
	"github.com/gst-haptics/gst-hmpg/internal/format/wav"
	"github.com/gst-haptics/gst-hmpg/mihs"
)

var encodeVerb = verb{
	name: "encode", arguments: "IN -o OUT.hmpg", summary: "make a stream from WAV, AHAP, .haptic, HJIF or .hmpg", files: [2]int{1, 1},
	help: `Makes a stream that needs no look-ahead. The input is told by its content.
WAV is coded as wavelets; the effects of the other formats are kept as they are.

  hmpg encode tap.ahap -o tap.hmpg
  hmpg encode engine.wav -o engine.hmpg --quality 45 --unit-duration 16ms
  hmpg encode tap.ahap -o - --resilient | gst-launch-1.0 fdsrc ! hmpgparse ! rtphmpgpay ! udpsink`,
	define: defineEncode,
}

const defaultUnitDuration = 128 * time.Millisecond

type encoding struct {
	quality        float64
	bitrate        int
	unitDuration   time.Duration
	dtx, resilient bool
}

func defineEncode(flags *pflag.FlagSet) func(*console, []string) error {
	var e encoding
	name, checkOutput := outputFlag(flags, "the stream to write")
	flags.Float64Var(&e.quality, "quality", codec.DefaultQuality, "for WAV: about the PSNR in dB, from 10 to 90")
	flags.IntVar(&e.bitrate, "bitrate", 0, "for WAV: the most bits in any second, headers included")
	flags.BoolVar(&e.dtx, "dtx", false, "for WAV: write silence as silent units, which MPEG's decoder mistimes")
	flags.DurationVar(&e.unitDuration, "unit-duration", defaultUnitDuration, "how long a unit lasts; for WAV 2, 4, 8 ... 128ms")
	flags.BoolVar(&e.resilient, "resilient", false, "make a lost unit cost only its own time, as it always does with WAV")
	return func(c *console, files []string) error {
		if err := cmp.Or(e.check(*name), checkOutput(c)); err != nil {
			return err
		}
		return c.withInput(files[0], func(in *input) error {
			if in.format() == wavFormat {
				return c.create(*name, func(out output) error { return e.signal(c, in, out) })
			}
			for _, flag := range []string{"quality", "bitrate", "dtx"} {
				if flags.Changed(flag) {
					c.warn(fmt.Errorf("--%s has no effect, since the input is not WAV", flag))
				}
			}
			return c.create(*name, func(out output) error { return e.effects(c, in, out) })
		})
	}
}

func (e encoding) check(output string) error {
	switch extension := strings.ToLower(filepath.Ext(output)); {
	case slices.Contains([]string{".wav", ".hjif", ".ahap", ".haptic"}, extension):
		return usagef("encode writes a .hmpg stream, not %s; decode writes WAV and HJIF", extension)
	case !(e.quality >= codec.MinQuality && e.quality <= codec.MaxQuality):
		return usagef("--quality %g is outside %g to %g", e.quality, codec.MinQuality, codec.MaxQuality)
	case e.bitrate < 0:
		return usagef("--bitrate %d is below 0", e.bitrate)
	case e.unitDuration < time.Millisecond || e.unitDuration > 10*time.Second:
		return usagef("--unit-duration %v is outside 1ms to 10s", e.unitDuration)
	}
	return nil
}

func (e encoding) effects(c *console, in *input, out io.Writer) error {
	return in.scores(c.warn, func(s *score.Score) error {
		return s.Write(out, score.Options{UnitDuration: e.unitDuration, Resilient: e.resilient, Warn: c.warn})
	})
}

// rateFor keeps a rate that units can hold. Otherwise it picks the next above, up to the usual one.
func (e encoding) rateFor(rate int) int {
	rates := codec.Rates(e.unitDuration)
	i, allowed := slices.BinarySearch(rates, rate)
	if allowed || rates == nil {
		return rate
	}
	return rates[min(i, slices.Index(rates, codec.DefaultRate))]
}

func (e encoding) signal(c *console, in *input, out io.Writer) error {
	file, err := wav.NewReader(in, c.warn)
	if err != nil {
		return err
	}
	source := codec.Source{Format: file.Format, UnitDuration: e.unitDuration, Modality: mihs.ModalityVibrotactile, Frames: file.Frames}
	var resampler *resample.Resampler
	if source.Rate = e.rateFor(file.Rate); source.Rate != file.Rate {
		resampler = resample.New(file.Rate, source.Rate, file.Channels)
		source.Frames = resampler.Frames(file.Frames)
		c.say(fmt.Sprintf("resampling from %d Hz to %d Hz", file.Rate, source.Rate))
	}
	var encoder *codec.Encoder
	encoder, err = codec.NewEncoder(source, func(u mihs.Unit, start time.Duration) error {
		if err := encoder.CheckBitrate(); err != nil {
			c.warn(fmt.Errorf("%w; raise --bitrate or --unit-duration", err))
		}
		c.progress(start, ticks.ToDuration(file.Frames, int64(file.Rate)))
		_, err := out.Write(u)
		return err
	})
	if err != nil {
		return err
	}
	encoder.Quality, encoder.Bitrate, encoder.DTX = e.quality, e.bitrate, e.dtx
	for samples, err := range file.All() {
		if resampler != nil {
			samples = resampler.Write(samples)
		}
		if err := cmp.Or(err, encoder.Write(samples)); err != nil {
			return err
		}
	}
	if resampler != nil {
		if err := encoder.Write(resampler.End()); err != nil {
			return err
		}
	}
	return encoder.End()
}
