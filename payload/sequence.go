package payload

import (
	"time"

	"github.com/gst-haptics/gst-hmpg/internal/base/ticks"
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

// verdict is what a packet is to the run of packets before it.
type verdict uint8

const (
	inOrder verdict = iota
	duplicate
	overtaken
	otherRun // its sender has started again
)

type stamp struct {
	sequence  uint16
	timestamp uint32
	known     bool
}

// run follows the packets of one run of a sender.
type run struct {
	last           stamp
	recent         [remembered]stamp
	rival          stamp // the latest packet of what may be another run
	rivalConfirmed bool  // by a second packet
}

// judge also returns how many packets are missing before one that is in order.
func (r *run) judge(p *Received, clockRate int64, maxReorder int) (v verdict, missing int) {
	if !r.last.known {
		return inOrder, 0
	}
	missing = int(int16(p.Sequence - r.last.sequence - 1))
	age := int64(int32(r.last.timestamp - p.Timestamp))
	switch {
	case r.rival.known && r.followsRival(p, age):
		return otherRun, 0
	case missing > maxDropout && (age > 0 || -age > maxGapSeconds*clockRate):
		return otherRun, 0
	case missing >= 0:
		return inOrder, missing
	}
	// One large unit has more fragments than maxReorder, and their copies follow them all.
	mayBeCopy := maxReorder >= DefaultMaxReorder && age >= 0 && age <= ticks.FromDuration(MaxCopyDelay, clockRate)
	if -missing > maxReorder && !mayBeCopy {
		return otherRun, 0
	}
	return r.judgeLate(p, age, clockRate), 0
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
	case age < 0 || age > maxGapSeconds*clockRate:
		return otherRun
	case r.last.sequence-p.Sequence >= remembered:
		return duplicate // too old to tell
	}
	return overtaken
}

func (r *run) note(p *Received) {
	r.last, r.rival.known = stamp{p.Sequence, p.Timestamp, true}, false
	r.recent[p.Sequence%remembered] = r.last
}

// noteRival reports whether the other run has shown itself before.
func (r *run) noteRival(p *Received) bool {
	r.rivalConfirmed = r.rival.known && p.Sequence-r.rival.sequence-1 < DefaultMaxReorder
	r.rival = stamp{p.Sequence, p.Timestamp, true}
	return r.rivalConfirmed
}
