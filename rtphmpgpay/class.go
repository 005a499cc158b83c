// Package rtphmpgpay is the element that puts MIHS units into RTP packets.
package rtphmpgpay

import (
	"sync/atomic"

	"github.com/go-gst/go-gst/gst"

	"github.com/gst-haptics/gst-hmpg/internal/capsmap"
	"github.com/gst-haptics/gst-hmpg/internal/gst/bridge"
	"github.com/gst-haptics/gst-hmpg/internal/gst/counters"
	"github.com/gst-haptics/gst-hmpg/mihs"
	"github.com/gst-haptics/gst-hmpg/payload"
)

// maxRedundancy is more than any loss calls for, and bounds the copies that wait.
const maxRedundancy = 16

var mediaKinds = []bridge.Choice{
	{Nick: "haptics", Description: "As RFC 9993 says, unless downstream asks for another"},
	{Nick: "application", Description: "For servers that refuse m=haptics"},
}

var class = bridge.Class[element]{
	Base:        bridge.PayloaderBase,
	Name:        "rtphmpgpay",
	TypeName:    "GstRtpHmpgPay",
	LongName:    "RTP MPEG-I haptics payloader",
	Klass:       "Codec/Payloader/Network/RTP",
	Description: "Puts MPEG-I haptic units into RTP packets (RFC 9993)",
	Rank:        gst.RankSecondary,
	SinkCaps:    capsmap.Parsed,
	SourceCaps:  capsmap.SentRTP,
	Make:        newElement,
	Properties: []bridge.Property[element]{
		bridge.Enum(bridge.Label{
			Name: "aggregate-mode", Nick: "Aggregate mode",
			Blurb: "Which haptic units may share an RTP packet, to save headers",
		}, "GstRtpHmpgAggregateMode", []bridge.Choice{
			payload.AggregateNone: {Nick: "none", Description: "One unit to a packet"},
			payload.AggregateSTAP: {Nick: "stap", Description: "Units of one timestamp"},
			payload.AggregateMTAP: {Nick: "mtap", Description: "Units of any timestamps, up to max-ptime"},
		}, int64(payload.AggregateNone),
			func(e *element) *atomic.Int64 { return &e.aggregateMode }).Then((*element).noteChange),
		bridge.Int(bridge.Label{
			Name: "config-interval", Nick: "Initialization unit interval",
			Blurb: "Repeat the initialization unit at this interval in seconds " +
				"(0 = never, -1 = before every independent temporal unit)",
		}, bridge.Range{Min: -1, Max: 3600},
			func(e *element) *atomic.Int64 { return &e.configInterval }).Then((*element).noteChange),
		bridge.Bool(bridge.Label{
			Name: "dtx", Nick: "Discontinuous transmission",
			Blurb: "Leave out the silent units of a silence, but for its first two",
		}, false, func(e *element) *atomic.Bool { return &e.dtx }).Then((*element).Reconfigure),
		bridge.Uint(bridge.Label{
			Name: "max-layer", Nick: "Maximum layer",
			Blurb: "Drop the units of higher, less important layers (never an initialization unit)",
		}, bridge.Range{Max: mihs.MaxLayer, Default: mihs.MaxLayer},
			func(e *element) *atomic.Int64 { return &e.maxLayer }).Then((*element).noteChange),
		bridge.Enum(bridge.Label{
			Name: "media", Nick: "Media", Blurb: "The media type of the SDP m= line, for servers that refuse haptics",
		}, "GstRtpHmpgMedia", mediaKinds, 0, func(e *element) *atomic.Int64 { return &e.media }).AtStart(),
		bridge.Uint(bridge.Label{
			Name: "redundancy", Nick: "Redundancy",
			Blurb: "How many copies of each packet to send, against loss; with congestion-control, the most",
		}, bridge.Range{Max: maxRedundancy},
			func(e *element) *atomic.Int64 { return &e.redundancy }).Then((*element).noteChange),
		bridge.Uint64(bridge.Label{
			Name: "redundancy-interval", Nick: "Redundancy interval",
			Blurb: "Nanoseconds between the copies of a packet, which all leave within a second",
		}, bridge.Range{Max: int64(payload.MaxCopyDelay), Default: int64(payload.DefaultRedundancyInterval)},
			func(e *element) *atomic.Int64 { return &e.redundancyInterval }).Then((*element).noteChange),
		bridge.Bool(bridge.Label{
			Name: "congestion-control", Nick: "Congestion control",
			Blurb: "Fit copies, the encoder's bit rate and aggregation " +
				"to the receiver reports of an rtpsession or rtpbin downstream",
		}, false, func(e *element) *atomic.Bool { return &e.congestionControl }).Then((*element).noteChange),
		counters.Property((*element).counters, (*element).congestionCounters),
	},
}

// Register adds the element to plugin or, if nil, to the program.
func Register(plugin *gst.Plugin) error { return class.Register(plugin) }
