// Package rig drives real GStreamer elements from tests, which cannot use cgo
// themselves. It frees everything at once, so that leaks show.
package rig

/*
#cgo pkg-config: gstreamer-base-1.0 gstreamer-check-1.0 gstreamer-app-1.0 gstreamer-rtp-1.0 gstreamer-sdp-1.0
#include "rig.h"
*/
import "C"

import (
	"fmt"
	"os"
	"regexp"
	"strconv"
	"strings"
	"testing"
	"time"
	"unsafe"

	"github.com/go-gst/go-gst/gst"
	"github.com/stretchr/testify/require"

	"github.com/gst-haptics/gst-hmpg/register"
)

// Patience is how long to wait for what should happen at once. It only turns a
// hang into a failure.
const Patience = 2 * time.Minute

// Main starts GStreamer with our elements and with fatal criticals, and runs the tests.
func Main(m *testing.M) {
	C.g_log_set_always_fatal(C.G_LOG_LEVEL_CRITICAL | C.G_LOG_LEVEL_WARNING)
	gst.Init(nil)
	if err := register.All(nil); err != nil {
		panic(err)
	}
	os.Exit(m.Run())
}

// str returns a C string that is never freed, which tests can afford.
func str(s string) *C.gchar {
	text := C.CString(s)
	defer C.g_free(C.gpointer(text))
	return C.g_intern_string(text)
}

func take(text *C.gchar) string {
	defer C.g_free(C.gpointer(text))
	return C.GoString(text)
}

func unref[T any](object *T) { C.gst_mini_object_unref((*C.GstMiniObject)(unsafe.Pointer(object))) }

func capsText(caps *C.GstCaps) string {
	if caps == nil {
		return ""
	}
	defer unref(caps)
	return take(C.gst_caps_to_string(caps))
}

// Object is an element.
type Object struct{ element *C.GstElement }

// Make returns a new element.
func Make(t testing.TB, factory string) Object {
	element := C.gst_element_factory_make(str(factory), nil)
	require.NotNil(t, element, factory)
	C.gst_object_ref_sink(C.gpointer(element))
	t.Cleanup(func() { C.gst_object_unref(C.gpointer(element)) })
	return Object{element}
}

// Set sets a property as gst-launch-1.0 would.
func (o Object) Set(name, value string) {
	C.gst_util_set_object_arg((*C.GObject)(unsafe.Pointer(o.element)), str(name), str(value))
}

// Get returns a property as text.
func (o Object) Get(name string) string { return take(C.rig_get(C.gpointer(o.element), str(name))) }

// Extremes returns the least and greatest value, or each choice, of every property of the
// element's own that may change while playing.
func (o Object) Extremes() map[string][]string {
	var n C.guint
	specs := C.g_object_class_list_properties((*C.GObjectClass)(unsafe.Pointer(o.element.object.object.g_type_instance.g_class)), &n)
	defer C.g_free(C.gpointer(specs))
	extremes := map[string][]string{}
	for _, spec := range unsafe.Slice(specs, n) {
		if values := strings.Fields(take(C.rig_values(o.element, spec))); len(values) > 0 {
			extremes[C.GoString(spec.name)] = values
		}
	}
	return extremes
}

// MarkInput puts a reference timestamp meta of 7 on each buffer that reaches the sink pad.
func (o Object) MarkInput() { o.withPad("sink", func(pad *C.GstPad) { C.rig_mark(pad) }) }

// GapsForInput turns each buffer that reaches the sink pad into a gap event. A valve would drop flushes too.
func (o Object) GapsForInput() { o.withPad("sink", func(pad *C.GstPad) { C.rig_gaps(pad) }) }

// FactoriesBy returns the names of the elements that an author has written.
func FactoriesBy(author string) (names []string) {
	factories := C.gst_registry_get_feature_list(C.gst_registry_get(), C.gst_element_factory_get_type())
	defer C.gst_plugin_feature_list_free(factories)
	for item := factories; item != nil; item = item.next {
		if C.GoString(C.gst_element_factory_get_metadata((*C.GstElementFactory)(item.data), str("author"))) == author {
			names = append(names, C.GoString((*C.GstObject)(item.data).name))
		}
	}
	return names
}

// Counters returns the fields of the counters property that are not 0.
func (o Object) Counters() map[string]int {
	counters := map[string]int{}
	for _, field := range regexp.MustCompile(`([a-z-]+)=\(guint64\)([1-9]\d*)`).FindAllStringSubmatch(o.Get("counters"), -1) {
		counters[field[1]], _ = strconv.Atoi(field[2])
	}
	return counters
}

// Act emits an action signal, and returns its result if it has one. A duration of None is GST_CLOCK_TIME_NONE.
func (o Object) Act(signal string, arguments ...any) uint32 {
	var texts []*C.gchar
	for _, argument := range arguments {
		if d, isTime := argument.(time.Duration); isTime {
			argument = uint64(d)
		}
		texts = append(texts, str(fmt.Sprint(argument)))
	}
	return uint32(C.rig_act(o.element, str(signal), &texts[0]))
}

// AddExtension adds an RTP header extension.
func (o Object) AddExtension(extension Object, id uint) {
	C.rig_add_extension(o.element, extension.element, C.guint(id))
}

// ExtensionFor returns the type of the header extension that extmap caps would load.
func (o Object) ExtensionFor(uri string) string {
	return C.GoString(C.rig_request_extension(o.element, str(uri)))
}

func (o Object) withPad(name string, use func(*C.GstPad)) {
	pad := C.gst_element_get_static_pad(o.element, str(name))
	defer C.gst_object_unref(C.gpointer(pad))
	use(pad)
}

var streamHeader = regexp.MustCompile(`, streamheader=\(buffer\)< (\w+) >`)

// Caps returns a pad's current caps, without their streamheader.
func (o Object) Caps(pad string) string { return streamHeader.ReplaceAllString(o.wholeCaps(pad), "") }

// StreamHeader returns the streamheader of a pad's current caps, in hexadecimal.
func (o Object) StreamHeader(pad string) string {
	return append(streamHeader.FindStringSubmatch(o.wholeCaps(pad)), "", "")[1]
}

func (o Object) wholeCaps(pad string) (caps string) {
	o.withPad(pad, func(p *C.GstPad) { caps = capsText(C.gst_pad_get_current_caps(p)) })
	return caps
}

// Allows reports whether a pad's caps query allows caps, asked with them as the
// filter and asked without one.
func (o Object) Allows(pad, caps string) (filtered, unfiltered bool) {
	filter := C.gst_caps_from_string(str(caps))
	defer unref(filter)
	o.withPad(pad, func(p *C.GstPad) {
		filtered = capsText(C.gst_pad_query_caps(p, filter)) != "EMPTY"
		all := C.gst_pad_query_caps(p, nil)
		defer unref(all)
		unfiltered = C.gst_caps_can_intersect(all, filter) != 0
	})
	return filtered, unfiltered
}

// Bin is elements and their bus.
type Bin struct {
	Object
	t   testing.TB
	bus *C.GstBus

	warnings, errors, announcements []string
	ended                           bool
}

// Child returns an element by name.
func (b *Bin) Child(name string) Object {
	element := C.gst_bin_get_by_name((*C.GstBin)(unsafe.Pointer(b.element)), str(name))
	require.NotNil(b.t, element, name)
	C.gst_object_unref(C.gpointer(element)) // the bin keeps it
	return Object{element}
}

// poll takes one message that matters, and reports whether there was one.
func (b *Bin) poll(timeout time.Duration) bool {
	const wanted = C.GST_MESSAGE_WARNING | C.GST_MESSAGE_ERROR | C.GST_MESSAGE_EOS | C.GST_MESSAGE_SEGMENT_DONE |
		C.GST_MESSAGE_ELEMENT
	message := C.gst_bus_timed_pop_filtered(b.bus, C.GstClockTime(timeout), wanted)
	if message == nil {
		return false
	}
	defer unref(message)
	var err *C.GError
	switch message._type {
	case C.GST_MESSAGE_WARNING:
		C.gst_message_parse_warning(message, &err, nil)
		b.warnings = append(b.warnings, C.GoString(message.src.name)+": "+C.GoString(err.message))
	case C.GST_MESSAGE_ERROR:
		C.gst_message_parse_error(message, &err, nil)
		b.errors = append(b.errors, C.GoString(message.src.name)+": "+C.GoString(err.message))
	case C.GST_MESSAGE_ELEMENT:
		b.announcements = append(b.announcements, take(C.gst_structure_to_string(C.gst_message_get_structure(message))))
	default:
		b.ended = true
	}
	C.g_clear_error(&err)
	return true
}

// Messages returns the warnings and errors so far, each after its element's name.
func (b *Bin) Messages() (warnings, errors []string) {
	for b.poll(0) {
	}
	return b.warnings, b.errors
}

// Announcements returns the element messages so far.
func (b *Bin) Announcements() []string {
	b.Messages()
	return b.announcements
}

// RequireWarnings fails unless there are no errors, and just these warnings in part.
func (b *Bin) RequireWarnings(parts ...string) {
	b.t.Helper()
	warnings, errors := b.Messages()
	require.Empty(b.t, errors)
	require.Len(b.t, warnings, len(parts))
	for i, part := range parts {
		require.Contains(b.t, warnings[i], part)
	}
}

// RequireError fails unless the first error holds every part.
func (b *Bin) RequireError(parts ...string) {
	b.t.Helper()
	_, errors := b.Messages()
	require.NotEmpty(b.t, errors)
	for _, part := range parts {
		require.Contains(b.t, errors[0], part)
	}
}

// ThroughSDP turns RTP caps into an SDP and back with GStreamer's own functions.
func ThroughSDP(t testing.TB, caps string) (sdp, back string) {
	in := C.gst_caps_from_string(str(caps))
	defer unref(in)
	var media *C.GstSDPMedia
	C.gst_sdp_media_new(&media)
	defer C.gst_sdp_media_free(media)
	C.gst_sdp_media_set_proto(media, str("RTP/AVP"))
	require.Zero(t, C.gst_sdp_media_set_media_from_caps(in, media))
	sdp = take(C.gst_sdp_media_as_text(media))

	var message *C.GstSDPMessage
	require.Zero(t, C.gst_sdp_message_new_from_text(str("v=0\r\n"+sdp), &message))
	defer C.gst_sdp_message_free(message)
	out := C.gst_sdp_media_get_caps_from_media(C.gst_sdp_message_get_media(message, 0), 96)
	C.gst_structure_set_name(C.gst_caps_get_structure(out, 0), str("application/x-rtp"))
	return sdp, capsText(out)
}
