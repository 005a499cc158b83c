package lenient

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"strings"
)

// maxNamed keeps the list of what was skipped short.
const maxNamed = 20

// Document is a file that is being read. Its values keep the first error, and
// give their defaults, so that a reader checks once, with Finish.
type Document struct {
	Root *Value

	text             []byte
	err              error
	skipped, changed []string
}

// Value is a JSON value, or the absence of one.
type Value struct {
	doc      *Document
	name     string
	content  json.Token // This is nil if the value is absent or null.
	children []*Value
	offset   int32
	used     bool
}

func (d *Document) lineAt(offset int64) int {
	return 1 + bytes.Count(d.text[:min(offset, int64(len(d.text)))], []byte("\n"))
}

// Finish returns the first error or, without one, warns of what was skipped or changed.
func (d *Document) Finish(warn func(error)) error {
	if d.err != nil {
		return d.err
	}
	d.Root.skipUnused()
	if len(d.skipped) > 0 {
		warn(errors.New("skipped " + strings.Join(d.skipped, ", ")))
	}
	for _, change := range d.changed {
		warn(errors.New(change))
	}
	return nil
}

func note(notes *[]string, text string) {
	if len(*notes) == maxNamed {
		text = "and more"
	}
	if len(*notes) <= maxNamed && !slices.Contains(*notes, text) {
		*notes = append(*notes, text)
	}
}

func (v *Value) skipUnused() {
	for _, child := range v.children {
		if child.used {
			child.skipUnused()
		} else if v.content == json.Delim('{') {
			child.Skip("the key %.40q", child.name)
		}
	}
}

// Fail refuses the file because of v.
func (v *Value) Fail(format string, args ...any) {
	if v.doc.err == nil {
		v.doc.err = fmt.Errorf("line %d: %s", v.doc.lineAt(int64(v.offset)), fmt.Sprintf(format, args...))
	}
}

// Skip names something that is left out, with all that v holds.
func (v *Value) Skip(format string, args ...any) {
	v.children = nil
	note(&v.doc.skipped, fmt.Sprintf(format, args...))
}

// Changed tells of a value that had to be altered.
func (v *Value) Changed(format string, args ...any) {
	note(&v.doc.changed, fmt.Sprintf(format, args...))
}

// Ignore accepts keys that mean nothing here.
func (v *Value) Ignore(keys ...string) {
	for _, key := range keys {
		v.find(key).children = nil
	}
}

// Exists reports whether v is there, and not null.
func (v *Value) Exists() bool { return v.content != nil }

// Require refuses the file if v is not there.
func (v *Value) Require() *Value {
	if !v.Exists() {
		v.Fail("%q is missing", v.name)
	}
	return v
}

func (v *Value) mustBe(kind string, is bool) bool {
	if v.Exists() && !is {
		v.Fail("%.40q must be %s", v.name, kind)
	}
	return is
}

// Get returns the member of an object that has one of the keys, which are spellings of the first.
// A null warns, since JavaScript writes one for a number that has gone wrong.
func (v *Value) Get(keys ...string) *Value {
	member := v.find(keys...)
	if member.used && !member.Exists() {
		member.Changed("%.40q is null, and has its default", member.name)
	}
	return member
}

func (v *Value) find(keys ...string) (member *Value) {
	if v.mustBe("an object", v.content == json.Delim('{')) {
		for _, child := range v.children {
			if !slices.Contains(keys, child.name) {
				continue
			}
			if member != nil {
				member.Skip("the earlier of two keys %q", member.name)
			}
			child.used, member = true, child
		}
	}
	if member == nil {
		return &Value{doc: v.doc, name: keys[0], offset: v.offset}
	}
	return member
}

// Items returns those of a list.
func (v *Value) Items() []*Value {
	if !v.mustBe("a list", v.content == json.Delim('[')) {
		return nil
	}
	for _, item := range v.children {
		item.used = true
		if !item.Exists() {
			item.Changed("an entry of %.40q is null", v.name)
		}
	}
	return v.children
}

// Text returns a string or, as real files have those for versions, a number.
func (v *Value) Text(otherwise string) string {
	if number, is := v.content.(json.Number); is {
		return string(number)
	}
	if text, is := v.content.(string); v.mustBe("text", is) {
		return text
	}
	return otherwise
}

// Float returns a number, which is finite. A boolean is 0 or 1.
func (v *Value) Float(otherwise float64) float64 {
	if on, is := v.content.(bool); is {
		return map[bool]float64{true: 1}[on]
	}
	number, is := v.content.(json.Number)
	if !v.mustBe("a number", is) {
		return otherwise
	}
	f, err := number.Float64()
	if err != nil {
		v.Fail("%.40q is too large a number", v.name)
		return otherwise
	}
	return f
}

// Within returns a number that must lie in a range.
func (v *Value) Within(least, most, otherwise float64) float64 {
	f := v.Float(otherwise)
	if f < least || f > most {
		v.Fail("%.40q is %.10g, and must be from %.15g to %.15g", v.name, f, least, most)
		return otherwise
	}
	return f
}
