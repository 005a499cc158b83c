package bridge

// #include "filter.h"
import "C"

// FilterBase is a plain element with one pad on each side. GStreamer's audio codec
// classes tie each output to an input, and so cannot play on when input stops.
var FilterBase = Base{
	gtype:     func() C.GType { return C.gst_element_get_type() },
	classSize: C.sizeof_GstElementClass, instanceSize: C.sizeof_Bridge,
	initClass: func(C.gpointer) {},
	init: func(e *Element) {
		C.bridge_filter_init(e.c)
		early := new(earlyEvents)
		e.hooks.state, e.hooks.rewind, e.hooks.finalize = early, early.drop, early.drop
	},
}

// earlyEvents came before the source pad had caps, and must follow those.
type earlyEvents []Event

func (early *earlyEvents) drop() {
	for _, ev := range *early {
		ev.Drop()
	}
	*early = nil
}

// Filter is an Element on FilterBase.
type Filter struct{ *Element }

func (f Filter) early() *earlyEvents { return f.hooks.state.(*earlyEvents) }

// Pass forwards an event, or keeps it for Described if it must follow the caps.
func (f Filter) Pass(ev Event) bool {
	t := ev.event._type
	if ev.pad != f.c.sinkpad || t&C.GST_EVENT_TYPE_STICKY == 0 || t <= C.GST_EVENT_CAPS || f.HasCaps() {
		return ev.Forward()
	}
	if t == C.GST_EVENT_EOS {
		f.early().drop()
		return ev.Forward()
	}
	*f.early() = append(*f.early(), ev)
	return true
}

// Described sends the events that have waited for caps.
func (f Filter) Described() {
	for _, ev := range *f.early() {
		ev.Forward()
	}
	*f.early() = nil
}

// TakeReconfigure reports, once, that downstream wants to negotiate again.
func (f Filter) TakeReconfigure() bool { return C.gst_pad_check_reconfigure(f.c.srcpad) != 0 }
