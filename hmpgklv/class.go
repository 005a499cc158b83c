// Package hmpgklv has the two elements that carry a haptic stream as KLV, for MPEG transport streams.
package hmpgklv

import (
	"errors"

	"github.com/go-gst/go-gst/gst"

	"github.com/gst-haptics/gst-hmpg/internal/capsmap"
	"github.com/gst-haptics/gst-hmpg/internal/gst/bridge"
	"github.com/gst-haptics/gst-hmpg/internal/gst/units"
)

const klvName = "meta/x-klv"

var wrapClass = bridge.Class[wrapper]{
	Base:        bridge.FilterBase,
	Name:        "hmpgklvwrap",
	TypeName:    "GstHmpgKlvWrap",
	LongName:    "MPEG-I haptics to KLV",
	Klass:       "Codec/Converter/Haptics",
	Description: "Wraps MPEG-I haptic units as KLV, which mpegtsmux can record beside audio and video",
	Rank:        gst.RankNone,
	SinkCaps:    capsmap.Parsed,
	SourceCaps:  klvCaps.String(),
	Make:        newWrapper,
}

var unwrapClass = bridge.Class[unwrapper]{
	Base:        bridge.FilterBase,
	Name:        "hmpgklvunwrap",
	TypeName:    "GstHmpgKlvUnwrap",
	LongName:    "KLV to MPEG-I haptics",
	Klass:       "Codec/Converter/Haptics",
	Description: "Takes the MPEG-I haptic units of hmpgklvwrap out of KLV, and skips all other KLV",
	Rank:        gst.RankNone, // Most KLV is not haptics.
	SinkCaps:    klvName,
	SourceCaps:  capsmap.Parsed,
	Properties:  units.Properties(func(e *unwrapper) *units.Checks { return &e.checks }),
	Make:        func(e *bridge.Element) *unwrapper { return &unwrapper{Filter: bridge.Filter{Element: e}} },
}

// Register adds both elements to plugin or, if nil, to the program.
func Register(plugin *gst.Plugin) error {
	return errors.Join(wrapClass.Register(plugin), unwrapClass.Register(plugin))
}
