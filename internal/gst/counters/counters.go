// Package counters shows the counts of package payload as a property.
package counters

import (
	"github.com/gst-haptics/gst-hmpg/internal/gst/bridge"
	"github.com/gst-haptics/gst-hmpg/payload"
)

// Property returns the counters property, with any more fields that the element has.
func Property[T any](read func(*T) payload.Counters, more ...func(*T) []bridge.Counter) bridge.Property[T] {
	label := bridge.Label{Name: "counters", Nick: "Counters", Blurb: "Units and packets since the element started"}
	return bridge.Counters(label, "application/x-hmpg-counters", func(t *T) []bridge.Counter {
		c := read(t)
		fields := []bridge.Counter{
			{Name: "units-initialization", Value: c.Initialization},
			{Name: "units-temporal", Value: c.Temporal},
			{Name: "units-spatial", Value: c.Spatial},
			{Name: "units-silent", Value: c.Silent},
			{Name: "packets-single", Value: c.Single},
			{Name: "packets-stap", Value: c.STAP},
			{Name: "packets-mtap", Value: c.MTAP},
			{Name: "packets-fragment", Value: c.Fragments},
			{Name: "packets-redundant", Value: c.Redundant},
			{Name: "units-suppressed", Value: c.Suppressed},
			{Name: "units-repeated", Value: c.Repeated},
			{Name: "units-dropped", Value: c.Dropped},
			{Name: "units-lost", Value: c.Lost},
			{Name: "units-filled", Value: c.Filled},
			{Name: "invalid", Value: c.Invalid},
			{Name: "crc-failures", Value: c.CRCFailures},
		}
		for _, others := range more {
			fields = append(fields, others(t)...)
		}
		return fields
	})
}
