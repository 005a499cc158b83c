package payload

import (
	"cmp"
	"fmt"
	"slices"
	"time"

	"github.com/gst-haptics/gst-hmpg/internal/base/ticks"
	"github.com/gst-haptics/gst-hmpg/internal/primer"
	"github.com/gst-haptics/gst-hmpg/mihs"
)

const (
	maxWaiting = 8
	// handover is how long after its last unit a sender counts as having ended.
	handover = 200 * time.Millisecond
)

// sender is one run of one SSRC.
type sender struct {
	ssrc uint32
	run
	primer   primer.Primer
	primedAt uint32 // Its initialization unit had this RTP timestamp.

	// While it waits: its first timestamp since the playing sender's latest packet.
	quietFrom  uint32
	quietAfter uint64 // Depacketizer.admitted then
}

// Discards reports whether p is a duplicate or was overtaken, and then counts
// it. Push does this too; a caller may ask first, to spare other work.
func (d *Depacketizer) Discards(p *Received) bool {
	s := d.senderOf(p.SSRC)
	if s == nil {
		return false
	}
	v, _ := s.judge(p, d.coverage.rate, d.MaxReorder)
	switch v {
	case duplicate:
		d.noteDuplicate()
	case overtaken:
		d.noteOvertaken(p)
	}
	return v == duplicate || v == overtaken
}

func (d *Depacketizer) senderOf(ssrc uint32) *sender {
	if d.playing != nil && d.playing.ssrc == ssrc {
		return d.playing
	}
	if i := slices.IndexFunc(d.waiting, func(s *sender) bool { return s.ssrc == ssrc }); i >= 0 {
		return d.waiting[i]
	}
	return nil
}

// admit decides whether p belongs to the stream, and changes sender if it should.
// A stray packet must not cost the playing sender its stream, so a new one needs
// an initialization unit.
func (d *Depacketizer) admit(p *Received, h *Header, headerErr error) (missing int, admitted bool, err error) {
	s, v := d.senderOf(p.SSRC), otherRun
	if s != nil {
		v, missing = s.judge(p, d.coverage.rate, d.MaxReorder)
	}
	switch {
	case v == duplicate || v == overtaken:
		d.Discards(p)
		return 0, false, nil
	case (v == otherRun || v == resumed) && headerErr == nil && opensStream(h, p.Payload):
		d.waiting = slices.DeleteFunc(d.waiting, func(old *sender) bool { return old == s })
		s = &sender{ssrc: p.SSRC}
		d.changeSender(s)
	case v == otherRun && s == nil:
		return 0, false, d.explainStranger(p, h, headerErr)
	case v == otherRun && s.noteRival(p, v):
		return 0, false, fmt.Errorf("SSRC %d has started again: %w", p.SSRC, ErrNoInitialization)
	case v == otherRun, v == resumed && !s.noteRival(p, v):
		return 0, false, nil
	case s != d.playing && !d.hasEndedFor(s, p):
		s.overhear(p, h, headerErr)
		return 0, false, fmt.Errorf("%w: SSRC %d plays, and SSRC %d is left out until it ends",
			ErrSecondSender, d.playing.ssrc, s.ssrc)
	case s != d.playing:
		d.waiting = slices.DeleteFunc(d.waiting, func(old *sender) bool { return old == s })
		d.changeSender(s)
	}
	s.note(p)
	d.admitted++
	return missing, true, nil
}

func (d *Depacketizer) changeSender(s *sender) {
	if old := d.playing; old != nil && old.ssrc != s.ssrc && old.primer.Ready() {
		d.waiting = append(slices.Delete(d.waiting, 0, max(len(d.waiting)+1-maxWaiting, 0)), old)
	}
	d.playing = s
	d.abandonPartial()
}

// hasEndedFor reports whether the playing sender has ended, as p of the waiting s shows.
func (d *Depacketizer) hasEndedFor(s *sender, p *Received) bool {
	t := &d.coverage
	switch {
	case !d.playing.primer.Ready():
		return true
	case p.HasTime:
		return p.Time-t.end >= handover
	case s.quietAfter != d.admitted:
		s.quietAfter, s.quietFrom = d.admitted, p.Timestamp
	}
	return int64(int32(p.Timestamp-s.quietFrom)) >= ticks.FromDuration(t.end-t.start+handover, t.rate)
}

// overhear follows a waiting sender, so that it never resumes under an old unit.
func (s *sender) overhear(p *Received, h *Header, headerErr error) {
	s.note(p)
	if headerErr == nil && opensStream(h, p.Payload) {
		s.primer, s.primedAt = primer.Primer{}, p.Timestamp
		if u := mihs.Unit(p.Payload[headerSize:]); h.Type < TypeSTAP && u.CheckCRC() == nil {
			s.primer.Note(u)
		}
	}
}

// explainStranger says why a packet of an unknown sender cannot be played.
func (d *Depacketizer) explainStranger(p *Received, h *Header, headerErr error) error {
	valid, known := looksValid(h, p.Payload, headerErr)
	switch {
	case known && !valid:
		d.foreign = true
		return fmt.Errorf("%w from SSRC %d: %w", cmp.Or(headerErr, ErrInvalid), p.SSRC, ErrNotHaptics)
	case !known && (d.foreign || h.Layer != 0):
		return nil // Opus reads as fragments of a high layer
	case d.playing != nil:
		return fmt.Errorf("SSRC %d follows SSRC %d, or sends beside it: %w",
			p.SSRC, d.playing.ssrc, ErrNoInitialization)
	}
	return ErrNoInitialization
}

// looksValid judges a payload alone, which for a later fragment it hardly can.
func looksValid(h *Header, payload []byte, headerErr error) (valid, known bool) {
	const reservedBits = 0x38
	if headerErr != nil {
		return false, true
	}
	u := mihs.Unit(payload[h.size():])
	switch {
	case h.Type < TypeSTAP:
		return u.Check() == nil, true
	case h.Type != TypeFragment:
		u, _, _, _ = cutEntry(h.Type, u)
		return u.Check() == nil, true
	case payload[1]&reservedBits != 0:
		return false, true
	case h.First && len(u) >= mihs.HeaderSize:
		return Type(u.Type()+1) == h.FragmentOf && u.Layer() == h.Layer && u.DeclaredSize() > int64(len(u)), true
	}
	return false, false
}

// opensStream reports whether a payload holds or starts an initialization unit.
func opensStream(h *Header, payload []byte) bool {
	opens := func(u mihs.Unit) bool {
		return len(u) >= mihs.HeaderSize && u.Type() == mihs.Initialization && u.Check() == nil
	}
	body := payload[h.size():]
	switch h.Type {
	case TypeFragment:
		u := mihs.Unit(body)
		return h.First && u.Type() == mihs.Initialization && (len(u) < mihs.HeaderSize || u.Duration() == 0)
	case TypeSTAP, TypeMTAP:
		for len(body) > 0 {
			var u mihs.Unit
			u, _, body, _ = cutEntry(h.Type, body)
			if opens(u) {
				return true
			}
		}
		return false
	}
	return opens(body)
}
