package bridge

// #include "payloader.h"
import "C"

import (
	"time"
	"unsafe"

	"github.com/gst-haptics/gst-hmpg/internal/base/capsmodel"
)

const rtpHeaderSize = 12

// PayloaderBase is GstRTPBasePayload.
var PayloaderBase = Base{
	gtype:     func() C.GType { return C.gst_rtp_base_payload_get_type() },
	classSize: C.sizeof_GstRTPBasePayloadClass, instanceSize: C.sizeof_BridgePayloader,
	initClass: func(class C.gpointer) { C.bridge_payloader_class_init(class) },
	init: func(e *Element) {
		C.bridge_payloader_init(e.c)
		followExtensions(e)
	},
}

// CapsSetter is the Go side of a payloader.
type CapsSetter interface {
	SetCaps(capsmodel.Structure) bool
}

// Payloader is an Element on PayloaderBase. Emit adds the RTP header.
type Payloader struct{ *Element }

func (p Payloader) base() *C.GstRTPBasePayload { return (*C.GstRTPBasePayload)(unsafe.Pointer(p.c)) }

func (p Payloader) state() *C.BridgePayloader { return (*C.BridgePayloader)(unsafe.Pointer(p.c)) }

// MTU returns the mtu property.
func (p Payloader) MTU() int { return int(p.base().mtu) }

// MaxPTime returns the lower of the max-ptime property and downstream's, or NoTime.
func (p Payloader) MaxPTime() time.Duration { return time.Duration(p.base().max_ptime) }

// PayloadType returns the payload type in use.
func (p Payloader) PayloadType() uint8 { return uint8(p.base().pt) }

// SSRC returns the SSRC in use.
func (p Payloader) SSRC() uint32 { return uint32(p.base().current_ssrc) }

// PrepareHeader makes the RTP header for this input's packets. It returns its
// size with room for the extensions that the base class will add.
func (p Payloader) PrepareHeader() int {
	p.c.prefix[0], p.c.prefix_size = 2<<6, rtpHeaderSize
	if p.state().source_info != 0 {
		header := C.gst_rtp_base_payload_allocate_output_buffer(p.base(), 0, 0, 0)
		p.c.prefix_size = C.guint(C.gst_buffer_extract(header, 0, C.gpointer(&p.c.prefix), C.BRIDGE_MAX_PREFIX))
		unref(header)
	}
	return int(p.c.prefix_size) + extensionsOf(p.Element).room(p.c.input.buffer)
}

// Reconfigure makes TakeReconfigure true for the next input. Any thread may call it.
func (p Payloader) Reconfigure() { C.gst_pad_mark_reconfigure(p.c.srcpad) }

// TakeReconfigure reports, once, that downstream wants to negotiate again.
func (p Payloader) TakeReconfigure() bool {
	wanted := p.state().reconfigure != 0
	p.state().reconfigure = 0
	return wanted
}

// SetOutputCaps completes the caps and sends them. If that fails, so does the flow.
func (p Payloader) SetOutputCaps(ours capsmodel.Structure) bool {
	caps := parseCaps(ours.String())
	defer unref(caps)
	fields := C.gst_caps_get_structure(caps, 0)
	C.gst_rtp_base_payload_set_options(p.base(), C.gst_structure_get_string(fields, intern("media")), 1,
		C.gst_structure_get_string(fields, intern("encoding-name")), C.guint32(ours.Int("clock-rate")))
	p.Log(ours)
	if C.gst_rtp_base_payload_set_outcaps_structure(p.base(), fields) == 0 {
		p.StopUnnegotiated()
		return false
	}
	return true
}

// PacketWatcher is the Go side of a payloader that calls Watch.
type PacketWatcher interface {
	// Sent is given each whole packet as it leaves. That is valid until it returns.
	Sent(packet []byte, at time.Duration)
}

// Watch calls Sent from now on.
func (p Payloader) Watch() {
	if p.state().watching == 0 {
		C.bridge_payloader_watch(p.c)
	}
}

// SessionWatcher is the Go side of a payloader that has Survey watch.
type SessionWatcher interface {
	// RTCP is given each compound packet that a session sends or receives, on any thread.
	RTCP(compound []byte, sent bool)
}

// Route is what the packets pass through.
type Route struct {
	Session   bool // An rtpsession.
	WebRTCBin bool // It links its session only once it has negotiated.
	// StrictSRTP is an srtpenc without allow-repeat-tx, which fails at a copy.
	StrictSRTP bool
}

// Survey follows the links downstream. If watch is set, RTCP is called for each session from now on.
func (p Payloader) Survey(watch bool) Route {
	found := C.bridge_payloader_survey(p.c, gboolean(watch))
	return Route{found.session != 0, found.webrtcbin != 0, found.strict_srtp != 0}
}

//export hmpgRTCP
func hmpgRTCP(handle unsafe.Pointer, data *C.guint8, size C.gsize, sent C.gboolean) {
	e := elementOf(handle)
	defer e.guard()
	e.impl.(SessionWatcher).RTCP(unsafe.Slice((*byte)(data), size), sent != 0)
}

// PushCopy pushes a whole packet again, past the base class. A sink sends it at due.
// If that fails, the next packet will meet the same flow.
func (p Payloader) PushCopy(packet []byte, at, due time.Duration) {
	C.bridge_payloader_push_copy(p.c, (*C.guint8)(unsafe.SliceData(packet)), C.gsize(len(packet)),
		C.GstClockTime(at), C.GstClockTime(due))
}

//export hmpgPacketSent
func hmpgPacketSent(handle unsafe.Pointer, data *C.guint8, size C.gsize, pts C.GstClockTime) {
	e := elementOf(handle)
	defer e.guard()
	e.impl.(PacketWatcher).Sent(unsafe.Slice((*byte)(data), size), duration(pts))
}

// EmitWithoutInput is the Element's, but takes an empty buffer through the base class, which
// adds header extensions only to packets that are pushed for an input. So emit escapes to the heap.
func (p Payloader) EmitWithoutInput(emit func()) {
	p.pendingEmit = emit
	defer func() { p.pendingEmit = nil }()
	empty := C.gst_buffer_new()
	if p.c.held_metas != nil {
		C.gst_buffer_copy_into(empty, p.c.held_metas, C.GST_BUFFER_COPY_META, 0, 0)
	}
	C.bridge_payloader_chain(p.c.sinkpad, &p.element().object, empty)
}

//export hmpgSetCaps
func hmpgSetCaps(handle unsafe.Pointer, caps *C.GstCaps) (ok C.gboolean) {
	e := elementOf(handle)
	defer e.guard()
	return gboolean(e.impl.(CapsSetter).SetCaps(fixedModelOf(caps)))
}
