package mihs

// wound is a damaged unit, kept while a Scanner searches for the next sound one.
type wound struct {
	open      bool
	offset    int64
	ticks     uint32
	dependent bool
	// end is where its header says it ends, and boundary is where the next of its
	// packets starts. Each is 0 if unknown.
	end, boundary int64
	// whole means that its packets fill it, so end is the first place to look.
	whole bool
}

// injure starts a search after the unit at s.offset.
func (s *Scanner) injure(f fault) {
	s.wound = wound{open: true, offset: s.offset, whole: f == badCRC || f == badTimescale}
	if u := Unit(s.from(s.offset)); len(u) >= HeaderSize {
		s.wound.boundary = s.offset + HeaderSize
		s.wound.ticks = u.Duration()
		s.wound.dependent = u.Dependent()
		if f != badHeader {
			s.wound.end = s.offset + u.DeclaredSize()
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
		f := s.candidate(w.end)
		if f == incomplete {
			return false
		}
		if w.whole = false; f == sound || s.endsAt(w.end) {
			s.offset = w.end
			return true
		}
	}
	for ; !s.endsAt(s.offset); s.offset++ {
		switch s.candidate(s.offset) {
		case sound:
			return true
		case incomplete:
			return false
		}
		if rest := s.from(s.offset); s.offset == w.boundary && len(rest) >= packetHeaderSize {
			w.boundary += int64(Packet(rest).declaredSize())
		}
	}
	return true
}

func (s *Scanner) endsAt(offset int64) bool { return s.closed && len(s.from(offset)) == 0 }

// candidate is a probe that asks for more evidence, because the stream has no
// sync word and payloads hold runs of bytes that pass for units.
func (s *Scanner) candidate(offset int64) fault {
	u, f := s.probePlausible(offset)
	if f != sound || len(u) > HeaderSize {
		return f
	}
	next := offset + HeaderSize
	if offset == s.wound.end && s.endsAt(next) {
		return sound
	}
	_, f = s.probePlausible(next)
	return f
}

func (s *Scanner) probePlausible(offset int64) (Unit, fault) {
	if u := Unit(s.from(offset)); len(u) >= HeaderSize {
		timeless := u.Type() == Initialization || u.Type() == Spatial
		if timeless && u.Duration() != 0 || u.Type() != Silent && u.DeclaredSize() == HeaderSize {
			return nil, badHeader
		}
	}
	return s.probe(offset)
}

// heal ends a search, and accounts for the damaged unit's time if the place of
// the next unit shows that just this one was lost.
func (s *Scanner) heal() (standIn Scanned, ok bool) {
	w := s.wound
	s.wound = wound{}
	if w.ticks == 0 {
		return Scanned{}, false
	}
	silence := AppendSilent(s.standIn[:0], w.ticks, w.dependent)
	switch s.offset {
	case w.end:
		return s.place(silence, w.offset), true
	case w.boundary:
		// The header itself is damaged, so nothing is made from it.
		s.clock.Advance(silence)
	}
	return Scanned{}, false
}
