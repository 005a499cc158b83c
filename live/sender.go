package live

import (
	"cmp"
	"sync/atomic"
	"time"

	"github.com/gst-haptics/gst-hmpg/internal/congestion"
	"github.com/gst-haptics/gst-hmpg/internal/physical"
	"github.com/gst-haptics/gst-hmpg/internal/timeline"
	"github.com/gst-haptics/gst-hmpg/mihs"
	"github.com/gst-haptics/gst-hmpg/payload"
)

// Sender turns units into RTP packets, and decides when each leaves.
//
//	units ─► Packetizer ─► packets ─► Wire
//	             ▲            └─► copies ─┘
//	   idle repeats, the deadline of an aggregate, the congestion plan
//
// Only Counters, Congestion and the RTCP methods may be called while another method runs.
type Sender struct {
	// OnBitrate, if set, is told the bit rate that congestion control asks of the encoder, or 0 for its own.
	OnBitrate func(bitsPerSecond int)
	// OnHalt, if set, is told why a circuit breaker has stopped the stream, and nil when it goes on.
	OnHalt func(cause error)
	// OnUnanswered, if set, is told that no receiver has reported in the first 15 s. The stream goes on
	// without control.
	OnUnanswered func()

	wire       Wire
	queue      *rtpQueue // This is the wire, unless the caller has brought one.
	packetizer *payload.Packetizer
	settings   Settings
	now        time.Duration
	stream     physical.Watch

	hold      time.Duration // An aggregate waits so long, or 0 for no bound.
	heldSince time.Duration
	idle      idle
	copies    copies

	controller atomic.Pointer[congestion.Controller] // This is nil without congestion control.
	plan       congestion.Plan
	probedAt   time.Duration
}

// Wire gives packets their RTP headers, and sends each at its time.
// It is for a framework that does both itself; see [NewSenderOn].
type Wire interface {
	// Send sends a packet. If keep is set, it returns the whole RTP packet, valid until the next call.
	Send(p *payload.Packet, keep bool) (whole []byte, err error)
	// SendCopy sends a whole RTP packet again.
	SendCopy(c payload.Copy)
}

// NewSender returns a Sender that hands each RTP packet to write when its time has come.
// The SSRC, the first sequence number and the first timestamp are random.
func NewSender(payloadType uint8, settings Settings, write func(packet []byte) error) *Sender {
	queue := newRTPQueue(payloadType, write)
	s := NewSenderOn(queue, settings)
	s.queue, queue.packetizer = queue, s.packetizer
	return s
}

// NewSenderOn returns a Sender that leaves RTP headers and pacing to a wire.
func NewSenderOn(wire Wire, settings Settings) *Sender {
	s := &Sender{wire: wire, heldSince: Untimed}
	s.packetizer = payload.NewPacketizer(payload.DefaultClockRate, s.send)
	s.packetizer.Run = s.runLength
	s.Configure(settings)
	return s
}

// Packetizer returns the one in use, for its methods that tell of the stream:
// RequestInitialization, Resync, Join and Forget. Its fields follow the Settings.
func (s *Sender) Packetizer() *payload.Packetizer { return s.packetizer }

// Configure changes the settings.
func (s *Sender) Configure(settings Settings) {
	switched := settings.CongestionControl != s.settings.CongestionControl
	s.settings = settings
	if switched {
		s.switchControl()
	}
	s.apply()
}

// apply hands the settings, and the congestion plan on top of them, to the packetizer.
func (s *Sender) apply() {
	p, c := s.packetizer, s.settings
	p.ClockRate = cmp.Or(c.ClockRate, payload.DefaultClockRate)
	p.MaxSize = cmp.Or(c.MaxSize, defaultMaxSize)
	p.ConfigInterval = c.configInterval()
	p.MaxLayer = uint8(min(max(cmp.Or(c.Layers, mihs.MaxLayer+1), 1)-1, mihs.MaxLayer))
	p.DTX = c.DTX
	p.OnsetGuard = min(c.copySpan(), timeline.Settling) + timeline.MaxJitter
	if s.stream.HasLevel {
		p.OnsetGuard = 0 // A receiver would hold the level for as long as its silent unit waited.
	}
	p.KeepAlive = 0
	if c.RTCP {
		p.KeepAlive = sessionKeepAlive
	}
	p.Aggregate, s.hold = c.aggregation()

	p.Halted = s.plan.Halt != nil
	if s.plan.Shed {
		p.MaxLayer, p.DTX = min(p.MaxLayer, s.plan.MaxLayer), !c.RefusesDTX
	}
	if s.plan.Hold > 0 && p.Aggregate != payload.AggregateMTAP {
		p.Aggregate, s.hold = payload.AggregateMTAP, s.plan.Hold
	}
	if p.Halted {
		p.Aggregate = payload.AggregateNone // Nothing would come to fill one.
	}
	p.MaxPTime = 0
	if p.Aggregate == payload.AggregateMTAP {
		p.MaxPTime = s.hold
	}
	s.copies.Interval = c.CopyInterval
}

// Push takes one or more whole units, the first of which starts at a time on the clock.
// If that is Untimed, it follows the last.
func (s *Sender) Push(units []byte, at, now time.Duration) error {
	s.setNow(now)
	s.noteLevels(units)
	s.adapt(units, at)
	err := s.packetizer.Push(units, at)
	s.noteInput(units, at)
	return s.finish(err)
}

// noteLevels finds out whether a stream that starts with these units has any.
func (s *Sender) noteLevels(units []byte) {
	if len(units) < mihs.HeaderSize || mihs.Unit(units).Type() != mihs.Initialization {
		return
	}
	u, _, err := mihs.Cut(units)
	if err != nil || u.Check() != nil {
		return // The packetizer reports that.
	}
	s.stream.See(u)
	s.apply()
}

// End sends what the end of the stream needs. Copies may still be due after it.
func (s *Sender) End(now time.Duration) error {
	s.setNow(now)
	s.idle = idle{}
	return s.finish(s.packetizer.End())
}

// Discard drops all that waits, and starts time anew, as a seek needs.
func (s *Sender) Discard() {
	s.packetizer.Discard()
	s.copies.Discard()
	s.rewind()
	s.heldSince, s.idle = Untimed, idle{}
	if s.queue != nil {
		s.queue.discard()
	}
}

// Due returns the time on the clock at which to call Wake, or Untimed if nothing waits.
func (s *Sender) Due() time.Duration {
	due := earliest(s.holdDue(), earliest(s.idleDue(), s.copyDue()))
	if s.queue != nil {
		due = earliest(due, s.queue.due())
	}
	return due
}

// holdDue returns when an aggregate leaves: just after the last unit that fits would come, if each
// lasted as long as its first. So an effect's last unit, which no other follows, is no later than the rest.
func (s *Sender) holdDue() time.Duration {
	if s.heldSince == Untimed {
		return Untimed
	}
	wait := s.hold
	if step := s.packetizer.PendingStep(); step > 0 {
		wait = min(wait, max(s.hold/step-1, 0)*step+together)
	}
	return s.heldSince + wait
}

// Wake sends what is due.
func (s *Sender) Wake(now time.Duration) error {
	s.setNow(now)
	var err error
	if isDue(s.holdDue(), now) {
		err = s.packetizer.Flush()
	}
	if err == nil && isDue(s.idleDue(), now) {
		err = s.repeatWhileIdle()
	}
	s.sendCopies(now-s.copies.behind, Untimed)
	return s.finish(err)
}

// setNow takes the time of a call. Where the clock has gone back, as at a seek, nothing waits for its old time.
func (s *Sender) setNow(now time.Duration) {
	wentBack := now < s.now-timeline.Wobble
	s.now = now
	if !wentBack {
		return
	}
	s.copies.Discard()
	s.rewind()
	s.heldSince = min(s.heldSince, now)
}

// finish ends a call: it starts the wait of a new aggregate, and lets the packets go whose time has come.
func (s *Sender) finish(err error) error {
	switch {
	case s.packetizer.Pending() == 0 || s.settings.Recorded:
		s.heldSince = Untimed
	case s.heldSince == Untimed:
		s.heldSince = s.now
	}
	if err != nil || s.queue == nil {
		return err
	}
	return s.queue.release(s.now)
}

func (s *Sender) send(p *payload.Packet) error {
	s.heldSince = Untimed
	s.sendCopiesBefore(p.Time)
	s.copies.Copies = s.copiesOf(p)
	controller := s.controller.Load()
	whole, err := s.wire.Send(p, s.copies.Copies > 0 || controller != nil)
	if len(whole) == 0 {
		return err
	}
	if controller != nil {
		controller.Sent(whole, max(p.Time, s.now))
	}
	s.copies.Add(whole, p.Time)
	return err
}

// Counters returns what has been sent so far.
func (s *Sender) Counters() payload.Counters {
	c := s.packetizer.Counters()
	c.Redundant = s.copies.Sent()
	return c
}
