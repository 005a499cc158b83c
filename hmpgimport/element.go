// Package hmpgimport is the element that turns a designer's file into timed units.
package hmpgimport

import (
	"io"
	"math"
	"sync/atomic"
	"time"

	"github.com/go-gst/go-gst/gst"

	"github.com/gst-haptics/gst-hmpg/internal/capsmap"
	"github.com/gst-haptics/gst-hmpg/internal/format/convert"
	"github.com/gst-haptics/gst-hmpg/internal/gst/bridge"
	"github.com/gst-haptics/gst-hmpg/internal/gst/description"
	"github.com/gst-haptics/gst-hmpg/internal/gst/parser"
	"github.com/gst-haptics/gst-hmpg/mihs"
)

// Register adds the element to plugin or, if nil, to the program.
func Register(plugin *gst.Plugin) error { return class.Register(plugin) }

const shapedTaps, transientTaps = 0, 1

var class = bridge.Class[element]{
	Base:        bridge.ParserBase,
	Name:        "hmpgimport",
	TypeName:    "GstHmpgImport",
	LongName:    "Haptic file importer",
	Klass:       "Codec/Converter/Haptics",
	Description: "Turns an AHAP, .haptic, HJIF, WAV or CSV file into timestamped MPEG-I haptic units",
	Rank:        gst.RankNone,
	SinkCaps:    "ANY",
	SourceCaps:  capsmap.Parsed,
	Make:        newElement,
	Properties: []bridge.Property[element]{
		bridge.Double(bridge.Label{Name: "gain", Nick: "Gain",
			Blurb: "The factor by which every amplitude is multiplied"},
			convert.MinGain, convert.MaxGain, convert.Defaults.Gain, func(e *element) *bridge.Float { return &e.gain }).AtStart(),
		bridge.Uint64(bridge.Label{Name: "unit-duration", Nick: "Unit duration",
			Blurb: "Nanoseconds that a unit lasts"},
			bridge.Range{Min: int64(convert.MinUnitDuration), Max: int64(convert.MaxUnitDuration),
				Default: int64(convert.Defaults.UnitDuration)},
			func(e *element) *atomic.Int64 { return &e.unitDuration }).AtStart(),
		bridge.Bool(bridge.Label{Name: "resilient", Nick: "Resilient",
			Blurb: "Make every unit independent, so that a lost one costs only its own time"},
			false, func(e *element) *atomic.Bool { return &e.resilient }).AtStart(),
		bridge.Enum(bridge.Label{Name: "taps", Nick: "Taps",
			Blurb: "How the taps of an AHAP or .haptic file are written"}, "GstHmpgImportTaps",
			[]bridge.Choice{
				shapedTaps: {Nick: "shaped", Description: "As short sines, at the pitch of their sharpness"},
				transientTaps: {Nick: "transient",
					Description: "In a transient band, for receivers that map them to their own hardware"},
			}, shapedTaps, func(e *element) *atomic.Int64 { return &e.taps }).AtStart(),
		description.Modality("GstHmpgImportModality", func(e *element) *atomic.Int64 { return &e.modality }).
			Then(func(e *element) { e.modalitySet.Store(true) }),
		description.FullScale(func(e *element) *bridge.Text { return &e.fullScale }),
		description.Property(func(e *element) *bridge.Text { return &e.description }),
	},
}

type element struct {
	parser.Element
	gain                         bridge.Float
	unitDuration, taps, modality atomic.Int64
	resilient, modalitySet       atomic.Bool
	description, fullScale       bridge.Text
}

func newElement(base *bridge.Element) *element {
	e := &element{Element: parser.Element{Parser: bridge.Parser{Element: base}}}
	e.Checks.MaxUnitSize.Store(math.MaxInt32) // The units are our own.
	return e
}

func (e *element) Start() (err error) {
	o := convert.Defaults
	o.Gain, o.UnitDuration = e.gain.Load(), time.Duration(e.unitDuration.Load())
	o.Resilient, o.TransientTaps = e.resilient.Load(), e.taps.Load() == transientTaps
	o.Warn, o.Note = e.WarnSparingly, e.Inform
	o.Modality, o.ModalityStated = mihs.Modality(e.modality.Load()), e.modalitySet.Load()
	o.FullScales, err = description.ReadFullScale(&e.fullScale)
	if err != nil {
		return err
	}
	o.Description, err = description.Read(&e.description, e.Parser.Element)
	if err != nil {
		return err
	}
	e.Import = func(file io.Reader) ([]byte, error) { return o.BytesUnless(e.Flushing, file) }
	return e.Element.Start()
}
