package congestion

import (
	"math"
	"time"

	"github.com/pion/rtcp"
)

const (
	// heavyLoss is congestion even without a queue, as behind a policer. It is judged over enough
	// datagrams that 5% of random loss does not look like it.
	heavyLoss, heavyLossDatagrams = 0.25, 30

	// stalledReports without a new packet trip the media timeout of RFC 8083.
	stalledReports = 5
	// The congestion breaker trips after so many reports and so long at the least rate, with so
	// much loss behind a queue. RFC 8083 asks for three reports; the time keeps frequent ones from haste.
	overloadReports, overloadTime, overloadLoss = 3, 5 * time.Second, 0.1
)

// path is what one receiver's reports say of the way to it.
type path struct {
	heardAt   time.Duration
	confirmed int64 // This counts the packets up to the highest received.
	measured  bool  // Two reports have been compared.
	roundTrip time.Duration

	delays delays
	queue  time.Duration

	count               count
	recent              losses // These are on their way to heavyLossDatagrams.
	recentShare         float64
	randomLoss, allLoss losses

	rate rate
	// unqueued is the rate from before the present queue.
	unqueued rate

	stalled, overloaded int // These count reports in a row.
	// stalledFor is how long the sender had gone unanswered at the last stalled report.
	stalledFor      time.Duration
	overloadedSince time.Duration
}

func newPath(target float64) *path {
	start := rate{target: target, base: target}
	return &path{delays: newDelays(), rate: start, unqueued: start}
}

func (p *path) report(block rtcp.ReceptionReport, h *history, r rates, now time.Duration) {
	elapsed := now - p.heardAt
	p.heardAt = now
	if roundTrip, known := h.roundTrip(block.LastSenderReport, block.Delay, now); known {
		p.roundTrip = roundTrip
	}
	highest, known := h.find(uint16(block.LastSequenceNumber))
	cumulative := int32(block.TotalLost<<8) >> 8
	unanswered := h.unanswered(p.confirmed)
	switch {
	case known && p.confirmed == 0:
		p.delays.note(h.age(highest, now), now)
		p.confirmed = highest + 1
		p.count.begin(highest, cumulative, h)
	case known && highest >= p.confirmed:
		p.stalled, p.stalledFor = 0, 0
		p.delays.note(h.age(highest, now), now)
		i := p.count.next(highest, cumulative, h, p.allLoss.share())
		p.confirmed, p.measured = highest+1, true
		delivered := 8 * float64(i.bytes) * (1 - i.lost/i.sent) / max(elapsed, time.Millisecond).Seconds()
		p.judge(i, delivered, h, r, now)
		p.rate.probe(min(elapsed, maxProbeStep), p.queue > maxQueue, r)
	case unanswered > max(stalledReports*p.roundTrip, time.Second, p.stalledFor):
		p.stalled++
		p.stalledFor = unanswered
		p.rate.lower(0, 0, r, now)
	default:
		p.queue = 0 // Nothing is under way.
	}
}

// judge tells congestion from random loss.
func (p *path) judge(i interval, delivered float64, h *history, r rates, now time.Duration) {
	next := p.confirmed
	if p.randomLoss.share() > 0.01 {
		next++ // The very next one may be lost, not queued.
	}
	before := p.queue
	p.queue = p.queueBehind(next, i, h, now)
	heavy := p.isHeavy(i)
	// One high delay may be a spike of jitter, unless it is very high and holds for several packets.
	veryHigh := h.age(p.confirmed+lostInARow, now)-p.delays.least() > 4*maxQueue
	stands := p.queue > maxQueue && (before > maxQueue || veryHigh)
	draining := p.queue < before && !heavy
	if (stands && !draining || heavy) && h.packet(p.confirmed-1).at > p.rate.loweredAt {
		p.rate.lower(delivered, p.queue, r, now)
	}
	p.allLoss.addInterval(i)
	if max(p.queue, before) <= maxQueue && !heavy {
		p.randomLoss.addInterval(i)
	}
	// A queue that was full from the start is part of the least delay.
	queued := p.queue > maxQueue || h.age(next, now) > 4*maxQueue
	p.overloaded++
	if !queued || p.recentShare < overloadLoss || !p.rate.atLeast {
		p.overloaded, p.overloadedSince = 0, now
	}
}

// queueBehind returns the queue that a packet is in. One that a lower rate leaves as it is has been a longer route.
func (p *path) queueBehind(next int64, i interval, h *history, now time.Duration) time.Duration {
	low, high := h.age(next, now), h.age(p.confirmed-1, now)
	queue := max(low-p.delays.least(), 0)
	// A full queue is steady too, but loses more than chance does.
	chance := p.randomLoss.bound() * i.sent
	overflows := i.lost > chance+2*math.Sqrt(chance)
	if high-p.delays.least() <= maxQueue {
		p.unqueued = p.rate
	}
	if p.rate.loweredAt == p.unqueued.loweredAt || overflows {
		p.delays.steady = false
		return queue
	}
	if !p.delays.isNewRoute(low, high, now) {
		return queue
	}
	p.rate = p.unqueued
	return 0
}

// isHeavy reports whether an interval completes enough datagrams to show a loss that is congestion by itself.
func (p *path) isHeavy(i interval) bool {
	p.recent.add(i.sent, i.lost)
	if p.recent.sent < heavyLossDatagrams {
		return false
	}
	p.recentShare, p.recent = p.recent.share(), losses{}
	return p.recentShare > heavyLoss
}

// loss returns the share of datagrams that has lately been lost. A report counts none after the
// highest packet received, so it cannot show by itself that they all are.
func (p *path) loss() float64 {
	if p.stalled > 0 {
		return 1
	}
	return p.allLoss.share()
}

// hopeless returns why sending to this receiver is of no use, if it is not.
func (p *path) hopeless() error {
	switch {
	case p.stalled >= stalledReports:
		return ErrNotArriving
	case p.overloaded >= overloadReports && p.heardAt-p.overloadedSince >= overloadTime:
		return ErrCongested
	}
	return nil
}
