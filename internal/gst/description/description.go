// Package description has the property that says where on the body a stream plays.
package description

import (
	"fmt"
	"sync/atomic"

	"github.com/gst-haptics/gst-hmpg/internal/format/convert"
	"github.com/gst-haptics/gst-hmpg/internal/gst/bridge"
	"github.com/gst-haptics/gst-hmpg/mihs"
)

// Path is the property's value.
type Path struct{ value atomic.Value }

func (p *Path) get() string {
	path, _ := p.value.Load().(string)
	return path
}

// Read returns the description, or nil if there is none.
func (p *Path) Read(e *bridge.Element) (*mihs.Metadata, error) {
	m, err := convert.ReadDescription(p.get(), e.WarnSparingly)
	if err != nil {
		return nil, fmt.Errorf("cannot use the description: %w", err)
	}
	return m, nil
}

// Property returns the description property.
func Property[T any](path func(*T) *Path) bridge.Property[T] {
	label := bridge.Label{
		Name: "description", Nick: "Description",
		Blurb: "rumble, gamepad, vest, or the path of an HJIF file without effects, " +
			"whose channels, body parts, gains and devices become the stream's",
	}
	get := func(t *T) string { return path(t).get() }
	set := func(t *T, s string) { path(t).value.Store(s) }
	return bridge.String(label, get, set).AtStart()
}
