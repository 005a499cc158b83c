package bridge

// #include "macros.h"
import "C"

import (
	"fmt"
	"math"
	"sync/atomic"
	"unsafe"

	"github.com/go-gst/go-glib/glib"
	"github.com/go-gst/go-gst/gst"
)

const (
	readable = glib.ParameterReadable
	mutable  = glib.ParameterReadWrite | gst.ParameterMutablePlaying
)

// Property is a GObject property of an element whose Go side is a T. Values
// live in atomics, so any thread may set them at any time.
type Property[T any] struct {
	spec func() *glib.ParamSpec
	init func(*T)
	get  func(*T, *C.GValue)
	set  func(*T, *C.GValue)
	// name is filled in when the class is made.
	name string
	// atStart is set if the value is taken only when the element starts.
	atStart bool
}

// Then returns the property, with changed to be called after each set.
func (p Property[T]) Then(changed func(*T)) Property[T] {
	set := p.set
	p.set = func(t *T, v *C.GValue) {
		set(t, v)
		changed(t)
	}
	return p
}

// AtStart marks a property whose value is taken when the element starts.
func (p Property[T]) AtStart() Property[T] {
	spec := p.spec
	p.atStart = true
	p.spec = func() *glib.ParamSpec {
		s := spec()
		native := *(**C.GParamSpec)(unsafe.Pointer(s)) // There is no accessor in go-glib.
		native.flags = native.flags&^C.GST_PARAM_MUTABLE_PLAYING | C.GST_PARAM_MUTABLE_READY
		return s
	}
	return p
}

// apply sets the property, and warns if the element will not heed that.
func (p Property[T]) apply(e *Element, t *T, v *C.GValue) {
	p.set(t, v)
	if !p.atStart {
		return
	}
	if _, playing := e.RunningTime(); playing {
		e.WarnSparingly(fmt.Errorf("%s cannot change while the element plays: "+
			"the new value holds from its next start", p.name))
	}
}

// Label is how a property presents itself.
type Label struct{ Name, Nick, Blurb string }

// Bool makes a boolean property.
func Bool[T any](l Label, initial bool, field func(*T) *atomic.Bool) Property[T] {
	return Property[T]{
		spec: func() *glib.ParamSpec { return glib.NewBoolParam(l.Name, l.Nick, l.Blurb, initial, mutable) },
		init: func(t *T) { field(t).Store(initial) },
		get:  func(t *T, v *C.GValue) { C.g_value_set_boolean(v, gboolean(field(t).Load())) },
		set:  func(t *T, v *C.GValue) { field(t).Store(C.g_value_get_boolean(v) != 0) },
	}
}

// Range is the limits and the default of a numeric property.
type Range struct{ Min, Max, Default int64 }

// number converts through GLib, so that it serves every integer type and enums.
func number[T any](initial int64, field func(*T) *atomic.Int64, spec func() *glib.ParamSpec) Property[T] {
	return Property[T]{
		spec: spec,
		init: func(t *T) { field(t).Store(initial) },
		get: func(t *T, v *C.GValue) {
			var wide C.GValue
			C.g_value_set_int64(C.g_value_init(&wide, C.G_TYPE_INT64), C.gint64(field(t).Load()))
			C.g_value_transform(&wide, v)
		},
		set: func(t *T, v *C.GValue) {
			var wide C.GValue
			C.g_value_transform(v, C.g_value_init(&wide, C.G_TYPE_INT64))
			field(t).Store(int64(C.g_value_get_int64(&wide)))
		},
	}
}

// Int makes a gint property.
func Int[T any](l Label, r Range, field func(*T) *atomic.Int64) Property[T] {
	return number(r.Default, field, func() *glib.ParamSpec {
		return glib.NewIntParam(l.Name, l.Nick, l.Blurb, int(r.Min), int(r.Max), int(r.Default), mutable)
	})
}

// Uint makes a guint property.
func Uint[T any](l Label, r Range, field func(*T) *atomic.Int64) Property[T] {
	return number(r.Default, field, func() *glib.ParamSpec {
		return glib.NewUintParam(l.Name, l.Nick, l.Blurb, uint(r.Min), uint(r.Max), uint(r.Default), mutable)
	})
}

// Int64 makes a gint64 property.
func Int64[T any](l Label, r Range, field func(*T) *atomic.Int64) Property[T] {
	return number(r.Default, field, func() *glib.ParamSpec {
		return glib.NewInt64Param(l.Name, l.Nick, l.Blurb, r.Min, r.Max, r.Default, mutable)
	})
}

// Float is the value of a Double property.
type Float struct{ bits atomic.Uint64 }

// Load returns the value.
func (f *Float) Load() float64 { return math.Float64frombits(f.bits.Load()) }

// Double makes a gdouble property.
func Double[T any](l Label, least, most, initial float64, field func(*T) *Float) Property[T] {
	return Property[T]{
		spec: func() *glib.ParamSpec {
			return glib.NewFloat64Param(l.Name, l.Nick, l.Blurb, least, most, initial, mutable)
		},
		init: func(t *T) { field(t).bits.Store(math.Float64bits(initial)) },
		get:  func(t *T, v *C.GValue) { C.g_value_set_double(v, C.gdouble(field(t).Load())) },
		set:  func(t *T, v *C.GValue) { field(t).bits.Store(math.Float64bits(float64(C.g_value_get_double(v)))) },
	}
}

// Uint64 makes a guint64 property.
func Uint64[T any](l Label, r Range, field func(*T) *atomic.Int64) Property[T] {
	return number(r.Default, field, func() *glib.ParamSpec {
		return glib.NewUint64Param(l.Name, l.Nick, l.Blurb, uint64(r.Min), uint64(r.Max), uint64(r.Default), mutable)
	})
}

// Choice is a value of an enum property.
type Choice struct{ Nick, Description string }

// Enum makes a property whose values are the indices of the choices that are not empty.
func Enum[T any](l Label, typeName string, choices []Choice, initial int64, field func(*T) *atomic.Int64) Property[T] {
	return number(initial, field, func() *glib.ParamSpec {
		table := (*C.GEnumValue)(C.g_malloc0_n(C.gsize(len(choices)+1), C.sizeof_GEnumValue))
		unused := unsafe.Slice(table, len(choices))
		for i, choice := range choices {
			if choice.Nick != "" {
				unused[0], unused = C.GEnumValue{C.gint(i), intern(choice.Description), intern(choice.Nick)}, unused[1:]
			}
		}
		gtype := C.g_enum_register_static(intern(typeName), table)
		spec := C.g_param_spec_enum(intern(l.Name), intern(l.Nick), intern(l.Blurb),
			gtype, C.gint(initial), C.GParamFlags(mutable))
		return glib.ToParamSpec(unsafe.Pointer(spec))
	})
}

// String makes a string property. A nil set makes it read-only.
func String[T any](l Label, get func(*T) string, set func(*T, string)) Property[T] {
	flags := readable
	if set != nil {
		flags = mutable
	}
	return Property[T]{
		spec: func() *glib.ParamSpec { return glib.NewStringParam(l.Name, l.Nick, l.Blurb, new(string), flags) },
		get:  func(t *T, v *C.GValue) { C.g_value_take_string(v, cString(get(t))) },
		set:  func(t *T, v *C.GValue) { set(t, C.GoString(C.g_value_get_string(v))) },
	}
}

// Text is the value of a TextProperty.
type Text struct{ value atomic.Value }

// Load returns the value.
func (t *Text) Load() string {
	text, _ := t.value.Load().(string)
	return text
}

// TextProperty makes a string property that is empty at first.
func TextProperty[T any](l Label, field func(*T) *Text) Property[T] {
	get := func(t *T) string { return field(t).Load() }
	return String(l, get, func(t *T, text string) { field(t).value.Store(text) })
}

// Counter is a field of a Counters property.
type Counter struct {
	Name  string
	Value uint64
}

// Counters makes a read-only GstStructure of guint64 fields.
func Counters[T any](l Label, structureName string, read func(*T) []Counter) Property[T] {
	return Property[T]{
		spec: func() *glib.ParamSpec {
			return glib.NewBoxedParam(l.Name, l.Nick, l.Blurb, glib.Type(C.gst_structure_get_type()), readable)
		},
		get: func(t *T, v *C.GValue) {
			s := C.gst_structure_new_empty(intern(structureName))
			for _, counter := range read(t) {
				C.bridge_set_uint64(s, intern(counter.Name), C.guint64(counter.Value))
			}
			C.g_value_take_boxed(v, C.gconstpointer(s))
		},
	}
}

//export hmpgGetProperty
func hmpgGetProperty(handle unsafe.Pointer, id C.guint, value *C.GValue) {
	e := elementOf(handle)
	defer e.guard()
	e.get(int(id)-1, value)
}

//export hmpgSetProperty
func hmpgSetProperty(handle unsafe.Pointer, id C.guint, value *C.GValue) {
	e := elementOf(handle)
	defer e.guard()
	e.set(int(id)-1, value)
}

func gboolean(b bool) C.gboolean {
	if b {
		return 1
	}
	return 0
}
