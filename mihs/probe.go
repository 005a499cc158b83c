package mihs

import "fmt"

// stepsPerByte is what each byte of input adds to the budget for examining
// units that prove invalid. The budget is what keeps a Scanner linear on input
// made of overlapping near-units; no natural damage comes close to it.
const stepsPerByte = 32

// fault is why there is no unit at an offset. It is not an error, because a
// search meets one at nearly every byte.
type fault uint8

const (
	valid fault = iota
	incomplete
	truncated
	badHeader
	tooLarge
	badFill
	badTimescale
	badCRC
)

// walk remembers how far the packets of an incomplete unit have been followed.
type walk struct{ unit, size, steps int64 }

// probe returns the valid unit at offset, or why there is none.
func (s *Scanner) probe(offset int64) (Unit, fault) {
	u := Unit(s.from(offset))
	switch {
	case len(u) < HeaderSize:
		return nil, s.shortage()
	case !u.headerInRange():
		return nil, badHeader
	case u.DeclaredSize() > int64(s.MaxUnitSize):
		return nil, tooLarge
	case u.DeclaredSize() == HeaderSize && u.Type() != Initialization:
		return u[:HeaderSize:HeaderSize], valid // The walk of the unit after it is kept.
	}
	if s.walk.unit != offset || s.walk.size == 0 {
		s.walk = walk{unit: offset, size: HeaderSize}
	}
	budget := int64(s.MaxUnitSize) + stepsPerByte*offset - s.wasted
	f := s.followPackets(u, budget)
	if f == valid {
		u = u[:s.walk.size:s.walk.size]
		f = s.inspect(u, budget)
	}
	if f != valid && f != incomplete {
		s.wasted += s.walk.steps
		s.walk = walk{}
	}
	return u, f
}

func (s *Scanner) shortage() fault {
	if s.closed {
		return truncated
	}
	return incomplete
}

// followPackets judges a length by the packets in hand, without waiting for it.
func (s *Scanner) followPackets(u Unit, budget int64) fault {
	declared, w := u.DeclaredSize(), &s.walk
	for w.size < declared {
		if w.size+packetHeaderSize > declared || w.steps > budget {
			return badFill
		}
		if w.size+packetHeaderSize > int64(len(u)) {
			return s.shortage()
		}
		p := Packet(u[w.size:])
		// An empty timing or metadata packet is what a swallowed unit header, or
		// a run of zeros that a search has met, looks like.
		if p.declaredSize() == packetHeaderSize && p.Type() <= PacketBand {
			if len(p) < HeaderSize && !s.closed {
				return incomplete
			}
			if s.wound.open || len(p) >= HeaderSize && p.Type() != PacketTiming && Unit(p).plausible() {
				return badFill
			}
		}
		w.size += int64(p.declaredSize())
		w.steps++
	}
	switch {
	case w.size > declared:
		return badFill
	case declared > int64(len(u)):
		return s.shortage()
	}
	return valid
}

func (s *Scanner) inspect(u Unit, budget int64) fault {
	if u.checkTimescale() != nil {
		return badTimescale
	}
	if !s.CheckCRC {
		return valid
	}
	if int64(len(u)) > budget {
		return badFill
	}
	if u.CheckCRC() != nil {
		s.walk.steps += int64(len(u))
		return badCRC
	}
	return valid
}

// explain words the fault that probe found at s.offset.
func (s *Scanner) explain(f fault) error {
	u, _, err := Cut(s.from(s.offset))
	switch f {
	case tooLarge:
		return fmt.Errorf("%w: it declares %d bytes, and the limit is %d",
			ErrTooLarge, Unit(s.from(s.offset)).DeclaredSize(), s.MaxUnitSize)
	case badFill:
		return Unit(s.from(s.offset)).fillError()
	case badTimescale:
		return u.checkTimescale()
	case badCRC:
		return u.CheckCRC()
	default:
		return err
	}
}
