// Package description has the properties that say what a stream's channels are, and where on the body they play.
package description

import (
	"fmt"
	"strings"
	"sync/atomic"

	"github.com/gst-haptics/gst-hmpg/internal/conformance"
	"github.com/gst-haptics/gst-hmpg/internal/format/convert"
	"github.com/gst-haptics/gst-hmpg/internal/gst/bridge"
	"github.com/gst-haptics/gst-hmpg/internal/physical"
	"github.com/gst-haptics/gst-hmpg/mihs"
)

// Property returns the description property.
func Property[T any](path func(*T) *bridge.Text) bridge.Property[T] {
	return bridge.TextProperty(bridge.Label{
		Name: "description", Nick: "Description",
		Blurb: "rumble, gamepad, vest, seat, or the path of an HJIF file without effects, " +
			"whose channels, body parts, gains and devices become the stream's",
	}, path).AtStart()
}

// Read returns the description that the property names, or nil if there is none.
func Read(path *bridge.Text, e *bridge.Element) (*mihs.Metadata, error) {
	m, err := convert.ReadDescription(path.Load(), e.WarnSparingly)
	if err != nil {
		return nil, fmt.Errorf("cannot use the description: %w", err)
	}
	return m, nil
}

// FullScale returns the full-scale property.
func FullScale[T any](list func(*T) *bridge.Text) bridge.Property[T] {
	return bridge.TextProperty(bridge.Label{
		Name: "full-scale", Nick: "Full scale",
		Blurb: "The range of the input's values, as in newtons, which the stream then carries: " +
			"one number, or one for each channel with commas between",
	}, list).AtStart()
}

// ReadFullScale returns the values of that property, or nil if there are none.
func ReadFullScale(list *bridge.Text) ([]float64, error) {
	fullScales, err := physical.ParseFullScales(list.Load())
	if err != nil {
		return nil, fmt.Errorf("cannot use full-scale: %w", err)
	}
	return fullScales, nil
}

// Modality returns the modality property, whose type has a name of the element's.
func Modality[T any](typeName string, field func(*T) *atomic.Int64) bridge.Property[T] {
	choices := make([]bridge.Choice, mihs.ModalityElectrotactile+1)
	for _, m := range conformance.TemporalModalities() {
		name := m.String()
		choices[m] = bridge.Choice{Nick: name, Description: strings.ToUpper(name[:1]) + name[1:]}
	}
	return bridge.Enum(bridge.Label{
		Name: "modality", Nick: "Modality",
		Blurb: "The kind of sensation that the signal is, unless a description states it",
	}, typeName, choices, int64(mihs.ModalityVibrotactile), field).AtStart()
}
