package bridge

// #include "extension.h"
import "C"

import (
	"slices"
	"sync"
	"sync/atomic"
	"unsafe"
)

// ExtensionBase is GstRTPHeaderExtension, in the two-byte form, for a URI.
func ExtensionBase(uri string) Base {
	return Base{
		gtype:     func() C.GType { return C.gst_rtp_header_extension_get_type() },
		classSize: C.sizeof_GstRTPHeaderExtensionClass, instanceSize: C.sizeof_Bridge,
		initClass: func(class C.gpointer) {
			C.bridge_extension_class_init(class)
			C.gst_rtp_header_extension_class_set_uri((*C.GstRTPHeaderExtensionClass)(class), intern(uri))
		},
		init: func(*Element) {},
	}
}

// Extension is the Go side of an element on ExtensionBase. Both methods run
// under the lock of the payloader or depayloader, so they must not notify.
type Extension interface {
	// Value returns what to write into a packet; nothing, if it is empty.
	Value() []byte
	// Read takes a packet's value, which is valid until it returns.
	Read(value []byte)
}

//export hmpgWriteExtension
func hmpgWriteExtension(handle unsafe.Pointer, data *C.guint8, size C.gsize) (written C.gssize) {
	e := elementOf(handle)
	defer e.guard()
	return C.gssize(copy(unsafe.Slice((*byte)(data), size), e.impl.(Extension).Value()))
}

//export hmpgReadExtension
func hmpgReadExtension(handle unsafe.Pointer, data *C.guint8, size C.gsize) {
	e := elementOf(handle)
	defer e.guard()
	e.impl.(Extension).Read(unsafe.Slice((*byte)(data), size))
}

// extensions mirrors the base class's private list, by following its signals.
type extensions struct {
	inUse atomic.Bool // This spares the lock in the usual case.
	mutex sync.Mutex
	list  []*C.GstRTPHeaderExtension
}

func followExtensions(e *Element) {
	x := new(extensions)
	e.hooks.state, e.hooks.finalize = x, x.clear
}

func extensionsOf(e *Element) *extensions { return e.hooks.state.(*extensions) }

// remove must be called with the mutex held.
func (x *extensions) remove(matches func(*C.GstRTPHeaderExtension) bool) {
	x.list = slices.DeleteFunc(x.list, func(extension *C.GstRTPHeaderExtension) bool {
		gone := matches(extension)
		if gone {
			C.gst_object_unref(C.gpointer(extension))
		}
		return gone
	})
}

func (x *extensions) clear() {
	x.mutex.Lock()
	defer x.mutex.Unlock()
	x.remove(func(*C.GstRTPHeaderExtension) bool { return true })
	x.inUse.Store(false)
}

//export hmpgExtensionAdded
func hmpgExtensionAdded(handle unsafe.Pointer, added *C.GstRTPHeaderExtension, replaces C.gboolean) {
	e := elementOf(handle)
	defer e.guard()
	x := extensionsOf(e)
	x.mutex.Lock()
	defer x.mutex.Unlock()
	x.remove(func(old *C.GstRTPHeaderExtension) bool {
		return replaces != 0 && C.gst_rtp_header_extension_get_id(old) == C.gst_rtp_header_extension_get_id(added)
	})
	C.gst_object_ref(C.gpointer(added))
	x.list = append(x.list, added)
	x.inUse.Store(true)
}

//export hmpgExtensionsCleared
func hmpgExtensionsCleared(handle unsafe.Pointer) {
	e := elementOf(handle)
	defer e.guard()
	extensionsOf(e).clear()
}

// each visits the extensions without the lock, since they may emit signals.
func (x *extensions) each(visit func(*C.GstRTPHeaderExtension)) {
	for i := 0; ; i++ {
		x.mutex.Lock()
		if i >= len(x.list) {
			x.mutex.Unlock()
			return
		}
		extension := x.list[i]
		C.gst_object_ref(C.gpointer(extension))
		x.mutex.Unlock()
		visit(extension)
		C.gst_object_unref(C.gpointer(extension))
	}
}

// room returns the most bytes that the extensions add to a packet.
func (x *extensions) room(input *C.GstBuffer) int {
	if !x.inUse.Load() {
		return 0
	}
	const blockHeader, elementHeader = 4, 2
	size := blockHeader
	x.each(func(extension *C.GstRTPHeaderExtension) {
		size += elementHeader + int(C.gst_rtp_header_extension_get_max_size(extension, input))
	})
	return (size + 3) &^ 3
}
