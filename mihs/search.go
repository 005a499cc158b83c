package mihs

// maxStandIns bounds the run of damaged units whose time is kept.
const maxStandIns = 4096

// wound is a damaged unit, kept while a Scanner searches for the next valid one.
type wound struct {
	open   bool
	offset int64
	ticks  uint32
	// end is where its header says it ends, and boundary is where the next of its
	// packets starts. Each is 0 if unknown.
	end, boundary int64
	// standIns cover it, and each damaged unit that has followed at end.
	standIns []byte
	// whole means that its packets fill it, so end is the first place to look.
	whole bool
}

// injure starts a search after the unit at s.offset.
func (s *Scanner) injure(f fault) {
	s.wound = wound{open: true, offset: s.offset, whole: f == badCRC || f == badTimescale}
	if u := Unit(s.from(s.offset)); len(u) >= HeaderSize {
		s.wound.boundary = s.offset + HeaderSize
		s.wound.ticks = u.Duration()
		if f != badHeader {
			s.wound.end = s.offset + u.DeclaredSize()
			s.wound.standIns = appendStandIn(nil, u)
		}
	}
	s.offset++
	s.discont = true
}

// search moves s.offset to the next unit or the end of the stream, and reports
// false if it needs more bytes.
func (s *Scanner) search() bool {
	w := &s.wound
	if w.whole {
		_, f := s.probePlausible(w.end)
		if f == incomplete {
			return false
		}
		// The next unit may be damaged in its turn.
		if w.whole = false; f == valid || f == badCRC || f == truncated {
			s.offset = w.end
			return true
		}
	}
	for ; !s.endsAt(s.offset); s.offset++ {
		switch s.candidate(s.offset) {
		case valid:
			return true
		case incomplete:
			return false
		}
		w.pass(s.offset, s.from(s.offset))
	}
	return true
}

// pass follows the wound's packets and headers over bytes that start no valid unit.
func (w *wound) pass(offset int64, rest Unit) {
	if offset == w.boundary && len(rest) >= packetHeaderSize {
		w.boundary += int64(Packet(rest).declaredSize())
	}
	if offset == w.end && len(rest) >= HeaderSize && rest.plausible() && len(w.standIns) < maxStandIns*HeaderSize {
		w.end += rest.DeclaredSize()
		w.standIns = appendStandIn(w.standIns, rest)
	}
}

func appendStandIn(dst []byte, damaged Unit) []byte {
	if damaged.Duration() == 0 {
		return dst
	}
	return AppendSilent(dst, damaged.Duration(), damaged.Dependent())
}

func (s *Scanner) endsAt(offset int64) bool { return s.closed && len(s.from(offset)) == 0 }

// candidate is a probe that asks for more evidence, because the stream has no
// sync word and payloads hold runs of bytes that pass for units.
func (s *Scanner) candidate(offset int64) fault {
	expected := offset == s.wound.end
	u, f := s.probePlausible(offset)
	if f == valid && len(u) == HeaderSize {
		if _, f = s.probePlausible(offset + HeaderSize); f == badCRC || f == truncated && expected {
			return valid
		}
	}
	if f == badCRC && expected {
		return valid
	}
	return f
}

func (s *Scanner) probePlausible(offset int64) (Unit, fault) {
	if u := Unit(s.from(offset)); len(u) >= HeaderSize && !u.plausible() {
		return nil, badHeader
	}
	return s.probe(offset)
}

// plausible reports whether an encoder could have meant the header.
func (u Unit) plausible() bool {
	timeless := u.Type() == Initialization || u.Type() == Spatial
	return u.headerInRange() && (!timeless || u.Duration() == 0) && (u.Type() == Silent || u.DeclaredSize() > HeaderSize)
}

// heal ends a search, and accounts for the lost time if the place of the next
// unit shows how much it was.
func (s *Scanner) heal() {
	w := s.wound
	s.wound = wound{}
	switch s.offset {
	case w.end:
		s.standIns, s.standInOffset = w.standIns, w.offset
	case w.boundary:
		// The header itself is damaged, so no unit is made from it.
		s.clock.Advance(AppendSilent(nil, w.ticks, false))
	}
}
