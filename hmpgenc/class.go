// Package hmpgenc is the element that codes raw audio as a haptic stream. It is no GstAudioEncoder,
// which cannot put an initialization unit between two frames.
package hmpgenc

import (
	"math"
	"slices"
	"sync/atomic"
	"time"

	"github.com/go-gst/go-gst/gst"

	"github.com/gst-haptics/gst-hmpg/codec"
	"github.com/gst-haptics/gst-hmpg/internal/base/capsmodel"
	"github.com/gst-haptics/gst-hmpg/internal/capsmap"
	"github.com/gst-haptics/gst-hmpg/internal/gst/bridge"
	"github.com/gst-haptics/gst-hmpg/internal/gst/description"
	"github.com/gst-haptics/gst-hmpg/internal/pcm"
)

const maxChannels = 64

var class = bridge.Class[element]{
	Base:        bridge.FilterBase,
	Name:        "hmpgenc",
	TypeName:    "GstHmpgEnc",
	LongName:    "MPEG-I haptics encoder",
	Klass:       "Codec/Encoder/Haptics",
	Description: "Encodes raw audio, such as the signal for an actuator, as an MPEG-I haptic stream",
	Rank:        gst.RankPrimary,
	SinkCaps:    anyInput.String(),
	SourceCaps:  capsmap.Parsed,
	Make:        func(e *bridge.Element) *element { return &element{Filter: bridge.Filter{Element: e}} },
	Properties: []bridge.Property[element]{
		bridge.Double(bridge.Label{
			Name: "quality", Nick: "Quality",
			Blurb: "The peak signal-to-noise ratio to aim for, in dB; " +
				"more is closer to the input and takes more bits. " +
				"Until it is set, a level such as a force has 80",
		}, codec.MinQuality, codec.MaxQuality, codec.DefaultQuality, func(e *element) *bridge.Float { return &e.quality }).
			Then(func(e *element) { e.qualitySet.Store(true) }),
		bridge.Int(bridge.Label{Name: "bitrate", Nick: "Bit rate",
			Blurb: "The most bits in any second, unit headers included (0 = no limit)"},
			bridge.Range{Max: math.MaxInt32}, func(e *element) *atomic.Int64 { return &e.bitrate }),
		bridge.Uint64(bridge.Label{
			Name: "unit-duration", Nick: "Unit duration",
			Blurb: "Nanoseconds that a unit lasts, and so the delay: 2, 4, 8, 16, 32, 64 or 128 ms",
		}, bridge.Range{Min: int64(codec.MinUnitDuration), Max: int64(codec.MaxUnitDuration), Default: int64(16 * time.Millisecond)},
			func(e *element) *atomic.Int64 { return &e.unitDuration }).AtStart(),
		bridge.Bool(bridge.Label{
			Name: "dtx", Nick: "Discontinuous transmission",
			Blurb: "Write silence as silent units, which rtphmpgpay can leave out (MPEG's reference decoder " +
				"mistimes them)",
		}, false, func(e *element) *atomic.Bool { return &e.dtx }),
		bridge.Int(bridge.Label{
			Name: "complexity", Nick: "Complexity",
			Blurb: "How hard to search for a small stream; a higher value takes more CPU time",
		}, bridge.Range{Max: codec.MaxComplexity, Default: codec.DefaultComplexity},
			func(e *element) *atomic.Int64 { return &e.complexity }),
		description.Modality("GstHmpgEncModality", func(e *element) *atomic.Int64 { return &e.modality }),
		description.Property(func(e *element) *bridge.Text { return &e.description }),
		description.FullScale(func(e *element) *bridge.Text { return &e.fullScale }),
	},
}

var anyInput = accepted(codec.MaxUnitDuration, capsmodel.Caps{{}})

// accepted returns the input for units of a duration, at the rates that downstream allows and in
// its order. Within each of its alternatives the usual rate stands alone and first, so that a resampler picks it.
func accepted(unitDuration time.Duration, downstream capsmodel.Caps) (caps capsmodel.Caps) {
	var offered []int
	for _, alternative := range downstream {
		allowed, limits := alternative.Field("rate")
		var usual, others []capsmodel.Value
		for _, rate := range codec.Rates(unitDuration) {
			if nearest, _ := allowed.Nearest(rate); limits && nearest != rate || slices.Contains(offered, rate) {
				continue
			}
			if offered = append(offered, rate); rate == codec.DefaultRate {
				usual = append(usual, capsmodel.Int(rate))
			} else {
				others = append(others, capsmodel.Int(rate))
			}
		}
		for _, rates := range [][]capsmodel.Value{usual, others} {
			if len(rates) > 0 {
				caps = append(caps, capsmodel.Structure{Name: pcm.Caps, Fields: []capsmodel.Field{
					capsmodel.OneOf("rate", rates...), {Name: "channels", Min: 1, Max: maxChannels},
				}})
			}
		}
	}
	return caps
}

// Register adds the element to plugin or, if nil, to the program.
func Register(plugin *gst.Plugin) error { return class.Register(plugin) }
