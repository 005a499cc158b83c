// Package hmpgdec is the element that plays MIHS units as raw audio.
package hmpgdec

import (
	"fmt"
	"math"
	"sync/atomic"

	"github.com/go-gst/go-gst/gst"

	"github.com/gst-haptics/gst-hmpg/codec"
	"github.com/gst-haptics/gst-hmpg/internal/capsmap"
	"github.com/gst-haptics/gst-hmpg/internal/gst/bridge"
	"github.com/gst-haptics/gst-hmpg/internal/pcm"
	"github.com/gst-haptics/gst-hmpg/internal/timeline"
)

var class = bridge.Class[element]{
	Base:        bridge.FilterBase,
	Name:        "hmpgdec",
	TypeName:    "GstHmpgDec",
	LongName:    "MPEG-I haptics decoder",
	Klass:       "Codec/Decoder/Audio",
	Description: "Renders MPEG-I haptic effects to samples, one channel for each actuator",
	Rank:        gst.RankNone, // With a rank, playbin would take a session's haptics for its sound.
	SinkCaps:    capsmap.Parsed,
	SourceCaps:  anyFormat,
	Make:        newElement,
	Properties: []bridge.Property[element]{
		bridge.Int64(bridge.Label{
			Name: "lookahead", Nick: "Look-ahead",
			Blurb: "Nanoseconds to wait for an effect's next keyframe (-1 = what an unfinished effect needs, " +
				"up to 60 s; live, 32 ms for the curves and vectorial effects of other encoders)",
		}, bridge.Range{
			Min: int64(codec.AutoLookahead), Max: int64(codec.MaxLookahead), Default: int64(codec.AutoLookahead),
		}, func(e *element) *atomic.Int64 { return &e.lookahead }),
		bridge.Int(bridge.Label{
			Name: "perception", Nick: "Perception", Blurb: "The id of the only perception to play (-1 = all)",
		}, bridge.Range{Min: codec.AllPerceptions, Max: math.MaxUint8, Default: codec.AllPerceptions},
			func(e *element) *atomic.Int64 { return &e.perception }).AtStart(),
		bridge.Uint(bridge.Label{
			Name: "body-part-mask", Nick: "Body part mask",
			Blurb: "Output only the channels for these body parts, and those that state none (0 = all)",
		}, bridge.Range{Max: math.MaxUint32}, func(e *element) *atomic.Int64 { return &e.bodyParts }).AtStart(),
		bridge.Double(bridge.Label{
			Name: "max-amplitude", Nick: "Maximum amplitude",
			Blurb: "The level, from 0 to 1, at which every output sample is clipped",
		}, 0, 1, 1, func(e *element) *bridge.Float { return &e.maxAmplitude }),
		bridge.Uint64(bridge.Label{
			Name: "timeout", Nick: "Timeout",
			Blurb: "Live, fade effects out this many nanoseconds after the end of the last unit, " +
				"so that none outlives its sender (0 = never)",
		}, bridge.Range{Max: int64(timeline.MaxGap), Default: int64(timeline.Timeout)},
			func(e *element) *atomic.Int64 { return &e.timeout }),
		bridge.Counters(bridge.Label{
			Name: "counters", Nick: "Counters",
			Blurb: "The units, and what could not be played as meant, since the element started",
		}, "application/x-hmpg-counters", func(e *element) []bridge.Counter {
			c := e.decoder().Counters()
			return []bridge.Counter{
				{Name: "units", Value: c.Units}, {Name: "invalid", Value: c.BadPackets},
				{Name: "keyframes-late", Value: c.LateKeyframes}, {Name: "effects-dropped", Value: c.Dropped},
				{Name: "timeouts", Value: c.Timeouts}, {Name: "interruptions", Value: c.Interruptions},
			}
		}),
	},
}

var (
	anyRate   = fmt.Sprintf("%s, rate=(int)[1, %d]", pcm.Caps, codec.MaxRate)
	anyFormat = fmt.Sprintf("%s, channels=(int)[1, %d]", anyRate, codec.MaxChannels)
)

// Register adds the element to plugin or, if nil, to the program.
func Register(plugin *gst.Plugin) error { return class.Register(plugin) }
