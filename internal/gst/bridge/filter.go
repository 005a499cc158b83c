package bridge

// #include "filter.h"
import "C"

// FilterBase is a plain element with one pad on each side. GStreamer's audio codec
// classes tie each output to an input, and so cannot play on when input stops.
var FilterBase = Base{
	gtype:     func() C.GType { return C.gst_element_get_type() },
	classSize: C.sizeof_GstElementClass, instanceSize: C.sizeof_BridgeFilter,
	initClass: func(C.gpointer) {},
	init: func(e *Element) {
		f, state := Filter{e}, &filterState{inbox: inbox{arrival: NoTime}}
		state.inbox.init()
		e.hooks = hooks{
			state:        state,
			rewind:       f.DropMetas,
			stop:         f.stop,
			intercept:    f.intercept,
			catchUp:      f.catchUp,
			stateChanged: state.inbox.wake,
		}
		C.bridge_filter_init(e.c)
	},
}

type filterState struct {
	inbox inbox
	metas []keptMetas
}

// Filter is an Element on FilterBase.
type Filter struct{ *Element }

func (f Filter) state() *filterState { return f.hooks.state.(*filterState) }

func (f Filter) native() *C.BridgeFilter { return (*C.BridgeFilter)(f.instance()) }

func (f Filter) stop() {
	C.bridge_set_flag(f.threaded(), 0)
	f.native().begun, f.native().last_flow, f.inbox().arrival = 0, C.GST_FLOW_OK, NoTime
}

// Pass forwards an event, or postpones it if it must follow caps that have not gone out.
func (f Filter) Pass(ev Event) bool {
	t := ev.event._type
	if ev.pad != f.c.sinkpad || t&C.GST_EVENT_TYPE_STICKY == 0 || t <= C.GST_EVENT_CAPS || f.HasCaps() {
		return ev.Forward()
	}
	if t == C.GST_EVENT_EOS {
		f.dropPostponed()
		return ev.Forward()
	}
	ev.Postpone()
	return true
}

// Drain is [Element.Drain], without an error if upstream knows already that the output is not linked.
func (f Filter) Drain(emit func()) {
	if f.native().last_flow == C.GST_FLOW_NOT_LINKED {
		f.EmitWithoutInput(emit)
	} else {
		f.Element.Drain(emit)
	}
}

// TakeReconfigure reports, once, that downstream wants to negotiate again.
func (f Filter) TakeReconfigure() bool { return C.gst_pad_check_reconfigure(f.c.srcpad) != 0 }
