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
	begun      bool
	sent       int
	sentUntil  time.Duration // The last unit that was sent ends here.
	suppressed timed         // This is the latest unit, if it was not sent.
	owed       time.Duration // So much silence is still to be sent, after a pause.
}

// Resume says that the sender has paused. DTX then sends the next 200 ms of silence,
// from which a receiver learns the new delay before an effect needs it.
func (p *Packetizer) Resume() { p.silence.owed = 2 * timeline.Settling }

// end reports whether there was a silence, and so whether to set the marker.
func (s *silence) end() bool {
	if !s.begun {
		return false
	}
	s.begun, s.sent = false, 0
	s.forget()
	return true
}

// keepsAlive reports whether a receiver needs u to know that the sender is there, and how late. An effect may play
// on through a dependent unit, and would be faded out. Half the timeout leaves room for a loss.
func (p *Packetizer) keepsAlive(u timed) bool {
	uncovered := u.at + u.duration - p.silence.sentUntil
	return p.silence.owed > 0 || u.Dependent() && uncovered > timeline.Timeout/2 || p.KeepAlive > 0 && uncovered >= p.KeepAlive
}

func (s *silence) forget() { s.suppressed.Unit = s.suppressed.Unit[:0] }

// pushSilent cuts a long silent unit, so that repeats go on through it.
func (p *Packetizer) pushSilent(u mihs.Unit) error {
	interval := p.ConfigInterval
	if p.DTX && p.KeepAlive > 0 && (interval <= 0 || interval > p.KeepAlive) {
		interval = p.KeepAlive
	}
	if interval <= 0 {
		return p.pushSilentPiece(u)
	}
	longest := uint32(min(max(ticks.FromDuration(interval, int64(p.clock.Timescale())), 1), mihs.MaxDuration))
	p.piece = append(p.piece[:0], u...)
	for left := u.Duration(); ; {
		p.piece.SetDuration(min(left, longest))
		left -= p.piece.Duration()
		if err := p.pushSilentPiece(p.piece); err != nil || left == 0 {
			return err
		}
		// One packet of all the pieces would commit a receiver to the whole again.
		if err := p.Flush(); err != nil {
			return err
		}
		// A timing packet holds for the first piece only.
		p.piece = mihs.AppendSilent(p.piece[:0], 0, u.Dependent())
		p.piece.SetLayer(u.Layer())
	}
}

func (p *Packetizer) pushSilentPiece(unit mihs.Unit) error {
	u, timestamp := p.place(unit)
	s := &p.silence
	s.begun = s.begun || u.Duration() > 0
	afterRepeat := p.callersTime(u.at) >= p.Start && p.repeatDue(u)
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
	case p.DTX && s.sent >= announcingUnits && !afterRepeat && !p.keepsAlive(u):
		p.tally.suppressed.Add(1)
		s.suppressed = timed{append(s.suppressed.Unit, u.Unit...), u.at, u.duration}
		return nil
	case s.begun:
		s.sent++
	}
	s.sentUntil, s.owed = u.at+u.duration, max(s.owed-u.duration, 0)
	return p.emit(u, false)
}
