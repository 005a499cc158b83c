package payload

// maxReorder is how far behind a packet may be and still count as overtaken or
// duplicated, whatever it holds. It is MAX_MISORDER of RFC 3550.
const maxReorder = 100

// source follows the sequence numbers of one SSRC.
type source struct {
	known     bool
	ssrc      uint32
	next      uint16
	timestamp uint32

	straying  bool
	nextStray uint16
}

// admit returns how many packets are missing before p, or that p is stale.
func (s *source) admit(p *Received, clockRate int64) (missing int, stale bool) {
	missing = int(int16(p.Sequence - s.next))
	if missing < 0 {
		if s.isStale(p, -missing, clockRate) {
			return 0, true
		}
		missing = 1 // the sender started again, and may have cut a unit short
	}
	s.next, s.timestamp, s.straying = p.Sequence+1, p.Timestamp, false
	return missing, false
}

// isStale tells a late packet from a sender that started again, since playing
// an old effect a second time would be a wrong effect.
func (s *source) isStale(p *Received, behind int, clockRate int64) bool {
	age := int64(int32(s.timestamp - p.Timestamp))
	if age < 0 || age > maxGapSeconds*clockRate {
		return false
	}
	if behind <= maxReorder {
		return true
	}
	if h, err := ParseHeader(p.Payload); err == nil && opensStream(&h, p.Payload) {
		return false
	}
	confirmed := s.straying && p.Sequence == s.nextStray
	s.straying, s.nextStray = true, p.Sequence+1
	return !confirmed
}
