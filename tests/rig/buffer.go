package rig

// #include "rig.h"
import "C"

import (
	"testing"
	"time"
	"unsafe"

	"github.com/stretchr/testify/require"
)

// None is the time of a buffer that has none.
const None time.Duration = -1

// The buffer flags that tests look at.
const (
	Discont    = C.GST_BUFFER_FLAG_DISCONT
	Header     = C.GST_BUFFER_FLAG_HEADER
	DecodeOnly = C.GST_BUFFER_FLAG_DECODE_ONLY
	Corrupted  = C.GST_BUFFER_FLAG_CORRUPTED
	Delta      = C.GST_BUFFER_FLAG_DELTA_UNIT
)

// Buffer is a copy of a GstBuffer.
type Buffer struct {
	Data          []byte
	PTS, Duration time.Duration
	Flags         uint
	Resync, Gap   bool
	Delay         time.Duration // from PTS to DTS, on output
	Metas         []uint64      // the values of its reference timestamp metas
	CSRCs         []uint32      // for an RTP source meta, on input
}

// Bytes returns the buffers' data, end to end.
func Bytes(buffers []Buffer) (all []byte) {
	for _, b := range buffers {
		all = append(all, b.Data...)
	}
	return all
}

func (b Buffer) native() *C.GstBuffer {
	buffer := C.gst_buffer_new_allocate(nil, C.gsize(len(b.Data)), nil)
	fill(buffer, b.Data)
	buffer.pts, buffer.mini_object.flags = C.GstClockTime(b.PTS), C.guint(b.Flags)
	if b.Gap {
		buffer.mini_object.flags |= C.GST_BUFFER_FLAG_GAP
	}
	if b.Duration > 0 {
		buffer.duration = C.GstClockTime(b.Duration)
	}
	for _, value := range b.Metas {
		reference := C.gst_caps_new_empty_simple(str("timestamp/x-test"))
		C.gst_buffer_add_reference_timestamp_meta(buffer, reference, C.GstClockTime(value), 0)
		unref(reference)
	}
	if len(b.CSRCs) > 0 {
		C.gst_buffer_add_rtp_source_meta(buffer, nil, (*C.guint32)(&b.CSRCs[0]), C.guint(len(b.CSRCs)))
	}
	return buffer
}

func fill(buffer *C.GstBuffer, data []byte) {
	if len(data) > 0 {
		C.gst_buffer_fill(buffer, 0, C.gconstpointer(&data[0]), C.gsize(len(data)))
	}
}

func bufferOf(buffer *C.GstBuffer) Buffer {
	b := Buffer{
		Data: make([]byte, C.gst_buffer_get_size(buffer)), PTS: time.Duration(buffer.pts), Duration: time.Duration(buffer.duration),
		Flags:  uint(buffer.mini_object.flags) & (Discont | Header | Delta | DecodeOnly | Corrupted),
		Resync: buffer.mini_object.flags&C.GST_BUFFER_FLAG_RESYNC != 0, Gap: buffer.mini_object.flags&C.GST_BUFFER_FLAG_GAP != 0,
	}
	C.gst_buffer_extract(buffer, 0, C.gpointer(unsafe.SliceData(b.Data)), C.gsize(len(b.Data)))
	if b.PTS != None && time.Duration(buffer.dts) != None {
		b.Delay = time.Duration(buffer.dts) - b.PTS
	}
	var state C.gpointer
	for {
		meta := C.gst_buffer_iterate_meta_filtered(buffer, &state, C.gst_reference_timestamp_meta_api_get_type())
		if meta == nil {
			return b
		}
		b.Metas = append(b.Metas, uint64((*C.GstReferenceTimestampMeta)(unsafe.Pointer(meta)).timestamp))
	}
}

// Claims runs one typefinder alone on a file.
func Claims(t testing.TB, typefinder string, file []byte) bool {
	finder := C.gst_registry_lookup_feature(C.gst_registry_get(), str(typefinder))
	require.NotNil(t, finder, typefinder)
	defer C.gst_object_unref(C.gpointer(finder))
	return C.rig_typefind(finder, (*C.guint8)(unsafe.SliceData(file)), C.gsize(len(file))) != 0
}

// LoadPlugin loads a plugin file, whose features replace those of their names.
func LoadPlugin(t testing.TB, path string) {
	plugin := C.gst_plugin_load_file(str(path), nil)
	require.NotNil(t, plugin, "%s: run these tests with make test", path)
	C.gst_object_unref(C.gpointer(plugin))
}
