package capture

import (
	"hash/crc32"
	"slices"
	"time"
)

const (
	// A packet waits for earlier ones as long as copies may take, and behind at most so many others.
	maxWait    = time.Second
	maxWaiting = 512
	// A new packet that is further ahead or behind shows a restart, as in RFC 3550, A.1.
	maxDropout, maxMisorder = 3000, 100
)

// Counts is what the network has done to a stream. None of it is the sender's fault.
type Counts struct {
	Packets int64 `json:"packets"`
	Lost    int64 `json:"lost"`
	Copies  int64 `json:"copies"`
	// Overtaken packets have come after a later one. If by too long, they count as lost too.
	Overtaken int64 `json:"overtaken"`
}

// Sequencer puts one stream's packets into the order of their sequence numbers, without copies.
type Sequencer struct {
	Deliver func(*Packet)
	Counts

	waiting []*Packet
	begun   bool   // A packet has been delivered.
	next    uint16 // This follows it.
	// seen has a checksum of each recent packet, by its sequence number, or 0.
	seen    [1 << 12]uint32
	highest uint16
}

// Push keeps the packet.
func (s *Sequencer) Push(p *Packet) {
	s.Packets++
	ahead := int(int16(p.Sequence - s.highest))
	checksum, seen := crc32.Update(p.Timestamp, crc32.IEEETable, p.Payload)|1, s.slot(p.Sequence)
	if ahead <= 0 && *seen == checksum {
		s.Copies++
		return
	}
	taken := ahead <= 0 && *seen != 0
	if s.Packets == 1 || taken || ahead > maxDropout || ahead < -maxMisorder {
		s.Flush()
		clear(s.seen[:])
		p.Restart, p.Reused = s.Packets > 1, taken && ahead == 0
		s.begun, s.highest, ahead = false, p.Sequence, 0
	}
	for range ahead {
		s.highest++
		*s.slot(s.highest) = 0
	}
	*seen = checksum
	if ahead < 0 {
		s.Overtaken++
	}
	if s.begun && int16(p.Sequence-s.next) < 0 {
		return
	}
	at, _ := slices.BinarySearchFunc(s.waiting, p, func(a, b *Packet) int { return int(int16(a.Sequence - b.Sequence)) })
	s.waiting = slices.Insert(s.waiting, at, p)
	s.Wake(p.At)
}

func (s *Sequencer) slot(sequence uint16) *uint32 { return &s.seen[int(sequence)%len(s.seen)] }

// Wake delivers the packets that have nothing to wait for at a time.
func (s *Sequencer) Wake(now time.Duration) {
	for len(s.waiting) > 0 {
		first := s.waiting[0]
		follows := s.begun && first.Sequence == s.next
		if !follows && now-first.At < maxWait && len(s.waiting) <= maxWaiting {
			return
		}
		s.deliverFirst()
	}
}

// Flush delivers all that waits.
func (s *Sequencer) Flush() {
	for len(s.waiting) > 0 {
		s.deliverFirst()
	}
}

func (s *Sequencer) deliverFirst() {
	p := s.waiting[0]
	s.waiting = slices.Delete(s.waiting, 0, 1)
	if s.begun {
		s.Lost += int64(p.Sequence - s.next)
	}
	p.Unknown = !s.begun || p.Sequence != s.next
	s.begun, s.next = true, p.Sequence+1
	s.Deliver(p)
}
