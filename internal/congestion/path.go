package congestion

import (
	"math"
	"time"

	"github.com/pion/rtcp"
)

const (
	// maxQueue is the delay above the path's least that counts as a queue. It is more than a
	// busy LAN's jitter, and leaves room to react before the queue reaches 40 ms.
	maxQueue = 25 * time.Millisecond
	// leastDelayLife is how long a least delay holds, since routes change.
	leastDelayLife = time.Minute

	// heavyLoss is congestion even without a queue, as behind a policer. It is judged over enough
	// datagrams that 5% of random loss does not look like it.
	heavyLoss, heavyLossDatagrams = 0.25, 30
	// saturated is the least cumulative loss that a report can hold. Each copy takes it one lower.
	saturated = -1 << 23

	// stalledReports without a new packet trip the media timeout of RFC 8083.
	stalledReports = 5
	// The congestion breaker trips after so many reports and so long at the least rate, with so
	// much loss behind a queue. RFC 8083 asks for three reports; the time keeps frequent ones from haste.
	overloadReports, overloadTime, overloadLoss = 3, 5 * time.Second, 0.1
)

// path is what one receiver's reports say of the way to it.
//
// A report names the highest sequence number received. That packet's age is at least the
// path's delay, and the next one's age at most, or it would have arrived too. So the
// first gives the least delay, and the second a queue that is never overestimated.
type path struct {
	heardAt   time.Duration
	confirmed int64 // This counts the packets up to the highest received.
	measured  bool  // Two reports have been compared.
	roundTrip time.Duration

	leastDelays [2]time.Duration // These are of this life and of the one before.
	leastSince  time.Duration
	queue       time.Duration

	// A receiver counts each copy as a packet received. So its count against ours gives the true loss.
	last                tally
	lastCumulative      int32
	received, lost      int64
	recent              losses // These are on their way to heavyLossDatagrams.
	recentShare         float64
	randomLoss, allLoss losses

	rate rate

	stalled, overloaded int // These count reports in a row.
	overloadedSince     time.Duration
}

func newPath(target float64) *path {
	return &path{leastDelays: [2]time.Duration{math.MaxInt64, math.MaxInt64}, rate: rate{target: target, base: target}}
}

func (p *path) report(block rtcp.ReceptionReport, h *history, r rates, now time.Duration) {
	elapsed := now - p.heardAt
	p.heardAt = now
	if roundTrip, known := h.roundTrip(block.LastSenderReport, block.Delay, now); known {
		p.roundTrip = roundTrip
	}
	highest, known := h.find(uint16(block.LastSequenceNumber))
	cumulative := int32(block.TotalLost<<8) >> 8
	switch {
	case known && p.confirmed == 0:
		p.noteDelay(h.age(highest, now), now)
		p.confirmed, p.last, p.lastCumulative = highest+1, h.packet(highest).tally, cumulative
		p.received, p.lost = p.last.datagrams, h.copiesAfter(highest)
	case known && highest >= p.confirmed:
		p.stalled = 0
		p.noteDelay(h.age(highest, now), now)
		sent, lost, bytes := p.count(highest, cumulative, h)
		delivered := 8 * float64(bytes) * (1 - lost/sent) / max(elapsed, time.Millisecond).Seconds()
		p.judge(sent, lost, delivered, h, r, now)
		p.rate.probe(min(elapsed, maxProbeStep), p.queue > maxQueue, r)
	case h.waited(p.confirmed, now) > max(stalledReports*p.roundTrip, time.Second):
		p.stalled++
		p.rate.lower(0, 0, r, now)
	default:
		p.queue = 0 // Nothing is under way.
	}
}

func (p *path) noteDelay(delay, now time.Duration) {
	if now-p.leastSince > leastDelayLife/2 {
		p.leastDelays, p.leastSince = [2]time.Duration{delay, p.leastDelays[0]}, now
	}
	p.leastDelays[0] = min(p.leastDelays[0], delay)
}

// count returns the datagrams that were sent and lost since the last report, and their bytes.
func (p *path) count(highest int64, cumulative int32, h *history) (sent, lost float64, bytes int64) {
	total, before := h.packet(highest).tally, p.lost
	datagrams := total.datagrams - p.last.datagrams
	if p.received += highest + 1 - p.confirmed - int64(cumulative-p.lastCumulative); cumulative == saturated {
		p.received = total.datagrams - p.lost - int64(math.Round(p.allLoss.share()*float64(datagrams))) // The last estimate goes on.
	}
	// The copies after the highest packet may have arrived or not, so the loss is known only within their number.
	least := total.datagrams - p.received
	p.lost = min(max(p.lost, least), least+h.copiesAfter(highest))
	bytes = total.bytes - p.last.bytes
	p.confirmed, p.last, p.lastCumulative, p.measured = highest+1, total, cumulative, true
	return float64(datagrams), float64(min(max(p.lost-before, 0), datagrams)), bytes
}

// judge tells congestion from random loss.
func (p *path) judge(sent, lost, delivered float64, h *history, r rates, now time.Duration) {
	next := p.confirmed
	if p.randomLoss.share() > 0.01 {
		next++ // The very next one may be lost, not queued.
	}
	leastDelay, before := min(p.leastDelays[0], p.leastDelays[1]), p.queue
	p.queue = max(h.age(next, now)-leastDelay, 0)
	heavy := false
	if p.recent.add(sent, lost); p.recent.sent >= heavyLossDatagrams {
		p.recentShare, p.recent = p.recent.share(), losses{}
		heavy = p.recentShare > heavyLoss
	}
	// One high delay may be a spike of jitter, unless it is very high and holds for several packets.
	stands := p.queue > maxQueue && (before > maxQueue || h.waited(p.confirmed, now)-leastDelay > 4*maxQueue)
	draining := p.queue < before && !heavy
	if (stands && !draining || heavy) && h.packet(p.confirmed-1).at > p.rate.loweredAt {
		p.rate.lower(delivered, p.queue, r, now)
	}
	if p.allLoss.add(sent, lost); max(p.queue, before) <= maxQueue && !heavy {
		p.randomLoss.add(sent, lost)
	}
	// A queue that was full from the start is part of the least delay.
	queued := p.queue > maxQueue || h.age(next, now) > 4*maxQueue
	if p.overloaded++; !queued || p.recentShare < overloadLoss || p.rate.base > r.least {
		p.overloaded, p.overloadedSince = 0, now
	}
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
