// Package rumblesink is the element that shakes a gamepad.
package rumblesink

import (
	"fmt"
	"sync/atomic"

	"github.com/go-gst/go-gst/gst"

	"github.com/gst-haptics/gst-hmpg/codec"
	"github.com/gst-haptics/gst-hmpg/internal/gst/bridge"
	"github.com/gst-haptics/gst-hmpg/internal/pcm"
	"github.com/gst-haptics/gst-hmpg/internal/rumble"
)

var class = bridge.Class[element]{
	Base:        bridge.SinkBase,
	Name:        "rumblesink",
	TypeName:    "GstRumbleSink",
	LongName:    "Gamepad rumble sink",
	Klass:       "Sink/Haptics/Hardware",
	Description: "Drives the two motors of a gamepad by a signal's envelope, through Linux force feedback",
	Rank:        gst.RankNone,
	SinkCaps:    fmt.Sprintf("%s, rate=(int)[1, %d], channels=(int)[1, %d]", pcm.Caps, codec.MaxRate, codec.MaxChannels),
	Make:        newElement,
	Properties: []bridge.Property[element]{
		bridge.String(bridge.Label{Name: "device", Nick: "Device", Blurb: "A node under /dev/input (empty = the first pad that can rumble)"},
			func(e *element) string { return *e.device.Load() }, func(e *element, node string) { e.device.Store(&node) }).AtStart(),
		bridge.Double(bridge.Label{Name: "gain", Nick: "Gain", Blurb: "Multiplies the strength of both motors"},
			0, 100, 1, func(e *element) *bridge.Float { return &e.gain }),
		bridge.Double(bridge.Label{Name: "crossover", Nick: "Crossover", Blurb: "The strong motor follows what is below this many Hz, and the weak one the rest"},
			1, 20_000, rumble.DefaultCrossover, func(e *element) *bridge.Float { return &e.crossover }),
		bridge.Double(bridge.Label{
			Name: "min-strength", Nick: "Minimum strength",
			Blurb: "A motor that runs gets at least this strength, for those that do not start at a weak one",
		}, 0, 1, 0, func(e *element) *bridge.Float { return &e.minStrength }),
		bridge.Uint64(bridge.Label{
			Name: "update-interval", Nick: "Update interval", Blurb: "Nanoseconds between updates (0 = 20 ms on USB, 50 ms on Bluetooth)",
		}, bridge.Range{Max: int64(rumble.MaxInterval)}, func(e *element) *atomic.Int64 { return &e.interval }),
	},
}

// Register adds the element to plugin or, if nil, to the program.
func Register(plugin *gst.Plugin) error { return class.Register(plugin) }
