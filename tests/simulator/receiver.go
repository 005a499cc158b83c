package simulator

import (
	"time"

	"github.com/gst-haptics/gst-hmpg/codec"
	"github.com/gst-haptics/gst-hmpg/internal/timeline"
	"github.com/gst-haptics/gst-hmpg/payload"
)

// Stamp returns the timestamp with which a packet reaches the depayloader.
func (s Scenario) Stamp(p Packet) time.Duration {
	if s.JitterBuffer > 0 {
		return p.Departure
	}
	return p.Arrival
}

// Run plays the scenario through the core, joined up as rtphmpgdepay and hmpgdec join it.
func (s Scenario) Run() Score {
	var now time.Duration
	meter, latency := s.NewMeter(), s.JitterBuffer+timeline.Period(s.JitterBuffer)
	decoder := codec.NewDecoder(func(b *codec.Block) error {
		meter.Take(b.Samples, b.Time+latency, now)
		return nil
	})
	decoder.Live, decoder.Timeout, decoder.UpstreamLatency = true, timeline.Timeout, s.JitterBuffer
	d := payload.NewDepacketizer(Rate, func(u payload.Unit) { check(decoder.Arrive(u.Data, u.Time, u.Discont, now)) })
	if d.Timing, d.Now = payload.OnArrival, func() time.Duration { return now }; s.JitterBuffer > 0 {
		d.Timing = payload.FromJitterBuffer
	}

	// passTo rings the two timers in turn.
	passTo := func(until time.Duration) {
		for {
			held, waiting := d.Due()
			due := decoder.Due()
			switch {
			case waiting && held <= until && (due == codec.Untimed || held <= due):
				now = max(now, held)
				_ = d.Release(now) // The score shows what a fault costs.
			case due != codec.Untimed && due < until:
				now = max(now, due)
				check(decoder.Wake(now))
			default:
				now = until
				return
			}
		}
	}
	for _, p := range s.Packets() {
		passTo(p.Arrival)
		p.Time, p.HasTime = s.Stamp(p), true
		_ = d.Push(&p.Received) // The score shows what a fault costs.
	}
	passTo(max(now, s.Length))
	return meter.Score()
}
