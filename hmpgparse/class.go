// Package hmpgparse is the element that cuts a MIHS stream into timed units.
package hmpgparse

import (
	"errors"

	"github.com/go-gst/go-gst/gst"

	"github.com/gst-haptics/gst-hmpg/internal/capsmap"
	"github.com/gst-haptics/gst-hmpg/internal/gst/bridge"
	"github.com/gst-haptics/gst-hmpg/internal/gst/parser"
	"github.com/gst-haptics/gst-hmpg/internal/gst/units"
	"github.com/gst-haptics/gst-hmpg/mihs"
)

var class = bridge.Class[parser.Element]{
	Base:        bridge.ParserBase,
	Name:        "hmpgparse",
	TypeName:    "GstHmpgParse",
	LongName:    "MPEG-I haptics parser",
	Klass:       "Codec/Parser/Haptics",
	Description: "Cuts an MPEG-I haptic stream (MIHS) into timestamped units",
	Rank:        gst.RankPrimary,
	SinkCaps:    capsmap.Parsable,
	SourceCaps:  capsmap.Parsed,
	Properties:  units.Properties(func(e *parser.Element) *units.Checks { return &e.Checks }),
	Make:        func(e *bridge.Element) *parser.Element { return &parser.Element{Parser: bridge.Parser{Element: e}} },
}

var typefinder = bridge.Typefinder{
	Name:       capsmap.HapticsName,
	Caps:       capsmap.Unparsed,
	Extensions: "hmpg",
	Sizes:      []int{30, 27}, // The smallest stream has 27 bytes.
	Sniff:      mihs.Sniff,
}

// Register adds the element and its typefinder to plugin or, if nil, to the program.
func Register(plugin *gst.Plugin) error {
	return errors.Join(class.Register(plugin), typefinder.Register(plugin))
}
