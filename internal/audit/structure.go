package audit

import (
	"encoding/binary"
	"slices"

	"github.com/gst-haptics/gst-hmpg/internal/capture"
	"github.com/gst-haptics/gst-hmpg/mihs"
	"github.com/gst-haptics/gst-hmpg/payload"
)

// The bits of the payload header, and of the FU header.
const (
	dependentBit, layerBits        = 0x80, 0x0f
	startBit, endBit, reservedBits = 0x80, 0x40, 0x38
	fragmentTypeBits               = 0x07
)

func typeOf(p *capture.Packet) payload.Type { return payload.Type(p.Payload[0] >> 4 & 7) }

// fragments is the unit that is being put together.
type fragments struct {
	first *capture.Packet
	unit  mihs.Unit
	// excused says that the first fragment may have been lost, or has been blamed already.
	excused bool
}

// unpack returns the units that a packet completes, and the packet that they began in.
func (j *Judge) unpack(p *capture.Packet) (opening *capture.Packet, units []placed) {
	readable := len(p.Payload) > 1 && typeOf(p) != 0
	j.require(readable, utIsAssigned, "its payload starts with %.2x", p.Payload)
	if readable && typeOf(p) == payload.TypeFragment {
		return j.takeFragment(p)
	}
	j.require(j.first == nil, fragmentsConsecutive, "this packet comes before the last fragment")
	if j.first != nil {
		j.loseTrack()
	}
	j.fragments = fragments{}
	switch {
	case !readable:
	case typeOf(p) >= payload.TypeSTAP:
		units = j.splitAggregate(p)
	case j.isSound(p.Payload[1:], wholeUnit):
		units = []placed{{Unit: p.Payload[1:]}}
		j.checkType(typeOf(p), units[0].Unit)
	}
	if len(units) == 0 {
		j.loseTrack()
		return p, nil
	}
	j.checkHeader(p, units)
	return p, units
}

func (j *Judge) isSound(u mihs.Unit, rule Rule) bool {
	err := u.Check()
	j.require(err == nil, rule, "%v", err)
	if err != nil {
		return false
	}
	err = u.CheckCRC()
	j.require(err == nil, intactUnit, "%v", err)
	return err == nil
}

func (j *Judge) checkType(stated payload.Type, u mihs.Unit) {
	j.require(stated == payload.Type(u.Type()+1), utIsUnits, "it is %d for a unit of type %v", stated, u.Type())
}

// checkHeader lets an aggregate have the D and the L of any of its units, since the RFC does not say which.
func (j *Judge) checkHeader(p *capture.Packet, units []placed) {
	d, l := p.Payload[0]&dependentBit != 0, p.Payload[0]&layerBits
	hasD := slices.ContainsFunc(units, func(u placed) bool { return u.Dependent() == d })
	j.require(hasD, dIsUnits, "it is %d", p.Payload[0]>>7)
	hasL := slices.ContainsFunc(units, func(u placed) bool { return u.Layer() == l })
	j.require(hasL || l == 0, lIsUnits, "it is %d for a unit of layer %d", l, units[0].Layer())
}

func (j *Judge) splitAggregate(p *capture.Packet) (units []placed) {
	fields := 2
	if typeOf(p) == payload.TypeMTAP {
		fields = 4
	}
	for rest := p.Payload[1:]; len(rest) > 0; {
		if len(rest) < fields || fields+int(binary.BigEndian.Uint16(rest)) > len(rest) {
			j.require(false, aggregateWhole, "it ends inside unit %d", len(units)+1)
			return nil
		}
		end := fields + int(binary.BigEndian.Uint16(rest))
		u := placed{Unit: rest[fields:end]}
		if !j.isSound(u.Unit, aggregateWhole) {
			return nil
		}
		if typeOf(p) == payload.TypeMTAP {
			u.offset = binary.BigEndian.Uint16(rest[2:])
		}
		units, rest = append(units, u), rest[end:]
	}
	return units
}

func (j *Judge) takeFragment(p *capture.Packet) (opening *capture.Packet, units []placed) {
	header := p.Payload[1]
	starts, ends, kind := header&startBit != 0, header&endBit != 0, payload.Type(header&fragmentTypeBits)
	j.require(header&reservedBits == 0, fragmentReserved, "that header is %02x", header)
	j.require(!starts || !ends, fragmentNotWhole, "")
	isOfUnit := kind >= payload.TypeInitialization && kind <= payload.TypeSilent
	j.require(isOfUnit, fragmentOfUnit, "it is %d", kind)
	j.require(starts || !p.Marker, markerOnlyAtOnset, "it is set on a later fragment")

	switch {
	case starts && j.first != nil:
		j.require(false, fragmentsConsecutive, "FUS comes before the last unit's FUE")
		j.loseTrack()
		fallthrough
	case starts:
		j.fragments = fragments{first: p}
	case j.first == nil || len(j.unit) > mihs.DefaultMaxUnitSize:
		j.require(j.excused || j.first != nil, fragmentsConsecutive, "no fragment before it has FUS")
		j.fragments = fragments{excused: !ends}
		j.loseTrack()
		return p, nil
	}
	opening = j.first
	alike := p.Payload[0] == opening.Payload[0] && (header^opening.Payload[1])&fragmentTypeBits == 0
	j.require(alike, fragmentsAlike, "they are %.2x, and were %.2x", p.Payload, opening.Payload)
	j.require(p.Timestamp == opening.Timestamp, fragmentsAtOneTime, "it is %d, and was %d", p.Timestamp, opening.Timestamp)
	j.unit = append(j.unit, p.Payload[2:]...)
	if !ends {
		return p, nil
	}

	units, j.fragments = []placed{{Unit: j.unit}}, fragments{}
	if !j.isSound(units[0].Unit, fragmentsMakeUnit) {
		j.loseTrack()
		return p, nil
	}
	j.number = opening.Number
	if isOfUnit {
		j.checkType(kind, units[0].Unit)
	}
	j.checkHeader(opening, units)
	return opening, units
}
