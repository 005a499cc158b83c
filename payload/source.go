package payload

import "github.com/gst-haptics/gst-hmpg/mihs"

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

// changeSource reports whether to follow another SSRC. A stray packet must not
// cost the source that is playing its stream, so that takes an initialization
// unit, and the old source may come back until the unit is whole.
func (d *Depacketizer) changeSource(p *Received, opens bool) bool {
	switch {
	case d.displaced.known && p.SSRC == d.displaced.ssrc:
		d.source, d.displaced, d.primed = d.displaced, source{}, true
	case opens:
		if d.primed {
			d.displaced = d.source
		}
		d.source, d.primed = source{known: true, ssrc: p.SSRC, next: p.Sequence}, false
	default:
		return false
	}
	d.abandonPartial()
	return true
}

// opensStream reports whether a payload holds or starts an initialization unit.
func opensStream(h *Header, payload []byte) bool {
	opens := func(u mihs.Unit) bool {
		return len(u) >= mihs.HeaderSize && u.Type() == mihs.Initialization && u.Check() == nil
	}
	body := payload[h.size():]
	switch h.Type {
	case TypeFragment:
		return h.First && mihs.Unit(body).Type() == mihs.Initialization
	case TypeSTAP, TypeMTAP:
		for len(body) > 0 {
			var u mihs.Unit
			if u, _, body, _ = cutEntry(h.Type, body); opens(u) {
				return true
			}
		}
		return false
	}
	return opens(body)
}
