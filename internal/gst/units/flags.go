package units

import (
	"github.com/gst-haptics/gst-hmpg/internal/gst/bridge"
	"github.com/gst-haptics/gst-hmpg/mihs"
)

// Flags returns the buffer flags of a unit.
func Flags(u mihs.Unit, discont bool) bridge.Flags {
	header := bridge.Header.If(u.Type() == mihs.Initialization)
	return header | bridge.DeltaUnit.If(u.Dependent()) | bridge.Discont.If(discont)
}
