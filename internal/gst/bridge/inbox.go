package bridge

// #include "filter.h"
import "C"

import (
	"time"
	"unsafe"
)

// An inbox takes an element's input to a thread of its own. Without that, a sink that waits would
// leave packets in the socket, udpsrc would stamp them late, and the delay could only grow.

// An inbox holds 8 s of the shortest units, or one unit of the largest usual size. Then upstream waits.
const maxItems, maxInboxBytes = 4096, 16 << 20

// Timer is the Go side of a filter that calls UseThread. Due and Wake are called on that thread, between inputs.
type Timer interface {
	// Begin is called before the first buffer, which may then be the thread's first.
	Begin()
	// Due returns the running time at which to call Wake, if there is one.
	Due() (running time.Duration, set bool)
	Wake(running time.Duration)
}

// inbox takes a filter's buffers and serialized events to a thread of the filter's own, which
// handles them in order. So the element's state still has one thread, and needs no lock.
type inbox struct {
	sleeper
	items        []item
	firstWaiting int
	bytes        int

	halted, running bool
	handling        bool // The thread has taken an item, and is not done with it.
	unreportedFlow  C.GstFlowReturn

	// These belong to the thread.
	arrival time.Duration
	refused bool // Downstream has refused the last output, so the timer rests until the next input.
}

// item is a buffer or an event.
type item struct {
	buffer  *C.GstBuffer
	event   *C.GstEvent
	size    int
	arrival time.Duration
}

func (f Filter) inbox() *inbox { return &f.state().inbox }

func (f Filter) threaded() *C.gint { return &f.native().threaded }

// UseThread moves the element's work to a thread of its own, from the next input until it
// stops. Upstream then never waits for a sink, so a live source stamps each packet when it
// really arrives. Any thread may call it.
func (f Filter) UseThread() { C.bridge_set_flag(f.threaded(), 1) }

// InputArrival returns the running time at which the input came, if it came to a playing element's thread.
func (f Filter) InputArrival() (running time.Duration, known bool) {
	return f.inbox().arrival, f.inbox().arrival != NoTime
}

// enqueue hands an item to the thread, and returns how earlier ones have fared.
func (f Filter) enqueue(it item) (flow C.GstFlowReturn) {
	in := f.inbox()
	it.arrival, _ = f.RunningTime()
	in.mutex.Lock()
	defer in.mutex.Unlock()
	for !in.halted && (len(in.items)-in.firstWaiting >= maxItems || in.bytes >= maxInboxBytes) {
		in.changed.Wait()
	}
	if in.halted {
		it.drop()
		return C.GST_FLOW_FLUSHING
	}
	if in.firstWaiting > 0 && len(in.items) == cap(in.items) {
		in.items, in.firstWaiting = in.items[:copy(in.items, in.items[in.firstWaiting:])], 0
	}
	in.items, in.bytes = append(in.items, it), in.bytes+it.size
	in.signal()
	if !in.running {
		in.running = true
		C.bridge_filter_start_thread(f.c)
	}
	if it.buffer != nil {
		flow, in.unreportedFlow = in.unreportedFlow, C.GST_FLOW_OK
	}
	return flow
}

func (it item) drop() {
	if it.buffer != nil {
		unref(it.buffer)
	} else {
		unref(it.event)
	}
}

// intercept takes the events that concern the thread, and reports whether it has.
func (f Filter) intercept(ev Event) (taken, ok bool) {
	if ev.pad != f.c.sinkpad {
		return false, false
	}
	switch t := ev.event._type; {
	case t == C.GST_EVENT_FLUSH_START:
		f.halt(true)
		ok = f.handle(ev)
		C.gst_pad_pause_task(f.c.srcpad)
		return true, ok
	case t == C.GST_EVENT_FLUSH_STOP:
		// A flush may come without its start.
		f.halt(true)
		C.gst_pad_pause_task(f.c.srcpad)
		kept := f.empty()
		ok = f.handle(ev)
		for _, event := range kept {
			f.handle(Event{f.Element, ev.pad, event})
		}
		f.halt(false)
		return true, ok
	case t&C.GST_EVENT_TYPE_SERIALIZED != 0 && C.bridge_flag(f.threaded()) != 0:
		return true, f.enqueue(item{event: ev.event}) == C.GST_FLOW_OK
	}
	return false, false
}

func (f Filter) halt(on bool) {
	in := f.inbox()
	in.mutex.Lock()
	defer in.mutex.Unlock()
	in.halted, in.running, in.unreportedFlow = on, false, C.GST_FLOW_OK
	in.signal()
}

// empty drops the items, but for the events that outlast a flush, such as caps. The thread must be at rest.
func (f Filter) empty() (kept []*C.GstEvent) {
	in := f.inbox()
	in.mutex.Lock()
	defer in.mutex.Unlock()
	for _, it := range in.items[in.firstWaiting:] {
		if it.event != nil && outlastsFlush(it.event) {
			kept = append(kept, it.event)
		} else {
			it.drop()
		}
	}
	in.items, in.firstWaiting, in.bytes, in.refused = in.items[:0], 0, 0, false
	return kept
}

func outlastsFlush(e *C.GstEvent) bool {
	return e._type&C.GST_EVENT_TYPE_STICKY != 0 && e._type != C.GST_EVENT_SEGMENT && e._type != C.GST_EVENT_EOS
}

// work handles one item, or the timer, or waits for either.
func (f Filter) work() {
	in := f.inbox()
	in.mutex.Lock()
	halted, waiting := in.halted, in.firstWaiting < len(in.items)
	var it item
	in.signalled = false
	if waiting && !halted {
		it = in.items[in.firstWaiting]
		in.firstWaiting, in.bytes, in.handling = in.firstWaiting+1, in.bytes-it.size, true
	}
	in.mutex.Unlock()

	if halted {
		C.gst_pad_pause_task(f.c.srcpad)
		return
	}
	defer f.finishWork()
	f.c.flow = C.GST_FLOW_OK
	switch {
	case it.buffer != nil:
		in.arrival, in.refused = it.arrival, false
		C.bridge_process_buffer(f.c, it.buffer, C.G_MAXSIZE)
	case it.event != nil:
		f.handle(Event{f.Element, f.c.sinkpad, it.event})
	default:
		f.wakeOrWait()
	}
}

func (f Filter) finishWork() {
	in := f.inbox()
	in.mutex.Lock()
	defer in.mutex.Unlock()
	in.handling = false
	if f.Stopped() {
		in.unreportedFlow, in.refused = f.c.flow, true
	}
	in.changed.Broadcast()
}

func (f Filter) catchUp() {
	in := f.inbox()
	in.mutex.Lock()
	defer in.mutex.Unlock()
	for !in.halted && (in.handling || in.firstWaiting < len(in.items)) {
		in.changed.Wait()
	}
}

func (f Filter) wakeOrWait() {
	in, timer := f.inbox(), f.impl.(Timer)
	due, set := timer.Due()
	now, playing := f.RunningTime()
	set = set && playing && !in.refused
	if set && due <= now {
		timer.Wake(now)
		return
	}
	in.sleep(f.Element, due, set)
}

//export hmpgBegin
func hmpgBegin(handle unsafe.Pointer) {
	e := elementOf(handle)
	defer e.guard()
	if timer, is := e.impl.(Timer); is {
		timer.Begin()
	}
}

//export hmpgReceive
func hmpgReceive(handle unsafe.Pointer, buffer *C.GstBuffer, size C.gsize) (flow C.GstFlowReturn) {
	f := Filter{elementOf(handle)}
	defer f.guard()
	return f.enqueue(item{buffer: buffer, size: int(size)})
}

//export hmpgWork
func hmpgWork(handle unsafe.Pointer) {
	f := Filter{elementOf(handle)}
	defer func() {
		if cause := recover(); cause != nil {
			f.inbox().refused = true // Otherwise the timer would panic again at once.
			f.postPanic(cause)
		}
	}()
	f.work()
}

//export hmpgActivate
func hmpgActivate(handle unsafe.Pointer, active C.gboolean) {
	f := Filter{elementOf(handle)}
	defer f.guard()
	f.halt(active == 0)
	if active != 0 {
		return
	}
	C.gst_pad_stop_task(f.c.srcpad)
	for _, event := range f.empty() {
		unref(event)
	}
}
