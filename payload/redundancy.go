package payload

import (
	"cmp"
	"container/heap"
	"sync/atomic"
	"time"
)

// DefaultRedundancyInterval is the usual [Repeater.Interval].
const DefaultRedundancyInterval = 5 * time.Millisecond

// maxProbation bounds the wait for a stream's third packet.
const maxProbation = 250 * time.Millisecond

// Repeater makes redundant copies of packets; repeating the initialization unit is the [Packetizer]'s job.
// It keeps whole RTP packets and says when to send them again, unchanged, so
// that a receiver can use the first to arrive. Its fields may change between calls.
// Only Sent may be called while another method runs. The zero value repeats nothing.
type Repeater struct {
	Copies int
	// Interval is the time from each to the next: 0 means DefaultRedundancyInterval, since copies that leave
	// together are lost together, and less means none. It is shortened to keep the last within MaxCopyDelay.
	Interval time.Duration

	waiting, spare []*kept
	added          uint64
	sent           atomic.Uint64
}

// Copy is a packet to send again. It is valid until the next call to its Repeater.
type Copy struct {
	Packet        []byte
	Original, Due time.Duration
}

type kept struct {
	Copy
	order    uint64
	left     int
	interval time.Duration
}

// byDue is a heap.
type byDue Repeater

func (h *byDue) Len() int      { return len(h.waiting) }
func (h *byDue) Swap(i, j int) { h.waiting[i], h.waiting[j] = h.waiting[j], h.waiting[i] }
func (h *byDue) Push(k any)    { h.waiting = append(h.waiting, k.(*kept)) }

func (h *byDue) Less(i, j int) bool {
	a, b := h.waiting[i], h.waiting[j]
	return a.Due < b.Due || a.Due == b.Due && a.order < b.order
}

func (h *byDue) Pop() any {
	last := len(h.waiting) - 1
	h.spare, h.waiting = append(h.spare, h.waiting[last]), h.waiting[:last]
	return nil
}

// Add keeps a packet that was sent at the given time, on any clock of the caller's.
//
// The first packet's copies are due at once, and should go before the second: a jitter
// buffer drops whatever is older than the first packet that it gets. The second's wait
// for the third, since RFC 3550's probation needs packets in sequence with none between.
func (r *Repeater) Add(packet []byte, at time.Duration) {
	if r.Copies <= 0 {
		return
	}
	if len(r.spare) == 0 {
		r.spare = append(r.spare, new(kept))
	}
	k := r.spare[len(r.spare)-1]
	interval := max(cmp.Or(r.Interval, DefaultRedundancyInterval), 0)
	interval = min(interval, MaxCopyDelay/time.Duration(r.Copies))
	due := at + interval
	switch r.added {
	case 0:
		due, interval = at, 0
	case 1:
		due = max(due, at+min(maxProbation, MaxCopyDelay-time.Duration(r.Copies-1)*interval))
	case 2:
		for _, second := range r.waiting {
			second.Due = min(second.Due, max(at, second.Original+second.interval))
		}
		heap.Init((*byDue)(r))
	}
	r.spare, r.added = r.spare[:len(r.spare)-1], r.added+1
	*k = kept{Copy{append(k.Packet[:0], packet...), at, due}, r.added, r.Copies, interval}
	heap.Push((*byDue)(r), k)
}

// Next returns when the next copy is due, if there is one.
func (r *Repeater) Next() (due time.Duration, ok bool) {
	if len(r.waiting) == 0 {
		return 0, false
	}
	return r.waiting[0].Due, true
}

// Take returns the next copy, if that is due by the given time.
func (r *Repeater) Take(by time.Duration) (c Copy, ok bool) {
	if due, ok := r.Next(); !ok || due > by {
		return Copy{}, false
	}
	k := r.waiting[0]
	c = k.Copy
	k.left--
	k.Due += k.interval
	if k.left == 0 {
		heap.Pop((*byDue)(r))
	} else {
		heap.Fix((*byDue)(r), 0)
	}
	r.sent.Add(1)
	return c, true
}

// Discard drops the copies that wait.
func (r *Repeater) Discard() { r.waiting, r.spare = r.waiting[:0], append(r.spare, r.waiting...) }

// Sent returns how many copies have been taken.
func (r *Repeater) Sent() uint64 { return r.sent.Load() }
