package bridge

// #include "macros.h"
import "C"

import (
	"slices"
	"sync"
	"sync/atomic"
	"unsafe"
)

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
	inUse atomic.Bool // spares the lock in the usual case
	mutex sync.Mutex
	list  []*C.GstRTPHeaderExtension
}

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
	x := &e.extensions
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
	e.extensions.clear()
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

// DespiteBadExtensions runs process, and reports whether one of the input's
// header extensions is malformed.
//
// When an extension cannot read its value, the base class of GStreamer 1.22
// keeps its lock and hangs. So each one reads on trial first, and one that fails
// goes without an id while this packet's units are pushed.
func (d Depayloader) DespiteBadExtensions(process func()) (bad bool) {
	if d.c.input.rtp.data[1] == nil || !d.extensions.inUse.Load() {
		process()
		return false
	}
	return d.withoutFailingExtensions(process)
}

func (d Depayloader) withoutFailingExtensions(process func()) (anyFailed bool) {
	var restore []func()
	d.extensions.each(func(extension *C.GstRTPHeaderExtension) {
		if C.bridge_extension_reads(extension, d.c.input.rtp) != 0 {
			return
		}
		id := C.gst_rtp_header_extension_get_id(extension)
		C.gst_object_ref(C.gpointer(extension))
		C.gst_rtp_header_extension_set_id(extension, 0)
		restore = append(restore, func() {
			C.gst_rtp_header_extension_set_id(extension, id)
			C.gst_object_unref(C.gpointer(extension))
		})
	})
	for _, undo := range restore {
		defer undo()
	}
	process()
	d.Push()
	return len(restore) > 0
}
