package bridge

// #include "macros.h"
import "C"

import (
	"time"
	"unsafe"
)

// alarm is guarded by the sink pad's stream lock.
type alarm struct {
	id     C.GstClockID
	serial C.uintptr_t // tells a cancelled alarm that rang anyway; never 0
}

// CallLater runs the element's Call on a thread that holds no lock.
func (e *Element) CallLater() { C.bridge_call_later(e.c, 0) }

// SetAlarm runs the element's Call, in order with the data, once delay has
// passed on the pipeline's clock. It replaces an earlier alarm.
func (e *Element) SetAlarm(delay time.Duration) {
	e.CancelAlarm()
	clock := C.gst_element_get_clock(e.element())
	if clock == nil {
		clock = C.gst_system_clock_obtain()
	}
	defer C.gst_object_unref(C.gpointer(clock))
	e.alarm.serial++
	e.alarm.id = C.gst_clock_new_single_shot_id(clock, C.gst_clock_get_time(clock)+C.GstClockTime(delay))
	C.bridge_call_at(e.c, e.alarm.id, e.alarm.serial)
}

// CancelAlarm stops the alarm, if there is one.
func (e *Element) CancelAlarm() {
	if e.alarm.id != nil {
		C.gst_clock_id_unschedule(e.alarm.id)
		C.gst_clock_id_unref(e.alarm.id)
		e.alarm.id = nil
	}
}

//export hmpgCall
func hmpgCall(handle unsafe.Pointer, serial C.uintptr_t) {
	e := elementOf(handle)
	defer e.guard()
	if serial != 0 {
		C.bridge_lock_stream(e.c.sinkpad)
		defer C.bridge_unlock_stream(e.c.sinkpad)
		if e.alarm.id == nil || serial != e.alarm.serial {
			return
		}
		e.CancelAlarm()
	}
	e.impl.(Caller).Call()
}
