package payload

import (
	"errors"
	"fmt"
	"sync/atomic"
	"time"

	"github.com/gst-haptics/gst-hmpg/internal/base/ticks"
	"github.com/gst-haptics/gst-hmpg/internal/primer"
	"github.com/gst-haptics/gst-hmpg/internal/timeline"
	"github.com/gst-haptics/gst-hmpg/mihs"
)

const (
	// MinSize is the smallest payload that carries a byte of any unit.
	MinSize = fragmentHeaderSize + 1
	// defaultMaxSize fits GStreamer's default MTU after a plain RTP header.
	defaultMaxSize = 1400 - 12

	// Continue is the time of a unit that goes where the stream's own timing puts it.
	Continue = timeline.Untimed
	// EveryIndependent is the ConfigInterval that repeats the initialization unit
	// before every independent temporal unit.
	EveryIndependent time.Duration = -1
)

// ErrNotUnits is wrapped by the error for input that is not whole units.
var ErrNotUnits = errors.New("not whole MIHS units")

// Packet is an RTP payload and what its RTP header must say. It is valid
// until the send function returns.
type Packet struct {
	Header Header
	Body   []byte // This follows the header.
	Marker bool
	// Time is when to send it; [Packetizer.Timestamp] makes it an RTP timestamp.
	Time, Duration time.Duration
	Units          int  // The packet completes so many units.
	Initialization bool // It carries an initialization unit, or part of one.
}

// AppendPayload appends the whole RTP payload.
func (p *Packet) AppendPayload(dst []byte) []byte { return append(p.Header.Append(dst), p.Body...) }

// Packetizer turns a stream's units into RTP payloads. Its fields may change
// between calls. Only RequestInitialization and Counters may be called while
// another method runs.
type Packetizer struct {
	ClockRate int // RTP timestamps count at so many Hz.
	MaxSize   int // A payload may have so many bytes: at least MinSize, and 1388 at first.
	Aggregate AggregateMode
	// MaxPTime bounds the time that an aggregate covers; 0 means no bound.
	MaxPTime time.Duration
	// DTX sends only the first two silent units of a silence, the one after
	// each repeated initialization unit and, at the End, the last. Of dependent ones
	// it sends enough to leave no more than 125 ms uncovered.
	DTX bool
	// KeepAlive, if above 0, makes DTX send a silent unit at least this often. Longer ones are cut to it.
	KeepAlive time.Duration
	// OnsetGuard makes DTX send no silence for so long after the start of an effect that ends a suppressed
	// one. A jitter buffer takes a packet that is missing there for long overdue, once another has overtaken it.
	OnsetGuard time.Duration
	// Run, if set, returns how many times in a row to send the initialization unit of a time.
	// More than one are never aggregated.
	Run func(at time.Duration) int
	// Halted drops all units but initialization units, as a circuit breaker needs.
	Halted bool
	// ConfigInterval is how often to repeat the initialization unit, or
	// EveryIndependent; 0 means never. Longer silent units are cut to it.
	ConfigInterval time.Duration
	// MaxLayer drops units of higher layers, except initialization units;
	// mihs.MaxLayer at first.
	MaxLayer uint8
	// Start drops units that begin before it. Those without a duration move to it.
	Start time.Duration

	send   func(*Packet) error
	packet Packet
	tally  tally

	stamping

	primer    primer.Primer
	requested atomic.Bool
	forgotten bool // A receiver has another stream's initialization unit.
	repeat    repeatTimer
	claimed   time.Duration // SendCopy has said that nothing plays before this time of the caller's.
	silence   silence
	pending   aggregate
	piece     mihs.Unit
}

// NewPacketizer returns a Packetizer that hands each payload to send. An error
// from send ends the call that caused it, and is returned.
func NewPacketizer(clockRate int, send func(*Packet) error) *Packetizer {
	p := &Packetizer{ClockRate: clockRate, MaxSize: defaultMaxSize, MaxLayer: mihs.MaxLayer, send: send}
	p.claimed, p.silence.guardedUntil = Continue, Continue
	return p
}

// timed is a unit and its time; see stamping.
type timed struct {
	mihs.Unit
	at, duration time.Duration
}

// Push packetizes one or more whole units, the first of which starts at the
// given time or Continue. If they are not whole, nothing is sent.
func (p *Packetizer) Push(units []byte, at time.Duration) error {
	if p.MaxSize < MinSize || p.ClockRate < 1 {
		return fmt.Errorf("cannot packetize into %d bytes at %d Hz: the least is %d bytes at 1 Hz",
			p.MaxSize, p.ClockRate, MinSize)
	}
	if err := checkWhole(units); err != nil {
		p.tally.invalid.Add(1)
		return fmt.Errorf("%w: %w", ErrNotUnits, err)
	}
	p.anchor = at
	for len(units) > 0 {
		size := mihs.Unit(units).DeclaredSize()
		u := mihs.Unit(units[:size])
		units = units[size:]

		var err error
		if u.Type() == mihs.Silent {
			err = p.pushSilent(u)
		} else {
			err = p.pushActive(u)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

func checkWhole(units []byte) error {
	for len(units) > 0 {
		u, rest, err := mihs.Cut(units)
		if err == nil && u.Type() == mihs.Initialization {
			err = u.Check() // The timing of all that follows rests on it.
		}
		if err != nil {
			return err
		}
		units = rest
	}
	return nil
}

func (p *Packetizer) excluded(u timed) bool {
	return u.Layer() > p.MaxLayer || p.callersTime(u.at) < p.Start || p.forgotten
}

// pushActive sends a unit that is not silent.
func (p *Packetizer) pushActive(unit mihs.Unit) error {
	u, timestamp := p.place(unit)
	if u.Type() == mihs.Initialization {
		p.primer.Note(unit)
		p.forgotten = false
		return p.sendInitialization(u, p.endSilence(u))
	}
	var err error
	if p.excluded(u) {
		p.tally.dropped.Add(1)
	} else {
		if p.repeatDue(u) {
			err = p.sendPrimer(u.at, timestamp, p.endSilence(u))
		}
		if p.Halted {
			p.tally.dropped.Add(1)
		} else if err == nil {
			err = p.emit(u, p.endSilence(u))
		}
	}
	p.primer.Note(unit)
	return err
}

// Gap tells of a time without units. It counts as silence, and flushes.
func (p *Packetizer) Gap() error {
	p.silence.begun, p.exact = true, true
	return p.Flush()
}

// End sends what the end of the stream needs, and flushes.
func (p *Packetizer) End() error {
	if last := p.silence.suppressed; len(last.Unit) > 0 {
		p.silence.forget()
		p.tally.suppressed.Add(^uint64(0))
		if err := p.emit(last, false); err != nil {
			return err
		}
	}
	return p.Flush()
}

// Discard drops pending units and starts time anew, as a seek needs. The
// initialization unit is sent again before the next unit.
func (p *Packetizer) Discard() {
	p.RequestInitialization()
	p.pending.clear()
	p.silence.end()
	p.repeat, p.claimed, p.silence.guardedUntil = repeatTimer{}, Continue, Continue
	p.anchor = Continue
	p.cursor.Forget()
}

// Timestamp returns the RTP timestamp of a Packet's Time, before the random
// offset that the caller adds. Where the caller's times drift against the units'
// durations, it counts the durations; so call it from the send function.
func (p *Packetizer) Timestamp(t time.Duration) uint32 { return p.rtpTime(t - p.cursor.Drift()) }

func (p *Packetizer) rtpTime(t time.Duration) uint32 {
	return uint32(ticks.FromDuration(t, int64(p.ClockRate)))
}

// Counters returns what has been sent so far.
func (p *Packetizer) Counters() Counters { return p.tally.snapshot() }

// sendAlone sends u in one packet or, if it does not fit, in fragments.
func (p *Packetizer) sendAlone(u timed, marker bool) error {
	packet, h := &p.packet, &p.packet.Header
	*h = Header{Dependent: u.Dependent(), Type: Type(u.Type() + 1), Layer: u.Layer()}
	packet.Body, packet.Marker, packet.Time, packet.Duration = u.Unit, marker, p.callersTime(u.at), u.duration
	packet.Units, packet.Initialization = 1, u.Type() == mihs.Initialization
	if headerSize+len(u.Unit) <= p.MaxSize {
		return p.sendPacket()
	}
	h.Type, h.FragmentOf, h.First, packet.Units = TypeFragment, h.Type, true, 0
	for rest := u.Unit; len(rest) > 0; h.First, packet.Marker = false, false {
		size := min(len(rest), max(p.MaxSize, MinSize)-fragmentHeaderSize)
		packet.Body, rest = rest[:size], rest[size:]
		if len(rest) == 0 {
			h.Last, packet.Units = true, 1
		}
		if err := p.sendPacket(); err != nil {
			return err
		}
	}
	return nil
}

func (p *Packetizer) sendPacket() error {
	p.tally.packets[p.packet.Header.Type].Add(1)
	err := p.send(&p.packet)
	if err != nil && p.packet.Initialization {
		p.RequestInitialization()
	}
	return err
}
