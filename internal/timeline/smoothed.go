package timeline

import "time"

// Smoothed returns what a timestamp says of the delay, where a jitter buffer or a demuxer has made it.
// Those take seconds to follow a longer delay, and would have units miss their time until then.
// So the stamp counts only if the packet's arrival, unless that is Untimed, is within their latency of it.
func Smoothed(streamTime, stamp, arrival, latency time.Duration) Measurement {
	m := Measurement{Now: max(stamp, arrival), Delay: stamp - streamTime, Slack: MaxGap}
	if arrival == Untimed {
		return m
	}
	least := arrival - latency - streamTime
	m.Delay = max(m.Delay, least)
	m.Slack = m.Delay - least
	return m
}

// Waking tells when an input has come, at the earliest, to a thread that a sink downstream may keep waiting.
// An input that follows the last at once may have been there all the while.
type Waking struct{ wokeAt, busyUntil time.Duration }

// Arrival returns that time for an input that the thread takes up now.
func (w *Waking) Arrival(now time.Duration) time.Duration {
	if now >= w.busyUntil+Tick || now < w.wokeAt {
		w.wokeAt = now
	}
	return w.wokeAt
}

// Done says that the thread has pushed all that an input has caused.
func (w *Waking) Done(now time.Duration) { w.busyUntil = now }
