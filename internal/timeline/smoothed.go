package timeline

import "time"

// Smoothed returns what a timestamp says of the delay, where a jitter buffer or a demuxer with a
// latency has made it. arrival is when the packet came out of that, or Untimed.
func Smoothed(streamTime, stamp, arrival, latency time.Duration) Measurement {
	if arrival == Untimed {
		return Measurement{Now: stamp, Delay: stamp - streamTime, Slack: MaxGap}
	}
	return Measurement{Now: arrival, Delay: stamp - streamTime, Slack: stamp + latency - arrival, Lead: stamp - arrival}
}

// doubt tells when a jitter buffer's times are wrong. After a stall or a change of delay they are too early or too
// late, by up to a second, and creep back with each packet. The arrivals count meanwhile, as for a new receiver.
type doubt struct {
	began  time.Duration // This is when the stream did.
	active bool
	until  time.Duration
	// lead is what its times are known to be ahead of the arrivals, to wait for another stream.
	lead      time.Duration
	knowsLead bool
}

// correct returns the measurement to go by, for a receiver that has an offset, and whether there is one.
func (d *doubt) correct(m Measurement, offset time.Duration) (corrected Measurement, ok bool) {
	if m.Slack == MaxGap {
		return m, d.believesBlind(m, offset)
	}
	mistake := m.Lead - d.lead
	overdue := m.Slack+m.Span < -MaxJitter
	restarted := m.Delay-max(mistake, 0) > offset+MaxAhead            // It has begun anew from a late arrival.
	jumped := mistake > MaxAhead && m.Delay-mistake < offset-MaxAhead // It has believed timestamps that jump ahead.
	switch {
	case !d.knowsLead:
		d.lead, d.knowsLead = max(m.Lead, 0), true
	case overdue || restarted || jumped:
		d.active, d.until = true, m.Now+resettling
	case d.active && m.Now >= d.until:
		d.active, d.lead = false, max(m.Lead, 0)
	case d.active:
	case mistake > MaxJitter && m.Now-d.began > Memory: // Before that, the streams are still being lined up.
		d.active, d.until = true, m.Now+Memory // A wait for another stream lasts, and a mistake does not.
	case m.Effects || mistake > MaxJitter:
		d.lead = max(m.Lead, 0)
	}
	if d.active {
		m.Delay -= mistake
		m.Slack -= mistake
	}
	return m, true
}

// believesBlind reports whether to go by a timestamp though the arrival is not known.
func (d *doubt) believesBlind(m Measurement, offset time.Duration) bool {
	switch {
	case d.active && m.Now >= d.until:
		d.active, d.knowsLead = false, false
	case d.knowsLead && !d.active && m.Delay > offset+MaxAhead:
		d.active, d.until = true, m.Now+resettling
	}
	return !d.active
}

// Waking tells when an input has come to a thread that a sink downstream may keep waiting.
// An input that follows the last at once may have been there all the while.
type Waking struct{ wokeAt, busyUntil time.Duration }

// Arrival returns that time for an input that the thread takes up now, or Untimed if it cannot be known.
func (w *Waking) Arrival(now time.Duration) time.Duration {
	if now >= w.busyUntil+Tick || now < w.wokeAt {
		w.wokeAt = now
	}
	if now-w.wokeAt > MaxJitter {
		return Untimed
	}
	return w.wokeAt
}

// Done says that the thread has pushed all that an input has caused.
func (w *Waking) Done(now time.Duration) { w.busyUntil = now }
