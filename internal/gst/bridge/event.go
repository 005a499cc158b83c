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
	ForceKeyUnit     // upstream
	ForceKeyUnitHere // downstream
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
	case t == C.GST_EVENT_CUSTOM_UPSTREAM && ev.named("GstForceKeyUnit"):
		return ForceKeyUnit
	case t == C.GST_EVENT_CUSTOM_DOWNSTREAM && ev.named("GstForceKeyUnit"):
		return ForceKeyUnitHere
	case t == C.GST_EVENT_CUSTOM_DOWNSTREAM && ev.named("GstRTPPacketLost"):
		return PacketLost
	case ev.pad == ev.e.c.srcpad && t != C.GST_EVENT_SEEK:
		return OtherEvent // a flush from downstream is not ordered with the data
	default:
		return eventKinds[t]
	}
}

func (ev Event) named(name string) bool { return C.gst_event_has_name(ev.event, intern(name)) != 0 }

// Forward hands the event to the base class.
func (ev Event) Forward() bool { return C.bridge_base_event(ev.e.c, ev.pad, ev.event) != 0 }

// Drop ends the event here.
func (ev Event) Drop() { unref(ev.event) }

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
	if flags &^= C.GST_STREAM_FLAG_SPARSE; on {
		flags |= C.GST_STREAM_FLAG_SPARSE
	}
	C.gst_event_set_stream_flags(ev.event, flags)
	return ev
}

// Segment is a GstSegment.
type Segment struct {
	InTime, InBytes bool
	Start, Stop     time.Duration // Stop may be NoTime
	// Offset is where playing starts, from Start, and Base is the running time there.
	Offset, Base time.Duration
	Rate         float64
}

// Endless is the segment before any has come.
var Endless = Segment{InTime: true, Stop: NoTime, Rate: 1}

// Running returns the running time of a timestamp, in forward playback.
func (s Segment) Running(t time.Duration) time.Duration {
	return time.Duration(float64(t-s.Start-s.Offset)/s.Rate) + s.Base
}

// At returns the timestamp of a running time, in forward playback.
func (s Segment) At(running time.Duration) time.Duration {
	return time.Duration(float64(running-s.Base)*s.Rate) + s.Start + s.Offset
}

// segmentOf reads s in place: its padding is uninitialized, and Go would take it for pointers.
func segmentOf(s *C.GstSegment) Segment {
	return Segment{
		InTime: s.format == C.GST_FORMAT_TIME, InBytes: s.format == C.GST_FORMAT_BYTES,
		Start: duration(s.start), Stop: duration(s.stop), Offset: duration(s.offset), Base: duration(s.base),
		Rate: float64(s.rate),
	}
}

// Segment returns the segment of a NewSegment event.
func (ev Event) Segment() Segment {
	var s *C.GstSegment
	C.gst_event_parse_segment(ev.event, &s)
	return segmentOf(s)
}

// InTime returns a NewSegment event in time, which the RTP base classes need.
// appsrc sends one in bytes unless told otherwise.
func (ev Event) InTime() Event {
	if ev.Segment().InTime {
		return ev
	}
	var s C.GstSegment
	C.gst_segment_init(&s, C.GST_FORMAT_TIME)
	return ev.replacedBy(C.gst_event_new_segment(&s))
}

// SeekRequest is what a Seek event asks.
type SeekRequest struct {
	// Forward means to a stated time, at a positive rate.
	Forward          bool
	Flush, SnapAfter bool
}

// Accurate returns a Seek event with the accurate flag set, and what it asks.
func (ev Event) Accurate() (Event, SeekRequest) {
	var (
		rate                C.gdouble
		format              C.GstFormat
		flags               C.GstSeekFlags
		startType, stopType C.GstSeekType
		start, stop         C.gint64
	)
	C.gst_event_parse_seek(ev.event, &rate, &format, &flags, &startType, &start, &stopType, &stop)
	accurate := C.gst_event_new_seek(rate, format, flags|C.GST_SEEK_FLAG_ACCURATE, startType, start, stopType, stop)
	return ev.replacedBy(accurate), SeekRequest{
		Forward:   format == C.GST_FORMAT_TIME && rate > 0 && startType == C.GST_SEEK_TYPE_SET && stopType != C.GST_SEEK_TYPE_END,
		Flush:     flags&C.GST_SEEK_FLAG_FLUSH != 0,
		SnapAfter: flags&C.GST_SEEK_FLAG_SNAP_NEAREST == C.GST_SEEK_FLAG_SNAP_AFTER,
	}
}

// RequestKeyUnit asks upstream for all headers, which rtpsession sends as a FIR.
func (e *Element) RequestKeyUnit() {
	s := C.gst_structure_from_string(intern("GstForceKeyUnit, running-time=(guint64)18446744073709551615, "+
		"all-headers=(boolean)true, count=(uint)0"), nil)
	C.gst_pad_push_event(e.c.sinkpad, C.gst_event_new_custom(C.GST_EVENT_CUSTOM_UPSTREAM, s))
}

//export hmpgEvent
func hmpgEvent(handle unsafe.Pointer, pad *C.GstPad, event *C.GstEvent) (handled C.gboolean) {
	e := elementOf(handle)
	defer e.guard()
	if handler, ok := e.impl.(EventHandler); ok {
		return gboolean(handler.Event(Event{e, pad, event}))
	}
	return gboolean(Event{e, pad, event}.Forward())
}
