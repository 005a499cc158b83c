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
	at    time.Duration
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
	h.ring[h.packets%remembered] = sent{at, h.total}
	h.packets++
}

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

// waited returns for how long more packets than bad luck explains have been unconfirmed.
func (h *history) waited(confirmed int64, now time.Duration) time.Duration {
	if h.packets-confirmed > remembered {
		return now - h.estimatedAt(confirmed)
	}
	return h.age(confirmed+lostInARow, now)
}

// estimatedAt estimates when a packet left that is no longer remembered.
func (h *history) estimatedAt(n int64) time.Duration {
	oldest, latest := h.packet(n).at, h.packet(h.packets-1).at
	return latest - (latest-oldest)/remembered*time.Duration(h.packets-n)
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
