package congestion

import (
	"encoding/binary"
	"time"
)

const (
	// remembered packets cover 8 s of the shortest units. A report about an older one confirms nothing.
	remembered = 4096
	// ipAndUDP is the bytes before an RTP packet, with IPv4.
	ipAndUDP = 28
	// lostInARow is how many unconfirmed packets may be mere bad luck.
	lostInARow = 2
	// longestPause is how much of a time without packets counts as sending. The rest proves nothing about the path.
	longestPause = time.Second
)

// history is what has been sent. Packets are counted from 0, without their copies.
type history struct {
	ssrc     uint32
	sequence uint16 // This is the latest packet's.
	packets  int64
	total    tally
	ring     []sent

	reports    [16]senderReport
	nextReport int
}

// tally counts packets and their copies alike.
type tally struct{ datagrams, bytes int64 }

type sent struct {
	at time.Duration
	// busy is for how long the sender had been sending by then, without its pauses.
	busy  time.Duration
	tally // This is the total up to and with the packet.
}

type senderReport struct {
	id uint32 // A receiver names a report by the middle of its NTP time.
	at time.Duration
}

func (h *history) add(packet []byte, at time.Duration) {
	if h.ring == nil {
		h.ring = make([]sent, remembered)
	}
	h.addCopy(packet)
	h.sequence, h.ssrc = binary.BigEndian.Uint16(packet[2:]), binary.BigEndian.Uint32(packet[8:])
	var busy time.Duration
	if h.packets > 0 {
		last := h.packet(h.packets - 1)
		busy = last.busy + min(max(at-last.at, 0), longestPause)
	}
	h.ring[h.packets%remembered] = sent{at, busy, h.total}
	h.packets++
}

func (h *history) rewind() { *h = history{ssrc: h.ssrc, ring: h.ring} }

func (h *history) addCopy(packet []byte) {
	h.total.datagrams++
	h.total.bytes += int64(ipAndUDP + len(packet))
}

// find returns the number of the packet with a sequence number.
func (h *history) find(sequence uint16) (n int64, known bool) {
	back := int64(h.sequence - sequence)
	return h.packets - 1 - back, back < min(h.packets, remembered)
}

// packet returns the oldest that is remembered in place of one that is not.
func (h *history) packet(n int64) sent { return h.ring[max(n, h.packets-remembered)%remembered] }

// age returns how long ago a packet left, or 0 if it has not.
func (h *history) age(n int64, now time.Duration) time.Duration {
	if n >= h.packets {
		return 0
	}
	return max(now-h.packet(n).at, 0)
}

// unanswered returns for how long the sender has gone on sending, after more unconfirmed packets than bad luck
// explains.
func (h *history) unanswered(confirmed int64) time.Duration {
	first := confirmed + lostInARow
	if first >= h.packets {
		return 0
	}
	span := h.packet(h.packets-1).busy - h.packet(first).busy
	if forgotten := h.packets - remembered - first; forgotten > 0 {
		span += span / remembered * time.Duration(forgotten)
	}
	return span
}

// copiesAfter returns how many copies went between a packet and the next.
func (h *history) copiesAfter(n int64) int64 {
	if n+1 == h.packets {
		return h.total.datagrams - h.packet(n).datagrams
	}
	return h.packet(n+1).datagrams - 1 - h.packet(n).datagrams
}

func (h *history) addReport(ntp uint64, at time.Duration) {
	h.reports[h.nextReport], h.nextReport = senderReport{uint32(ntp >> 16), at}, (h.nextReport+1)%len(h.reports)
}

// roundTrip is that of RFC 3550: the time since a sender report left, less the time for which the receiver has held it.
func (h *history) roundTrip(id, held uint32, now time.Duration) (roundTrip time.Duration, known bool) {
	for _, r := range h.reports {
		if r.id == id && id != 0 {
			return max(now-r.at-time.Duration(held)*time.Second>>16, 0), true
		}
	}
	return 0, false
}
