package live

import (
	"math/bits"
	"time"

	"github.com/gst-haptics/gst-hmpg/internal/base/ticks"
	"github.com/gst-haptics/gst-hmpg/payload"
)

// Each packet is sent again, byte for byte. The copies wait by their due times, which are
// times of the stream. They leave before any later original or, if none comes, on the clock.

// So many packets in sequence make rtpsession accept a sender, and rtpjitterbuffer follow one that has started again.
const probationRun, restartRun = 3, 6

type copies struct {
	payload.Repeater
	lastOriginal time.Duration
	behind       time.Duration // That packet was sent so long after its time.
	packets      uint64

	// The packets of the time protected get every copy, if protecting is set.
	protecting bool
	protected  time.Duration

	runs    uint // This counts the first initialization unit too.
	lastRun time.Duration
}

// copiesOf returns how many copies a packet gets. When congestion
// control drops copies, the packets whose loss costs most keep theirs.
func (s *Sender) copiesOf(p *payload.Packet) int {
	c := &s.copies
	c.packets++
	if !s.settings.CongestionControl {
		return s.settings.Copies
	}
	onset := p.Marker || c.packets <= probationRun
	// Where layers are shed the link has no room, and a large initialization unit three times would fill its queue.
	if p.Initialization && !s.plan.Shed || onset && s.plan.Copies < s.plan.OnsetCopies {
		c.protecting, c.protected = true, p.Time
	}
	if c.protecting && c.protected == p.Time {
		return s.settings.Copies
	}
	return s.plan.Copies
}

// runLength makes a run of a repeated initialization unit, at most once a second, and a long one of
// the second, fourth, eighth and so on. Copies break every other run, and a receiver would wait for ever.
func (s *Sender) runLength(at time.Duration) int {
	c := &s.copies
	sendsCopies := s.settings.Copies > 0 && (!s.settings.CongestionControl || s.plan.Copies > 0)
	justRan := c.runs > 0 && (at-c.lastRun).Abs() < payload.MaxCopyDelay
	if !sendsCopies || justRan || s.packetizer.ConfigInterval == 0 {
		return 1
	}
	c.runs++
	c.lastRun = at
	switch {
	case c.runs == 1:
		return 1
	case bits.OnesCount(c.runs) == 1:
		return restartRun
	}
	return probationRun
}

// sendCopiesBefore sends the copies that are due before an original. The wire then has
// all in the order of their times, however far the stream runs ahead of the clock.
func (s *Sender) sendCopiesBefore(original time.Duration) {
	c := &s.copies
	switch {
	case c.Sent() == 0:
		s.sendCopies(original, Untimed) // The first packet's copies go before the second.
	case original != c.lastOriginal:
		s.sendCopies(original-1, Untimed)
	}
	c.lastOriginal, c.behind = original, max(s.now-original, 0)
}

// sendCopies sends those that are due by a time of the stream. Unless latest is Untimed, none is due after it.
func (s *Sender) sendCopies(by, latest time.Duration) {
	for {
		c, ok := s.copies.Take(by)
		if !ok {
			return
		}
		if controller := s.controller.Load(); controller != nil {
			controller.SentCopy(c.Packet)
		}
		c.Due = max(earliest(c.Due, latest), c.Original)
		s.wire.SendCopy(c)
	}
}

func (s *Sender) copyDue() time.Duration {
	due, waiting := s.copies.Next()
	if !waiting {
		return Untimed
	}
	return due + s.copies.behind
}

// FlushCopies hands the wire all copies that wait. They keep their due times if apart is
// set. Otherwise they are due with the last original, and so hold up nothing that follows.
func (s *Sender) FlushCopies(apart bool) {
	latest := s.copies.lastOriginal
	if apart {
		latest = Untimed
	}
	s.sendCopies(ticks.MaxTime, latest)
}
