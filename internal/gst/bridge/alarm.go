package bridge

// #include "macros.h"
import "C"

import (
	"time"
	"unsafe"
)

// Alarm runs a function in order with the data, at a time on the pipeline's
// clock. The sink pad's stream lock guards it; a flush or a stop cancels it.
type Alarm struct {
	e      *Element
	ring   func()
	id     C.GstClockID
	serial C.uintptr_t // This tells a cancelled alarm that rang anyway, and is never 0.
}

type alarms struct {
	all    []*Alarm
	serial C.uintptr_t
}

func (all *alarms) cancel() {
	for _, a := range all.all {
		a.Cancel()
	}
}

// NewAlarm returns an alarm that is not set. Call it when the element is made.
func (e *Element) NewAlarm(ring func()) *Alarm {
	a := &Alarm{e: e, ring: ring}
	e.alarms.all = append(e.alarms.all, a)
	return a
}

// Set makes the alarm ring once after delay, and not at an earlier setting.
func (a *Alarm) Set(delay time.Duration) {
	a.Cancel()
	clock := C.gst_element_get_clock(a.e.element())
	if clock == nil {
		clock = C.gst_system_clock_obtain()
	}
	defer C.gst_object_unref(C.gpointer(clock))
	a.e.alarms.serial++
	a.serial = a.e.alarms.serial
	a.id = C.gst_clock_new_single_shot_id(clock, C.gst_clock_get_time(clock)+C.GstClockTime(max(delay, 0)))
	C.bridge_call_at(a.e.c, a.id, a.serial)
}

// IsSet reports whether the alarm is going to ring.
func (a *Alarm) IsSet() bool { return a.id != nil }

// Cancel stops the alarm, if it is set.
func (a *Alarm) Cancel() {
	if a.IsSet() {
		a.unschedule() // It stands apart, so that the test is inlined on the path of each buffer.
	}
}

func (a *Alarm) unschedule() {
	C.gst_clock_id_unschedule(a.id)
	C.gst_clock_id_unref(a.id)
	a.id = nil
}

// RunningTime returns the pipeline's, if the element is playing.
func (e *Element) RunningTime() (now time.Duration, playing bool) {
	now = duration(C.bridge_running_time(e.element()))
	return now, now != NoTime
}

// CallLater runs the element's Call on a thread that holds no lock.
func (e *Element) CallLater() { C.bridge_call_later(e.c, 0) }

// InOrder runs a function under the sink pad's stream lock, and so in order with the data.
func (e *Element) InOrder(run func()) {
	C.bridge_lock_stream(e.c.sinkpad)
	defer C.bridge_unlock_stream(e.c.sinkpad)
	run()
}

//export hmpgCall
func hmpgCall(handle unsafe.Pointer, serial C.uintptr_t) {
	e := elementOf(handle)
	defer e.guard()
	if serial == 0 {
		e.impl.(Caller).Call()
		return
	}
	C.bridge_lock_stream(e.c.sinkpad)
	defer C.bridge_unlock_stream(e.c.sinkpad)
	for _, a := range e.alarms.all {
		if a.IsSet() && a.serial == serial {
			a.Cancel()
			a.ring()
		}
	}
}
