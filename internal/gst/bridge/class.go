// Package bridge is the cgo layer: it gives elements written in plain Go the
// base classes that go-gst v1.4.0 lacks. It knows nothing of what they carry.
//
// go-gst registers the types, templates and properties. None of its wrappers is
// used after that, because they release what they hold only at a garbage
// collection. For each buffer C maps the input and makes one call into Go, which
// queues outputs; C then allocates and pushes them.
package bridge

/*
#cgo pkg-config: gstreamer-1.0 gstreamer-base-1.0 gstreamer-rtp-1.0
#cgo CFLAGS: -Wall
#include "macros.h"
*/
import "C"

import (
	"fmt"
	"unsafe"

	"github.com/go-gst/go-glib/glib"
	"github.com/go-gst/go-gst/gst"
)

const author = "The gst-hmpg authors"

// Base is a base class. Each has its own files, and its own state in C and in Go.
type Base struct {
	gtype                   func() C.GType
	classSize, instanceSize int64
	initClass               func(klass C.gpointer)
	init                    func(*Element) // This sets the hooks that the base class needs.
}

// Type implements glib.Extendable.
func (b Base) Type() glib.Type { return glib.Type(b.gtype()) }

// ClassSize implements glib.Extendable.
func (b Base) ClassSize() int64 { return b.classSize }

// InstanceSize implements glib.Extendable.
func (b Base) InstanceSize() int64 { return b.instanceSize }

// InitClass implements glib.Extendable.
func (b Base) InitClass(klass unsafe.Pointer, class glib.GoObjectSubclass) {
	glib.ExtendsObject.InitClass(klass, class)
	C.bridge_class_init(C.gpointer(klass))
	b.initClass(C.gpointer(klass))
}

// Class describes an element whose Go side is a T. What a *T can do is found
// by the interfaces in element.go.
type Class[T any] struct {
	Base                         Base
	Name                         string // This names the factory and the debug category.
	TypeName                     string
	LongName, Klass, Description string
	Rank                         gst.Rank
	SinkCaps, SourceCaps         string // Where these are empty, there is no such pad.
	Properties                   []Property[T]
	Actions                      []Action[T]
	Make                         func(*Element) *T

	category *C.GstDebugCategory
}

// Register makes the element known, as part of plugin or, if nil, of the program.
func (c *Class[T]) Register(plugin *gst.Plugin) error {
	gtype := glib.RegisterGoType(c.TypeName, c, c.Base)
	if gtype == glib.TYPE_INVALID ||
		C.gst_element_register(pluginOf(plugin), intern(c.Name), C.guint(c.Rank), C.GType(gtype)) == 0 {
		return fmt.Errorf("cannot register %s: is the plugin loaded already?", c.Name)
	}
	return nil
}

func pluginOf(plugin *gst.Plugin) *C.GstPlugin {
	if plugin == nil {
		return nil
	}
	return (*C.GstPlugin)(plugin.Unsafe())
}

// New implements glib.GoObjectSubclass. The instance is made in InstanceInit.
func (c *Class[T]) New() glib.GoObjectSubclass { return c }

// ClassInit implements glib.GoObjectSubclass.
func (c *Class[T]) ClassInit(objectClass *glib.ObjectClass) {
	c.category = C._gst_debug_category_new(intern(c.Name), 0, intern(c.LongName))
	class := gst.ToElementClass(objectClass)
	class.SetMetadata(c.LongName, c.Klass, c.Description, author)
	if c.SinkCaps != "" {
		caps := lasting(c.SinkCaps)
		class.AddPadTemplate(gst.NewPadTemplate("sink", gst.PadDirectionSink, gst.PadPresenceAlways, caps))
	}
	if c.SourceCaps != "" {
		caps := lasting(c.SourceCaps)
		class.AddPadTemplate(gst.NewPadTemplate("src", gst.PadDirectionSource, gst.PadPresenceAlways, caps))
	}
	specs := make([]*glib.ParamSpec, len(c.Properties))
	for i, property := range c.Properties {
		specs[i] = property.spec()
		c.Properties[i].name = specs[i].Name()
	}
	objectClass.InstallProperties(specs)
	for i, action := range c.Actions {
		action.install(objectClass.Unsafe(), i)
	}
}

// lasting returns caps that live as long as the process, without a finalizer.
func lasting(text string) *gst.Caps {
	caps := parseCaps(text)
	caps.mini_object.flags |= C.GST_MINI_OBJECT_FLAG_MAY_BE_LEAKED
	return gst.ToGstCaps(unsafe.Pointer(caps))
}

// InstanceInit implements glib.Initter.
func (c *Class[T]) InstanceInit(object *glib.Object) {
	e := &Element{c: (*C.Bridge)(object.Unsafe())}
	e.c.category = c.category
	instances.add(e)
	e.c.handle = unsafe.Pointer(e)
	defer e.guard()
	C.bridge_init(e.c)
	c.Base.init(e)

	impl := c.Make(e)
	e.impl = impl
	e.processor, _ = e.impl.(Processor)
	e.get = func(i int, v *C.GValue) { c.Properties[i].get(impl, v) }
	e.set = func(i int, v *C.GValue) { c.Properties[i].apply(e, impl, v) }
	e.act = func(i int, a Arguments) uint32 { return c.Actions[i].Run(impl, a) }
	for _, property := range c.Properties {
		if property.init != nil {
			property.init(impl)
		}
	}
}

// intern returns a C string that lives as long as the process.
func intern(s string) *C.gchar {
	text := cString(s)
	defer free(text)
	return C.g_intern_string(text)
}

func cString(s string) *C.gchar { return C.CString(s) }

func free(text *C.gchar) { C.g_free(C.gpointer(text)) }
