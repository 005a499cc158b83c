// Package capsmodel is GstCaps in plain Go, so that negotiation needs no cgo and
// holds no reference that would wait for the garbage collector.
package capsmodel

import (
	"fmt"
	"slices"
	"strconv"
	"strings"
)

// Value is a fixed value and its type, both as caps strings write them.
type Value struct{ Type, Text string }

// Text makes a string value.
func Text(s string) Value { return Value{"string", s} }

// Int makes an int value.
func Int(n int) Value { return Value{"int", strconv.Itoa(n)} }

// Bitmask makes a bitmask value.
func Bitmask(bits uint64) Value { return Value{"bitmask", fmt.Sprintf("%#x", bits)} }

func (v Value) String() string {
	if v.Type != "string" {
		return "(" + v.Type + ")" + v.Text
	}
	var quoted strings.Builder
	for _, b := range []byte(v.Text) {
		if b < ' ' || b > '~' || b == '"' || b == '\\' {
			fmt.Fprintf(&quoted, `\%03o`, b)
		} else {
			quoted.WriteByte(b)
		}
	}
	return `(string)"` + quoted.String() + `"`
}

// Field allows one of Values or, if there are none, the ints from Min to Max.
type Field struct {
	Name     string
	Values   []Value
	Min, Max int
}

// OneOf makes a field that allows the given values.
func OneOf(name string, values ...Value) Field { return Field{Name: name, Values: values} }

func (f Field) String() string {
	switch len(f.Values) {
	case 0:
		return fmt.Sprintf("%s=(int)[%d, %d]", f.Name, f.Min, f.Max)
	case 1:
		return f.Name + "=" + f.Values[0].String()
	}
	return f.Name + "={" + join(f.Values, ", ") + "}"
}

// Nearest returns the allowed int that is closest to n.
func (f Field) Nearest(n int) (best int, ok bool) {
	if len(f.Values) == 0 {
		return min(max(n, f.Min), f.Max), true
	}
	distance := func(m int) int { return max(m-n, n-m) }
	for _, v := range f.Values {
		if m, err := strconv.Atoi(v.Text); err == nil && (!ok || distance(m) < distance(best)) {
			best, ok = m, true
		}
	}
	return best, ok
}

// Structure is one alternative of Caps.
type Structure struct {
	Name   string
	Fields []Field
	// Header is the streamheader field, which String leaves out for its size.
	Header []byte
}

// Field finds a field whatever its letter case.
func (s Structure) Field(name string) (Field, bool) {
	i := slices.IndexFunc(s.Fields, func(f Field) bool { return strings.EqualFold(f.Name, name) })
	if i < 0 {
		return Field{}, false
	}
	return s.Fields[i], true
}

// Int returns a field that is fixed to a positive int, or 0.
func (s Structure) Int(name string) int {
	if f, _ := s.Field(name); len(f.Values) == 1 {
		n, _ := f.Nearest(0)
		return max(n, 0)
	}
	return 0
}

// Add appends a field that allows the given values.
func (s *Structure) Add(name string, values ...Value) {
	s.Fields = append(s.Fields, OneOf(name, values...))
}

func (s Structure) String() string {
	if len(s.Fields) == 0 {
		return s.Name
	}
	return s.Name + ", " + join(s.Fields, ", ")
}

// Caps is alternatives in order of preference.
type Caps []Structure

func (c Caps) String() string {
	if len(c) == 0 {
		return "EMPTY"
	}
	return join(c, "; ")
}

func join[T fmt.Stringer](items []T, separator string) string {
	texts := make([]string, len(items))
	for i, item := range items {
		texts[i] = item.String()
	}
	return strings.Join(texts, separator)
}
