// Package hmpgeffectsrc is the element through which an application plays effects.
package hmpgeffectsrc

import (
	"math"
	"sync/atomic"

	"github.com/go-gst/go-gst/gst"

	"github.com/gst-haptics/gst-hmpg/codec"
	"github.com/gst-haptics/gst-hmpg/effects"
	"github.com/gst-haptics/gst-hmpg/internal/capsmap"
	"github.com/gst-haptics/gst-hmpg/internal/gst/bridge"
	"github.com/gst-haptics/gst-hmpg/internal/gst/description"
)

// Register adds the element to plugin or, if nil, to the program.
func Register(plugin *gst.Plugin) error { return class.Register(plugin) }

var class = bridge.Class[element]{
	Base:        bridge.PacerBase,
	Name:        "hmpgeffectsrc",
	TypeName:    "GstHmpgEffectSrc",
	LongName:    "Haptic effects source",
	Klass:       "Source/Haptics",
	Description: "Makes a live MPEG-I haptic stream of the taps, vibrations and files that an application plays",
	Rank:        gst.RankNone,
	SourceCaps:  capsmap.Parsed,
	Make:        func(e *bridge.Element) *element { return &element{Pacer: bridge.Pacer{Element: e}} },
	Properties: []bridge.Property[element]{
		bridge.Uint64(bridge.Label{
			Name: "unit-duration", Nick: "Unit duration",
			Blurb: "Nanoseconds that a unit lasts, and so the longest that an effect waits while another plays: 2, 4, 8, 16, 32, 64 or 128 ms",
		}, bridge.Range{Min: int64(codec.MinUnitDuration), Max: int64(codec.MaxUnitDuration), Default: int64(effects.DefaultUnitDuration)},
			func(e *element) *atomic.Int64 { return &e.unitDuration }).AtStart(),
		description.Property(func(e *element) *bridge.Text { return &e.description }),
	},
	Actions: []bridge.Action[element]{
		action("tap", func(s *session, a bridge.Arguments) (uint32, error) {
			return 0, s.Tap(channelOf(a), a.Double(1), a.Double(2), a.Time(3))
		}, bridge.UintArgument, bridge.DoubleArgument, bridge.DoubleArgument, bridge.TimeArgument),
		action("vibrate", func(s *session, a bridge.Arguments) (uint32, error) {
			return 0, s.Vibrate(channelOf(a), a.Double(1), a.Double(2), a.Time(3), a.Time(4))
		}, bridge.UintArgument, bridge.DoubleArgument, bridge.DoubleArgument, bridge.TimeArgument, bridge.TimeArgument),
		action("rumble", func(s *session, a bridge.Arguments) (uint32, error) {
			return 0, s.rumble(a.Double(0), a.Double(1), a.Time(2), a.Time(3))
		}, bridge.DoubleArgument, bridge.DoubleArgument, bridge.TimeArgument, bridge.TimeArgument),
		action("play", func(s *session, a bridge.Arguments) (uint32, error) {
			return s.play(a.Text(0), a.Double(1), a.Time(2))
		}, bridge.StringArgument, bridge.DoubleArgument, bridge.TimeArgument),
		action("stop", func(s *session, a bridge.Arguments) (uint32, error) { return 0, s.Stop(a.Uint(0)) }, bridge.UintArgument),
	},
}

func channelOf(a bridge.Arguments) int { return int(min(uint64(a.Uint(0)), math.MaxInt)) }

func action(name string, run func(*session, bridge.Arguments) (uint32, error), arguments ...bridge.ArgumentType) bridge.Action[element] {
	return bridge.Action[element]{Name: name, Arguments: arguments, Returns: name == "play", Run: func(e *element, a bridge.Arguments) uint32 {
		return e.act(name, func(s *session) (uint32, error) { return run(s, a) })
	}}
}
