package main

import (
	"cmp"
	"fmt"
	"maps"
	"math"
	"path/filepath"
	"slices"
	"strings"

	"github.com/spf13/pflag"

	"github.com/gst-haptics/gst-hmpg/codec"
	"github.com/gst-haptics/gst-hmpg/internal/conformance"
	"github.com/gst-haptics/gst-hmpg/internal/format/convert"
	"github.com/gst-haptics/gst-hmpg/internal/format/design"
	"github.com/gst-haptics/gst-hmpg/internal/physical"
	"github.com/gst-haptics/gst-hmpg/mihs"
)

var encodeVerb = verb{
	name: "encode", arguments: "IN... -o OUT.hmpg",
	summary: "make a stream from WAV, CSV, AHAP, .haptic, HJIF or .hmpg", files: [2]int{1, math.MaxInt},
	help: `Makes a stream that needs no look-ahead. The input is told by its content.
WAV and CSV are coded as wavelets; the effects of the other formats are kept as they are.
Several designs, which are AHAP and .haptic files, are mixed into one stream.

  hmpg encode tap.ahap -o tap.hmpg
  hmpg encode engine.wav -o engine.hmpg --quality 45 --unit-duration 16ms
  hmpg encode chest-and-back.wav -o vest.hmpg --description vest
  hmpg encode log.csv -o log.hmpg --full-scale 40,40,300`,
	define: defineEncode, readsStreams: true,
}

const descriptionNames = "rumble, gamepad, vest, seat, or an HJIF `file` without effects"

func defineEncode(flags *pflag.FlagSet) func(*console, []string) error {
	o, taps, modality := convert.Defaults, "shaped", convert.Defaults.Modality.String()
	modalities := map[string]mihs.Modality{}
	for _, m := range conformance.TemporalModalities() {
		modalities[m.String()] = m
	}
	name, checkOutput := outputFlag(flags, "the stream to write")
	flags.Float64Var(&o.Quality, "quality", 0,
		"for WAV and CSV: about the PSNR in dB, from 10 to 90 (default 50, or 80 for a log or a level such as force)")
	flags.IntVar(&o.Bitrate, "bitrate", 0, "for WAV and CSV: the most bits in any second, headers included")
	flags.BoolVar(&o.DTX, "dtx", false, "for WAV and CSV: write silence as silent units, which MPEG's decoder mistimes")
	flags.DurationVar(&o.UnitDuration, "unit-duration", o.UnitDuration,
		"how long a unit lasts; for WAV and CSV 2, 4, 8 ... 128ms")
	flags.BoolVar(&o.Resilient, "resilient", false,
		"make a lost unit cost only its own time, as it always does with WAV")
	flags.Float64Var(&o.Gain, "gain", o.Gain, "multiply every amplitude by this")
	flags.Var(choice{&taps, []string{"shaped", "transient"}}, "taps",
		"for designs: shaped keeps a tap's sharpness; transient uses the transient band")
	flags.Var(choice{&modality, slices.Sorted(maps.Keys(modalities))}, "modality",
		"for WAV and designs, or in place of a log's units: what the signal is, such as force")
	fullScale := flags.String("full-scale", "",
		"for WAV and CSV: the `values` at which the channels clip, one for all or one for each "+
			"(default: a log's peaks)")
	description := flags.String("description", "",
		"where on the body each channel plays: "+descriptionNames)
	return func(c *console, files []string) error {
		err := cmp.Or(checkEncoding(o, *name), checkQuality(flags, o.Quality), checkOutput(c),
			checkOneStandardInput(append(files, *description)))
		if err != nil {
			return err
		}
		o = c.encoding(o)
		o.Modality, o.TransientTaps = modalities[modality], taps == "transient"
		o.ModalityStated = flags.Changed("modality")
		o.FullScales, err = physical.ParseFullScales(*fullScale)
		if err != nil {
			return usagef("--full-scale: %w", err)
		}
		o.Unused = func(reason string, names ...string) {
			for _, flag := range names {
				if flags.Changed(flag) {
					c.warn(fmt.Errorf("--%s has no effect, since %s", flag, reason))
				}
			}
		}
		if *description != "" {
			o.Unused("the description states it", "modality")
			o.Description, err = c.readDescription(*description)
			if err != nil {
				return err
			}
		}
		return encode(c, o, files, *name)
	}
}

func (c *console) readDescription(name string) (description *mihs.Metadata, err error) {
	if in, found := convert.ShippedDescription(name); found {
		return in.Description(c.warn)
	}
	err = c.withInput(name, func(in *input) (err error) {
		description, err = in.Description(c.warn)
		return err
	})
	return description, convert.AdviseDescription(err)
}

// encoding returns the options with their messages going to the console.
func (c *console) encoding(o convert.Options) convert.Options {
	o.Warn, o.Note, o.Progress = c.warn, c.say, c.progress
	return o
}

func encode(c *console, o convert.Options, files []string, name string) error {
	if len(files) == 1 {
		return c.withInput(files[0], func(in *input) error {
			if in.Format() == convert.Stream && !in.extracted && name != "-" {
				in.stored = nil // A stream may be rewritten in its place.
			}
			return c.create(name, func(out output) error { return o.Encode(in.Input, out) })
		})
	}
	mixed := new(design.Design)
	for _, file := range files {
		if err := c.withInput(file, func(in *input) error {
			return in.MixInto(mixed, func(err error) { c.warn(fmt.Errorf("%s: %w", in.label, err)) })
		}); err != nil {
			return err
		}
	}
	return c.create(name, func(out output) error { return o.EncodeDesign(mixed, out) })
}

func checkQuality(flags *pflag.FlagSet, quality float64) error {
	if !flags.Changed("quality") || quality >= codec.MinQuality && quality <= codec.MaxQuality {
		return nil
	}
	return usagef("--quality %g is outside %g to %g", quality, codec.MinQuality, codec.MaxQuality)
}

func checkEncoding(o convert.Options, output string) error {
	switch extension := strings.ToLower(filepath.Ext(output)); {
	case slices.Contains([]string{".wav", ".csv", ".hjif", ".ahap", ".haptic"}, extension):
		return usagef("this writes a .hmpg stream, not %s; decode writes WAV, CSV and HJIF", extension)
	case !(o.Gain >= convert.MinGain && o.Gain <= convert.MaxGain):
		return usagef("--gain %g is outside %g to %d; it is a factor, not decibels", o.Gain, convert.MinGain,
			convert.MaxGain)
	case o.Bitrate < 0:
		return usagef("--bitrate %d is below 0", o.Bitrate)
	case o.UnitDuration < convert.MinUnitDuration || o.UnitDuration > convert.MaxUnitDuration:
		return usagef("--unit-duration %v is outside %v to %v", o.UnitDuration, convert.MinUnitDuration,
			convert.MaxUnitDuration)
	}
	return nil
}
