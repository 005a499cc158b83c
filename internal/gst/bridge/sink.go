package bridge

// #include "sink.h"
import "C"

import "time"

// SinkBase is GstBaseSink. Process runs when the input's time has come.
var SinkBase = Base{
	gtype:     func() C.GType { return C.gst_base_sink_get_type() },
	classSize: C.sizeof_GstBaseSinkClass, instanceSize: C.sizeof_BridgeSink,
	initClass: func(class C.gpointer) { C.bridge_sink_class_init(class) },
	init:      func(e *Element) { C.gst_base_sink_set_last_sample_enabled(Sink{e}.base(), 0) },
}

// Sink is an Element on SinkBase.
type Sink struct{ *Element }

func (s Sink) base() *C.GstBaseSink { return (*C.GstBaseSink)(s.instance()) }

// SetProcessingDeadline sets that property of the base class.
func (s Sink) SetProcessingDeadline(d time.Duration) {
	C.gst_base_sink_set_processing_deadline(s.base(), C.GstClockTime(d))
}

// Synchronized returns the sync property.
func (s Sink) Synchronized() bool { return C.gst_base_sink_get_sync(s.base()) != 0 }

// Wait blocks Process until a running time, through any pause, and returns how
// late that was. A flush ends it, and stops the flow.
//
// gst_base_sink_wait would not do: it never completes a pause that falls within it.
func (s Sink) Wait(running time.Duration) (late time.Duration) {
	base, lateness := s.base(), &(*C.BridgeSink)(s.instance()).lateness
	for {
		*lateness = 0
		s.c.flow = C.GST_FLOW_FLUSHING
		if base.flushing == 0 {
			s.c.flow = C.gst_base_sink_do_preroll(base, nil)
		}
		if s.Stopped() {
			return 0
		}
		at := running + time.Duration(C.gst_base_sink_get_latency(base)) +
			time.Duration(C.gst_base_sink_get_ts_offset(base)) -
			time.Duration(C.gst_base_sink_get_render_delay(base))
		outcome := C.gst_base_sink_wait_clock(base, C.GstClockTime(max(at, 0)), lateness)
		if outcome != C.GST_CLOCK_UNSCHEDULED && base.flushing == 0 && base.need_preroll == 0 {
			return time.Duration(max(*lateness, 0))
		}
	}
}

// WaitInEvent is Wait for an event that is in order with the data.
func (s Sink) WaitInEvent(running time.Duration) {
	C.g_mutex_lock(&s.base().preroll_lock)
	defer C.g_mutex_unlock(&s.base().preroll_lock)
	s.Wait(running)
}
