// Package timeline is the one model of when a unit plays; docs/time.md has the drawing.
//
// A timestamp is true, except where it was measured: at capture and at arrival.
// A [Cursor] smooths it at capture, and an [Arrival] at arrival. Everything
// between and after them takes a timestamp at its word.
package timeline

import "time"

// Untimed stands for no time: that of a unit without a timestamp, or of a call that is not due.
const Untimed time.Duration = -1 << 63

const (
	// Tick is the finest time that matters. Nearly every stream counts in
	// milliseconds, and skin cannot tell two onsets that are closer.
	Tick = time.Millisecond

	// Wobble tells a timestamp that was measured roughly from a gap or an overlap. It
	// covers stamps that stray by 3 ms either way, even if the first one strayed too.
	Wobble = 7 * time.Millisecond

	// maxDrift is how much two clocks may differ in rate. Quartz is within 0.02%,
	// and 0.5% of a vibration's pitch is far less than skin can feel.
	maxDrift = 0.005

	// MaxJitter is the most that a delay may change from one unit to the next and be
	// followed. It covers a busy LAN. A larger change is a stall, whose units are cut.
	MaxJitter = 15 * time.Millisecond

	// Patience is how long a packet waits for those that may be just behind it: one that it has overtaken,
	// or the rest of a backlog. It is the usual wait for a first copy.
	Patience = 5 * time.Millisecond

	// Settling is how long a very different delay must hold to count as the new one.
	Settling = 100 * time.Millisecond

	// Memory is the longest that a delay counts. It leaves half a second of
	// the two in which a stream must recover, for a silence to step in.
	Memory = 1500 * time.Millisecond

	// resettling is how long a jitter buffer's times may be wrong after a stall. GStreamer's
	// takes 2 s to estimate the delay anew, and then corrects the rest a little with each packet.
	resettling = 10 * time.Second

	// Timeout is how long effects outlive the last unit of their sender. It outlasts
	// the loss of one 128 ms unit, and is about a person's time to react.
	Timeout = 250 * time.Millisecond

	// SignOfLife is how often a sender shows that it lives while an effect may play. It leaves room for one loss.
	SignOfLife = Timeout / 2

	// MaxAhead is how much sound may wait to be played. It is more than a network's delay
	// falls by at once, and with more an effect would no longer belong to its cause.
	MaxAhead = 250 * time.Millisecond

	// Fade is how long an effect takes to go at the Timeout. It is one
	// period of a typical vibration, which is enough to leave no click.
	Fade = 10 * time.Millisecond

	// maxPeriod bounds a live decoder's buffers of silence. It is the period of GStreamer's audio sinks and mixers.
	maxPeriod = 10 * time.Millisecond

	// MaxStepBack is the most that time may run back within one stream. It is
	// far more than units overlap by, and less than a usual seek.
	MaxStepBack = time.Second

	// MaxGap is the longest time without units that is still one stream. It bounds
	// the silence that one corrupt timestamp can put into a recording.
	MaxGap = time.Hour
)

// drift returns how far two clocks may part within a unit of some duration.
// It stays under a tick, so that a gap after a long unit is still a gap.
func drift(duration time.Duration) time.Duration {
	return min(time.Duration(float64(duration)*maxDrift), Tick/2)
}

// Slew returns how much of an error may be made up within a unit of some duration. It is
// a little less than a [Cursor] takes for drift, whatever the rounding.
func Slew(off, duration time.Duration) time.Duration {
	most := drift(duration) * 4 / 5
	return min(max(off, -most), most)
}

// Period returns how much a live decoder renders at a time while no unit comes, which is
// also the latency that it adds. It is a small part of upstream's latency, so that a
// pipeline that is built for low delay gets it, and any other gets few wake-ups.
func Period(upstreamLatency time.Duration) time.Duration {
	return min(max(upstreamLatency/4, Tick), maxPeriod)
}
