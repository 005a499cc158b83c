package live

import (
	"time"

	"github.com/gst-haptics/gst-hmpg/internal/timeline"
)

// While a live source has nothing to send, the initialization unit is still repeated, so that a
// receiver can join. Each repeat has a timestamp, and so claims that no effect starts before it.
// It therefore trails the clock by as much as the source's effects may.

// maxGapRepeats bounds the work for a gap, which may claim any length.
const maxGapRepeats = 3600

type idle struct {
	watching bool
	untimed  bool // The last input had no time, so the stream's time stands still.
	source   timeline.Lag
	lag      time.Duration // A repeat trails the clock by this.
	earliest time.Duration // No repeat leaves before this time on the clock.
}

// Gap says that the source has no units before a time. It sends the repeats that fall in the gap.
func (s *Sender) Gap(until, now time.Duration) error {
	s.setNow(now)
	p := s.packetizer
	err := p.Gap()
	for range maxGapRepeats {
		due, _, repeats := p.NextCopy()
		if err != nil || !repeats || due >= until {
			break
		}
		err = p.SendCopy(due)
	}
	s.noteInput(nil, until)
	s.idle.earliest = until + s.idle.lag
	return s.finish(err)
}

// Skip is Push for a filler that a receiver upstream has made up. That of a
// live stream is left out, since it would pass for a sign that the sender lives.
func (s *Sender) Skip(filler []byte, at, now time.Duration) error {
	if s.settings.Recorded {
		return s.Push(filler, at, now)
	}
	s.setNow(now)
	return s.finish(s.packetizer.Skip(filler, at))
}

func (s *Sender) noteInput(units []byte, at time.Duration) {
	if s.settings.Recorded || s.packetizer.ConfigInterval <= 0 {
		return
	}
	s.idle.watching, s.idle.untimed, s.idle.earliest = true, at == Untimed, 0
	if s.idle.untimed {
		_, end, _ := s.packetizer.NextCopy()
		s.idle.lag = s.now - end
		return
	}
	s.idle.source.Note(units, at, s.now)
	s.idle.lag = s.idle.source.Behind(s.settings.SourceLatency)
}

// idleDue returns the time on the clock at which to repeat the initialization unit, if no unit comes.
func (s *Sender) idleDue() time.Duration {
	if !s.idle.watching || s.settings.Recorded {
		return Untimed
	}
	due, end, repeats := s.packetizer.NextCopy()
	if !repeats {
		return Untimed
	}
	// A source that is only slow must not find its time taken.
	due = max(due, end+s.packetizer.ConfigInterval/2)
	return max(due+s.idle.lag, s.idle.earliest)
}

func (s *Sender) repeatWhileIdle() error {
	if s.now-s.idleDue() > timeline.Settling {
		// The process has stalled, so the source may be about to catch up.
		s.idle.earliest = s.now + timeline.Settling
		return nil
	}
	if s.idle.untimed {
		_, end, _ := s.packetizer.NextCopy()
		s.idle.lag = s.now - end
	}
	return s.packetizer.SendCopy(s.now - s.idle.lag)
}
