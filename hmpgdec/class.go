// Package hmpgdec is the element that plays MIHS units as raw audio. It is no GstAudioDecoder,
// which ties each output to an input, and so cannot play on when input stops.
package hmpgdec

import (
	"fmt"
	"math"
	"sync/atomic"
	"time"

	"github.com/go-gst/go-gst/gst"

	"github.com/gst-haptics/gst-hmpg/codec"
	"github.com/gst-haptics/gst-hmpg/internal/capsmap"
	"github.com/gst-haptics/gst-hmpg/internal/gst/bridge"
	"github.com/gst-haptics/gst-hmpg/internal/pcm"
	"github.com/gst-haptics/gst-hmpg/internal/timeline"
	"github.com/gst-haptics/gst-hmpg/live"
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
		bridge.TextProperty(bridge.Label{
			Name: "body-parts", Nick: "Body parts",
			Blurb: "The same by name, such as left-hand or chest,back; they add to body-part-mask",
		}, func(e *element) *bridge.Text { return &e.bodyPartNames }).AtStart(),
		bridge.TextProperty(bridge.Label{
			Name: "channels", Nick: "Channels",
			Blurb: "Output only the channels with these numbers, in this order, such as 0,1 or 2-7 (empty = all)",
		}, func(e *element) *bridge.Text { return &e.channels }).AtStart(),
		bridge.Bool(bridge.Label{
			Name: "physical", Nick: "Physical values",
			Blurb: "Output F32LE in the units that the encoder was given, such as newtons",
		}, false, func(e *element) *atomic.Bool { return &e.physical }).AtStart(),
		bridge.Bool(bridge.Label{
			Name: "hold", Nick: "Hold",
			Blurb: "Live, keep a level such as a force at its last value while units are missing, until the timeout",
		}, true, func(e *element) *atomic.Bool { return &e.hold }),
		bridge.Uint64(bridge.Label{
			Name: "ramp", Nick: "Ramp",
			Blurb: "Nanoseconds in which a held level goes to 0 after the timeout, or blends back by its full scale",
		}, bridge.Range{Max: int64(time.Minute), Default: int64(live.DefaultRamp)},
			func(e *element) *atomic.Int64 { return &e.ramp }),
		bridge.Double(bridge.Label{
			Name: "max-amplitude", Nick: "Maximum amplitude",
			Blurb: "The level, from 0 to 1 of full scale, at which every output sample is clipped",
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
				{Name: "frames-made-up", Value: e.playout.Load().MadeUp()},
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
