package congestion

import "math"

// saturated is the least cumulative loss that a report can hold. Each copy takes it one lower.
const saturated = -1 << 23

// strayCounts is how far below 0 a total may be without any copy. That of rtpsession starts at -1.
const strayCounts = 4

// count finds the loss between two reports of one receiver.
//
// A plain RTP session counts each copy as a packet received, so its count against ours gives the true loss.
// Behind SRTP, and in most other stacks, copies are dropped first. Such a receiver tells only of the
// packets that were lost with all their copies. It is taken for one until its total is clearly negative.
type count struct {
	countsCopies   bool
	last           tally
	lastPacket     int64
	lastCumulative int32
	received, lost int64
}

// interval is what has happened between two reports.
type interval struct {
	sent, lost float64 // These are datagrams, or packets if the receiver does not count copies.
	bytes      int64
	// copies is how many each packet had, if they hide losses.
	copies float64
}

// begin takes a receiver's first report.
func (c *count) begin(highest int64, cumulative int32, h *history) {
	c.countsCopies = c.countsCopies || cumulative < -strayCounts
	c.last, c.lastPacket, c.lastCumulative = h.packet(highest).tally, highest, cumulative
	c.received, c.lost = c.last.datagrams, h.copiesAfter(highest)
}

// next takes a later report. lately is the share of datagrams that has been lost before it.
func (c *count) next(highest int64, cumulative int32, h *history, lately float64) interval {
	total := h.packet(highest).tally
	packets, datagrams := highest-c.lastPacket, total.datagrams-c.last.datagrams
	missed := int64(cumulative - c.lastCumulative)
	i := interval{bytes: total.bytes - c.last.bytes}
	if !c.countsCopies {
		i.sent, i.lost = float64(packets), float64(min(max(missed, 0), packets))
		i.copies = math.Round(float64(datagrams-packets) / float64(packets))
		c.begin(highest, cumulative, h)
		return i
	}
	c.received += packets - missed
	if cumulative == saturated {
		// The last estimate goes on.
		c.received = total.datagrams - c.lost - int64(math.Round(lately*float64(datagrams)))
	}
	// The copies after the highest packet may have arrived or not, so the loss is known only within their number.
	least, before := total.datagrams-c.received, c.lost
	c.lost = min(max(c.lost, least), least+h.copiesAfter(highest))
	c.last, c.lastPacket, c.lastCumulative = total, highest, cumulative
	i.sent, i.lost = float64(datagrams), float64(min(max(c.lost-before, 0), datagrams))
	return i
}
