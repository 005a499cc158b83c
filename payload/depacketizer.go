package payload

import (
	"cmp"
	"errors"
	"fmt"
	"time"

	"github.com/gst-haptics/gst-hmpg/internal/base/ticks"
	"github.com/gst-haptics/gst-hmpg/mihs"
)

// requestInterval bounds the rate of key unit requests. It is wall-clock time,
// which a sender cannot influence.
const requestInterval = 500 * time.Millisecond

// Received is an RTP packet.
type Received struct {
	SSRC      uint32
	Timestamp uint32
	Sequence  uint16
	Payload   []byte // This is without RTP padding.
	// Time, if HasTime, is when the packet is to play, or what [Depacketizer.Timing] says.
	// Otherwise times count from [Depacketizer.Start] by the RTP timestamps.
	Time    time.Duration
	HasTime bool
	Marker  bool
}

// Unit is a unit of the received stream.
type Unit struct {
	Data           mihs.Unit // This is valid until the deliver function returns.
	Time, Duration time.Duration
	Discont        bool // This is the first unit, or the first after a loss or a jump in time.
	Origin         Origin
	// Marker is the RTP marker: this is the first unit after a silence, where a
	// device may adjust its playout delay.
	Marker bool
	// Offset is how long after its packet's timestamp the unit starts, in an MTAP.
	Offset time.Duration
}

// Origin says where a unit's bytes come from.
type Origin uint8

// The origins.
const (
	ThisPacket Origin = iota
	Fragments         // It was reassembled; see [Depacketizer.BeganUnit].
	Filler            // It is a silent unit that was made up, or an initialization unit that was kept.
	Held              // Its packet has waited for those that it overtook.
)

// Depacketizer turns RTP packets into a valid stream: valid units only, from an
// initialization unit on. A packet that was overtaken is dropped, but see
// [OnArrival]. Its fields may change between calls. Only Counters may be called
// while another method runs.
type Depacketizer struct {
	// FillGaps covers time that no unit covers with silent units, so that later
	// effects keep their time; true at first.
	FillGaps bool
	// WaitForKeyframe drops dependent units from a loss to the next independent one.
	WaitForKeyframe bool
	// RequestKeyframe makes a loss call OnRequest too.
	RequestKeyframe bool
	CheckCRC        bool // This is true at first.
	MaxUnitSize     int  // This is mihs.DefaultMaxUnitSize at first.
	// MaxReorder is how many sequence numbers behind a packet may be and still
	// count as overtaken, not as a restart; DefaultMaxReorder at first.
	MaxReorder int
	// Start is where times count from, if packets have none.
	Start  time.Duration
	Timing Timing
	// Now, if set, returns the time on the packets' clock, or Continue if that says nothing of the arrival,
	// and Latency is that of the jitter buffer. With both, FromJitterBuffer keeps units in time while a jitter
	// buffer's times are too early, as after a pause at the sender.
	Now     func() time.Duration
	Latency time.Duration
	// OnRequest, if set, is called to ask the sender for an initialization unit,
	// at most twice a second.
	OnRequest func()

	deliver func(Unit)
	tally   tally

	playing   *sender
	waiting   []*sender // A later sender has displaced these.
	announced *sender   // This one's initialization unit was delivered last.
	admitted  uint64    // So many packets have been admitted.
	foreign   bool      // Packets have come that are not haptics.
	held      []heldPacket
	releasing heldPacket
	partial   partial
	packet    packetState

	coverage  coverage
	arrival   arrival
	restamper restamper
	rateCheck rateCheck
	finder    rateFinder
	filler    [mihs.HeaderSize]byte

	lossy       bool // Something was lost since the last unit delivered.
	broken      bool // Something was lost, and no independent unit has come since.
	disordered  bool // Packets have come twice or out of order, so a missing one is worth a wait.
	beganUnit   bool
	wantRequest bool
	lastRequest time.Time
}

// packetState is what the packet in hand has caused so far.
type packetState struct {
	origin         Origin
	clock          packetClock
	units, fillers int
	extent         extent // This is that of an aggregate.
	inBacklog      bool   // Packets that have waited much less came just behind it.
	measured       bool   // Its delay has been measured.
	notice         error  // This is about the timing of its units.
}

// forever is a time by which everything is due.
const forever = ticks.MaxTime

// NewDepacketizer returns a Depacketizer that hands each unit to deliver.
func NewDepacketizer(clockRate int, deliver func(Unit)) *Depacketizer {
	d := &Depacketizer{FillGaps: true, CheckCRC: true, MaxUnitSize: mihs.DefaultMaxUnitSize, deliver: deliver}
	d.MaxReorder = DefaultMaxReorder
	d.SetClockRate(clockRate)
	return d
}

// SetClockRate changes the RTP clock rate, which is a discontinuity. With 0, each sender's is
// taken to be its stream's sampling rate, or [DefaultClockRate], until its timestamps show another.
func (d *Depacketizer) SetClockRate(hz int) {
	d.finder = rateFinder{active: hz == 0}
	d.useClockRate(cmp.Or(hz, DefaultClockRate))
}

// ClockRate returns the one in use.
func (d *Depacketizer) ClockRate() int { return int(d.coverage.rate) }

func (d *Depacketizer) useClockRate(hz int) {
	rate := int64(min(max(hz, 1), 1<<31-1))
	if rate != d.coverage.rate {
		d.coverage.rate, d.coverage.anchored, d.rateCheck = rate, false, rateCheck{}
	}
}

// Reset forgets the stream, and keeps the settings and the counters.
func (d *Depacketizer) Reset() {
	d.playing, d.waiting = nil, nil
	d.Flush()
}

// Flush forgets sequence numbers and time, as a seek needs. If the same source
// goes on, its initialization unit is delivered again.
func (d *Depacketizer) Flush() {
	if d.playing != nil {
		d.playing.run = run{}
	}
	d.announced, d.held, d.partial = nil, d.held[:0], partial{}
	d.coverage, d.arrival = coverage{rate: d.coverage.rate}, arrival{}
	d.restamper, d.rateCheck = restamper{}, rateCheck{}
	d.lossy, d.broken, d.wantRequest, d.lastRequest = false, false, false, time.Time{}
}

// BeganUnit reports whether the last packet was the first fragment of a unit.
func (d *Depacketizer) BeganUnit() bool { return d.beganUnit }

// Counters returns what has been received so far.
func (d *Depacketizer) Counters() Counters { return d.tally.snapshot() }

// Push takes the next packet. An error says what was wrong with it or with a
// unit in it; whatever was valid has been delivered, and the caller goes on.
func (d *Depacketizer) Push(p *Received) error {
	d.beganUnit = false
	return d.pushInOrder(p)
}

// take deals with a packet whose turn has come.
func (d *Depacketizer) take(p *Received, state packetState) error {
	d.packet = state
	d.adoptFoundRate()
	err := d.push(p)
	if err != nil {
		switch {
		case errors.Is(err, ErrNoInitialization):
			d.wantRequest = true
		case !errors.Is(err, mihs.ErrCRC) && !errors.Is(err, ErrSecondSender):
			d.tally.invalid.Add(1)
		}
	}
	if d.wantRequest && d.OnRequest != nil && time.Since(d.lastRequest) >= requestInterval {
		d.wantRequest, d.lastRequest = false, time.Now()
		d.OnRequest()
	}
	if err == nil {
		return d.packet.notice
	}
	return err
}

func (d *Depacketizer) push(p *Received) error {
	h := new(Header)
	err := h.parse(p.Payload)
	missing, admitted, refusal := d.admit(p, h, err)
	if err == nil && (admitted || refusal != nil) {
		d.tally.packets[h.Type].Add(1)
	}
	if !admitted {
		return refusal
	}
	if missing > 0 {
		d.missed(missing, *h, p)
	}
	switch {
	case len(p.Payload) == 0:
		return err // It was padding alone, so no unit was lost.
	case err != nil:
		d.loseInvalid(*h)
		return err
	case h.Type == TypeFragment:
		return d.pushFragment(*h, p)
	}
	interrupted := d.interruptPartial()
	if h.Type < TypeSTAP {
		err = d.accept(p.Payload[headerSize:], d.instantOf(p))
	} else {
		err = d.pushAggregate(h.Type, p.Payload[headerSize:], d.instantOf(p))
	}
	if err != nil {
		return err
	}
	return interrupted
}

// accept delivers a unit if it is valid and the stream can use it.
func (d *Depacketizer) accept(u mihs.Unit, at instant) error {
	if err := d.check(u); err != nil {
		d.lose(1)
		return err
	}
	s := d.playing
	if u.Type() == mihs.Initialization {
		d.findRate(u, at.timestamp+uint32(at.offset))
		d.coverage.anchored = d.coverage.anchored && d.announced == s
		d.announced, d.wantRequest, s.primedAt = s, false, at.timestamp+uint32(at.offset)
	} else if d.announced != s && s.primer.Ready() {
		d.announceAgain(at)
	}
	switch {
	case d.announced != s:
		return ErrNoInitialization
	case u.Dependent() && d.broken && d.WaitForKeyframe:
		d.tally.dropped.Add(1)
		return nil
	case !u.Dependent() && u.Type() != mihs.Spatial:
		d.broken = false
	}
	d.tally.units[u.Type()].Add(1)
	s.primer.Note(u)
	origin := d.packet.origin
	if d.partial.state == collecting {
		origin = Fragments
	}
	d.play(u, at, origin)
	return nil
}

// announceAgain delivers the playing sender's initialization unit, as of at.
func (d *Depacketizer) announceAgain(at instant) {
	s, now := d.playing, at.timestamp+uint32(at.offset)
	kept := s.primer.Initialization()
	stated, _ := kept.Timestamp()
	elapsed := max(int64(int32(now-s.primedAt)), 0) * int64(kept.Timescale()) / d.coverage.rate
	d.announced, d.coverage.anchored, s.primedAt, at.marker = s, false, now, false
	_ = s.primer.Replay(stated+uint32(elapsed), func(u mihs.Unit) error { // This never fails.
		d.play(u, at, Filler)
		return nil
	})
}

func (d *Depacketizer) check(u mihs.Unit) error {
	if err := u.Check(); err != nil {
		return err
	}
	if len(u) > d.MaxUnitSize {
		return d.sizeError(int64(len(u)))
	}
	if !d.CheckCRC {
		return nil
	}
	err := u.CheckCRC()
	if err != nil && errors.Is(err, mihs.ErrCRC) {
		d.tally.crcFailures.Add(1)
	}
	return err
}

func (d *Depacketizer) sizeError(size int64) error {
	return fmt.Errorf("%w: it declares %d bytes, and the limit is %d", mihs.ErrTooLarge, size, d.MaxUnitSize)
}

func (d *Depacketizer) lose(units int) {
	d.tally.lost.Add(uint64(units))
	d.lossy, d.broken = true, true
	d.wantRequest = d.wantRequest || d.RequestKeyframe
}
