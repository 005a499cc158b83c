// Package body names the bits of a body part mask. They are those of MPEG's reference software.
package body

import (
	"fmt"
	"math"
	"slices"
	"strings"
)

// part is one bit of the mask, or several that have a name together.
type part struct {
	name string
	mask uint32
}

// parts has each group before its members, so that a mask gets the fewest names.
var parts = slices.Concat(
	[]part{
		{"whole-body", math.MaxUint32},
		{"head", 0xf}, {"head-front", 1 << 0}, {"head-back", 1 << 1}, {"head-right", 1 << 2}, {"head-left", 1 << 3},
		{"torso", 0x3f0}, {"chest", 0x30}, {"left-chest", 1 << 5}, {"right-chest", 1 << 4},
		{"abdomen", 1 << 6}, {"waist", 1 << 7}, {"back", 0x300}, {"upper-back", 1 << 8}, {"lower-back", 1 << 9},
	},
	sides("arms", "arm", 10, 12, 14),
	sides("upper-arms", "upper-arm", 10),
	sides("forearms", "forearm", 12),
	sides("wrists", "wrist", 14),
	sides("hands", "hand", 16, 18, 20),
	sides("palms", "palm", 16),
	sides("hand-backs", "hand-back", 18),
	sides("fingers", "fingers", 20),
	sides("legs", "leg", 22, 24),
	sides("thighs", "thigh", 22),
	sides("calves", "calf", 24),
	sides("feet", "foot", 26, 28, 30),
	sides("soles", "sole", 26),
	sides("foot-tops", "foot-top", 28),
	sides("toes", "toes", 30),
)

// sides returns a part that a body has two of, from the bits of the right one. Each of the left one's is the next.
func sides(both, one string, bits ...int) []part {
	var right uint32
	for _, bit := range bits {
		right |= 1 << bit
	}
	return []part{{both, right | right<<1}, {"left-" + one, right << 1}, {"right-" + one, right}}
}

// Names returns the parts in a mask. There are none in 0.
func Names(mask uint32) (names []string) {
	for _, p := range parts {
		if mask&p.mask == p.mask {
			names = append(names, p.name)
			mask &^= p.mask
		}
	}
	return names
}

// Text returns the names of a mask as a list that Parse reads.
func Text(mask uint32) string { return strings.Join(Names(mask), ", ") }

// Parse returns the mask of a list such as "left-hand,back". It is 0 for an empty one.
func Parse(list string) (mask uint32, err error) {
	for _, name := range strings.FieldsFunc(list, func(r rune) bool { return r == ',' || r == '+' }) {
		name = strings.Join(strings.Fields(strings.ToLower(strings.ReplaceAll(name, "_", " "))), "-")
		i := slices.IndexFunc(parts, func(p part) bool { return p.name == name })
		if i < 0 {
			return 0, fmt.Errorf("%q is no body part; the names are %s", name, allNames())
		}
		mask |= parts[i].mask
	}
	return mask, nil
}

func allNames() string {
	var names []string
	for _, p := range parts {
		names = append(names, p.name)
	}
	return strings.Join(names, ", ")
}
