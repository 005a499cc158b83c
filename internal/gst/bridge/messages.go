package bridge

// #include "macros.h"
import "C"

import (
	"fmt"
	"slices"
	"strings"
	"sync"
	"time"
)

// post takes detail, which may be nil.
func (e *Element) post(kind C.GstMessageType, domain C.GQuark, code C.gint, text string, detail *C.gchar) {
	message := cString(strings.ToValidUTF8(text, "?"))
	C.bridge_log(e.c, C.GST_LEVEL_WARNING, message)
	C.gst_element_message_full(e.element(), kind, domain, code, message, detail, e.c.category.name, intern("go"), 0)
}

// Fail posts an error about the stream, and stops the flow.
func (e *Element) Fail(err error) {
	e.Push()
	e.post(C.GST_MESSAGE_ERROR, C.gst_stream_error_quark(), C.GST_STREAM_ERROR_FORMAT, err.Error(), nil)
	e.c.flow = C.GST_FLOW_ERROR
}

// FailNegotiation posts an error about caps, and stops the flow.
func (e *Element) FailNegotiation(err error) {
	e.post(C.GST_MESSAGE_ERROR, C.gst_core_error_quark(), C.GST_CORE_ERROR_NEGOTIATION,
		"cannot negotiate: "+err.Error(), nil)
	e.c.flow = C.GST_FLOW_NOT_NEGOTIATED
}

// Warn posts a warning.
func (e *Element) Warn(err error) {
	e.post(C.GST_MESSAGE_WARNING, C.gst_stream_error_quark(), C.GST_STREAM_ERROR_FORMAT, err.Error(), nil)
}

// Inform posts an info message.
func (e *Element) Inform(text string) {
	e.post(C.GST_MESSAGE_INFO, C.gst_stream_error_quark(), C.GST_STREAM_ERROR_FORMAT, text, nil)
}

// Announce posts an element message for programs, about a running time.
func (e *Element) Announce(name string, running time.Duration) {
	structure := C.gst_structure_new_empty(intern(name))
	C.bridge_set_uint64(structure, intern("running-time"), C.guint64(running))
	C.gst_element_post_message(e.element(), C.gst_message_new_element(&e.element().object, structure))
}

// WarnOnce posts the first warning of a kind since the element started, and
// only logs the rest, so that bad input cannot flood the bus.
func (e *Element) WarnOnce(kind string, err error) {
	if e.warned[kind] {
		e.Log(err)
		return
	}
	if e.warned == nil {
		e.warned = map[string]bool{}
	}
	e.warned[kind] = true
	e.Warn(err)
}

// Log writes to the element's debug category, at level INFO.
func (e *Element) Log(what any) {
	if C.gst_debug_category_get_threshold(e.c.category) >= C.GST_LEVEL_INFO {
		text := cString(fmt.Sprint(what))
		defer free(text)
		C.bridge_log(e.c, C.GST_LEVEL_INFO, text)
	}
}

// maxWarningsPerSecond is more than a person reads, and too few to fill a bus that nobody empties.
const maxWarningsPerSecond = 20

// recentWarnings are those that WarnSparingly has posted within the second since a time.
type recentWarnings struct {
	mutex sync.Mutex
	since time.Time
	texts []string
}

func (r *recentWarnings) forget() {
	r.mutex.Lock()
	defer r.mutex.Unlock()
	r.since = time.Time{}
}

func (r *recentWarnings) admit(text string) bool {
	r.mutex.Lock()
	defer r.mutex.Unlock()
	if time.Since(r.since) >= time.Second {
		r.since, r.texts = time.Now(), r.texts[:0]
	}
	if len(r.texts) == maxWarningsPerSecond || slices.Contains(r.texts, text) {
		return false
	}
	r.texts = append(r.texts, text)
	return true
}

// WarnSparingly posts a warning, or only logs it if it has just been posted, or many others have.
// Any thread may call it.
func (e *Element) WarnSparingly(err error) {
	if e.recent.admit(err.Error()) {
		e.Warn(err)
	} else {
		e.Log(err)
	}
}
