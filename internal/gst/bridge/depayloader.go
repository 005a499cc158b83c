package bridge

// #include "depayloader.h"
import "C"
import (
	"encoding/binary"
	"unsafe"
)

// DepayloaderBase is GstRTPBaseDepayload.
var DepayloaderBase = Base{
	gtype:     func() C.GType { return C.gst_rtp_base_depayload_get_type() },
	classSize: C.sizeof_GstRTPBaseDepayloadClass, instanceSize: C.sizeof_BridgeDepayloader,
	initClass: func(class C.gpointer) { C.bridge_depayloader_class_init(class) },
	init: func(e *Element) {
		C.bridge_depayloader_init(e.c)
		followExtensions(e)
	},
}

// Depayloader is an Element on DepayloaderBase.
type Depayloader struct{ *Element }

func (d Depayloader) packet() *C.GstRTPBuffer {
	return (*C.BridgeDepayloader)(unsafe.Pointer(d.c)).packet
}

// Header returns the fields of the input's RTP header.
func (d Depayloader) Header() (sequence uint16, timestamp, ssrc uint32, marker bool) {
	header := (*[rtpHeaderSize]byte)(d.packet().data[0])
	return binary.BigEndian.Uint16(header[2:]), binary.BigEndian.Uint32(header[4:]),
		binary.BigEndian.Uint32(header[8:]), header[1] >= 0x80
}

// LatePacketJudge is the Go side of a depayloader. It decides on an input whose
// sequence number is behind, in place of the base class's max-reorder.
type LatePacketJudge interface{ WantsLatePacket() bool }

//export hmpgWantsLatePacket
func hmpgWantsLatePacket(handle unsafe.Pointer) (wanted C.gboolean) {
	e := elementOf(handle)
	defer e.guard()
	return gboolean(e.impl.(LatePacketJudge).WantsLatePacket())
}

// HasOutput reports whether a buffer has gone out since the last flush.
func (d Depayloader) HasOutput() bool {
	segment := C.gst_pad_get_sticky_event(d.c.srcpad, C.GST_EVENT_SEGMENT, 0)
	if segment != nil {
		unref(segment)
	}
	return segment != nil
}

// DespiteBadExtensions runs process, and reports whether one of the input's
// header extensions is malformed.
//
// When an extension cannot read its value, the base class of GStreamer up to 1.26.8
// keeps its lock and hangs. So each one reads on trial first, and one that fails
// goes without an id while this packet's units are pushed.
func (d Depayloader) DespiteBadExtensions(process func()) (bad bool) {
	if d.packet().data[1] == nil || !extensionsOf(d.Element).inUse.Load() {
		process()
		return false
	}
	return d.withoutFailingExtensions(process)
}

func (d Depayloader) withoutFailingExtensions(process func()) (anyFailed bool) {
	var restore []func()
	extensionsOf(d.Element).each(func(extension *C.GstRTPHeaderExtension) {
		if C.bridge_extension_reads(extension, d.packet()) != 0 {
			return
		}
		id := C.gst_rtp_header_extension_get_id(extension)
		C.gst_object_ref(C.gpointer(extension))
		C.gst_rtp_header_extension_set_id(extension, 0)
		restore = append(restore, func() {
			C.gst_rtp_header_extension_set_id(extension, id)
			C.gst_object_unref(C.gpointer(extension))
		})
	})
	for _, undo := range restore {
		defer undo()
	}
	process()
	d.Push()
	return len(restore) > 0
}
