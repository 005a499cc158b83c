// Package unitflags says which buffer flags a unit has.
package unitflags

import (
	"github.com/gst-haptics/gst-hmpg/internal/gst/bridge"
	"github.com/gst-haptics/gst-hmpg/mihs"
)

// Of returns the buffer flags of a unit.
func Of(u mihs.Unit, discont bool) bridge.Flags {
	return bridge.Header.If(u.Type() == mihs.Initialization) | bridge.DeltaUnit.If(u.Dependent()) | bridge.Discont.If(discont)
}
