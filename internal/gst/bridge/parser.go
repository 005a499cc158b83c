package bridge

// #include "parser.h"
import "C"

import (
	"fmt"
	"io"
	"runtime/cgo"
	"time"
	"unsafe"

	"github.com/go-gst/go-gst/gst"
)

// ParserBase is GstBaseParse.
var ParserBase = Base{
	gtype:     func() C.GType { return C.gst_base_parse_get_type() },
	classSize: C.sizeof_GstBaseParseClass, instanceSize: C.sizeof_BridgeParser,
	initClass: func(class C.gpointer) { C.bridge_parser_class_init(class) },
	init: func(e *Element) {
		C.bridge_parser_init(e.c)
		e.hooks.rewind = Parser{e}.releaseSegment
	},
}

// Parser is an Element on ParserBase.
type Parser struct{ *Element }

// Chunk describes a parser's Input.
type Chunk struct {
	Offset      int64         // A pulled chunk starts at this byte of the file.
	First, Last bool          // A pulled chunk may be the file's first or last.
	Time        time.Duration // A pushed chunk has this timestamp, which may be NoTime.
	Discont     bool          // A pushed chunk may have this flag.
}

func (p Parser) base() *C.GstBaseParse { return (*C.GstBaseParse)(unsafe.Pointer(p.c)) }

func (p Parser) state() *C.BridgeParser { return (*C.BridgeParser)(unsafe.Pointer(p.c)) }

// Pulling reports whether the parser reads upstream at its own pace.
func (p Parser) Pulling() bool { return p.c.sinkpad.mode == C.GST_PAD_MODE_PULL }

// Chunk describes the input.
func (p Parser) Chunk() Chunk {
	s := p.state()
	if p.Pulling() {
		return Chunk{Offset: int64(s.chunk_offset), First: s.chunk_offset == 0, Last: s.chunk_last != 0, Time: NoTime}
	}
	return Chunk{Time: duration(s.chunk_pts), Discont: s.chunk_discont != 0}
}

// Segment returns the segment that the output belongs to.
func (p Parser) Segment() Segment { return segmentOf(&p.base().segment) }

// ReadAt pulls bytes from upstream.
func (p Parser) ReadAt(into []byte, offset int64) (n int, err error) {
	var buffer *C.GstBuffer
	switch C.gst_pad_pull_range(p.c.sinkpad, C.guint64(offset), C.guint(len(into)), &buffer) {
	case C.GST_FLOW_OK:
		defer unref(buffer)
		n = int(C.gst_buffer_extract(buffer, 0, C.gpointer(&into[0]), C.gsize(len(into))))
		if n > 0 {
			return n, nil
		}
		return 0, io.EOF
	case C.GST_FLOW_EOS:
		return 0, io.EOF
	}
	return 0, ErrStopped
}

// SetDuration answers duration queries from now on.
func (p Parser) SetDuration(d time.Duration) {
	C.gst_base_parse_set_duration(p.base(), C.GST_FORMAT_TIME, C.gint64(d), 0)
}

// StartSegmentAt moves the start of a segment that has not gone out yet. A later
// start keeps the running time that it had.
func (p Parser) StartSegmentAt(start time.Duration) {
	segment, moved := &p.base().segment, C.guint64(start)
	if moved == segment.start {
		return
	}
	lock := &p.element().object.lock
	C.g_mutex_lock(lock)
	if moved > segment.start {
		segment.base = C.gst_segment_to_running_time(segment, C.GST_FORMAT_TIME, moved)
	}
	segment.start, segment.time, segment.position = moved, moved, moved
	C.g_mutex_unlock(lock)
	// The base class has its event ready, and no way to change it.
	p.releaseSegment()
	C.bridge_parser_hold_segment(p.state())
}

func (p Parser) releaseSegment() {
	if s := p.state(); s.segment_probe != 0 {
		C.gst_pad_remove_probe(p.c.srcpad, s.segment_probe)
		s.segment_probe = 0
	}
}

//export hmpgSendSegment
func hmpgSendSegment(handle unsafe.Pointer) {
	p := Parser{elementOf(handle)}
	defer p.guard()
	p.releaseSegment()
	event := C.gst_event_new_segment(&p.base().segment)
	if held := C.gst_pad_get_sticky_event(p.c.srcpad, C.GST_EVENT_SEGMENT, 0); held != nil {
		C.gst_event_set_seqnum(event, C.gst_event_get_seqnum(held))
		unref(held)
	}
	C.gst_pad_push_event(p.c.srcpad, event)
}

// Typefinder recognises a format by its first bytes.
type Typefinder struct {
	Name, Caps, Extensions string
	// Sizes are how many bytes to ask for, the first that the file has.
	Sizes []int
	Sniff func(head []byte) bool

	caps *C.GstCaps
}

// Register makes the typefinder known; see [Class.Register]. After [OwnRuntime] it
// does nothing, since any program that finds a file's type would start Go for it.
func (t *Typefinder) Register(plugin *gst.Plugin) error {
	if instances.ownRuntime.Load() {
		return nil
	}
	t.caps = (*C.GstCaps)(lasting(t.Caps).Unsafe())
	handle := C.uintptr_t(cgo.NewHandle(t))
	if C.bridge_register_typefind(pluginOf(plugin), intern(t.Name), intern(t.Extensions), t.caps, handle) == 0 {
		return fmt.Errorf("cannot register the typefinder for %s", t.Caps)
	}
	return nil
}

//export hmpgTypefind
func hmpgTypefind(handle C.uintptr_t, find *C.GstTypeFind) {
	// There is no element to post an error from, so a panic means "not ours".
	defer func() { _ = recover() }()
	t := cgo.Handle(handle).Value().(*Typefinder)
	for _, size := range t.Sizes {
		if head := C.gst_type_find_peek(find, 0, C.guint(size)); head != nil {
			if t.Sniff(unsafe.Slice((*byte)(head), size)) {
				C.gst_type_find_suggest(find, C.GST_TYPE_FIND_NEARLY_CERTAIN, t.caps)
			}
			return
		}
	}
}
