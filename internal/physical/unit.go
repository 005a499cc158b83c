package physical

import (
	"slices"
	"strings"

	"github.com/gst-haptics/gst-hmpg/mihs"
)

// A channel's unit is the end of its name, as in "Fx [N]".

// SplitUnit returns a name without its unit, which stands in square or round brackets, and that unit.
func SplitUnit(name string) (bare, unit string) {
	for _, brackets := range []string{"[]", "()"} {
		inner, closed := strings.CutSuffix(name, brackets[1:])
		opening := strings.LastIndexAny(inner, brackets)
		if closed && opening >= 0 && inner[opening] == brackets[0] {
			return strings.TrimSpace(inner[:opening]), strings.TrimSpace(inner[opening+1:])
		}
	}
	return name, ""
}

// NameWithUnit returns a channel's name with the unit of another, if it lacks one. Without a name it returns the other.
func NameWithUnit(name, other string) string {
	_, own := SplitUnit(name)
	_, unit := SplitUnit(other)
	switch {
	case name == "":
		return other
	case own == "" && unit != "":
		return name + " [" + unit + "]"
	}
	return name
}

var units = map[mihs.Modality][]string{
	mihs.ModalityForce:        {"n", "mn", "kn", "lbf", "kgf", "nm", "mnm", "ncm", "nmm"},
	mihs.ModalityPosition:     {"m", "cm", "mm", "um", "µm", "μm", "in", "rad", "deg", "°"},
	mihs.ModalityVelocity:     {"m/s", "cm/s", "mm/s", "km/h", "rad/s", "deg/s", "°/s", "rpm"},
	mihs.ModalityAcceleration: {"m/s2", "mm/s2", "rad/s2", "deg/s2", "°/s2", "g"},
	mihs.ModalityPressure:     {"pa", "hpa", "kpa", "mpa", "bar", "mbar", "psi"},
	mihs.ModalityTemperature:  {"°c", "°f", "degc", "degf", "c", "k"},
}

var spellings = strings.NewReplacer(" ", "", "·", "", "*", "", ".", "", "^", "", "²", "2")

// ModalityOf returns the modality that a unit measures. A torque counts as a force, and an angle as a position.
func ModalityOf(unit string) (m mihs.Modality, known bool) {
	unit = spellings.Replace(strings.ToLower(unit))
	for modality, names := range units {
		if slices.Contains(names, unit) {
			return modality, true
		}
	}
	return 0, false
}
