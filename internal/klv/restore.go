package klv

import (
	"bytes"
	"time"

	"github.com/gst-haptics/gst-hmpg/internal/timeline"
)

// ffmpeg drops every timestamp of KLV, and moves those of the other streams. What stays is how far an
// item is from the recording's first frame. So the writer states that frame's time beside the item's
// own, and the reader counts from the first frame that its demuxer has put out.
//
//	writer   ─────┬────────────┬────►  running time
//	         first frame      item
//	reader   ──┬────────────┬───────►  timestamps

const (
	// maxHeld bounds the bytes of the items that wait for the first frame.
	maxHeld = 1 << 20
	// seekReach is how far from the point of a seek a demuxer may start, as it looks for a key frame.
	seekReach = 10 * time.Second
)

// FirstFrame is that of a recording's other streams. The zero value says that there are none.
type FirstFrame struct {
	Awaited, Known bool
	Time           time.Duration
}

// anchor ties the times that items state to timestamps. It outlasts a seek.
type anchor struct {
	anchored bool
	shift    time.Duration
	frame    FirstFrame // This is what the last item has stated.
}

// restoring is what a seek forgets.
type restoring struct {
	stamped      bool // An item has had a timestamp.
	shifts       bool // The anchor holds for the items that are coming.
	lastItemTime time.Duration
	early        bool // The item in hand lies before the first timestamp that there can be.
	held         []item
	heldBytes    int
}

// Holding reports whether items wait for the first frame.
func (r *Unwrapper) Holding() bool { return len(r.held) > 0 }

// End delivers what has waited in vain.
func (r *Unwrapper) End() error {
	if !r.Holding() {
		return nil
	}
	return r.release(r.held[len(r.held)-1].frame)
}

// mustHold reports whether an item cannot be timed until the writer or the demuxer has had its first frame.
func (r *Unwrapper) mustHold(it item, stamp time.Duration) bool {
	if stamp != Untimed || it.time == Untimed || r.shifts || r.Live || r.heldBytes > maxHeld {
		return false
	}
	return r.FirstFrame.Awaited || r.FirstFrame.Known && it.frame.Awaited
}

func (r *Unwrapper) hold(it item) {
	it.piece = bytes.Clone(it.piece)
	r.held, r.heldBytes = append(r.held, it), r.heldBytes+len(label)+len(it.piece)
}

// release takes the items that have waited, with what a later one says of the first frame.
func (r *Unwrapper) release(frame FirstFrame) (fault error) {
	for _, it := range r.held {
		it.frame = frame
		if err := r.take(it, Untimed); fault == nil {
			fault = err
		}
	}
	r.held, r.heldBytes = nil, 0
	return fault
}

// restore returns an item's timestamp or, if it has lost that, the one that its own time gives.
func (r *Unwrapper) restore(it item, stamp time.Duration) time.Duration {
	r.stamped = r.stamped || stamp != Untimed
	if it.time == Untimed {
		return stamp
	}
	step := it.time - r.lastItemTime
	switch {
	case stamp != Untimed && it.flags&moved != 0:
		r.shift = stamp - it.frame.Time
	case stamp != Untimed:
		r.shift = stamp - it.time
	case !r.shifts:
		r.shift = r.firstShift(it)
	case it.sequence == 0 && r.lossy || step < -timeline.MaxStepBack || step > timeline.MaxGap:
		r.shift = r.end - it.time // Recordings have been joined.
	case it.frame.Known && r.frame.Known && !r.Live:
		r.shift -= it.frame.Time - r.frame.Time
	}
	r.anchored, r.frame, r.shifts, r.lastItemTime = true, it.frame, true, it.time
	r.early = it.time+r.shift < 0
	return max(it.time+r.shift, 0)
}

// firstShift returns the shift for the first item of a segment.
func (r *Unwrapper) firstShift(it item) time.Duration {
	if r.anchored && (it.time+r.shift-r.end).Abs() < seekReach {
		return r.shift
	}
	start := r.end
	if r.FirstFrame.Known && r.FirstFrame.Time > start-timeline.Tick {
		start = r.FirstFrame.Time
	}
	// After a trim, the first item that is left is the nearest to the first frame.
	whole := it.sequence == 0 || it.time < it.frame.Time
	if it.frame.Known && whole && !r.Live {
		return start - it.frame.Time
	}
	return start - it.time
}
