package mihs

// Nothing in the format says whether a decoder must look ahead. An initialization unit does state how far
// the units' durations may deviate from the nominal one. So a stream that needs no look-ahead states the
// least deviation that allows every duration. That is true of any stream, and MPEG's encoder writes 0. The
// field is not in HJIF, so the mark cannot pass to a stream that another encoder makes of the same effects.
const noLookahead = MaxDuration - 1

// deviation returns the three bytes of that field, or nil if the unit has none.
func (u Unit) deviation() []byte {
	const start, end = 11, 14
	if u.Type() != Initialization {
		return nil
	}
	for p := range u.Packets() {
		if p.Type() == PacketInitTiming && len(p.Payload()) >= end {
			return p.Payload()[start:end]
		}
	}
	return nil
}

// NeedsNoLookahead reports whether an initialization unit says that its stream needs no look-ahead.
func (u Unit) NeedsNoLookahead() bool {
	field := u.deviation()
	return field != nil && int(field[0])<<16|int(field[1])<<8|int(field[2]) == noLookahead
}

// DeclareNoLookahead makes the initialization units say that the stream needs no look-ahead:
// no unit changes the signal before its own start. A live decoder then plays it sooner.
func (w *Writer) DeclareNoLookahead() {
	copy(w.initialization.deviation(), []byte{noLookahead >> 16, noLookahead >> 8 & 0xff, noLookahead & 0xff})
}
