package simulator

import (
	"cmp"
	"encoding/binary"
	"math/rand/v2"
	"slices"
	"time"

	"github.com/gst-haptics/gst-hmpg/internal/base/ticks"
)

const (
	// wireTime is how long a packet takes to arrive after the one before it, in a burst.
	wireTime = 10 * time.Microsecond
	// networkDelay is that of each hop without trouble.
	networkDelay = 2 * ms
)

// header is an RTP packet's.
type header struct {
	marker          bool
	sequence        uint16
	timestamp, ssrc uint32
}

func headerOf(packet []byte) header {
	read := binary.BigEndian
	return header{packet[1] >= 0x80, read.Uint16(packet[2:]), read.Uint32(packet[4:]), read.Uint32(packet[8:])}
}

func (h header) write(packet []byte) {
	binary.BigEndian.PutUint16(packet[2:], h.sequence)
	binary.BigEndian.PutUint32(packet[4:], h.timestamp)
	binary.BigEndian.PutUint32(packet[8:], h.ssrc)
}

// renumber lets a sender's packets start from a header, in place of its random one. It returns the next
// sequence number.
func renumber(packets []Buffer, first header) (next uint16) {
	if len(packets) == 0 {
		return first.sequence
	}
	old := headerOf(packets[0].Data)
	var count uint16
	for _, p := range packets {
		h := headerOf(p.Data)
		count = max(count, h.sequence-old.sequence+1)
		h.sequence += first.sequence - old.sequence
		h.timestamp += first.timestamp - old.timestamp
		h.ssrc = first.ssrc
		h.write(p.Data)
	}
	return first.sequence + count
}

// jump moves the timestamps of the packets that are first sent from a time on.
func jump(packets []Buffer, t Trouble, clockRate int) {
	by := uint32(ticks.FromDuration(t.Size.Abs(), int64(clockRate)))
	if t.Size < 0 {
		by = -by
	}
	before := map[header]bool{}
	for _, p := range packets {
		h := headerOf(p.Data)
		if p.Now < t.At {
			before[h] = true
		} else if !before[h] {
			h.timestamp += by
			h.write(p.Data)
		}
	}
}

// carry returns what arrives of the buffers, in the order of arrival. Only RTP can be overtaken.
func (c Case) carry(sent []Buffer, rtp bool) (arrived []Buffer) {
	r := rand.New(rand.NewPCG(c.Seed, 3550))
	var last time.Duration
	seen := map[header]bool{}
	for _, b := range sent {
		at, lost := c.arrivalOf(b.Now, last)
		if lost {
			continue
		}
		last = at
		leaves := b.Now
		b.Now = at
		// A jitter buffer drops a first packet that is overtaken, and the stream would begin with its first repeat.
		if leaves > sent[0].Now+100*ms {
			b.Now += time.Duration(r.Float64() * float64(c.size(Jitter)))
		}
		if !rtp {
			if len(arrived) > 0 {
				b.Now = max(b.Now, arrived[len(arrived)-1].Now)
			}
			arrived = append(arrived, b)
			continue
		}
		h := headerOf(b.Data)
		onset := h.marker && !seen[h]
		seen[h] = true
		if onset {
			b.Now += c.size(LateOnsets)
		}
		if onset && c.has(LostOnsets) {
			continue
		}
		arrived = append(arrived, b)
		if c.has(Duplicates) && r.IntN(10) == 0 {
			b.Now += c.size(Duplicates)
			arrived = append(arrived, b)
		}
	}
	slices.SortStableFunc(arrived, func(a, b Buffer) int { return cmp.Compare(a.Now, b.Now) })
	return arrived
}

// arrivalOf returns when a packet arrives, but for jitter. The one before it arrives at last.
func (c Case) arrivalOf(sent, last time.Duration) (at time.Duration, lost bool) {
	at = sent + networkDelay
	var heldUntil time.Duration
	for _, t := range c.Troubles {
		within := sent >= t.At && sent < t.end()
		switch {
		case t.Kind == Outage && within:
			return 0, true
		case t.Kind == Stall && within:
			heldUntil = max(heldUntil, t.end())
		case t.Kind == Queue && within:
			heldUntil = max(heldUntil, t.At+t.Size+(sent-t.At)/4)
		case t.Kind == Slower && sent >= t.At, t.Kind == Faster && sent < t.At:
			at += t.Size
		}
	}
	return max(at, heldUntil, last+wireTime), false
}
