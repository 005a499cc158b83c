package bridge

// #include "macros.h"
import "C"

import (
	"unsafe"

	"github.com/go-gst/go-gst/gst"

	"github.com/gst-haptics/gst-hmpg/internal/base/capsmodel"
)

// Model returns the Go model of caps.
func Model(caps *gst.Caps) capsmodel.Caps { return modelOf((*C.GstCaps)(caps.Unsafe())) }

func modelOf(caps *C.GstCaps) capsmodel.Caps {
	var model capsmodel.Caps
	for i := range C.gst_caps_get_size(caps) {
		s := C.gst_caps_get_structure(caps, i)
		structure := capsmodel.Structure{Name: C.GoString(C.gst_structure_get_name(s))}
		for j := range C.gst_structure_n_fields(s) {
			name := C.gst_structure_nth_field_name(s, C.guint(j))
			f := capsmodel.Field{Name: C.GoString(name)}
			if v := C.gst_structure_get_value(s, name); v.g_type == C.gst_int_range_get_type() {
				f.Min, f.Max = int(C.gst_value_get_int_range_min(v)), int(C.gst_value_get_int_range_max(v))
			} else {
				f.Values = valuesOf(v)
				if len(f.Values) == 0 {
					continue
				}
			}
			structure.Fields = append(structure.Fields, f)
		}
		model = append(model, structure)
	}
	return model
}

var scalarTypes = map[C.GType]string{
	C.G_TYPE_INT: "int", C.G_TYPE_UINT: "uint", C.G_TYPE_INT64: "gint64", C.G_TYPE_UINT64: "guint64",
	C.G_TYPE_DOUBLE: "double", C.G_TYPE_BOOLEAN: "boolean",
}

// valuesOf leaves out the types that no parameter can have.
func valuesOf(v *C.GValue) []capsmodel.Value {
	switch scalar, isScalar := scalarTypes[v.g_type]; {
	case v.g_type == C.G_TYPE_STRING:
		return []capsmodel.Value{capsmodel.Text(C.GoString(C.g_value_get_string(v)))}
	case isScalar:
		text := C.gst_value_serialize(v)
		defer free(text)
		return []capsmodel.Value{{Type: scalar, Text: C.GoString(text)}}
	case v.g_type == C.gst_bitmask_get_type():
		return []capsmodel.Value{capsmodel.Bitmask(uint64(C.gst_value_get_bitmask(v)))}
	case v.g_type == C.gst_value_list_get_type():
		var values []capsmodel.Value
		for i := range C.gst_value_list_get_size(v) {
			values = append(values, valuesOf(C.gst_value_list_get_value(v, i))...)
		}
		return values
	}
	return nil
}

func parseCaps(text string) *C.GstCaps {
	s := cString(text)
	defer free(s)
	if caps := C.gst_caps_from_string(s); caps != nil {
		return caps
	}
	return C.gst_caps_new_empty()
}

func fixedCaps(s capsmodel.Structure) *C.GstCaps {
	caps := parseCaps(s.String())
	if len(s.Header) > 0 && C.gst_caps_get_size(caps) == 1 {
		C.bridge_set_header(caps, (*C.guint8)(&s.Header[0]), C.gsize(len(s.Header)))
	}
	return caps
}

func fixedModelOf(caps *C.GstCaps) capsmodel.Structure {
	s := modelOf(caps)[0]
	if header := C.bridge_get_header(caps); header != nil {
		s.Header = make([]byte, C.gst_buffer_get_size(header))
		C.gst_buffer_extract(header, 0, C.gpointer(unsafe.SliceData(s.Header)), C.gsize(len(s.Header)))
	}
	return s
}

func unref[T C.GstCaps | C.GstEvent | C.GstQuery | C.GstBuffer](object *T) {
	C.gst_mini_object_unref((*C.GstMiniObject)(unsafe.Pointer(object)))
}

// peerCaps returns what a pad's peer allows of the given kind.
func peerCaps(pad *C.GstPad, kind string) capsmodel.Caps {
	filter := parseCaps(kind)
	defer unref(filter)
	caps := C.gst_pad_peer_query_caps(pad, filter)
	defer unref(caps)
	return modelOf(caps)
}

// Downstream returns what downstream allows within the given caps.
func (e *Element) Downstream(within string) capsmodel.Caps { return peerCaps(e.c.srcpad, within) }

// Upstream returns what upstream offers within the given caps.
func (e *Element) Upstream(within string) capsmodel.Caps { return peerCaps(e.c.sinkpad, within) }

// HasCaps reports whether the source pad has caps.
func (e *Element) HasCaps() bool { return C.gst_pad_has_current_caps(e.c.srcpad) != 0 }

// DownstreamAccepts asks the source pad's peer.
func (e *Element) DownstreamAccepts(ours capsmodel.Structure) bool {
	caps := fixedCaps(ours)
	defer unref(caps)
	return C.gst_pad_peer_query_accept_caps(e.c.srcpad, caps) != 0
}

// SendCaps sets the source pad's caps, after what is queued, unless it has just
// those. If that fails, so does the flow.
func (e *Element) SendCaps(ours capsmodel.Structure) bool {
	e.Push()
	if e.Stopped() {
		return false
	}
	caps := fixedCaps(ours)
	defer unref(caps)
	if current := C.gst_pad_get_current_caps(e.c.srcpad); current != nil {
		defer unref(current)
		if C.gst_caps_is_equal(current, caps) != 0 {
			return true
		}
	}
	e.Log(ours)
	if C.gst_pad_push_event(e.c.srcpad, C.gst_event_new_caps(caps)) == 0 {
		e.StopUnnegotiated()
	}
	return !e.Stopped()
}

// ReceiveCaps acts as if upstream had sent some caps. It is for the streaming thread.
func (e *Element) ReceiveCaps(caps string) {
	text := cString(caps)
	defer free(text)
	parsed := C.gst_caps_from_string(text)
	defer unref(parsed)
	C.gst_pad_send_event(e.c.sinkpad, C.gst_event_new_caps(parsed))
}

// StopUnnegotiated stops the flow for want of caps.
func (e *Element) StopUnnegotiated() {
	e.c.flow = C.GST_FLOW_NOT_NEGOTIATED
	if e.c.srcpad.object.flags&C.GST_PAD_FLAG_FLUSHING != 0 {
		e.c.flow = C.GST_FLOW_FLUSHING
	}
}
