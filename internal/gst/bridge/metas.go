package bridge

// #include "bridge.h"
import "C"

import (
	"slices"
	"time"
)

// maxKeptMetas covers a minute of look-ahead with the shortest units. Then the oldest make room.
const maxKeptMetas = 1 << 15

// keptMetas are those of a codec's inputs, until the output that covers each one's time.
type keptMetas struct {
	at      time.Duration
	carrier *C.GstBuffer
}

// InputHasMetas reports whether the input has any metas.
func (f Filter) InputHasMetas() bool { return f.c.input.has_metas != 0 }

// KeepMetas keeps the input's metas for the output that covers a time.
func (f Filter) KeepMetas(at time.Duration) {
	s := f.state()
	if len(s.metas) == maxKeptMetas {
		unref(s.metas[0].carrier)
		s.metas = s.metas[1:]
	}
	carrier := C.gst_buffer_new()
	C.bridge_copy_metas(f.c.input.buffer, carrier)
	s.metas = append(s.metas, keptMetas{at, carrier})
}

// NextMetas returns the time of the oldest metas that are kept.
func (f Filter) NextMetas() (at time.Duration, kept bool) {
	if metas := f.state().metas; len(metas) > 0 {
		return metas[0].at, true
	}
	return 0, false
}

// TakeMetas returns, for the next Emit, the metas that were kept for times before end.
func (f Filter) TakeMetas(end time.Duration) Metas {
	s, taken := f.state(), 0
	for ; taken < len(s.metas) && s.metas[taken].at < end; taken++ {
		if carrier := s.metas[taken].carrier; taken == 0 {
			C.gst_buffer_replace(&f.c.held_metas, carrier)
		} else {
			C.bridge_copy_metas(carrier, f.c.held_metas)
		}
		unref(s.metas[taken].carrier)
	}
	if taken == 0 {
		return 0
	}
	s.metas = slices.Delete(s.metas, 0, taken)
	return MetasHeld
}

// DropMetas drops the metas that are kept, as their times have no meaning in another segment.
func (f Filter) DropMetas() {
	s := f.state()
	for _, kept := range s.metas {
		unref(kept.carrier)
	}
	s.metas = s.metas[:0]
}
