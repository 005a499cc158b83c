package payload

import (
	"time"

	"github.com/gst-haptics/gst-hmpg/internal/base/ticks"
	"github.com/gst-haptics/gst-hmpg/internal/timeline"
	"github.com/gst-haptics/gst-hmpg/mihs"
)

// announcingUnits is how many silent units open a suppressed silence: two, so
// that one lost packet does not make it look like loss.
const announcingUnits = 2

// silence is the sender's state between two units that are not silent.
type silence struct {
	begun        bool
	sent         int
	sentUntil    time.Duration // The last unit that was sent ends here.
	suppressed   timed         // This is the latest unit, if it was not sent.
	guardedUntil time.Duration // See OnsetGuard.
	// endedAt is the RTP time of the last unit that was not silent, if there has been one.
	hasEnded bool
	endedAt  uint32
}

// Resume does nothing.
//
// Deprecated: A receiver takes the new delay after a pause from the first effect.
func (p *Packetizer) Resume() {}

// endSilence is for a unit that is not silent. It reports whether to set the marker.
func (p *Packetizer) endSilence(u timed) (marker bool) {
	s := &p.silence
	if s.begun && u.at > s.sentUntil {
		s.guardedUntil = u.at + p.OnsetGuard
	}
	s.guardedUntil = min(s.guardedUntil, u.at+p.OnsetGuard) // Time may have gone back.
	// A silence that has taken no RTP time, as one between an initialization unit and its effect may, is none,
	// unless a silent unit has announced it.
	timestamp := p.rtpTime(u.at)
	announced := s.sent > 0
	marker = s.end() && (announced || !s.hasEnded || timestamp != s.endedAt)
	s.hasEnded, s.endedAt = true, timestamp
	return marker
}

// end reports whether there was a silence, and so whether to set the marker.
func (s *silence) end() bool {
	if !s.begun {
		return false
	}
	s.begun, s.sent = false, 0
	s.forget()
	return true
}

// keepsAlive reports whether a receiver needs u to know that the sender is there.
// An effect may play on through a dependent unit, and would be faded out.
func (p *Packetizer) keepsAlive(u timed) bool {
	uncovered := u.at + u.duration - p.silence.sentUntil
	return u.Dependent() && uncovered > timeline.SignOfLife || p.KeepAlive > 0 && uncovered >= p.KeepAlive
}

func (s *silence) forget() { s.suppressed.Unit = s.suppressed.Unit[:0] }

// pushSilent cuts a long silent unit, so that repeats go on through it.
func (p *Packetizer) pushSilent(u mihs.Unit) error {
	left := u.Duration()
	claimed := p.passClaimed(left)
	if claimed > 0 && claimed == left {
		return nil
	}
	left -= claimed
	if claimed == 0 && p.longestPiece() >= left {
		return p.pushSilentPiece(u)
	}
	p.piece = append(p.piece[:0], u...)
	if claimed > 0 {
		p.plainPiece(u)
	}
	for {
		p.piece.SetDuration(min(left, p.longestPiece()))
		left -= p.piece.Duration()
		if err := p.pushSilentPiece(p.piece); err != nil || left == 0 {
			return err
		}
		// One packet of all the pieces would commit a receiver to the whole again.
		if err := p.Flush(); err != nil {
			return err
		}
		p.plainPiece(u)
	}
}

// Skip takes a silent unit as Push does, but leaves it to a receiver to make up. It flushes.
func (p *Packetizer) Skip(silent mihs.Unit, at time.Duration) error {
	if silent.Check() != nil || silent.Type() != mihs.Silent {
		return p.Push(silent, at)
	}
	p.anchor = at
	left := silent.Duration() - p.passClaimed(silent.Duration())
	if left > 0 {
		p.piece = mihs.AppendSilent(p.piece[:0], left, silent.Dependent())
		reach := p.reach // A filler says nothing of the effects.
		p.place(p.piece)
		p.reach = reach
	}
	p.silence.begun = true
	p.silence.forget()
	return p.Flush()
}

// plainPiece makes the piece a silent unit like u, but without a timing packet, which holds for u's start only.
func (p *Packetizer) plainPiece(u mihs.Unit) {
	p.piece = mihs.AppendSilent(p.piece[:0], 0, u.Dependent())
	p.piece.SetLayer(u.Layer())
}

// passClaimed moves the next unit's time past what SendCopy has claimed of a silence, and returns that in ticks.
// A silent unit's length is known at its end, so it may come after a repeat that was sent meanwhile.
func (p *Packetizer) passClaimed(duration uint32) (claimed uint32) {
	if p.anchor == Continue || p.anchor >= p.claimed {
		return 0
	}
	timescale := int64(p.clock.Timescale())
	claimed = uint32(min(ticks.Nearest(p.claimed-p.anchor, timescale), int64(duration)))
	p.anchor += ticks.ToDuration(int64(claimed), timescale)
	// The stream has counted that time after all.
	p.restamper.lead -= min(p.restamper.lead, claimed)
	p.piece = mihs.AppendSilent(p.piece[:0], claimed, false)
	p.clockEnd = p.clock.Advance(p.piece).End
	return claimed
}

// longestPiece returns how many ticks the next silent unit may last.
func (p *Packetizer) longestPiece() uint32 {
	longest := p.ConfigInterval
	if p.DTX && p.KeepAlive > 0 && (longest <= 0 || longest > p.KeepAlive) {
		longest = p.KeepAlive
	}
	start := p.cursor.End()
	if p.anchor != Continue {
		start = p.anchor
	}
	if p.DTX && start-p.cursor.Drift()+timeline.Tick <= p.silence.guardedUntil {
		longest = p.callersTime(p.silence.guardedUntil) - start
	}
	if longest <= 0 {
		return mihs.MaxDuration
	}
	return uint32(min(max(ticks.FromDuration(longest, int64(p.clock.Timescale())), 1), mihs.MaxDuration))
}

func (p *Packetizer) pushSilentPiece(unit mihs.Unit) error {
	u, timestamp := p.place(unit)
	s := &p.silence
	s.begun = s.begun || u.Duration() > 0
	guarded := p.DTX && u.at+timeline.Tick <= s.guardedUntil
	afterRepeat := !guarded && p.callersTime(u.at) >= p.Start && p.repeatDue(u)
	if afterRepeat {
		if err := p.sendPrimer(u.at, timestamp, false); err != nil {
			return err
		}
	}
	s.forget()
	switch {
	case p.excluded(u) || p.Halted:
		p.tally.dropped.Add(1)
		return nil
	case guarded || p.DTX && s.sent >= announcingUnits && !afterRepeat && !p.keepsAlive(u):
		p.tally.suppressed.Add(1)
		s.suppressed = timed{append(s.suppressed.Unit, u.Unit...), u.at, u.duration}
		if p.Aggregate == AggregateSTAP {
			return p.Flush() // Its timestamp is over.
		}
		return nil
	case s.begun:
		s.sent++
	}
	s.sentUntil = u.at + u.duration
	return p.emit(u, false)
}
