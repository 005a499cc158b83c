package capsmap

import (
	"cmp"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/gst-haptics/gst-hmpg/fmtp"
	"github.com/gst-haptics/gst-hmpg/internal/base/capsmodel"
	"github.com/gst-haptics/gst-hmpg/internal/conformance"
)

var (
	bindingNames = []string{"profile", "lvl", "ver"}
	// allValues lists the binding parameters that have few values.
	allValues = map[string][]string{"profile": {string(fmtp.Main), string(fmtp.SimpleParametric)}, "lvl": {"1", "2"}}
)

// normal returns the normal form of a parameter's value, or "" if it has none.
func normal(name string, v capsmodel.Value) string {
	var p fmtp.Params
	_ = read(&p, name, v) // A bad value leaves p empty.
	return p.Get(name)
}

// meaning is normal, with one form for the versions that mean the same.
func meaning(name string, v capsmodel.Value) string {
	if strings.EqualFold(name, "ver") {
		return conformance.Edition(normal(name, v))
	}
	return normal(name, v)
}

// VersionMismatch returns a warning if caps state another version than the stream, but one that counts as the same.
func VersionMismatch(stream, caps fmtp.Params) error {
	if stream.Version == caps.Version || stream.Version == "" || caps.Version == "" ||
		!supports("ver", caps.Version, stream.Version) {
		return nil
	}
	return fmt.Errorf("the stream has the version %s and the caps have ver=%s, which are taken as equal; "+
		"no edition has the year %s, so other implementations may refuse it",
		stream.Version, caps.Version, conformance.DraftVersion)
}

// spelling finds the value of f that means text.
func spelling(f capsmodel.Field, text string) (capsmodel.Value, bool) {
	values := f.Values
	if n, err := strconv.Atoi(text); err == nil && len(values) == 0 && n >= f.Min && n <= f.Max {
		values = []capsmodel.Value{capsmodel.Int(n)}
	}
	meant := meaning(f.Name, capsmodel.Text(text))
	i := slices.IndexFunc(values, func(v capsmodel.Value) bool { return meant != "" && meaning(f.Name, v) == meant })
	if same := slices.IndexFunc(values, func(v capsmodel.Value) bool { return v.Text == text }); i >= 0 && same >= 0 {
		i = same
	}
	if i < 0 {
		return capsmodel.Value{}, false
	}
	return values[i], true
}

// meanings returns the normal forms that a binding parameter's field allows.
func meanings(f capsmodel.Field) []string {
	var texts []string
	for _, v := range f.Values {
		texts = append(texts, meaning(f.Name, v))
	}
	if len(f.Values) == 0 {
		for _, text := range allValues[strings.ToLower(f.Name)] {
			if _, ok := spelling(f, text); ok {
				texts = append(texts, text)
			}
		}
	}
	return slices.DeleteFunc(texts, func(text string) bool { return text == "" })
}

// wording words what a field allows, for a message.
func wording(f capsmodel.Field) string {
	if len(f.Values) == 0 {
		return fmt.Sprintf("%d to %d", f.Min, f.Max)
	}
	texts := make([]string, len(f.Values))
	for i, v := range f.Values {
		texts[i] = v.Text
	}
	return strings.Join(texts, " or ")
}

// respellAll returns ours once for each of their alternatives, with every
// parameter that means the same as theirs spelled as they spell it. Caps that
// agree then also intersect.
func respellAll(ours, theirs capsmodel.Caps) capsmodel.Caps {
	var out capsmodel.Caps
	for _, their := range theirs {
		for _, our := range ours {
			respelled, _ := respell(our, their)
			out = append(out, respelled)
		}
	}
	return out
}

// withUsualSpellings adds the alternatives that people type. Pads are linked
// only if their caps intersect, before either can see the other's spelling.
func withUsualSpellings(ours capsmodel.Caps) capsmodel.Caps {
	out := slices.Clone(ours)
	for i, s := range out {
		out[i].Fields = slices.Clone(s.Fields)
		for j, f := range s.Fields {
			if f.Name == "ver" && len(f.Values) == 1 && meaning(f.Name, f.Values[0]) == conformance.Version {
				out[i].Fields[j].Values = []capsmodel.Value{
					{Type: f.Values[0].Type, Text: conformance.Version},
					{Type: f.Values[0].Type, Text: conformance.DraftVersion},
				}
			}
		}
	}
	for _, name := range bindingNames {
		for _, s := range out {
			i := slices.IndexFunc(s.Fields, func(f capsmodel.Field) bool { return f.Name == name })
			if i < 0 {
				continue
			}
			var others []capsmodel.Value
			for _, v := range s.Fields[i].Values {
				others = append(others, otherSpellings(v)...)
			}
			if len(others) > 0 {
				s.Fields = slices.Clone(s.Fields)
				s.Fields[i].Values = others
				out = append(out, s)
			}
		}
	}
	return out
}

func otherSpellings(v capsmodel.Value) []capsmodel.Value {
	switch n, err := strconv.Atoi(v.Text); {
	case err == nil && v.Type == "string":
		return []capsmodel.Value{capsmodel.Int(n)}
	case err == nil:
		return []capsmodel.Value{capsmodel.Text(v.Text)}
	case v.Text == string(fmtp.Main):
		return []capsmodel.Value{capsmodel.Text("Main"), capsmodel.Text("MAIN")}
	case v.Text == string(fmtp.SimpleParametric):
		return []capsmodel.Value{
			capsmodel.Text("Simple Parametric"), capsmodel.Text("Simple-Parametric"),
			capsmodel.Text("simple parametric"), capsmodel.Text("SIMPLE-PARAMETRIC"),
		}
	}
	return nil
}

// respell also returns the first parameter on which the two cannot agree.
func respell(our, their capsmodel.Structure) (out capsmodel.Structure, conflict error) {
	out.Name, out.Header = our.Name, our.Header
	for _, f := range our.Fields {
		other, stated := their.Field(f.Name)
		var shared []capsmodel.Value
		for _, v := range f.Values {
			if same, ok := spelling(other, normal(f.Name, v)); stated && ok {
				shared = append(shared, same)
			}
		}
		if len(shared) > 0 {
			f = capsmodel.OneOf(other.Name, shared...)
		} else if stated && conflict == nil && len(f.Values) > 0 && meaning(f.Name, f.Values[0]) != "" {
			conflict = &fmtp.Refusal{Parameter: f.Name, Needed: wording(f), Supported: wording(other)}
		}
		out.Fields = append(out.Fields, f)
	}
	return out, conflict
}

// Fit returns fixed caps in the spelling of the first of downstream's
// alternatives that allows their parameters, or the parameter that none allows.
func Fit(ours capsmodel.Structure, downstream capsmodel.Caps) (capsmodel.Structure, error) {
	var refusal error
	for _, their := range downstream {
		fitted, err := respell(ours, their)
		if err == nil {
			return fitted, nil
		}
		refusal = cmp.Or(refusal, err)
	}
	return ours, refusal
}

// Relation says how a binding parameter on one pad limits it on the other.
type Relation func(name, known, candidate string) bool

// The relations between an element's two pads.
var (
	Same    Relation = func(_, known, candidate string) bool { return known == candidate }
	AtMost  Relation = supports
	AtLeast Relation = func(name, known, candidate string) bool { return supports(name, candidate, known) }
)

func supports(name, have, need string) bool {
	var receiver, stream fmtp.Params
	return receiver.Set(name, have) == nil && stream.Set(name, need) == nil && receiver.Supports(stream) == nil
}

// Carry translates the limits on ver, profile and lvl in from into caps of the
// other kind. Malformed values limit nothing here, so that negotiation gets to
// refuse them by name.
func Carry(from capsmodel.Caps, kind string, related Relation) capsmodel.Caps {
	var out capsmodel.Caps
	for _, s := range from {
		carried := capsmodel.Structure{Name: kind}
		for _, name := range bindingNames {
			f, _ := s.Field(name)
			known := meanings(f)
			candidates := allValues[name]
			if candidates == nil {
				candidates = known
			}
			var values []capsmodel.Value
			for _, candidate := range candidates {
				if slices.ContainsFunc(known, func(k string) bool { return related(name, k, candidate) }) {
					values = append(values, typed(kind, name, candidate))
				}
			}
			if len(values) > 0 && len(values) != len(allValues[name]) {
				carried.Add(name, values...)
			}
		}
		out = append(out, carried)
	}
	return out
}

// Offer returns the answer to a caps query that has the given filter, or none.
func Offer(limits, filter capsmodel.Caps) capsmodel.Caps {
	if len(filter) == 0 {
		return withUsualSpellings(limits)
	}
	return respellAll(limits, filter)
}

// PreferClockRate returns what a payloader takes for some RTP caps. A stream that is sampled at
// a clock rate that they fix comes first, so that an encoder upstream picks it. Any other will do.
func PreferClockRate(rtp capsmodel.Caps) (out capsmodel.Caps) {
	for i, taken := range Carry(rtp, HapticsName, AtMost) {
		if rate := rtp[i].Int("clock-rate"); rate > 0 {
			preferred := capsmodel.Structure{Name: taken.Name, Fields: slices.Clone(taken.Fields)}
			preferred.Add("rate", capsmodel.Int(rate))
			out = append(out, preferred)
		}
		out = append(out, taken)
	}
	return out
}
