package main

import (
	"cmp"
	"fmt"
	"maps"
	"math"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/spf13/pflag"

	"github.com/gst-haptics/gst-hmpg/codec"
	"github.com/gst-haptics/gst-hmpg/mihs"
)

var encodeVerb = verb{
	name: "encode", arguments: "IN... -o OUT.hmpg", summary: "make a stream from WAV, AHAP, .haptic, HJIF or .hmpg", files: [2]int{1, math.MaxInt},
	help: `Makes a stream that needs no look-ahead. The input is told by its content.
WAV is coded as wavelets; the effects of the other formats are kept as they are.
Several designs, which are AHAP and .haptic files, are mixed into one stream.

  hmpg encode tap.ahap -o tap.hmpg
  hmpg encode engine.wav -o engine.hmpg --quality 45 --unit-duration 16ms
  hmpg encode tap.ahap -o - --resilient | gst-launch-1.0 fdsrc ! hmpgparse ! rtphmpgpay ! udpsink`,
	define: defineEncode,
}

// A channel's gain can hold no less and no more.
const minGain, maxGain = 0.001, 10_000

type encoding struct {
	quality, gain  float64
	bitrate        int
	unitDuration   time.Duration
	dtx, resilient bool
	taps, modality string
	// given reports whether a flag is on the command line.
	given func(flag string) bool
}

var defaultEncoding = encoding{
	quality: codec.DefaultQuality, gain: 1, unitDuration: 128 * time.Millisecond,
	taps: "shaped", modality: mihs.ModalityVibrotactile.String(), given: func(string) bool { return false },
}

// modalities are those whose effects are placed in time, by name.
var modalities = func() map[string]mihs.Modality {
	named := map[string]mihs.Modality{}
	for m := range mihs.ModalityElectrotactile + 1 {
		if !m.Spatial() {
			named[m.String()] = m
		}
	}
	return named
}()

func defineEncode(flags *pflag.FlagSet) func(*console, []string) error {
	e := defaultEncoding
	e.given = flags.Changed
	name, checkOutput := outputFlag(flags, "the stream to write")
	flags.Float64Var(&e.quality, "quality", e.quality, "for WAV: about the PSNR in dB, from 10 to 90")
	flags.IntVar(&e.bitrate, "bitrate", 0, "for WAV: the most bits in any second, headers included")
	flags.BoolVar(&e.dtx, "dtx", false, "for WAV: write silence as silent units, which MPEG's decoder mistimes")
	flags.DurationVar(&e.unitDuration, "unit-duration", e.unitDuration, "how long a unit lasts; for WAV 2, 4, 8 ... 128ms")
	flags.BoolVar(&e.resilient, "resilient", false, "make a lost unit cost only its own time, as it always does with WAV")
	flags.Float64Var(&e.gain, "gain", e.gain, "multiply every amplitude by this")
	flags.Var(choice{&e.taps, []string{"shaped", "transient"}}, "taps", "for designs: shaped keeps a tap's sharpness; transient uses the transient band")
	flags.Var(choice{&e.modality, slices.Sorted(maps.Keys(modalities))}, "modality", "for WAV and designs: what the signal is, such as force")
	return func(c *console, files []string) error {
		if err := cmp.Or(e.check(*name), checkOutput(c), checkOneStandardInput(files)); err != nil {
			return err
		}
		if len(files) > 1 {
			mixed, err := mix(c, files)
			if err != nil {
				return err
			}
			return c.create(*name, func(out output) error { return e.design(c, mixed, out) })
		}
		return c.withInput(files[0], func(in *input) error {
			if in.format() == wavFormat {
				return c.create(*name, func(out output) error { return e.signal(c, in, out) })
			}
			if in.format() == streamFormat && *name != "-" {
				in.stored = nil // A stream may be rewritten in its place.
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
	case !(e.gain >= minGain && e.gain <= maxGain):
		return usagef("--gain %g is outside %g to %d; it is a factor, not decibels", e.gain, minGain, maxGain)
	case e.bitrate < 0:
		return usagef("--bitrate %d is below 0", e.bitrate)
	case e.unitDuration < time.Millisecond || e.unitDuration > 10*time.Second:
		return usagef("--unit-duration %v is outside 1ms to 10s", e.unitDuration)
	}
	return nil
}

// warnUnused warns of those flags that were given.
func (e encoding) warnUnused(c *console, reason string, flags ...string) {
	for _, flag := range flags {
		if e.given(flag) {
			c.warn(fmt.Errorf("--%s has no effect, since %s", flag, reason))
		}
	}
}

// warnClipping takes the peak of the signal with its gain.
func (e encoding) warnClipping(c *console, peak float64, at time.Duration) {
	c.warn(fmt.Errorf("the signal reaches %.2f at %.3f s, and is clipped to 1; --gain %s would keep it whole", peak, at.Seconds(), e.gainFor(peak)))
}

// gainFor returns the gain that brings a peak just under full scale, to two digits.
func (e encoding) gainFor(peak float64) string {
	gain := min(max(e.gain/peak, minGain), maxGain)
	step := math.Pow10(int(math.Floor(math.Log10(gain))) - 1)
	return strconv.FormatFloat(math.Floor(gain/step+1e-6)*step, 'g', 6, 64)
}
