package bridge

// #include "macros.h"
import "C"

import (
	"time"
	"unsafe"

	"github.com/gst-haptics/gst-hmpg/internal/base/capsmodel"
)

// QueryKind is the kinds of query that elements tell apart.
type QueryKind int

// The query kinds.
const (
	OtherQuery QueryKind = iota
	SinkCaps
	SourceCaps
	Latency
)

// Query is a query that has reached one of the element's pads.
type Query struct {
	e     *Element
	pad   *C.GstPad
	query *C.GstQuery
}

// Kind returns the query's kind.
func (q Query) Kind() QueryKind {
	switch t, onSink := q.query._type, q.pad == q.e.c.sinkpad; {
	case t == C.GST_QUERY_CAPS && onSink:
		return SinkCaps
	case t == C.GST_QUERY_CAPS:
		return SourceCaps
	case t == C.GST_QUERY_LATENCY && !onSink:
		return Latency
	}
	return OtherQuery
}

// Forward lets the base class answer.
func (q Query) Forward() bool { return C.bridge_base_query(q.e.c, q.pad, q.query) != 0 }

func (q Query) filter() (filter *C.GstCaps) {
	C.gst_query_parse_caps(q.query, &filter)
	return filter
}

// Filter returns the filter of a caps query, which may be empty.
func (q Query) Filter() capsmodel.Caps {
	if filter := q.filter(); filter != nil {
		return modelOf(filter)
	}
	return nil
}

// AnswerCaps answers with the pad's template, narrowed to limits and the filter.
func (q Query) AnswerCaps(limits capsmodel.Caps) bool {
	preferred := parseCaps(limits.String())
	defer unref(preferred)
	result := narrow(preferred, C.gst_pad_get_pad_template_caps(q.pad))
	if filter := q.filter(); filter != nil {
		result = narrow(filter, result)
	}
	defer unref(result)
	C.gst_query_set_caps_result(q.query, result)
	return true
}

// narrow takes caps, and keeps the order of by.
func narrow(by, caps *C.GstCaps) *C.GstCaps {
	defer unref(caps)
	return C.gst_caps_intersect_full(by, caps, C.GST_CAPS_INTERSECT_FIRST)
}

// AddLatency answers with upstream's latency plus what added returns.
func (q Query) AddLatency(added func(live bool, upstream time.Duration) time.Duration) bool {
	if !q.Forward() {
		return false
	}
	var live C.gboolean
	var least, most C.GstClockTime
	C.gst_query_parse_latency(q.query, &live, &least, &most)
	extra := C.GstClockTime(added(live != 0, max(duration(least), 0)))
	if duration(most) != NoTime {
		most += extra
	}
	C.gst_query_set_latency(q.query, live, least+extra, most)
	return true
}

// AllowAnyLatency adds to an answer that the element can hold any amount of data.
func (q Query) AllowAnyLatency() bool {
	var live C.gboolean
	var least C.GstClockTime
	C.gst_query_parse_latency(q.query, &live, &least, nil)
	return q.AnswerLatency(live != 0, duration(least))
}

// AnswerLatency answers for a source, which can wait for ever.
func (q Query) AnswerLatency(live bool, least time.Duration) bool {
	C.gst_query_set_latency(q.query, gboolean(live), C.GstClockTime(least), C.GST_CLOCK_TIME_NONE)
	return true
}

// UpstreamLatency asks upstream whether it is live, and how late its buffers come.
func (e *Element) UpstreamLatency() (live bool, latency time.Duration) {
	query := C.gst_query_new_latency()
	defer unref(query)
	var isLive C.gboolean
	var least C.GstClockTime
	if C.gst_pad_peer_query(e.c.sinkpad, query) != 0 {
		C.gst_query_parse_latency(query, &isLive, &least, nil)
	}
	return isLive != 0, max(duration(least), 0)
}

// AskUpstream sends a custom query whose answer is a number.
func (e *Element) AskUpstream(name string) (answer int64, answered bool) {
	query := C.gst_query_new_custom(C.GST_QUERY_CUSTOM, C.gst_structure_new_empty(intern(name)))
	defer unref(query)
	var value C.guint64
	answered = C.gst_pad_peer_query(e.c.sinkpad, query) != 0 &&
		C.gst_structure_get_uint64(C.gst_query_get_structure(query), intern("answer"), &value) != 0
	return int64(value), answered
}

// Asks reports whether this is the query that AskUpstream sends for a name.
func (q Query) Asks(name string) bool {
	s := C.gst_query_get_structure(q.query)
	return q.query._type == C.GST_QUERY_CUSTOM && s != nil && C.gst_structure_has_name(s, intern(name)) != 0
}

// Answer answers the query of AskUpstream.
func (q Query) Answer(value int64) bool {
	C.bridge_set_uint64(C.gst_query_writable_structure(q.query), intern("answer"), C.guint64(value))
	return true
}

// LatencyChanged asks the pipeline to query the latency again.
func (e *Element) LatencyChanged() {
	C.gst_element_post_message(e.element(), C.gst_message_new_latency(&e.element().object))
}

//export hmpgQuery
func hmpgQuery(handle unsafe.Pointer, pad *C.GstPad, query *C.GstQuery) (answered C.gboolean) {
	e := elementOf(handle)
	defer e.guard()
	if query._type&C.GST_QUERY_TYPE_SERIALIZED != 0 && pad == e.c.sinkpad && e.hooks.catchUp != nil {
		e.hooks.catchUp()
	}
	if handler, ok := e.impl.(QueryHandler); ok {
		return gboolean(handler.Query(Query{e, pad, query}))
	}
	return gboolean(Query{e, pad, query}.Forward())
}
