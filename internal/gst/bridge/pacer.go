package bridge

// #include "source.h"
import "C"

import (
	"sync/atomic"
	"time"
	"unsafe"
)

// PacerBase is a live GstPushSrc that decides itself when each buffer leaves.
var PacerBase = Base{
	gtype:     SourceBase.gtype,
	classSize: SourceBase.classSize, instanceSize: SourceBase.instanceSize,
	initClass: func(class C.gpointer) { C.bridge_pacer_class_init(class) },
	init: func(e *Element) {
		state := new(pacerState)
		state.init()
		e.hooks = hooks{state: state, stateChanged: state.wake}
		SourceBase.init(e)
		Source{e}.SetLive(true)
	},
}

// pollMicroseconds is how often an unlocked source asks again. A flush is marked just after its
// unlock, and wakes nobody then.
const pollMicroseconds = 500

type pacerState struct {
	sleeper
	unlocked atomic.Bool // The base class may be about to flush.
}

// Pacer is an Element on PacerBase.
type Pacer struct{ *Element }

func (p Pacer) state() *pacerState { return p.hooks.state.(*pacerState) }

// Await returns once the element plays and the running time that due gives has
// come. It returns false instead, and stops the flow, if the source must flush or stop.
func (p Pacer) Await(due func() time.Duration) bool {
	for s := p.state(); ; {
		s.mutex.Lock()
		s.signalled = false
		s.mutex.Unlock()
		// Only the base class knows whether it flushes. GStreamer 1.26 also unlocks for a pause, and
		// undoes that as late as the next buffer, by when a flush may have unlocked again.
		p.c.flow = C.gst_base_src_wait_playing(Source(p).base())
		if p.c.flow != C.GST_FLOW_OK {
			return false
		}
		until := due()
		switch now, playing := p.RunningTime(); {
		case playing && until <= now:
			return true
		case s.unlocked.Load():
			C.g_usleep(pollMicroseconds)
		default:
			s.sleep(p.Element, until, playing)
		}
	}
}

// Wake makes Await ask for the time again. Any thread may call it.
func (p Pacer) Wake() { p.state().wake() }

//export hmpgUnlockPacer
func hmpgUnlockPacer(handle unsafe.Pointer, on C.gboolean) {
	p := Pacer{elementOf(handle)}
	defer p.guard()
	p.state().unlocked.Store(on != 0)
	p.Wake()
}
