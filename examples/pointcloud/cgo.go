package main

// What go-gst v1.4.0 has no binding for.

/*
#cgo pkg-config: gstreamer-rtp-1.0
#include <gst/rtp/rtp.h>
#include <stdlib.h>

static void add_extension (gpointer element, gpointer extension, guint id) {
  gst_rtp_header_extension_set_id (extension, id);
  g_signal_emit_by_name (element, "add-extension", extension);
}
*/
import "C"

import (
	"runtime"
	"unsafe"

	"github.com/go-gst/go-glib/glib"
	"github.com/go-gst/go-gst/gst"
)

// useExtension adds the extension by hand, so that the program holds it. The
// extmap caps alone would load one that it cannot reach.
func useExtension(element *gst.Element, id uint) *gst.Element {
	extension := must(gst.NewElement("rtphdrextoctreeregion"))
	C.add_extension(C.gpointer(element.Unsafe()), C.gpointer(extension.Unsafe()), C.guint(id))
	runtime.KeepAlive(element)
	return extension
}

// appendBytes grows a buffer that a signal lends.
func appendBytes(buffer *gst.Buffer, data []byte) {
	block := C.gpointer(C.CBytes(data))
	memory := C.gst_memory_new_wrapped(0, block, C.gsize(len(data)), 0, C.gsize(len(data)), block, C.GDestroyNotify(C.free))
	C.gst_buffer_append_memory((*C.GstBuffer)(unsafe.Pointer(buffer.Instance())), memory)
}

func objectOf(value unsafe.Pointer) (any, error) {
	return glib.Take(unsafe.Pointer(C.g_value_get_object((*C.GValue)(value)))), nil
}
