package payload

import (
	"cmp"
	"errors"
	"fmt"
	"time"

	"github.com/gst-haptics/gst-hmpg/mihs"
)

// requestInterval bounds the rate of key unit requests. It is wall-clock time,
// which a sender cannot influence.
const requestInterval = 500 * time.Millisecond

// ErrNoInitialization is the error for data that arrives before its source has
// sent an initialization unit.
var ErrNoInitialization = errors.New("data without an initialization unit")

// Received is an RTP packet.
type Received struct {
	SSRC      uint32
	Timestamp uint32
	Sequence  uint16
	Payload   []byte // without RTP padding
	// Time is when the packet is to play, if HasTime. Otherwise times count from
	// zero by the RTP timestamps.
	Time    time.Duration
	HasTime bool
}

// Unit is a unit of the received stream.
type Unit struct {
	Data           mihs.Unit // valid until the deliver function returns
	Time, Duration time.Duration
	Discont        bool // the first unit, or the first after a loss or a jump in time
	Origin         Origin
}

// Origin says where a unit's bytes come from.
type Origin uint8

// The origins.
const (
	ThisPacket Origin = iota
	Fragments         // reassembled; see [Depacketizer.BeganUnit]
	Filler            // a silent unit that was made up
)

// Depacketizer turns RTP packets into a valid stream: sound units only, from an
// initialization unit on. It does not reorder; a packet that was overtaken is
// dropped. Its fields may change between calls. Only Counters may be called
// while another method runs.
type Depacketizer struct {
	// FillGaps covers time that no unit covers with silent units, so that later
	// effects keep their time; true at first.
	FillGaps bool
	// WaitForKeyframe drops dependent units from a loss to the next independent one.
	WaitForKeyframe bool
	// RequestKeyframe makes a loss call OnRequest too.
	RequestKeyframe bool
	CheckCRC        bool // true at first
	MaxUnitSize     int  // mihs.DefaultMaxUnitSize at first
	// OnRequest, if set, is called to ask the sender for an initialization unit,
	// at most twice a second.
	OnRequest func()

	deliver func(Unit)
	tally   tally

	source    source
	displaced source // while a new source's initialization unit is arriving
	partial   partial
	timeline  timeline

	primed      bool // the source's initialization unit has been delivered
	lossy       bool // something was lost since the last unit delivered
	broken      bool // and no independent unit has come since
	beganUnit   bool
	wantRequest bool
	lastRequest time.Time
}

// NewDepacketizer returns a Depacketizer that hands each unit to deliver.
func NewDepacketizer(clockRate int, deliver func(Unit)) *Depacketizer {
	d := &Depacketizer{FillGaps: true, CheckCRC: true, MaxUnitSize: mihs.DefaultMaxUnitSize, deliver: deliver}
	d.SetClockRate(clockRate)
	return d
}

// SetClockRate changes the RTP clock rate, which is a discontinuity.
func (d *Depacketizer) SetClockRate(hz int) {
	if rate := int64(min(max(hz, 1), 1<<31-1)); rate != d.timeline.rate {
		d.timeline.rate, d.timeline.anchored = rate, false
	}
}

// Reset forgets the stream, and keeps the settings and the counters.
func (d *Depacketizer) Reset() {
	d.source, d.displaced, d.partial, d.timeline = source{}, source{}, partial{}, timeline{rate: d.timeline.rate}
	d.primed, d.lossy, d.broken, d.wantRequest, d.lastRequest = false, false, false, false, time.Time{}
}

// BeganUnit reports whether the last packet was the first fragment of a unit.
func (d *Depacketizer) BeganUnit() bool { return d.beganUnit }

// Counters returns what has been received so far.
func (d *Depacketizer) Counters() Counters { return d.tally.snapshot() }

// Push takes the next packet. An error says what was wrong with it or with a
// unit in it; whatever was sound has been delivered, and the caller goes on.
func (d *Depacketizer) Push(p *Received) error {
	d.beganUnit = false
	err := d.push(p)
	if err != nil {
		switch {
		case errors.Is(err, ErrNoInitialization):
			d.wantRequest = true
		case !errors.Is(err, mihs.ErrCRC):
			d.tally.invalid.Add(1)
		}
	}
	if d.wantRequest && d.OnRequest != nil && time.Since(d.lastRequest) >= requestInterval {
		d.wantRequest, d.lastRequest = false, time.Now()
		d.OnRequest()
	}
	return err
}

func (d *Depacketizer) push(p *Received) error {
	h := new(Header)
	err := h.parse(p.Payload)
	if err == nil {
		d.tally.packets[h.Type].Add(1)
	}
	if (!d.source.known || p.SSRC != d.source.ssrc) && !d.changeSource(p, err == nil && opensStream(h, p.Payload)) {
		return cmp.Or(err, ErrNoInitialization)
	}
	missing, stale := d.source.admit(p, d.timeline.rate)
	if stale {
		return nil
	}
	if missing > 0 {
		d.missed(missing, *h, p)
	}
	d.timeline.packet = packetUse{}
	switch {
	case len(p.Payload) == 0:
		return err // padding alone: no unit was lost
	case err != nil:
		d.loseInvalid(*h)
		return err
	case h.Type == TypeFragment:
		return d.pushFragment(*h, p)
	}
	err = d.interruptPartial()
	at := instant{p.Timestamp, 0, p.Time, p.HasTime}
	if h.Type < TypeSTAP {
		return cmp.Or(d.accept(p.Payload[headerSize:], at), err)
	}
	return cmp.Or(d.pushAggregate(h.Type, p.Payload[headerSize:], at), err)
}

// accept delivers a unit if it is sound and the stream can use it.
func (d *Depacketizer) accept(u mihs.Unit, at instant) error {
	if err := d.check(u); err != nil {
		d.lose(1)
		return err
	}
	if u.Type() == mihs.Initialization {
		d.timeline.anchored = d.timeline.anchored && d.primed
		d.primed, d.displaced, d.wantRequest = true, source{}, false
	}
	switch {
	case !d.primed:
		return ErrNoInitialization
	case u.Dependent() && d.broken && d.WaitForKeyframe:
		d.tally.dropped.Add(1)
		return nil
	case !u.Dependent() && u.Type() != mihs.Spatial:
		d.broken = false
	}
	d.tally.units[u.Type()].Add(1)
	d.play(u, at)
	return nil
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
