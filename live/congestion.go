package live

import (
	"time"

	"github.com/gst-haptics/gst-hmpg/internal/congestion"
	"github.com/gst-haptics/gst-hmpg/mihs"
)

// Congestion is what the reports say of the receiver that fares worst, and what is done about it.
type Congestion struct {
	Loss      float64 // This is a share of the packets, from 0 to 1.
	RoundTrip time.Duration
	Bitrate   int // The stream keeps to so many bits a second on the wire, or 0 if there is no limit.
	Copies    int
}

// Congestion returns the latest, if congestion control is on.
func (s *Sender) Congestion() (c Congestion, ok bool) {
	controller := s.controller.Load()
	if controller == nil {
		return Congestion{}, false
	}
	stats := controller.Stats()
	return Congestion{stats.Loss, stats.RoundTrip, stats.Target, stats.Copies}, true
}

// ReceivedRTCP gives congestion control a compound packet that has arrived.
func (s *Sender) ReceivedRTCP(compound []byte, now time.Duration) {
	if controller := s.controller.Load(); controller != nil {
		controller.ReceivedRTCP(compound, now)
	}
}

// SentRTCP gives it one of the sender's own session, from whose reports it finds the round trip.
func (s *Sender) SentRTCP(compound []byte, now time.Duration) {
	if controller := s.controller.Load(); controller != nil {
		controller.SentRTCP(compound, now)
	}
}

// rewind is for a clock that starts again, whose old times say nothing of the path.
func (s *Sender) rewind() {
	if controller := s.controller.Load(); controller != nil {
		controller.Rewind()
	}
}

func (s *Sender) switchControl() {
	s.controller.Store(nil)
	s.follow(congestion.Plan{})
	if s.settings.CongestionControl {
		s.controller.Store(new(congestion.Controller))
	}
}

// adapt makes the plan for the next units.
func (s *Sender) adapt(units []byte, at time.Duration) {
	controller := s.controller.Load()
	if controller == nil {
		return
	}
	if at == Untimed {
		at = s.now
	}
	for u, rest, err := mihs.Cut(units); err == nil; u, rest, err = mihs.Cut(rest) {
		controller.Offer(u, at)
	}
	c := s.settings
	limits := congestion.Limits{Copies: c.Copies, Hold: c.congestionHold(), LeastBitrate: c.LeastBitrate}
	s.follow(controller.Plan(limits, s.now))
	// Only a packet that arrives can show that a dead link has returned. These
	// go by the stream's time, since a sink that waits for them is all that paces a file.
	if s.plan.Halt != nil && (at-s.probedAt).Abs() >= sessionKeepAlive {
		s.probedAt = at
		s.packetizer.RequestInitialization()
	}
}

func (s *Sender) follow(next congestion.Plan) {
	last := s.plan
	if next == last {
		return
	}
	s.plan = next
	s.apply()
	if next.Bitrate != last.Bitrate && s.OnBitrate != nil {
		s.OnBitrate(next.Bitrate)
	}
	if next.Unanswered && !last.Unanswered && s.OnUnanswered != nil {
		s.OnUnanswered()
	}
	if (next.Halt == nil) == (last.Halt == nil) {
		return
	}
	if next.Halt == nil {
		s.packetizer.RequestInitialization()
	}
	if s.OnHalt != nil {
		s.OnHalt(next.Halt)
	}
}
