package bridge

// #include "bridge.h"
import "C"

import "time"

// Segment is a GstSegment.
type Segment struct {
	InTime, InBytes bool
	Start, Stop     time.Duration // Stop may be NoTime
	// Offset is where playing starts, from Start, and Base is the running time there.
	Offset, Base time.Duration
	Time         time.Duration // The position in the stream at Start.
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
		Time: duration(s.time), Rate: float64(s.rate),
	}
}

// Segment returns the segment of a NewSegment event.
func (ev Event) Segment() Segment {
	var s *C.GstSegment
	C.gst_event_parse_segment(ev.event, &s)
	return segmentOf(s)
}

// WithSegment returns a NewSegment event with other times.
func (ev Event) WithSegment(times Segment) Event {
	s := C.gst_segment_new()
	defer C.gst_segment_free(s)
	C.gst_event_copy_segment(ev.event, s)
	s.start, s.stop, s.position = C.guint64(times.Start), C.guint64(times.Stop), C.guint64(times.Start)
	s.offset, s.base, s.time = C.guint64(times.Offset), C.guint64(times.Base), C.guint64(times.Time)
	return ev.replacedBy(C.gst_event_new_segment(s))
}

// InTime returns a NewSegment event in time, which the RTP base classes need.
// appsrc sends one in bytes unless told otherwise.
func (ev Event) InTime() Event {
	if ev.Segment().InTime {
		return ev
	}
	return ev.replacedBy(newTimeSegment())
}

func newTimeSegment() *C.GstEvent {
	var s C.GstSegment
	C.gst_segment_init(&s, C.GST_FORMAT_TIME)
	return C.gst_event_new_segment(&s)
}

// SeekRequest is what a Seek event asks.
type SeekRequest struct {
	// Forward means to a stated time, at a positive rate.
	Forward                    bool
	Flush, SnapAfter, Accurate bool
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
		Forward: format == C.GST_FORMAT_TIME && rate > 0 &&
			startType == C.GST_SEEK_TYPE_SET && stopType != C.GST_SEEK_TYPE_END,
		Flush:     flags&C.GST_SEEK_FLAG_FLUSH != 0,
		Accurate:  flags&(C.GST_SEEK_FLAG_ACCURATE|C.GST_SEEK_FLAG_KEY_UNIT) == C.GST_SEEK_FLAG_ACCURATE,
		SnapAfter: flags&C.GST_SEEK_FLAG_SNAP_NEAREST == C.GST_SEEK_FLAG_SNAP_AFTER,
	}
}
