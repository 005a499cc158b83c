package payload

import (
	"encoding/binary"
	"math"
	"time"

	"github.com/gst-haptics/gst-hmpg/mihs"
)

// AggregateMode says which units may share a packet.
type AggregateMode int

// The aggregate modes. Units of different layers never share a packet.
const (
	AggregateNone AggregateMode = iota
	AggregateSTAP               // A packet holds units of one timestamp.
	AggregateMTAP               // A packet holds units of any timestamps that the offset reaches.
)

func (m AggregateMode) payloadType() Type {
	if m == AggregateMTAP {
		return TypeMTAP
	}
	return TypeSTAP
}

// aggregate is the units held back to share a packet.
type aggregate struct {
	header         Header
	marker         bool
	initialization bool
	body           []byte
	entries        []entry
	holes          int // This counts the gaps between the entries, which a receiver will fill.
}

type entry struct {
	start, end   int // The unit lies between these indices of body.
	at, duration time.Duration
}

func (a *aggregate) clear() { *a = aggregate{body: a.body[:0], entries: a.entries[:0]} }

func (a *aggregate) start() time.Duration { return a.entries[0].at }

func (a *aggregate) last() entry { return a.entries[len(a.entries)-1] }

func (a *aggregate) span() time.Duration { return a.last().at + a.last().duration - a.start() }

// Pending returns how many units are held back for an aggregate. A live sender
// calls Flush when they have waited long enough.
func (p *Packetizer) Pending() int { return len(p.pending.entries) }

// PendingStep returns the duration of the first pending unit that has one, or 0.
func (p *Packetizer) PendingStep() time.Duration {
	for _, e := range p.pending.entries {
		if e.duration > 0 {
			return e.duration
		}
	}
	return 0
}

// emit sends u or holds it back.
func (p *Packetizer) emit(u timed, marker bool) error {
	if p.Pending() > 0 && (marker || !p.joins(u)) {
		if err := p.Flush(); err != nil {
			return err
		}
	}
	p.tally.units[u.Type()].Add(1)
	if p.Aggregate == AggregateNone || !p.fits(len(u.Unit)) {
		return p.sendAlone(u, marker)
	}
	p.hold(u, marker)
	if !p.fits(mihs.HeaderSize) || p.MaxPTime > 0 && p.pending.span() >= p.MaxPTime {
		return p.Flush()
	}
	return nil
}

func (p *Packetizer) fits(unitSize int) bool {
	size := headerSize + len(p.pending.body) + entryHeaderSize(p.Aggregate.payloadType()) + unitSize
	return unitSize <= math.MaxUint16 && size <= p.MaxSize
}

func (p *Packetizer) offset(at time.Duration) uint32 {
	return p.rtpTime(at) - p.rtpTime(p.pending.start())
}

// joins reports whether u may follow the pending units in their packet.
func (p *Packetizer) joins(u timed) bool {
	a := &p.pending
	maxOffset := uint32(0)
	if a.header.Type == TypeMTAP {
		maxOffset = math.MaxUint16
	}
	return p.Aggregate != AggregateNone && a.header.Type == p.Aggregate.payloadType() &&
		u.Layer() == a.header.Layer && p.fits(len(u.Unit)) &&
		u.at >= a.last().at && p.offset(u.at) <= maxOffset && a.holes < maxFillers/2 &&
		(p.MaxPTime <= 0 || a.header.Type == TypeSTAP || u.at+u.duration-a.start() <= p.MaxPTime)
}

func (p *Packetizer) hold(u timed, marker bool) {
	a := &p.pending
	var offset uint32
	if len(a.entries) == 0 {
		a.header = Header{Dependent: true, Type: p.Aggregate.payloadType(), Layer: u.Layer()}
		a.marker = marker
	} else {
		offset = p.offset(u.at)
		if u.at > a.start()+a.span() {
			a.holes++
		}
	}
	a.header.Dependent = a.header.Dependent && u.Dependent()
	a.initialization = a.initialization || u.Type() == mihs.Initialization
	a.body = binary.BigEndian.AppendUint16(a.body, uint16(len(u.Unit)))
	if a.header.Type == TypeMTAP {
		a.body = binary.BigEndian.AppendUint16(a.body, uint16(offset))
	}
	a.entries = append(a.entries, entry{len(a.body), len(a.body) + len(u.Unit), u.at, u.duration})
	a.body = append(a.body, u.Unit...)
}

// Flush sends the pending units.
func (p *Packetizer) Flush() error {
	a := &p.pending
	if len(a.entries) == 0 {
		return nil
	}
	defer a.clear()
	if len(a.entries) > 1 && headerSize+len(a.body) <= p.MaxSize {
		p.packet = Packet{
			Header: a.header, Body: a.body, Marker: a.marker, Time: p.callersTime(a.start()), Duration: a.span(),
			Units: len(a.entries), Initialization: a.initialization,
		}
		return p.sendPacket()
	}
	// One unit, or MaxSize has shrunk since they were taken in.
	for i, e := range a.entries {
		if err := p.sendAlone(timed{a.body[e.start:e.end], e.at, e.duration}, a.marker && i == 0); err != nil {
			p.requested.CompareAndSwap(false, a.initialization)
			return err
		}
	}
	return nil
}
