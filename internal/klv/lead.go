package klv

import (
	"bytes"
	"time"
)

// A transport stream begins with the stream that carries its clock, and nobody can read what is written
// before that. Haptics that start with the video would so lose their first unit whenever they were a
// moment ahead. So until the first frame is known, items leave maxLead late. Those that then lie before
// it take its timestamp, and their own time tells the reader how far they have been moved.

// maxLead is how much later than the haptics the video of the same instant may reach the muxer.
const maxLead = UnknownLatency

// waitingItem is an item with its timestamp.
type waitingItem struct {
	item
	at time.Duration
}

// sendItem sends an item, after any that have waited.
func (w *Wrapper) sendItem(it item, at time.Duration) error {
	it.time = at + w.Shift + w.resumed
	w.begun, w.sentAt = true, at
	w.items++
	if w.FirstFrame.Awaited && w.FollowsClock {
		it.piece = bytes.Clone(it.piece)
		w.waiting = append(w.waiting, waitingItem{it, at})
		return w.sendWaiting(at - maxLead)
	}
	if err := w.Flush(); err != nil {
		return err
	}
	return w.write(it, at)
}

// Flush sends the items that wait for the first frame.
func (w *Wrapper) Flush() error { return w.sendWaiting(w.sentAt) }

func (w *Wrapper) sendWaiting(until time.Duration) (err error) {
	for len(w.waiting) > 0 && w.waiting[0].at <= until && err == nil {
		err = w.write(w.waiting[0].item, w.waiting[0].at)
		w.waiting = w.waiting[1:]
	}
	return err
}

func (w *Wrapper) write(it item, at time.Duration) error {
	it.sequence, it.frame = w.sequence, w.FirstFrame
	it.frame.Time += w.resumed
	if lead := it.frame.Time - it.time; it.frame.Known && w.FollowsClock && lead > 0 && lead <= maxLead {
		it.flags |= moved
		at += lead
	}
	w.sequence++
	w.buffer = it.append(w.buffer[:0])
	return w.Send(w.buffer, at)
}
