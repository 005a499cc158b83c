package bridge

// #include "macros.h"
import "C"

import (
	"fmt"
	"runtime"
	"runtime/debug"
	"unsafe"
)

// What an element's Go side may implement.
type (
	// Processor handles Input with Emit. A source's makes its next buffer.
	Processor interface{ Process() }
	// Preparer is called on the way from NULL to READY, which a whole bin goes before anything flows.
	Preparer interface{ Prepare() }
	// Starter is called on the way from READY to PAUSED, to start afresh.
	Starter interface{ Start() error }
	// Player is called once the element has reached PLAYING.
	Player interface{ Play() }
	// Pauser is called on the way from PLAYING to PAUSED.
	Pauser interface{ Pause() }
	// Stopper is called on the way from PAUSED to READY, once nothing flows.
	Stopper interface{ Stop() }
	// EventHandler sees each event first, and must Forward or Drop it.
	EventHandler interface{ Event(Event) bool }
	// QueryHandler sees each query first.
	QueryHandler interface{ Query(Query) bool }
	// Complainer words what the base class would: that a packet is not RTP, or
	// that a stream ended without a frame.
	Complainer interface{ Complain() }
	// Caller is called on a thread of its own, after CallLater.
	Caller interface{ Call() }
)

// Element is the GStreamer side of an element.
type Element struct {
	c         *C.Bridge
	pin       runtime.Pinner
	impl      any
	processor Processor
	get, set  func(index int, value *C.GValue)

	warned    map[string]bool
	recent    recentWarnings
	act       func(index int, arguments Arguments) uint32
	alarms    alarms
	postponed []Event
	// pendingEmit runs in place of the processor; see Payloader.EmitWithoutInput.
	pendingEmit func()
	hooks       hooks
}

// hooks are where a base class differs from the rest. Any may be nil.
type hooks struct {
	state                                any // This belongs to the base class.
	rewind, stop, stateChanged, finalize func()
	// catchUp returns once all earlier input has been handled.
	catchUp func()
	// intercept sees each event before the element does.
	intercept func(Event) (taken, ok bool)
}

// elementOf takes a pinned pointer, which unlike a cgo.Handle needs no look-up.
func elementOf(handle unsafe.Pointer) *Element { return (*Element)(handle) }

func (e *Element) instance() unsafe.Pointer { return unsafe.Pointer(e.c) }

func (e *Element) element() *C.GstElement { return (*C.GstElement)(e.instance()) }

// guard is deferred at every entry from C, where a panic would end the host.
func (e *Element) guard() {
	if cause := recover(); cause != nil {
		e.postPanic(cause)
	}
}

func (e *Element) postPanic(cause any) {
	e.post(C.GST_MESSAGE_ERROR, C.gst_library_error_quark(), C.GST_LIBRARY_ERROR_FAILED,
		fmt.Sprint("internal error: ", cause), cString(string(debug.Stack())))
}

// Notify tells the application that a property has changed.
func (e *Element) Notify(property string) {
	C.g_object_notify((*C.GObject)(unsafe.Pointer(e.c)), intern(property))
}

//export hmpgPrepare
func hmpgPrepare(handle unsafe.Pointer) {
	e := elementOf(handle)
	defer e.guard()
	if preparer, is := e.impl.(Preparer); is {
		preparer.Prepare()
	}
}

//export hmpgStart
func hmpgStart(handle unsafe.Pointer) (ok C.gboolean) {
	e := elementOf(handle)
	defer e.guard()
	clear(e.warned)
	e.recent.forget()
	if starter, is := e.impl.(Starter); is {
		if err := starter.Start(); err != nil {
			e.post(C.GST_MESSAGE_ERROR, C.gst_resource_error_quark(), C.GST_RESOURCE_ERROR_SETTINGS, err.Error(), nil)
			return 0
		}
	}
	return 1
}

//export hmpgStop
func hmpgStop(handle unsafe.Pointer) {
	e := elementOf(handle)
	defer e.guard()
	if e.c.sinkpad != nil {
		// An alarm may be ringing.
		C.bridge_lock_stream(e.c.sinkpad)
		defer C.bridge_unlock_stream(e.c.sinkpad)
	}
	e.Rewind()
	if e.hooks.stop != nil {
		e.hooks.stop()
	}
	if stopper, is := e.impl.(Stopper); is {
		stopper.Stop()
	}
}

//export hmpgPause
func hmpgPause(handle unsafe.Pointer) {
	e := elementOf(handle)
	defer e.guard()
	if pauser, is := e.impl.(Pauser); is {
		pauser.Pause()
	}
}

//export hmpgStateChanged
func hmpgStateChanged(handle unsafe.Pointer, playing C.gboolean) {
	e := elementOf(handle)
	defer e.guard()
	if e.hooks.stateChanged != nil {
		e.hooks.stateChanged()
	}
	if player, is := e.impl.(Player); is && playing != 0 {
		player.Play()
	}
}

// Rewind drops what the bridge keeps from one buffer to the next.
func (e *Element) Rewind() {
	e.alarms.cancel()
	e.dropPostponed()
	if e.hooks.rewind != nil {
		e.hooks.rewind()
	}
	e.Interrupt(false)
	C.gst_buffer_replace(&e.c.held_metas, nil)
}

//export hmpgFinalize
func hmpgFinalize(handle unsafe.Pointer) {
	defer func() { _ = recover() }() // A dying element cannot post an error.
	e := elementOf(handle)
	if e.hooks.finalize != nil {
		e.hooks.finalize()
	}
	instances.remove(e)
}

//export hmpgComplaint
func hmpgComplaint(handle unsafe.Pointer) {
	e := elementOf(handle)
	defer e.guard()
	e.impl.(Complainer).Complain()
}
