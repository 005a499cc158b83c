// Package rtphmpgdepay is the element that takes MIHS units out of RTP packets.
package rtphmpgdepay

import (
	"math"
	"sync/atomic"

	"github.com/go-gst/go-gst/gst"

	"github.com/gst-haptics/gst-hmpg/internal/capsmap"
	"github.com/gst-haptics/gst-hmpg/internal/gst/bridge"
	"github.com/gst-haptics/gst-hmpg/internal/gst/counters"
	"github.com/gst-haptics/gst-hmpg/internal/gst/units"
	"github.com/gst-haptics/gst-hmpg/payload"
)

var class = bridge.Class[element]{
	Base:        bridge.DepayloaderBase,
	Name:        "rtphmpgdepay",
	TypeName:    "GstRtpHmpgDepay",
	LongName:    "RTP MPEG-I haptics depayloader",
	Klass:       "Codec/Depayloader/Network/RTP",
	Description: "Takes MPEG-I haptic units out of RTP packets (RFC 9993)",
	Rank:        gst.RankSecondary,
	SinkCaps:    capsmap.ReceivedRTP,
	SourceCaps:  capsmap.Parsed,
	Make:        newElement,
	Properties: append(units.Properties(func(e *element) *units.Checks { return &e.checks }),
		bridge.Bool(bridge.Label{
			Name: "fill-gaps", Nick: "Fill gaps",
			Blurb: "Cover lost and suppressed time with silent units, so that later effects keep their time",
		}, true, func(e *element) *atomic.Bool { return &e.fillGaps }).Then((*element).noteChange),
		bridge.Bool(bridge.Label{
			Name: "wait-for-keyframe", Nick: "Wait for keyframe",
			Blurb: "Drop dependent units from a loss to the next independent unit",
		}, false, func(e *element) *atomic.Bool { return &e.waitForKeyframe }).Then((*element).noteChange),
		bridge.Bool(bridge.Label{
			Name: "request-keyframe", Nick: "Request keyframe",
			Blurb: "Ask upstream for an initialization unit after a loss, at most twice a second",
		}, false, func(e *element) *atomic.Bool { return &e.requestKeyframe }).Then((*element).noteChange),
		bridge.Int(bridge.Label{
			Name: "max-reorder", Nick: "Max Reorder",
			Blurb: "How many packets behind one may be before its sender counts as restarted",
		}, bridge.Range{Max: math.MaxInt32, Default: payload.DefaultMaxReorder},
			func(e *element) *atomic.Int64 { return &e.maxReorder }).Then((*element).noteChange),
		counters.Property((*element).counters),
	),
}

// Register adds the element to plugin or, if nil, to the program.
func Register(plugin *gst.Plugin) error { return class.Register(plugin) }
