package bridge

// #include "source.h"
import "C"

import "unsafe"

// SourceBase is GstPushSrc.
var SourceBase = Base{
	gtype:     func() C.GType { return C.gst_push_src_get_type() },
	classSize: C.sizeof_GstPushSrcClass, instanceSize: C.sizeof_BridgeSource,
	initClass: func(class C.gpointer) { C.bridge_source_class_init(class) },
	init: func(e *Element) {
		C.bridge_source_init(e.c)
	},
}

// Source is an Element on SourceBase.
type Source struct{ *Element }

func (s Source) base() *C.GstBaseSrc { return (*C.GstBaseSrc)(unsafe.Pointer(s.c)) }

// SetLive makes the source live or not.
func (s Source) SetLive(live bool) { C.gst_base_src_set_live(s.base(), gboolean(live)) }
