package simulator

import (
	"slices"
	"time"

	"github.com/gst-haptics/gst-hmpg/internal/base/ticks"
)

// These are models of GStreamer's rtpjitterbuffer and tsdemux, with the habits that a receiver must live with.

// skew is how both turn the sender's time into a timestamp. They add the least delay of
// the last two seconds, but follow it slowly, and start anew when it is off by a second.
type skew struct {
	begun             bool
	base, first, last time.Duration // The first packet came at base, and was of the sender's time first.
	lastSent          time.Duration
	value             time.Duration
	window            []time.Duration
	full              bool
}

func (s *skew) stamp(sent, arrival time.Duration) time.Duration {
	if s.begun && sent == s.lastSent {
		return s.last
	}
	delay := arrival - s.base - (sent - s.first)
	if !s.begun || sent < s.first || (delay-s.value).Abs() > time.Second {
		*s, delay = skew{begun: true, base: arrival, first: sent, last: s.last}, 0
	}
	s.window = append(s.window, delay)
	if s.full {
		s.window = s.window[1:]
		s.value += (slices.Min(s.window) - s.value) / 125
	} else {
		filled := min(max((sent-s.first).Seconds()/2, float64(len(s.window))/512), 1)
		s.value += time.Duration(filled * filled * float64(slices.Min(s.window)-s.value))
		s.full = filled == 1
	}
	s.lastSent, s.last = sent, max(s.last, s.between(sent))
	return s.last
}

// between stamps a packet that is out of sequence, and so is not measured.
func (s *skew) between(sent time.Duration) time.Duration { return s.base + sent - s.first + s.value }

// demux stamps KLV items as they arrive.
func demux(items []Buffer) []Buffer {
	var s skew
	for i, item := range items {
		items[i].Stamp = s.stamp(item.Stamp, item.Now)
	}
	return items
}

// A jitter buffer takes a sequence number that is further off for a sender that has started again,
// once so many have come in a row.
const maxDropout, maxMisorder, restartRun = 3000, 100, 5

type jitterBuffer struct {
	latency   time.Duration
	clockRate int64
	skew      skew
	out       []Buffer

	begun         bool
	next, highest uint16
	timestamp     uint32 // That of the latest packet, which had the time sent.
	sent          time.Duration
	startsAt      time.Duration
	highestStamp  time.Duration
	waiting       map[uint16]Buffer
	deadlines     map[uint16]time.Duration // These are of missing packets.
	strangers     []Buffer
}

// smooth returns the packets as they leave a jitter buffer.
func smooth(packets []Buffer, latency time.Duration, clockRate int) []Buffer {
	j := &jitterBuffer{latency: latency, clockRate: int64(clockRate)}
	for _, p := range packets {
		j.release(p.Now)
		j.take(p)
	}
	j.release(ticks.MaxTime)
	return j.out
}

func (j *jitterBuffer) take(p Buffer) {
	h := headerOf(p.Data)
	if !j.begun {
		j.begun, j.next, j.highest, j.timestamp = true, h.sequence, h.sequence-1, h.timestamp
		j.skew, j.startsAt = skew{}, p.Now+j.latency
		j.waiting, j.deadlines = map[uint16]Buffer{}, map[uint16]time.Duration{}
	}
	ahead := int(int16(h.sequence - j.highest))
	if ahead > maxDropout || ahead < -maxMisorder {
		j.takeStranger(p)
		return
	}
	j.strangers = nil
	if _, duplicate := j.waiting[h.sequence]; duplicate || int16(h.sequence-j.next) < 0 {
		return
	}
	step := time.Duration(int32(h.timestamp-j.timestamp)) * time.Second / time.Duration(j.clockRate)
	j.timestamp, j.sent = h.timestamp, j.sent+step
	if ahead < 1 {
		p.Stamp = j.skew.between(j.sent)
	} else {
		p.Stamp = j.skew.stamp(j.sent, p.Now)
		// Missing packets are dated evenly between their neighbours.
		for n := 1; n < ahead; n++ {
			dated := j.highestStamp + (p.Stamp-j.highestStamp)*time.Duration(n)/time.Duration(ahead)
			j.deadlines[j.highest+uint16(n)] = max(dated+j.latency, p.Now)
		}
		j.highest, j.highestStamp = h.sequence, p.Stamp
	}
	j.waiting[h.sequence] = p
	j.release(p.Now)
}

func (j *jitterBuffer) takeStranger(p Buffer) {
	if n := len(j.strangers); n > 0 && headerOf(p.Data).sequence != headerOf(j.strangers[n-1].Data).sequence+1 {
		j.strangers = nil
	}
	j.strangers = append(j.strangers, p)
	if len(j.strangers) < restartRun {
		return
	}
	run := j.strangers
	j.begun = false
	for _, b := range run {
		j.take(b)
	}
	j.startsAt = max(j.startsAt, p.Now)
}

// release lets go of the packets that are in sequence, or whose wait for a missing one is over.
func (j *jitterBuffer) release(now time.Duration) {
	for len(j.waiting) > 0 && j.startsAt <= now {
		p, came := j.waiting[j.next]
		if !came && j.deadlines[j.next] > now {
			return
		}
		if came {
			j.startsAt = max(j.startsAt, p.Now)
			p.Now = j.startsAt
			j.out = append(j.out, p)
		} else {
			j.startsAt = max(j.startsAt, j.deadlines[j.next])
		}
		delete(j.waiting, j.next)
		delete(j.deadlines, j.next)
		j.next++
	}
}
