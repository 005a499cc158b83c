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
	untimed  bool          // The last input had no time, so the stream's time stands still.
	lag      time.Duration // A repeat trails the clock by this.
	earliest time.Duration // No repeat leaves before this time on the clock.
}

// Gap says that the source has no units before a time. It sends the repeats that fall in the gap.
func (s *Sender) Gap(until, now time.Duration) error {
	s.now = now
	p := s.packetizer
	err := p.Gap()
	for range maxGapRepeats {
		due, _, repeats := p.NextCopy()
		if err != nil || !repeats || due >= until {
			break
		}
		err = p.SendCopy(due)
	}
	s.idle.watching = true
	s.idle.earliest = until + s.idle.lag
	return s.finish(err)
}

func (s *Sender) noteInput(at time.Duration) {
	if s.settings.Recorded || s.packetizer.ConfigInterval <= 0 {
		return
	}
	s.idle = idle{watching: true, untimed: at == Untimed}
	if s.idle.untimed {
		_, end, _ := s.packetizer.NextCopy()
		s.idle.lag = s.now - end
		return
	}
	s.idle.lag = max(min(s.now-at, timeline.Timeout), s.settings.SourceLatency) + timeline.MaxJitter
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
