package bridge

// #include "macros.h"
// #cgo noescape gst_event_parse_gap
// #cgo nocallback gst_event_parse_gap
import "C"

import (
	"time"
	"unsafe"

	"github.com/gst-haptics/gst-hmpg/internal/base/capsmodel"
)

// EventKind is the kinds of event that elements tell apart.
type EventKind int

// The event kinds.
const (
	OtherEvent EventKind = iota
	StreamStart
	NewCaps
	NewSegment
	Gap
	EndOfStream
	SegmentDone
	FlushStart
	FlushStop
	Seek
	ForceKeyUnit     // This one travels upstream.
	ForceKeyUnitHere // This one travels downstream.
	PacketLost
)

var eventKinds = map[C.GstEventType]EventKind{
	C.GST_EVENT_STREAM_START: StreamStart, C.GST_EVENT_CAPS: NewCaps, C.GST_EVENT_SEGMENT: NewSegment,
	C.GST_EVENT_GAP: Gap, C.GST_EVENT_EOS: EndOfStream, C.GST_EVENT_SEGMENT_DONE: SegmentDone,
	C.GST_EVENT_FLUSH_START: FlushStart, C.GST_EVENT_FLUSH_STOP: FlushStop, C.GST_EVENT_SEEK: Seek,
}

// Event is an event that has reached one of the element's pads.
type Event struct {
	e     *Element
	pad   *C.GstPad
	event *C.GstEvent
}

// Kind returns the event's kind.
func (ev Event) Kind() EventKind {
	switch t := ev.event._type; {
	case t == C.GST_EVENT_CUSTOM_UPSTREAM && ev.Named("GstForceKeyUnit"):
		return ForceKeyUnit
	case t == C.GST_EVENT_CUSTOM_DOWNSTREAM && ev.Named("GstForceKeyUnit"):
		return ForceKeyUnitHere
	case t == C.GST_EVENT_CUSTOM_DOWNSTREAM && ev.Named("GstRTPPacketLost"):
		return PacketLost
	case ev.pad == ev.e.c.srcpad && t != C.GST_EVENT_SEEK:
		return OtherEvent // A flush from downstream is not ordered with the data.
	default:
		return eventKinds[t]
	}
}

// Named reports whether the event's structure has a name.
func (ev Event) Named(name string) bool { return C.gst_event_has_name(ev.event, intern(name)) != 0 }

// Int returns a field of the event's structure, or 0.
func (ev Event) Int(field string) int {
	var value C.gint
	C.gst_structure_get_int(C.gst_event_get_structure(ev.event), intern(field), &value)
	return int(value)
}

// Forward hands the event to the base class.
func (ev Event) Forward() bool { return C.bridge_base_event(ev.e.c, ev.pad, ev.event) != 0 }

// Drop ends the event here.
func (ev Event) Drop() { unref(ev.event) }

// Postpone keeps the event for SendPostponed. A flush or a stop drops it.
func (ev Event) Postpone() { ev.e.postponed = append(ev.e.postponed, ev) }

// SendPostponed forwards the events that were postponed.
func (e *Element) SendPostponed() {
	events := e.postponed
	e.postponed = nil
	for _, ev := range events {
		ev.Forward()
	}
}

func (e *Element) dropPostponed() {
	for _, ev := range e.postponed {
		ev.Drop()
	}
	e.postponed = nil
}

func (ev Event) replacedBy(event *C.GstEvent) Event {
	C.gst_event_set_seqnum(event, C.gst_event_get_seqnum(ev.event))
	ev.Drop()
	ev.event = event
	return ev
}

// Caps returns the caps of a NewCaps event.
func (ev Event) Caps() capsmodel.Structure {
	var caps *C.GstCaps
	C.gst_event_parse_caps(ev.event, &caps)
	return fixedModelOf(caps)
}

// StreamID returns the id of a StreamStart event.
func (ev Event) StreamID() string {
	var id *C.gchar
	C.gst_event_parse_stream_start(ev.event, &id)
	return C.GoString(id)
}

// Span returns the time of a Gap event, and its duration or 0.
func (ev Event) Span() (start, length time.Duration) {
	var at, lasting C.GstClockTime
	C.gst_event_parse_gap(ev.event, &at, &lasting)
	return duration(at), max(duration(lasting), 0)
}

// Sparse returns a StreamStart event with the sparse flag set or cleared.
func (ev Event) Sparse(on bool) Event {
	ev = ev.replacedBy(C.gst_event_copy(ev.event))
	var flags C.GstStreamFlags
	C.gst_event_parse_stream_flags(ev.event, &flags)
	flags &^= C.GST_STREAM_FLAG_SPARSE
	if on {
		flags |= C.GST_STREAM_FLAG_SPARSE
	}
	C.gst_event_set_stream_flags(ev.event, flags)
	return ev
}

// EnsureStream sends those of a stream-start event, caps and a segment that upstream has not,
// so that output can follow.
func (e *Element) EnsureStream(caps capsmodel.Structure) {
	lacks := func(t C.GstEventType) bool {
		event := C.gst_pad_get_sticky_event(e.c.srcpad, t, 0)
		if event != nil {
			unref(event)
		}
		return event == nil
	}
	if lacks(C.GST_EVENT_STREAM_START) {
		id := C.g_uuid_string_random()
		defer free(id)
		C.gst_pad_push_event(e.c.srcpad, C.gst_event_new_stream_start(id))
	}
	if !e.HasCaps() {
		e.EmitWithoutInput(func() { e.SendCaps(caps) })
	}
	e.SendPostponed()
	if lacks(C.GST_EVENT_SEGMENT) {
		C.gst_pad_push_event(e.c.srcpad, newTimeSegment())
	}
}

// SendGap tells downstream that there is no data up to a time.
func (e *Element) SendGap(at time.Duration) {
	C.gst_pad_push_event(e.c.srcpad, C.gst_event_new_gap(C.GstClockTime(at), 0))
}

// RequestKeyUnit asks upstream for all headers, which rtpsession sends as a FIR.
func (e *Element) RequestKeyUnit() {
	e.TellUpstream("GstForceKeyUnit, running-time=(guint64)18446744073709551615, " +
		"all-headers=(boolean)true, count=(uint)0")
}

// TellUpstream sends a custom event, given as the text of its structure.
func (e *Element) TellUpstream(structure string) {
	text := cString(structure)
	defer free(text)
	event := C.gst_event_new_custom(C.GST_EVENT_CUSTOM_UPSTREAM, C.gst_structure_from_string(text, nil))
	C.gst_pad_push_event(e.c.sinkpad, event)
}

//export hmpgEvent
func hmpgEvent(handle unsafe.Pointer, pad *C.GstPad, event *C.GstEvent) (handled C.gboolean) {
	e := elementOf(handle)
	defer e.guard()
	ev := Event{e, pad, event}
	if e.hooks.intercept != nil {
		if taken, ok := e.hooks.intercept(ev); taken {
			return gboolean(ok)
		}
	}
	return gboolean(e.handle(ev))
}

func (e *Element) handle(ev Event) bool {
	if handler, ok := e.impl.(EventHandler); ok {
		return handler.Event(ev)
	}
	return ev.Forward()
}
