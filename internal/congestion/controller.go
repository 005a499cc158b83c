// Package congestion fits a stream to its network, from RTCP receiver reports alone.
//
//	packets sent ─► history ─┐
//	                         ├─► path: loss, queue ─► target rate ─► Plan: copies, bit rate, aggregation …
//	receiver reports ────────┘   (one for each receiver)
//
// A queue that stands, or very heavy loss, is congestion, and lowers the target rate. Any
// other loss is random, and calls for copies. The receiver that fares worst sets both.
package congestion

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"sync"
	"time"

	"github.com/pion/rtcp"

	"github.com/gst-haptics/gst-hmpg/mihs"
)

const (
	// timeout is that of RFC 8083 for reports that stop: three intervals of at least 5 s. It is
	// also how long a silent receiver counts, and how long sending rests after congestion.
	timeout = 15 * time.Second
	// maxReceivers bounds the memory that reports can take. Further receivers are not followed.
	maxReceivers = 1024
)

// The circuit breakers of RFC 8083.
var (
	ErrNoReports   = fmt.Errorf("no receiver report has confirmed a packet for %v", timeout)
	ErrNotArriving = errors.New("receiver reports show that no packet arrives")
	ErrCongested   = errors.New("the network loses packets behind a queue even at the least rate")
)

// Controller follows one sender. Any goroutine may call its methods. Its times are
// on any one clock. The zero value knows nothing yet.
type Controller struct {
	mutex   sync.Mutex
	history history
	demand  demand
	paths   map[uint32]*path
	// confirmed counts the packets up to the latest that any receiver has had.
	confirmed int64

	limits Limits
	plan   Plan
	stale  bool // The plan must be made again.
	// answered is set once any receiver has reported.
	answered bool
	// restUntil is when a report may end a halt for congestion.
	restUntil time.Duration
	// restarts is set after a halt, so that receivers start at the least rate.
	restarts bool
}

// Offer takes note of a unit that the sender is given.
func (c *Controller) Offer(u mihs.Unit, at time.Duration) {
	c.mutex.Lock()
	defer c.mutex.Unlock()
	measured := c.demand.add(u, at, c.plan.Bitrate)
	c.stale = c.stale || measured
}

// Sent takes note of a new RTP packet, and of the time at which it leaves.
func (c *Controller) Sent(packet []byte, at time.Duration) {
	c.mutex.Lock()
	defer c.mutex.Unlock()
	c.history.add(packet, at)
}

// SentCopy takes note of a packet that is sent again.
func (c *Controller) SentCopy(packet []byte) {
	c.mutex.Lock()
	defer c.mutex.Unlock()
	c.history.addCopy(packet)
}

// SentRTCP takes the compound packets of the sender's own session, from whose reports it finds the round trip.
func (c *Controller) SentRTCP(compound []byte, now time.Duration) {
	packets, _ := rtcp.Unmarshal(compound) // The session's own are valid.
	c.mutex.Lock()
	defer c.mutex.Unlock()
	for _, packet := range packets {
		if report, ok := packet.(*rtcp.SenderReport); ok && report.SSRC == c.history.ssrc {
			c.history.addReport(report.NTPTime, now)
		}
	}
}

// ReceivedRTCP takes a compound packet that has arrived.
func (c *Controller) ReceivedRTCP(compound []byte, now time.Duration) {
	packets, _ := rtcp.Unmarshal(compound) // One that is damaged says nothing.
	c.mutex.Lock()
	defer c.mutex.Unlock()
	for _, packet := range packets {
		switch report := packet.(type) {
		case *rtcp.ReceiverReport:
			c.hear(report.SSRC, report.Reports, now)
		case *rtcp.SenderReport:
			c.hear(report.SSRC, report.Reports, now)
		case *rtcp.Goodbye:
			for _, receiver := range report.Sources {
				delete(c.paths, receiver)
			}
			c.stale = true
		}
	}
}

func (c *Controller) hear(receiver uint32, blocks []rtcp.ReceptionReport, now time.Duration) {
	if receiver == c.history.ssrc {
		return // Multicast brings the sender's own reports back.
	}
	c.stale, c.answered = true, true
	if c.plan.Halt != nil {
		if c.endsHalt(blocks, now) {
			c.plan.Halt, c.paths, c.confirmed, c.restarts = nil, nil, c.history.packets, true
		}
		return
	}
	for _, block := range blocks {
		if block.SSRC != c.history.ssrc {
			continue
		}
		if c.paths == nil {
			c.paths = map[uint32]*path{}
		}
		if c.paths[receiver] == nil && len(c.paths) < maxReceivers {
			c.paths[receiver] = newPath(c.firstTarget())
		}
		if p := c.paths[receiver]; p != nil {
			p.report(block, &c.history, c.rates(), now)
			c.confirmed = max(c.confirmed, p.confirmed)
		}
	}
}

// endsHalt reports whether a report shows that the cause of the halt has gone.
func (c *Controller) endsHalt(blocks []rtcp.ReceptionReport, now time.Duration) bool {
	if !errors.Is(c.plan.Halt, ErrNotArriving) {
		return now >= c.restUntil
	}
	// Initialization units go on, and show when the link has returned.
	return slices.ContainsFunc(blocks, func(block rtcp.ReceptionReport) bool {
		highest, known := c.history.find(uint16(block.LastSequenceNumber))
		return block.SSRC == c.history.ssrc && known && highest >= c.confirmed
	})
}

// Rewind forgets what has been measured, for a clock that has gone back.
func (c *Controller) Rewind() {
	c.mutex.Lock()
	defer c.mutex.Unlock()
	c.history.rewind()
	c.paths, c.confirmed, c.restUntil, c.stale = nil, 0, 0, true
}

func (c *Controller) firstTarget() float64 {
	if c.restarts {
		return c.rates().least
	}
	return math.Inf(1)
}

// Plan returns how to send now. It is cheap enough for each unit.
func (c *Controller) Plan(limits Limits, now time.Duration) Plan {
	c.mutex.Lock()
	defer c.mutex.Unlock()
	if c.stale || limits != c.limits {
		c.limits, c.stale = limits, false
		c.replan(now)
	}
	return c.plan
}

func (c *Controller) replan(now time.Duration) {
	// Until a receiver has told its loss, every copy is sent.
	target, loss, measured := math.Inf(1), 0.0, false
	for receiver, p := range c.paths {
		if now-p.heardAt > timeout {
			delete(c.paths, receiver)
			continue
		}
		target, loss = min(target, p.rate.target), max(loss, p.randomLoss.bound())
		measured = measured || p.measured
	}
	copies := c.limits.Copies
	if measured {
		copies = min(copies, copiesFor(loss))
	}
	if len(c.paths) == 0 {
		target = c.firstTarget()
	}
	c.restarts = c.restarts && len(c.paths) == 0
	halt := c.plan.Halt
	if halt == nil {
		halt, c.restUntil = c.breaker(), now
		if errors.Is(halt, ErrCongested) {
			c.restUntil += timeout
		}
	}
	c.plan = c.demand.fit(target, copies, c.limits)
	c.plan.Halt = halt
	c.plan.Unanswered = !c.answered && c.history.unanswered(0) > timeout
	if halt != nil {
		c.plan.Copies, c.plan.OnsetCopies = 0, 0
	}
}

// breaker returns why to stop sending, if that is due.
// It takes all receivers, so that no one of them can silence the rest.
// Nor does it stop a stream that none has ever reported on: many servers take one without a word.
func (c *Controller) breaker() error {
	if c.answered && c.history.unanswered(c.confirmed) > timeout {
		return ErrNoReports
	}
	var cause error
	for _, p := range c.paths {
		cause = p.hopeless()
		if cause == nil {
			break
		}
	}
	return cause
}

// Stats is what the reports say of the receiver that fares worst, and what is done about it.
type Stats struct {
	Loss      float64 // This is the share of all packets, copies included, that has lately been lost.
	RoundTrip time.Duration
	Plan
}

// Stats returns the latest.
func (c *Controller) Stats() Stats {
	c.mutex.Lock()
	defer c.mutex.Unlock()
	s := Stats{Plan: c.plan}
	for _, p := range c.paths {
		s.Loss, s.RoundTrip = max(s.Loss, p.loss()), max(s.RoundTrip, p.roundTrip)
	}
	return s
}
