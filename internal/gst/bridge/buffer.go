package bridge

// #include "macros.h"
import "C"

import (
	"errors"
	"time"
	"unsafe"
)

// NoTime is the time of a buffer that has none.
const NoTime time.Duration = -1

// ErrStopped says that downstream takes no more for this input.
var ErrStopped = errors.New("the flow has stopped")

// Flags are buffer flags.
type Flags uint32

// The buffer flags in use.
const (
	Discont    Flags = C.GST_BUFFER_FLAG_DISCONT
	Header     Flags = C.GST_BUFFER_FLAG_HEADER
	DeltaUnit  Flags = C.GST_BUFFER_FLAG_DELTA_UNIT
	Resync     Flags = C.GST_BUFFER_FLAG_RESYNC
	Silence    Flags = C.GST_BUFFER_FLAG_GAP
	Filler     Flags = C.GST_BUFFER_FLAG_GAP       // A receiver has made this unit up.
	MadeUp     Flags = C.GST_BUFFER_FLAG_CORRUPTED // GAP would let downstream take these samples for zeros.
	DecodeOnly Flags = C.GST_BUFFER_FLAG_DECODE_ONLY
	Marker     Flags = C.GST_BUFFER_FLAG_MARKER // This sets the RTP marker too.
)

// If returns f if on, and otherwise no flags.
func (f Flags) If(on bool) Flags {
	if on {
		return f
	}
	return 0
}

// Metas says where an output's metas come from.
type Metas uint32

// The sources of metas.
const (
	MetasOfInput Metas = C.BRIDGE_METAS_OF_INPUT
	MetasHeld    Metas = C.BRIDGE_METAS_HELD
)

// Output is a buffer to push, but for its bytes.
type Output struct {
	Time, Duration time.Duration
	Flags          Flags
	Metas          Metas
	MetaOffset     time.Duration // This is added to the reference timestamps among the metas.
	// Position, if HasPosition, is the buffer's offset. A payloader's base class counts RTP time by it.
	Position    uint64
	HasPosition bool
}

// Input returns the bytes being processed: of a depayloader, the RTP payload.
// They are valid until Process returns.
func (e *Element) Input() []byte { return unsafe.Slice((*byte)(e.c.input.data), e.c.input.size) }

// InputTime returns the input's timestamp, or NoTime.
func (e *Element) InputTime() time.Duration { return duration(e.c.input.buffer.pts) }

// InputIs reports whether the input has a flag.
func (e *Element) InputIs(f Flags) bool { return Flags(e.c.input.buffer.mini_object.flags)&f != 0 }

func duration(t C.GstClockTime) time.Duration { return max(time.Duration(t), NoTime) }

// Emit queues a buffer of head, which is at most two bytes, and body.
func (e *Element) Emit(out Output, head, body []byte) error {
	if e.c.n_outputs == C.BRIDGE_MAX_OUTPUTS {
		e.Push()
	}
	slot := &e.c.outputs[e.c.n_outputs]
	slot.buffer = nil
	slot.size, slot.pts, slot.duration = C.gsize(len(body)), C.GstClockTime(out.Time), C.GstClockTime(out.Duration)
	slot.flags, slot.metas, slot.head_size = C.guint(out.Flags), C.guint(out.Metas), C.guint8(len(head))
	slot.meta_offset = C.GstClockTime(out.MetaOffset)
	slot.position, slot.has_position = C.guint64(out.Position), gboolean(out.HasPosition)
	for i, b := range head {
		slot.head[i] = C.guint8(b)
	}
	// Bytes of the input can wait for C. Go's own cannot, and cost a call.
	data := unsafe.SliceData(body)
	offset := uintptr(unsafe.Pointer(data)) - uintptr(unsafe.Pointer(e.c.input.data))
	if offset < uintptr(e.c.input.size) {
		slot.offset = C.gsize(offset)
	} else {
		C.bridge_fill(e.c, slot, (*C.guint8)(data))
	}
	e.c.n_outputs++
	if e.Stopped() {
		return ErrStopped
	}
	return nil
}

// Push pushes the queued buffers now, so that an event can follow them.
func (e *Element) Push() { C.bridge_push(e.c) }

// Interrupt discards outputs while on. Any thread may call it.
func (e *Element) Interrupt(on bool) { C.bridge_set_flag(&e.c.interrupted, gboolean(on)) }

// EmitWithoutInput runs emit and pushes what it queues. It is how an event or an
// alarm sends output; Input is empty meanwhile.
func (e *Element) EmitWithoutInput(emit func()) {
	e.c.flow = C.GST_FLOW_OK
	emit()
	e.Push()
}

// Drain is EmitWithoutInput for the end of a stream. No input is left whose
// flow could tell upstream that the output is not linked, so that is an error.
func (e *Element) Drain(emit func()) {
	e.EmitWithoutInput(emit)
	if e.c.flow == C.GST_FLOW_NOT_LINKED {
		e.post(C.GST_MESSAGE_ERROR, C.gst_stream_error_quark(), C.GST_STREAM_ERROR_FAILED,
			"the output is not-linked", nil)
	}
}

// Stopped reports whether a push has failed for this input.
func (e *Element) Stopped() bool { return e.c.flow != C.GST_FLOW_OK }

// Flushing reports whether the element must stop, or a seek waits. Long work that pushes nothing asks this.
func (e *Element) Flushing() bool {
	return C.bridge_pad_has_flag(e.c.srcpad, C.GST_PAD_FLAG_FLUSHING) != 0
}

// SentEOS reports whether the output has ended.
func (e *Element) SentEOS() bool { return C.bridge_pad_has_flag(e.c.srcpad, C.GST_PAD_FLAG_EOS) != 0 }

// End tells upstream that no more is wanted.
func (e *Element) End() {
	e.Push()
	if !e.Stopped() {
		e.c.flow = C.GST_FLOW_EOS
	}
}

// HeaderFailed reports, once, that a Header buffer did not get through.
func (e *Element) HeaderFailed() bool {
	failed := e.c.header_failed != 0
	e.c.header_failed = 0
	return failed
}

// HoldMetas keeps the input's metas for a later output.
func (e *Element) HoldMetas() { e.c.hold_metas = 1 }

// ForgetMetas drops the metas of earlier inputs once this one is done.
func (e *Element) ForgetMetas() { e.c.forget_metas = 1 }

//export hmpgProcess
func hmpgProcess(handle unsafe.Pointer) {
	e := elementOf(handle)
	defer e.guardFlow()
	if e.pendingEmit != nil {
		e.pendingEmit()
	} else {
		e.processor.Process()
	}
}

func (e *Element) guardFlow() {
	if cause := recover(); cause != nil {
		e.c.flow = C.GST_FLOW_ERROR
		e.postPanic(cause)
	}
}
