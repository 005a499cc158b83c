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

type pacerState struct {
	sleeper
	unlocked atomic.Bool // The base class wants the streaming thread back.
}

// Pacer is an Element on PacerBase.
type Pacer struct{ *Element }

func (p Pacer) state() *pacerState { return p.hooks.state.(*pacerState) }

// Await returns once the element plays and the running time that due gives has
// come. It returns false instead, and stops the flow, if the source must flush or stop.
func (p Pacer) Await(due func() time.Duration) bool {
	for s := p.state(); ; {
		s.mutex.Lock()
		s.poked = false
		s.mutex.Unlock()
		if s.unlocked.Load() {
			p.c.flow = C.GST_FLOW_FLUSHING
			return false
		}
		until := due()
		now, playing := p.RunningTime()
		if playing && until <= now {
			return true
		}
		s.sleep(p.Element, until, playing)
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
