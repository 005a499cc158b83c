package bridge

// #include "filter.h"
import "C"

import (
	"time"
	"unsafe"
)

// An inbox holds 8 s of the shortest units, or one unit of the largest usual size. Then upstream waits.
const maxLetters, maxInboxBytes = 4096, 16 << 20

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
	letters []letter
	first   int // Those before it have been taken.
	bytes   int

	halted, running bool
	handling        bool            // The thread has taken a letter, and is not done with it.
	flow            C.GstFlowReturn // A failure stays here until upstream has been told.

	// These belong to the thread.
	arrival time.Duration
	refused bool // Downstream has refused the last output, so the timer rests until the next input.
}

// letter is a buffer or an event.
type letter struct {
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

// enqueue hands a letter to the thread, and returns how earlier ones have fared.
func (f Filter) enqueue(l letter) (flow C.GstFlowReturn) {
	in := f.inbox()
	l.arrival, _ = f.RunningTime()
	in.mutex.Lock()
	defer in.mutex.Unlock()
	for !in.halted && (len(in.letters)-in.first >= maxLetters || in.bytes >= maxInboxBytes) {
		in.changed.Wait()
	}
	if in.halted {
		l.drop()
		return C.GST_FLOW_FLUSHING
	}
	if in.first > 0 && len(in.letters) == cap(in.letters) {
		in.letters, in.first = in.letters[:copy(in.letters, in.letters[in.first:])], 0
	}
	in.letters, in.bytes = append(in.letters, l), in.bytes+l.size
	in.poke()
	if !in.running {
		in.running = true
		C.bridge_filter_start_thread(f.c)
	}
	if l.buffer != nil {
		flow, in.flow = in.flow, C.GST_FLOW_OK
	}
	return flow
}

func (l letter) drop() {
	if l.buffer != nil {
		unref(l.buffer)
	} else {
		unref(l.event)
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
		return true, f.enqueue(letter{event: ev.event}) == C.GST_FLOW_OK
	}
	return false, false
}

func (f Filter) halt(on bool) {
	in := f.inbox()
	in.mutex.Lock()
	defer in.mutex.Unlock()
	in.halted, in.running, in.flow = on, false, C.GST_FLOW_OK
	in.poke()
}

// empty drops the letters, but for the events that outlast a flush, such as caps. The thread must be at rest.
func (f Filter) empty() (kept []*C.GstEvent) {
	in := f.inbox()
	in.mutex.Lock()
	defer in.mutex.Unlock()
	for _, l := range in.letters[in.first:] {
		if l.event != nil && outlastsFlush(l.event) {
			kept = append(kept, l.event)
		} else {
			l.drop()
		}
	}
	in.letters, in.first, in.bytes, in.refused = in.letters[:0], 0, 0, false
	return kept
}

func outlastsFlush(e *C.GstEvent) bool {
	return e._type&C.GST_EVENT_TYPE_STICKY != 0 && e._type != C.GST_EVENT_SEGMENT && e._type != C.GST_EVENT_EOS
}

// work handles one letter, or the timer, or waits for either.
func (f Filter) work() {
	in := f.inbox()
	in.mutex.Lock()
	halted, waiting := in.halted, in.first < len(in.letters)
	var l letter
	in.poked = false
	if waiting && !halted {
		l = in.letters[in.first]
		in.first, in.bytes, in.handling = in.first+1, in.bytes-l.size, true
	}
	in.mutex.Unlock()

	if halted {
		C.gst_pad_pause_task(f.c.srcpad)
		return
	}
	defer f.finishWork()
	f.c.flow = C.GST_FLOW_OK
	switch {
	case l.buffer != nil:
		in.arrival, in.refused = l.arrival, false
		C.bridge_process_buffer(f.c, l.buffer, C.G_MAXSIZE)
	case l.event != nil:
		f.handle(Event{f.Element, f.c.sinkpad, l.event})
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
		in.flow, in.refused = f.c.flow, true
	}
	in.changed.Broadcast()
}

func (f Filter) catchUp() {
	in := f.inbox()
	in.mutex.Lock()
	defer in.mutex.Unlock()
	for !in.halted && (in.handling || in.first < len(in.letters)) {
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
	return f.enqueue(letter{buffer: buffer, size: int(size)})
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
