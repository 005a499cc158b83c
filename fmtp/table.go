package fmtp

import (
	"fmt"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"unicode"

	"github.com/gst-haptics/gst-hmpg/internal/conformance"
)

// parameter is all that is particular to one parameter.
type parameter struct {
	name    string
	expects string // This words the valid values, for messages.
	binding bool
	// get returns "" if it is not stated.
	get func(*Params) string
	// set stores as much of the text as is valid, and reports whether all was.
	set func(p *Params, text string) bool
	// covers reports whether a receiver's value supports a stream's.
	covers func(have, need *Params) bool
}

// normal returns p's value as set would store it, or "" if set would not.
func (r parameter) normal(p *Params) string {
	text := r.get(p)
	if text == "" {
		return ""
	}
	var stored Params
	r.set(&stored, text)
	return r.get(&stored)
}

var (
	versionForm = regexp.MustCompile(`^[0-9]{4}(-[0-9]{1,4})?$`)

	avatarTypes = []string{"custom", "pressure", "temperature", "vibration"}
	deviceTypes = []string{"erm", "lra", "piezo", "unknown", "vca"}
	modalities  = []string{
		"acceleration", "electrotactile", "force", "friction", "humidity", "other", "position", "pressure",
		"stiffness", "temperature", "user-defined spatial", "user-defined temporal", "velocity", "vibrotactile",
		"vibrotactile texture", "water", "wind",
	}
)

// parameters is in the order of the RFC's example, then of its Section 6.1.
var parameters = []parameter{
	{
		name: "profile", expects: "main or simple-parametric", binding: true,
		get: func(p *Params) string { return string(p.Profile) },
		set: func(p *Params, text string) bool {
			name, ok := lookUp([]string{string(Main), string(SimpleParametric)}, text)
			return storeIf(ok, &p.Profile, Profile(name))
		},
		covers: func(have, need *Params) bool { return have.Profile == Main || have.Profile == need.Profile },
	},
	{
		name: "lvl", expects: "1 or 2", binding: true,
		get: func(p *Params) string {
			if p.Level == 0 {
				return ""
			}
			return strconv.Itoa(p.Level)
		},
		set: func(p *Params, text string) bool {
			level, ok := parseNumber(text, 2)
			return storeIf(ok && level > 0, &p.Level, int(level))
		},
		covers: func(have, need *Params) bool { return have.Level >= need.Level },
	},
	{
		name: "ver", expects: "a year, such as 2025 or 2025-1", binding: true,
		get: func(p *Params) string { return p.Version },
		set: func(p *Params, text string) bool {
			return storeIf(versionForm.MatchString(trim(text)), &p.Version, trim(text))
		},
		covers: func(have, need *Params) bool {
			return conformance.Edition(have.Version) == conformance.Edition(need.Version)
		},
	},
	number("maxlod", math.MaxInt32, func(p *Params) **uint32 { return &p.MaxLOD }, atLeast),
	list("avtypes", avatarTypes, func(p *Params) *[]string { return &p.AvatarTypes }),
	list("modalities", modalities, func(p *Params) *[]string { return &p.Modalities }),
	number("bodypartmask", math.MaxUint32, func(p *Params) **uint32 { return &p.BodyPartMask },
		func(have, need uint32) bool { return need&^have == 0 }),
	number("maxfreq", math.MaxInt32, func(p *Params) **uint32 { return &p.MaxFrequency }, atLeast),
	number("minfreq", math.MaxInt32, func(p *Params) **uint32 { return &p.MinFrequency },
		func(have, need uint32) bool { return have <= need }),
	list("dvctypes", deviceTypes, func(p *Params) *[]string { return &p.DeviceTypes }),
	{
		name: "silencesupp", expects: "0 or 1",
		get: func(p *Params) string {
			switch {
			case p.SilenceSuppression == nil:
				return ""
			case *p.SilenceSuppression:
				return "1"
			}
			return "0"
		},
		set: func(p *Params, text string) bool {
			on, err := strconv.ParseBool(strings.ToLower(trim(text)))
			return storeIf(err == nil, &p.SilenceSuppression, &on)
		},
		covers: func(have, need *Params) bool { return *have.SilenceSuppression || !*need.SilenceSuppression },
	},
}

func atLeast(have, need uint32) bool { return have >= need }

func number(name string, limit uint32, field func(*Params) **uint32, covers func(have, need uint32) bool) parameter {
	return parameter{
		name: name, expects: fmt.Sprintf("a whole number from 0 to %d", limit),
		get: func(p *Params) string {
			if *field(p) == nil {
				return ""
			}
			return strconv.FormatUint(uint64(**field(p)), 10)
		},
		set: func(p *Params, text string) bool {
			value, ok := parseNumber(text, limit)
			return storeIf(ok, field(p), &value)
		},
		covers: func(have, need *Params) bool { return covers(**field(have), **field(need)) },
	}
}

func list(name string, known []string, field func(*Params) *[]string) parameter {
	return parameter{
		name: name, expects: "a list of " + strings.Join(known, ", "),
		get: func(p *Params) string { return strings.Join(*field(p), ",") },
		set: func(p *Params, text string) bool {
			var names []string
			allKnown := true
			for item := range strings.SplitSeq(text, ",") {
				if name, ok := lookUp(known, item); ok {
					names = append(names, name)
				} else if trim(item) != "" {
					allKnown = false
				}
			}
			slices.Sort(names)
			return storeIf(len(names) > 0, field(p), slices.Compact(names)) && allKnown
		},
		covers: func(have, need *Params) bool {
			return !slices.ContainsFunc(*field(need), func(name string) bool { return !slices.Contains(*field(have), name) })
		},
	}
}

func storeIf[T any](ok bool, field *T, value T) bool {
	if ok {
		*field = value
	}
	return ok
}

func parseNumber(text string, limit uint32) (uint32, bool) {
	digits, base := strings.ToLower(trim(text)), 10
	if hex, ok := strings.CutPrefix(digits, "0x"); ok {
		digits, base = hex, 16
	}
	value, err := strconv.ParseUint(digits, base, 32)
	return uint32(value), err == nil && value <= uint64(limit)
}

// lookUp finds a name whatever its letter case and word separators.
func lookUp(known []string, text string) (name string, ok bool) {
	if i := slices.Index(known, text); i >= 0 {
		return known[i], true
	}
	letters := func(r rune) rune {
		if unicode.IsSpace(r) || r == '-' || r == '_' {
			return -1
		}
		return unicode.ToLower(r)
	}
	wanted := strings.Map(letters, trim(text))
	for _, name := range known {
		if strings.Map(letters, name) == wanted {
			return name, true
		}
	}
	return "", false
}

// trim removes spaces, quotes and the invisible marks that pasting leaves.
func trim(text string) string {
	return strings.TrimFunc(text, func(r rune) bool {
		return unicode.IsSpace(r) || unicode.In(r, unicode.Quotation_Mark, unicode.Cf)
	})
}

func find(name string) (parameter, bool) {
	name = trim(name)
	i := slices.IndexFunc(parameters, func(p parameter) bool { return strings.EqualFold(p.name, name) })
	if i < 0 {
		return parameter{}, false
	}
	return parameters[i], true
}
