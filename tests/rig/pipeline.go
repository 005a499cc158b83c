package rig

// #include "rig.h"
import "C"

import (
	"fmt"
	"testing"
	"time"
	"unsafe"

	"github.com/stretchr/testify/require"
)

// State is a GstState.
type State C.GstState

// The states.
const (
	Null    State = C.GST_STATE_NULL
	Ready   State = C.GST_STATE_READY
	Paused  State = C.GST_STATE_PAUSED
	Playing State = C.GST_STATE_PLAYING
)

// Seek flags.
const (
	Flush     = C.GST_SEEK_FLAG_FLUSH
	SnapAfter = C.GST_SEEK_FLAG_KEY_UNIT | C.GST_SEEK_FLAG_SNAP_AFTER
	Segment   = C.GST_SEEK_FLAG_SEGMENT
	Accurate  = C.GST_SEEK_FLAG_ACCURATE
)

// Pipeline is a launch line. Its output goes to appsinks.
type Pipeline struct {
	Bin
	// Start, Base and Rate are those of the segment of the last buffer pulled.
	Start, Base time.Duration
	Rate        float64
}

// Launch parses a pipeline, which is left in NULL and destroyed with the test.
func Launch(t testing.TB, format string, args ...any) *Pipeline {
	t.Helper()
	var err *C.GError
	element := C.gst_parse_launch(str(fmt.Sprintf(format, args...)), &err)
	if err != nil {
		t.Fatal(C.GoString(err.message))
	}
	C.gst_object_ref_sink(C.gpointer(element))
	p := &Pipeline{Bin: Bin{Object: Object{element}, t: t, bus: C.gst_element_get_bus(element)}}
	t.Cleanup(func() {
		p.Go(Null)
		C.gst_object_unref(C.gpointer(p.bus))
		C.gst_object_unref(C.gpointer(element))
	})
	return p
}

// SkipWaits gives the pipeline a clock that jumps to the end of each wait, so that
// a busy machine makes nothing late. Only one thread may wait on that clock.
func (p *Pipeline) SkipWaits() *Pipeline {
	clock := C.gst_test_clock_new()
	test := (*C.GstTestClock)(unsafe.Pointer(clock))
	C.gst_pipeline_use_clock((*C.GstPipeline)(unsafe.Pointer(p.element)), clock)
	go func() {
		defer C.gst_object_unref(C.gpointer(clock))
		for p.t.Context().Err() == nil {
			if C.gst_test_clock_timed_wait_for_multiple_pending_ids(test, 1, 10, nil) != 0 {
				C.gst_test_clock_crank(test)
			}
		}
	}()
	return p
}

// Clock is a test clock, which stands still until it is stepped.
type Clock struct{ test *C.GstTestClock }

// UseTestClock gives the pipeline one.
func (p *Pipeline) UseTestClock() Clock {
	clock := C.gst_test_clock_new()
	p.t.Cleanup(func() { C.gst_object_unref(C.gpointer(clock)) })
	C.gst_pipeline_use_clock((*C.GstPipeline)(unsafe.Pointer(p.element)), clock)
	return Clock{(*C.GstTestClock)(unsafe.Pointer(clock))}
}

// Step moves the clock on, and ends the waits that are over until so many threads wait for later times.
func (c Clock) Step(by time.Duration, threads int) {
	C.gst_test_clock_advance_time(c.test, C.GstClockTimeDiff(by))
	for {
		C.gst_test_clock_wait_for_multiple_pending_ids(c.test, C.guint(threads), nil)
		id := C.gst_test_clock_process_next_clock_id(c.test)
		if id == nil {
			return
		}
		C.gst_clock_id_unref(id)
	}
}

// Go starts a change of state.
func (p *Pipeline) Go(state State) *Pipeline {
	p.ended = false
	C.gst_element_set_state(p.element, C.GstState(state))
	return p
}

// Settle waits for a change of state to end.
func (p *Pipeline) Settle() *Pipeline {
	p.t.Helper()
	// GStreamer also answers with a failure when a state on the way wakes the wait, so that needs an error too.
	for deadline := time.Now().Add(Patience); ; {
		result := C.gst_element_get_state(p.element, nil, nil, C.GstClockTime(time.Second))
		if result == C.GST_STATE_CHANGE_SUCCESS || result == C.GST_STATE_CHANGE_NO_PREROLL {
			return p
		}
		_, errors := p.Messages()
		require.Empty(p.t, errors)
		require.True(p.t, time.Now().Before(deadline), "the pipeline hangs")
	}
}

// Wait returns at the end of the stream or the segment, or at an error.
func (p *Pipeline) Wait() *Pipeline {
	for !p.ended && len(p.errors) == 0 {
		require.True(p.t, p.poll(Patience), "the pipeline hangs")
	}
	return p
}

// Pull returns up to limit buffers of an appsink, or all to the end if it is negative.
func (p *Pipeline) Pull(name string, limit int) (buffers []Buffer) {
	sink := (*C.GstAppSink)(unsafe.Pointer(p.Child(name).element))
	for deadline := time.Now().Add(Patience); len(buffers) != limit; {
		p.Messages()
		over := p.ended || len(p.errors) > 0
		// After a restart, appsink itself says EOS until the new stream starts, and would cut the run short.
		p.Child(name).withPad("sink", func(pad *C.GstPad) { over = over || C.rig_is_eos(pad) != 0 })
		sample := C.gst_app_sink_try_pull_sample(sink, C.GstClockTime(10*time.Millisecond))
		if sample == nil {
			if over {
				break
			}
			require.True(p.t, time.Now().Before(deadline), "the pipeline hangs")
			continue
		}
		segment := C.gst_sample_get_segment(sample)
		p.Start, p.Base, p.Rate = time.Duration(segment.start), time.Duration(segment.base), float64(segment.rate)
		buffers = append(buffers, bufferOf(C.gst_sample_get_buffer(sample)))
		C.gst_sample_unref(sample)
	}
	return buffers
}

// Run plays to the end, and returns what the appsink named out got.
func (p *Pipeline) Run() []Buffer { return p.Go(Playing).Pull("out", -1) }

// Seek seeks in time, and reports whether that was accepted.
func (p *Pipeline) Seek(rate float64, flags int, start, stop time.Duration) bool {
	p.Messages()
	p.ended = false
	return C.gst_element_seek(p.element, C.gdouble(rate), C.GST_FORMAT_TIME, C.GstSeekFlags(flags),
		C.GST_SEEK_TYPE_SET, C.gint64(start), C.GST_SEEK_TYPE_SET, C.gint64(stop)) != 0
}

// SendEOS ends the stream as gst-launch-1.0 -e does on Ctrl-C.
func (p *Pipeline) SendEOS() *Pipeline {
	C.gst_element_send_event(p.element, C.gst_event_new_eos())
	return p
}

// CustomUpstream sends a custom event upstream from the sinks.
func (p *Pipeline) CustomUpstream(structure string) {
	C.gst_element_send_event(p.element, customUpstream(structure))
}

// Times returns an element's answers to the position and duration queries.
func (o Object) Times() (position, duration time.Duration) {
	at, length := C.gint64(-1), C.gint64(-1)
	C.gst_element_query_position(o.element, C.GST_FORMAT_TIME, &at)
	C.gst_element_query_duration(o.element, C.GST_FORMAT_TIME, &length)
	return time.Duration(at), time.Duration(length)
}

// Seekable returns the answer to the seeking query.
func (o Object) Seekable() bool {
	query := C.gst_query_new_seeking(C.GST_FORMAT_TIME)
	defer unref(query)
	var seekable C.gboolean
	if C.gst_element_query(o.element, query) != 0 {
		C.gst_query_parse_seeking(query, nil, &seekable, nil, nil)
	}
	return seekable != 0
}
