// Package pattern generates the streams of hmpgtestsrc.
package pattern

import (
	"fmt"
	"math"

	"github.com/gst-haptics/gst-hmpg/internal/conformance"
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

// bands is what each pattern plays. A decoder may fail on a band that stays empty.
var bands = [...][]mihs.Band{
	Heartbeat: {{Type: mihs.BandTransient, LowerFrequency: tapHz, UpperFrequency: tapHz}},
	Sweep:     {{Type: mihs.BandVectorial, LowerFrequency: sweepLowHz, UpperFrequency: sweepTopHz}},
	Silence:   nil,
}

// Metadata describes a pattern.
func Metadata(p Pattern) mihs.Metadata {
	m := conformance.Metadata(mihs.Perception{
		Modality: mihs.ModalityVibrotactile, UnitExponent: -3,
		Channels: []mihs.Channel{{Gain: 1, MixingWeight: 1, Bands: bands[p]}},
	})
	m.Description = "hmpgtestsrc"
	return m
}

// Generator makes one stream, a unit at a time.
type Generator struct {
	writer    *mihs.Writer
	pattern   Pattern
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
	return &Generator{duration: int64(unitDuration)}, nil
}

// Refresh makes the next unit an initialization unit, and the one after it independent.
func (g *Generator) Refresh() { g.primed = false }

// Next returns the next unit, valid until the next call.
func (g *Generator) Next(p Pattern) (mihs.Unit, error) {
	var err error
	if !g.primed || p != g.pattern {
		if g.writer, err = mihs.NewWriter(Metadata(p), Timescale, uint32(g.duration)); err != nil {
			return nil, err
		}
		g.writer.DeclareNoLookahead()
		g.primed, g.sweeping, g.pattern = true, false, p
		g.unit = g.writer.AppendInitialization(g.unit[:0])
		mihs.Unit(g.unit).SetTimestamp(uint32(g.now))
		return g.unit, nil
	}
	g.effects, g.keyframes = g.effects[:0], g.keyframes[:0]
	switch p {
	case Heartbeat:
		g.beat()
	case Sweep:
		g.sweep()
	}
	g.now, g.sweeping = g.now+g.duration, p == Sweep

	if len(g.effects) == 0 {
		g.unit = g.writer.AppendSilence(g.unit[:0], uint32(g.duration))
	} else {
		g.unit, err = g.writer.AppendTemporal(g.unit[:0], uint32(g.duration), 0, mihs.BandData{Effects: g.effects})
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
	// Each unit opens with the keyframe that closed the last, so a lost one costs only its own time.
	g.add(g.toneStart, keyframe(g.now), keyframe(g.now+g.duration))
}
