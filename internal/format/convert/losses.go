package convert

import (
	"fmt"
	"math"
	"slices"

	"github.com/gst-haptics/gst-hmpg/codec"
	"github.com/gst-haptics/gst-hmpg/internal/base/ticks"
	"github.com/gst-haptics/gst-hmpg/internal/conformance"
	"github.com/gst-haptics/gst-hmpg/internal/format/score"
	"github.com/gst-haptics/gst-hmpg/internal/physical"
	"github.com/gst-haptics/gst-hmpg/mihs"
)

const (
	// loudest keeps a filter's sums finite. No gain brings such a sample back to full scale.
	loudest = 1e9
	// dither is what a silent file of 16 bits may hold, with a filter's overshoot.
	dither = 2.0 / (1 << 15)
	// maxFiltered is the share of the energy that resampling may take without a warning.
	maxFiltered = 0.5
)

// losses follows a signal into a stream, to find what is clipped, filtered out or too quiet to be coded.
type losses struct {
	codec.Format
	inputRate           int
	inputEnergy, energy float64
	// names and fullScales are those of the channels, for a signal in its own units.
	names             []string
	fullScales        []float64
	peaks             []float32 // There is one for each channel.
	peak              float32
	peakFrame, frames int64

	reader  mihs.Reader
	sounds  []bool // The channel has a block that is not empty.
	starved bool   // The bit rate has been too low, and has its own warning.
}

func newLosses(f codec.Format, s signal) *losses {
	l := &losses{Format: f, inputRate: s.Rate, peaks: make([]float32, f.Channels), sounds: make([]bool, f.Channels)}
	if s.inUnits {
		l.names, l.fullScales = conformance.ChannelNames(*s.description), physical.FullScales(*s.description)
	}
	return l
}

// amplify takes the file's samples, and makes them shares of full scale, with the gain.
func (l *losses) amplify(samples []float32, gain float64) {
	for channel, fullScale := range l.fullScales {
		for i := channel; i < len(samples); i += l.Channels {
			samples[i] = float32(float64(samples[i]) / fullScale)
		}
	}
	sum := Energy(samples, l.inputRate)
	if gain != 1 || sum > loudest {
		for i, s := range samples {
			samples[i] = min(max(s*float32(gain), -loudest), loudest)
		}
		sum = Energy(samples, l.inputRate)
	}
	l.inputEnergy += sum
}

// measure takes the samples that go to the encoder, and returns them.
func (l *losses) measure(samples []float32) []float32 {
	l.energy += Energy(samples, l.Rate)
	for frame := range slices.Chunk(samples, l.Channels) {
		for channel, s := range frame {
			if peak := &l.peaks[channel]; s > *peak || -s > *peak {
				if *peak = max(s, -s); *peak > l.peak {
					l.peak, l.peakFrame = *peak, l.frames
				}
			}
		}
		l.frames++
	}
	return samples
}

// coded takes the encoder's units, which can be read.
func (l *losses) coded(u mihs.Unit) {
	if u.Type() == mihs.Initialization {
		_, _ = l.reader.Initialize(u)
	}
	if u.Type() != mihs.Temporal || !slices.Contains(l.sounds, false) {
		return
	}
	for p := range u.Packets() {
		if data, err := l.reader.Read(u, p); err == nil && len(data.Effects) > 0 && len(data.Effects[0].Block) > 0 {
			l.sounds[data.Index] = true
		}
	}
}

func (l *losses) report(o Options) {
	if l.fullScales != nil {
		l.reportInUnits(o)
		return
	}
	if l.peak > score.Overshoot {
		o.warnClipping(float64(l.peak), ticks.ToDuration(l.peakFrame, int64(l.Rate)))
	}
	audible := func(peak float32) bool { return float64(peak) > dither*o.Gain }
	seconds := float64(l.frames) / float64(l.Rate)
	if lost := 1 - l.energy/l.inputEnergy; lost > maxFiltered && audible(float32(math.Sqrt(l.inputEnergy/seconds))) {
		o.Warn(fmt.Errorf("%.0f%% of the signal lies above the %d Hz that the stream holds, and is left out; "+
			"skin feels little above 1000 Hz, so lower its pitch", 100*lost, l.Rate/2))
		return
	}
	for channel, peak := range l.peaks {
		if l.sounds[channel] || l.starved || !audible(peak) {
			continue
		}
		remedy := "raise --quality"
		if l.peak < 0.5 { // There is room for a gain that makes a difference.
			remedy += ", or give --gain " + o.gainFor(float64(l.peak))
		}
		o.Warn(fmt.Errorf("channel %d reaches only %.3g, and nothing of it is left in the stream; %s", channel, peak,
			remedy))
	}
}

// reportInUnits is report for values such as newtons, where any clipping matters.
func (l *losses) reportInUnits(o Options) {
	const float32Error = 1e-6
	for channel, peak := range l.peaks {
		name, fullScale := l.names[channel], l.fullScales[channel]
		switch value := float64(peak) * fullScale; {
		case peak > 1+float32Error:
			o.Warn(fmt.Errorf("%q reaches %.6g, and is clipped to its full scale of %g; "+
				"a --full-scale of %g would keep it whole",
				name, value, fullScale, roundUp(value)))
		case peak > 0 && !l.sounds[channel] && !l.starved:
			o.Warn(fmt.Errorf("%q reaches only %.3g of its full scale of %g, and nothing of it is left in the stream; "+
				"lower --full-scale, or raise --quality", name, value, fullScale))
		}
	}
}

// Energy returns the integral of the samples' squares over time.
func Energy(samples []float32, rate int) (sum float64) {
	for _, s := range samples {
		sum += float64(s) * float64(s)
	}
	return sum / float64(rate)
}
