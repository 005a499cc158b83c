package design

import (
	"fmt"
	"math"

	"github.com/gst-haptics/gst-hmpg/internal/format/lenient"
)

// ranges remembers which AHAP parameters have been warned of.
type ranges map[string]bool

// clamp keeps a value from least to 1, as a phone does. One that is over a whole range
// outside was likely meant in another unit, and the first such of each parameter gets a warning.
func (r ranges) clamp(v *lenient.Value, parameter string, otherwise, least float64) float64 {
	stated := v.Float(otherwise)
	clamped := clamp(stated, least)
	if math.Abs(stated-clamped) <= 1 || r[parameter] {
		return clamped
	}
	remedy := "scale the values into that range"
	if parameter == "HapticSharpness" && stated > 0 {
		remedy = fmt.Sprintf("it is not in hertz: 0 plays at %g Hz, and 1 at %g Hz", dullestHz, sharpestHz)
	} else if parameter == "HapticIntensity" && stated > 0 {
		remedy = "if it is in percent, divide it by 100"
	}
	r[parameter] = true
	v.Changed("%s is %.6g, far outside %g to 1, and counts as %g; %s", parameter, stated, least, clamped, remedy)
	return clamped
}
