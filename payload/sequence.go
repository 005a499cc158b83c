package payload

import (
	"time"

	"github.com/gst-haptics/gst-hmpg/internal/base/ticks"
	"github.com/gst-haptics/gst-hmpg/internal/timeline"
)

const (
	// DefaultMaxReorder is MAX_MISORDER of RFC 3550.
	DefaultMaxReorder = 100
	// maxDropout is its MAX_DROPOUT: the longest run of lost packets.
	maxDropout = 3000
	// remembered is how many packets' timestamps are kept.
	remembered = 128
	// MaxCopyDelay bounds how long after its original a redundant copy is sent.
	MaxCopyDelay = time.Second
)

// verdict is what a packet is to the run of packets before it. As in RFC 3550 A.1, a
// packet far from the run is dropped, and the run moves there if the next one follows it.
type verdict uint8

const (
	inOrder verdict = iota
	duplicate
	overtaken
	resumed  // The sequence numbers have jumped, but time goes on: an outage, or a stray packet before.
	otherRun // The sender has started again.
)

type stamp struct {
	sequence  uint16
	timestamp uint32
	known     bool
}

// run follows the packets of one run of a sender.
type run struct {
	last   stamp
	recent [remembered]stamp
	// beforeLoss is the packet before last, if packets are missing between them. Last may then be a stray.
	beforeLoss stamp
	// rival is the latest packet that was far from the run, and rivalConfirmed says that it followed another.
	rival          stamp
	rivalConfirmed bool
	rivalRestarts  bool // It belongs to another run, and so do those that follow it.
}

// judge also returns how many packets are missing before one that is in order or resumes.
func (r *run) judge(p *Received, clockRate int64, maxReorder int) (v verdict, missing int) {
	if !r.last.known {
		return inOrder, 0
	}
	missing = int(int16(p.Sequence - r.last.sequence - 1))
	age := int64(int32(r.last.timestamp - p.Timestamp))
	// One large unit has more fragments than maxReorder, and their copies follow them all.
	mayBeCopy := maxReorder >= DefaultMaxReorder && age >= 0 && age <= ticks.FromDuration(MaxCopyDelay, clockRate)
	switch {
	case r.rival.known && r.followsRival(p, age):
		if r.rivalRestarts {
			return otherRun, 0
		}
	case missing >= 0 && missing <= maxDropout:
		return inOrder, missing
	case missing < 0 && (-missing <= maxReorder || mayBeCopy):
		if v := r.judgeLate(p, age, clockRate); v != otherRun {
			return v, 0
		}
	}
	return r.judgeJump(p, clockRate)
}

func (r *run) followsRival(p *Received, age int64) bool {
	ahead, later := p.Sequence-r.rival.sequence, int64(int32(p.Timestamp-r.rival.timestamp))
	return ahead <= DefaultMaxReorder && later >= 0 && (later < max(age, -age) || r.rivalConfirmed && ahead <= 1)
}

// judgeLate tells an old packet from a new run by whether its timestamp fits its
// place, since playing an old effect a second time would be a wrong effect.
func (r *run) judgeLate(p *Received, age, clockRate int64) verdict {
	for back := range uint16(remembered) {
		seen := r.recent[(p.Sequence-back)%remembered]
		switch {
		case !seen.known || seen.sequence != p.Sequence-back:
			continue
		case back == 0 && seen.timestamp == p.Timestamp:
			return duplicate
		case back == 0 || int32(p.Timestamp-seen.timestamp) < 0:
			return otherRun
		}
		break
	}
	switch {
	case age < 0 || age > ticks.FromDuration(timeline.MaxGap, clockRate):
		return otherRun
	case r.last.sequence-p.Sequence >= remembered:
		return duplicate // It is too old to tell.
	}
	return overtaken
}

// judgeJump tells whether time goes on across a jump in sequence numbers. A number
// that a recent packet has had shows a new run, wherever its time lies.
func (r *run) judgeJump(p *Received, clockRate int64) (v verdict, missing int) {
	if seen := r.recent[p.Sequence%remembered]; seen.known && seen.sequence == p.Sequence {
		return otherRun, 0
	}
	goesOn := func(from stamp) bool {
		later := int64(int32(p.Timestamp - from.timestamp))
		return from.known && later >= 0 && later <= ticks.FromDuration(timeline.MaxGap, clockRate)
	}
	switch {
	case goesOn(r.beforeLoss) && p.Sequence-r.beforeLoss.sequence <= maxDropout:
		return resumed, 0 // The stray has counted these packets as lost already.
	case goesOn(r.last):
		return resumed, int(p.Sequence - r.last.sequence - 1)
	}
	return otherRun, 0
}

func (r *run) note(p *Received) {
	r.beforeLoss.known = false
	if p.Sequence != r.last.sequence+1 {
		r.beforeLoss = r.last
	}
	r.last, r.rival.known = stamp{p.Sequence, p.Timestamp, true}, false
	r.recent[p.Sequence%remembered] = r.last
}

// noteRival reports whether a packet far from the run follows another such packet.
func (r *run) noteRival(p *Received, v verdict) bool {
	r.rivalRestarts = v == otherRun
	r.rivalConfirmed = r.rival.known && p.Sequence-r.rival.sequence-1 < DefaultMaxReorder
	r.rival = stamp{p.Sequence, p.Timestamp, true}
	return r.rivalConfirmed
}
