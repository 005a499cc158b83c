package rig

// #include "rig.h"
import "C"

import (
	"runtime"
	"testing"
	"time"
	"unsafe"

	"github.com/stretchr/testify/require"
)

// Harness pushes into elements and takes their output, on the test's own thread
// and with a clock that the test turns. Upstream is not live.
type Harness struct {
	Bin
	h *C.GstHarness
}

// NewHarness starts a launch line. Downstream allows the given caps, or any if empty.
func NewHarness(t testing.TB, line, input, allowed string) *Harness {
	h := &Harness{Bin: Bin{t: t, bus: C.gst_bus_new()}, h: C.gst_harness_new_parse(str(line))}
	h.element = h.h.element
	C.gst_element_set_bus(h.element, h.bus)
	t.Cleanup(func() {
		C.gst_bus_set_flushing(h.bus, 1)
		C.gst_harness_teardown(h.h)
		C.gst_object_unref(C.gpointer(h.bus))
	})
	C.gst_harness_set_live(h.h, 0)
	if allowed != "" {
		h.Allow(allowed)
	}
	C.gst_harness_set_src_caps_str(h.h, str(input))
	return h
}

// SetLive makes upstream live.
func (h *Harness) SetLive() { C.gst_harness_set_live(h.h, 1) }

// SetUpstreamLatency makes upstream live, with a latency.
func (h *Harness) SetUpstreamLatency(latency time.Duration) {
	h.SetLive()
	C.gst_harness_set_upstream_latency(h.h, C.GstClockTime(latency))
}

// PauseAndResume takes the elements to PAUSED, and back to PLAYING.
func (h *Harness) PauseAndResume() {
	C.gst_element_set_state(h.element, C.GST_STATE_PAUSED)
	C.gst_harness_play(h.h)
}

// Allow changes what downstream allows, and asks for a reconfigure.
func (h *Harness) Allow(caps string) { C.gst_harness_set_sink_caps_str(h.h, str(caps)) }

// Try pushes a buffer and returns the name of the flow.
func (h *Harness) Try(b Buffer) string {
	return C.GoString(C.gst_flow_get_name(C.gst_harness_push(h.h, b.native())))
}

// PushAt pushes a buffer that must be taken.
func (h *Harness) PushAt(pts time.Duration, data []byte) {
	h.t.Helper()
	require.Equal(h.t, "ok", h.Try(Buffer{Data: data, PTS: pts}))
}

// Push pushes buffers without timestamps.
func (h *Harness) Push(buffers ...[]byte) {
	h.t.Helper()
	for _, data := range buffers {
		h.PushAt(None, data)
	}
}

// PushFromPool pushes equal chunks from a pool of four buffers, which must never be empty.
func (h *Harness) PushFromPool(chunks ...[]byte) {
	pool := C.gst_buffer_pool_new()
	defer C.gst_object_unref(C.gpointer(pool))
	config := C.gst_buffer_pool_get_config(pool)
	C.gst_buffer_pool_config_set_params(config, nil, 2000, 4, 4)
	C.gst_buffer_pool_set_config(pool, config)
	C.gst_buffer_pool_set_active(pool, 1)
	defer C.gst_buffer_pool_set_active(pool, 0)
	for _, chunk := range chunks {
		var buffer *C.GstBuffer
		params := C.GstBufferPoolAcquireParams{flags: C.GST_BUFFER_POOL_ACQUIRE_FLAG_DONTWAIT}
		require.Zero(h.t, C.gst_buffer_pool_acquire_buffer(pool, &buffer, &params), "the pool is starved")
		C.gst_buffer_set_size(buffer, C.gssize(len(chunk)))
		fill(buffer, chunk)
		require.Zero(h.t, C.gst_harness_push(h.h, buffer))
	}
}

// catchUp waits until an element with a thread of its own has handled all input.
func (h *Harness) catchUp() {
	query := C.gst_query_new_drain()
	defer unref(query)
	C.gst_pad_peer_query(h.h.srcpad, query)
}

// PassTo moves the clock on to a time, through each wait on the way, and gives seen what
// comes out at each. The element must always have a wait, as a live decoder does.
func (h *Harness) PassTo(until time.Duration, seen func(now time.Duration, output []Buffer)) {
	clock := C.gst_harness_get_testclock(h.h)
	defer C.gst_object_unref(C.gpointer(clock))
	for h.catchUp(); ; {
		h.Settle()
		now := time.Duration(C.gst_clock_get_time((*C.GstClock)(unsafe.Pointer(clock))))
		seen(now, h.Pull())
		next := time.Duration(C.gst_test_clock_get_next_entry_time(clock))
		if h.SetTime(max(min(next, until), now)); next >= until {
			return
		}
		if id := C.gst_test_clock_process_next_clock_id(clock); id != nil {
			C.gst_clock_id_unref(id)
		}
	}
}

// RingUntil is PassTo for a single element that has no thread of its own, and only sets alarms.
func (h *Harness) RingUntil(until time.Duration, seen func(now time.Duration, output []Buffer)) {
	clock := C.gst_harness_get_testclock(h.h)
	defer C.gst_object_unref(C.gpointer(clock))
	h.awaitCalls()
	for {
		now := time.Duration(C.gst_clock_get_time((*C.GstClock)(unsafe.Pointer(clock))))
		next := time.Duration(C.gst_test_clock_get_next_entry_time(clock))
		if next < 0 || next >= until {
			h.SetTime(max(until, now))
			return
		}
		now = max(next, now)
		h.SetTime(now)
		if id := C.gst_test_clock_process_next_clock_id(clock); id != nil {
			C.gst_clock_id_unref(id)
		}
		h.awaitCalls()
		seen(now, h.Pull())
	}
}

// awaitCalls waits until only the bin holds the element. An alarm rings on another
// thread, which holds it until it is done, and so does each message on the bus.
func (h *Harness) awaitCalls() {
	references := (*C.gint)(unsafe.Pointer(&h.Child("it").element.object.object.ref_count))
	for C.g_atomic_int_get(references) > 1 {
		h.poll(0)
		runtime.Gosched()
	}
}

// Pull returns the output for the input so far.
func (h *Harness) Pull() (buffers []Buffer) {
	h.catchUp()
	for b := C.gst_harness_try_pull(h.h); b != nil; b = C.gst_harness_try_pull(h.h) {
		buffers = append(buffers, bufferOf(b))
		unref(b)
	}
	return buffers
}

// Await waits for one output.
func (h *Harness) Await() Buffer {
	b := C.gst_harness_pull(h.h)
	require.NotNil(h.t, b)
	defer unref(b)
	return bufferOf(b)
}

// Refusing runs f while downstream refuses buffers as not linked.
func (h *Harness) Refusing(f func()) {
	defer C.gst_pad_remove_probe(h.h.sinkpad, C.rig_refuse(h.h.sinkpad))
	f()
}

// Crank moves the clock to the first alarm, rings it and returns its time.
func (h *Harness) Crank() time.Duration {
	require.NotZero(h.t, C.gst_harness_crank_single_clock_wait(h.h))
	clock := C.gst_harness_get_testclock(h.h)
	defer C.gst_object_unref(C.gpointer(clock))
	return time.Duration(C.gst_clock_get_time((*C.GstClock)(unsafe.Pointer(clock))))
}

// SetTime moves the clock on, and rings no alarm.
func (h *Harness) SetTime(t time.Duration) { C.gst_harness_set_time(h.h, C.GstClockTime(t)) }

// Settle waits until something waits on the clock, which a ringing alarm does last.
func (h *Harness) Settle() {
	require.NotZero(h.t, C.gst_harness_wait_for_clock_id_waits(h.h, 1, C.guint(Patience.Seconds())))
}

// Alarms returns how many waits are pending on the clock.
func (h *Harness) Alarms() int {
	clock := C.gst_harness_get_testclock(h.h)
	defer C.gst_object_unref(C.gpointer(clock))
	return int(C.gst_test_clock_peek_id_count(clock))
}

// Latency returns the least latency that downstream is told.
func (h *Harness) Latency() time.Duration {
	h.catchUp()
	return time.Duration(C.gst_harness_query_latency(h.h))
}

func (h *Harness) send(event *C.GstEvent) { C.gst_harness_push_event(h.h, event) }

// EOS ends the stream and returns the output.
func (h *Harness) EOS() []Buffer {
	h.send(C.gst_event_new_eos())
	return h.Pull()
}

// Ended reports whether EOS has come out.
func (h *Harness) Ended() bool { return C.rig_is_eos(h.h.sinkpad) != 0 }

// Gap sends a gap event.
func (h *Harness) Gap(at, duration time.Duration) {
	h.send(C.gst_event_new_gap(C.GstClockTime(at), C.GstClockTime(duration)))
}

// NewCaps sends a caps event alone.
func (h *Harness) NewCaps(text string) {
	caps := C.gst_caps_from_string(str(text))
	defer unref(caps)
	h.send(C.gst_event_new_caps(caps))
}

// Flush flushes, and starts a segment at the given time.
func (h *Harness) Flush(start time.Duration) {
	h.send(C.gst_event_new_flush_start())
	h.send(C.gst_event_new_flush_stop(1))
	h.NewSegment(start, 0)
}

// NewSegment starts a segment whose start has the running time base.
func (h *Harness) NewSegment(start, base time.Duration) { h.NewSegmentAtRate(start, base, 1) }

// NewSegmentAtRate is NewSegment for playing faster or slower.
func (h *Harness) NewSegmentAtRate(start, base time.Duration, rate float64) {
	var segment C.GstSegment
	C.gst_segment_init(&segment, C.GST_FORMAT_TIME)
	segment.start, segment.time, segment.base = C.guint64(start), C.guint64(start), C.guint64(base)
	segment.rate = C.gdouble(rate)
	h.send(C.gst_event_new_segment(&segment))
}

// NewStream sends a stream-start event.
func (h *Harness) NewStream(id string) { h.send(C.gst_event_new_stream_start(str(id))) }

// Custom sends a custom event downstream.
func (h *Harness) Custom(structure string) {
	h.send(C.gst_event_new_custom(C.GST_EVENT_CUSTOM_DOWNSTREAM, C.gst_structure_from_string(str(structure), nil)))
}

func customUpstream(structure string) *C.GstEvent {
	return C.gst_event_new_custom(C.GST_EVENT_CUSTOM_UPSTREAM, C.gst_structure_from_string(str(structure), nil))
}

// CustomUpstream sends a custom event upstream.
func (h *Harness) CustomUpstream(structure string) {
	C.gst_harness_push_upstream_event(h.h, customUpstream(structure))
}

// Events returns, as text, the events with a structure that went downstream and upstream.
func (h *Harness) Events() (down, up string) {
	collect := func(next func() *C.GstEvent) (text string) {
		for event := next(); event != nil; event = next() {
			if s := C.gst_event_get_structure(event); s != nil {
				text += take(C.gst_structure_to_string(s)) + "\n"
			}
			unref(event)
		}
		return text
	}
	return collect(func() *C.GstEvent { return C.gst_harness_try_pull_event(h.h) }),
		collect(func() *C.GstEvent { return C.gst_harness_try_pull_upstream_event(h.h) })
}
