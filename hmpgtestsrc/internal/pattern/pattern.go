// Package pattern generates the streams of hmpgtestsrc.
package pattern

import (
	"fmt"
	"math"

	"github.com/gst-haptics/gst-hmpg/mihs"
)

// Pattern is a signal to generate.
type Pattern int

// The patterns.
const (
	Heartbeat Pattern = iota
	Sweep
	Silence
)

// Timescale makes a tick a millisecond.
const Timescale = 1000

const (
	tapBand, toneBand = 0, 1

	beatPeriod = 1000
	tapHz      = 90

	sweepPeriod            = 2000
	sweepLowHz, sweepTopHz = 40, 400
	sweepAmplitude         = 0.5
)

// taps is one heartbeat: a strong tap and a weaker one.
var taps = []struct {
	at        int64
	amplitude float64
}{{0, 0.8}, {300, 0.5}}

// Metadata describes every pattern, so that it can change while playing.
var Metadata = mihs.Metadata{
	Version: "2025", Profile: "Main", Level: 1, Description: "hmpgtestsrc",
	Perceptions: []mihs.Perception{{
		Modality: mihs.ModalityVibrotactile, UnitExponent: -3,
		Channels: []mihs.Channel{{Gain: 1, MixingWeight: 1, Bands: []mihs.Band{
			{ID: tapBand, Type: mihs.BandTransient, LowerFrequency: tapHz, UpperFrequency: tapHz},
			{ID: toneBand, Type: mihs.BandVectorial, LowerFrequency: sweepLowHz, UpperFrequency: sweepTopHz},
		}}},
	}},
}

// Generator makes one stream, a unit at a time.
type Generator struct {
	writer    *mihs.Writer
	duration  int64
	now       int64
	primed    bool
	effectID  uint16
	sweeping  bool
	toneStart int64

	unit      []byte
	effects   []mihs.Effect
	keyframes []mihs.Keyframe
}

// New returns a Generator whose units last unitDuration ticks.
func New(unitDuration uint32) (*Generator, error) {
	if unitDuration < 1 || unitDuration > math.MaxUint16/2 {
		return nil, fmt.Errorf("a unit duration of %d ms is outside 1 to %d", unitDuration, math.MaxUint16/2)
	}
	writer, err := mihs.NewWriter(Metadata, Timescale, unitDuration)
	return &Generator{writer: writer, duration: int64(unitDuration)}, err
}

// Refresh makes the next unit an initialization unit, and the one after it independent.
func (g *Generator) Refresh() { g.primed = false }

// Next returns the next unit, valid until the next call.
func (g *Generator) Next(p Pattern) (mihs.Unit, error) {
	if !g.primed {
		g.primed, g.sweeping = true, false
		g.unit = g.writer.AppendInitialization(g.unit[:0])
		return g.unit, nil
	}
	g.effects, g.keyframes = g.effects[:0], g.keyframes[:0]
	band := uint8(tapBand)
	switch p {
	case Heartbeat:
		g.beat()
	case Sweep:
		band = toneBand
		g.sweep()
	}
	g.now, g.sweeping = g.now+g.duration, p == Sweep

	var err error
	if len(g.effects) == 0 {
		g.unit = g.writer.AppendSilence(g.unit[:0], uint32(g.duration))
	} else {
		g.unit, err = g.writer.AppendTemporal(g.unit[:0], uint32(g.duration), 0, mihs.BandData{Band: band, Effects: g.effects})
	}
	return g.unit, err
}

func (g *Generator) add(start int64, keyframes ...mihs.Keyframe) {
	first := len(g.keyframes)
	g.keyframes = append(g.keyframes, keyframes...)
	g.effects = append(g.effects, mihs.Effect{ID: g.effectID, Position: int32(start - g.now), Keyframes: g.keyframes[first:]})
}

func (g *Generator) beat() {
	end := g.now + g.duration
	for beat := g.now - g.now%beatPeriod; beat < end; beat += beatPeriod {
		for _, tap := range taps {
			if at := beat + tap.at; at >= g.now && at < end {
				g.effectID++
				g.add(at, mihs.Keyframe{Amplitude: tap.amplitude, Frequency: tapHz})
			}
		}
	}
}

// sweep goes on with one tone for a whole number of units, then starts another.
func (g *Generator) sweep() {
	period := (sweepPeriod + g.duration - 1) / g.duration * g.duration
	keyframe := func(at int64) mihs.Keyframe {
		phase := g.now%period + at - g.now
		return mihs.Keyframe{
			Position: uint16(at - g.toneStart), Amplitude: sweepAmplitude,
			Frequency: uint16(sweepLowHz + (sweepTopHz-sweepLowHz)*phase/period),
		}
	}
	if !g.sweeping || g.now%period == 0 {
		g.effectID++
		g.toneStart = g.now
		g.add(g.now, keyframe(g.now), keyframe(g.now+g.duration))
		return
	}
	g.add(g.toneStart, keyframe(g.now+g.duration))
}
