package timeline

import (
	"time"

	"github.com/gst-haptics/gst-hmpg/mihs"
)

// Offset is what a receiver adds to a unit's time in the stream to get its time on the
// receiver's clock. Each unit's delay, which is the same difference as measured, pushes
// a target along, and the offset follows the target without harm to an effect.
//
//	delay ▲      ·            a stall: ignored
//	      │       ·
//	      │        ·    ┌──────────╲___  offset: steps in silence, and otherwise slews
//	      │──────────·──┘·   ·   ·
//	      │ · ·  ·    · ·  ·   ·    · ·  jitter
//	      └────────────────────────────► time
//
// The zero value has measured nothing.
type Offset struct {
	// Smoothed says that a jitter buffer has made the measurements, and keeps a margin of
	// its own. The offset then only follows them.
	Smoothed bool

	begun         bool
	value, target time.Duration
	last          Measurement // This is the last that was not an outlier.
	// outlier is the first of a run of similar delays far from the target, if stalled is set.
	outlier Measurement
	stalled bool
	// keptUpAt is when a unit last came that was at most a Timeout early.
	keptUpAt time.Duration

	measured                    int     // This counts the measurements, up to jitterUnits.
	jitter, change, elapsedTime float64 // These are means from one unit to the next, in nanoseconds.
}

// Measurement is what is known of one unit's delay.
type Measurement struct {
	At    time.Duration // The unit's time in the stream.
	Delay time.Duration // The least offset at which the unit is in time.
	Now   time.Duration // The receiver's clock.
	// Trusted makes the delay count at once, however different it is, and without a margin for jitter.
	Trusted bool
}

// Value returns the offset in use.
func (o *Offset) Value() time.Duration { return o.value }

// Set starts anew from a measurement. What is known of the jitter stays.
func (o *Offset) Set(m Measurement) {
	o.begun, o.stalled, o.keptUpAt = true, false, m.Now
	o.last, o.value, o.target = m, m.Delay, m.Delay
}

// Measure takes a unit's delay. It reports whether the offset has jumped to it.
func (o *Offset) Measure(m Measurement) (jumped bool) {
	if o.pilesUp(m) {
		o.Set(m)
		return true
	}
	elapsed := max(m.At-o.last.At, 0)
	change, allowed := m.Delay-o.last.Delay, MaxJitter+time.Duration(float64(elapsed)*maxDrift)
	// The burst after a stall lasts until a unit is in time again.
	catchingUp := o.stalled && m.Delay > o.target && m.Delay < o.outlier.Delay
	if o.begun && change.Abs() <= allowed && !catchingUp {
		o.learn(elapsed, change)
		least, most := o.margins(m.Trusted)
		o.stalled, o.last, o.target = false, m, min(max(o.target, m.Delay+least), m.Delay+most)
		return false
	}
	if jumped = !o.begun || m.Trusted || o.settles(m); jumped {
		o.Set(m)
	}
	return jumped
}

// pilesUp reports whether all units of late have come long before their time. Their stream then runs faster than
// the offset can follow, as with a wrong clock rate. They would wait ever longer, and play on after their sender.
func (o *Offset) pilesUp(m Measurement) bool {
	if o.value-m.Delay <= Timeout {
		o.keptUpAt = m.Now
	}
	return m.Now-o.keptUpAt >= Settling
}

// settles takes a delay that is far from the last. It reports whether such delays have held for so long that they are no stall.
func (o *Offset) settles(m Measurement) bool {
	if !o.stalled || (m.Delay-o.outlier.Delay).Abs() > MaxJitter {
		o.stalled, o.outlier = true, m
	}
	return m.Now-o.outlier.Now >= Settling
}

// Widen takes the delay of a unit that came too late to be used.
func (o *Offset) Widen(delay time.Duration) {
	if late := delay - o.target; late > 0 && late <= MaxJitter && !o.stalled {
		o.learn(0, delay-o.last.Delay)
		o.target, o.last.Delay = delay, delay
	}
}

// margins returns the least and the most by which the target may exceed a delay.
func (o *Offset) margins(trusted bool) (least, most time.Duration) {
	if o.Smoothed {
		return -Tick / 2, Tick / 2
	}
	if trusted {
		return 0, 0
	}
	// The first few units say little about the worst delay, so the margin starts wide.
	share := max(1.0/headroom, headroom/float64(o.measured+1))
	return time.Duration(share * o.jitter), max(time.Duration(headroom*o.jitter), Tick/2)
}

// learn takes for jitter the part of a change in delay that drift does not explain.
func (o *Offset) learn(elapsed, change time.Duration) {
	o.measured = min(o.measured+1, jitterUnits)
	weight := 1 / float64(o.measured)
	o.change += (float64(change) - o.change) * weight
	o.elapsedTime += (float64(elapsed) - o.elapsedTime) * weight
	rate := min(max(o.change/(o.elapsedTime+1), -maxDrift), maxDrift)
	surprise := float64((change - time.Duration(rate*float64(elapsed))).Abs())
	if surprise > o.jitter {
		weight = max(weight, 1.0/(headroom*headroom)) // A margin that comes late costs effects.
	}
	o.jitter += (surprise - o.jitter) * weight
}

// Move brings the offset towards its target for the next unit, and reports whether it has
// stepped. sounded is the duration of the unit that this one follows directly, through which
// it may slew. silence is how much silence lies just before, in which it may step.
func (o *Offset) Move(sounded, silence time.Duration) (stepped bool) {
	off := o.target - o.value
	// A unit that is over a tick late leaves a hole anyway, so that is a silence too.
	ranDry := o.last.Delay-o.value > Tick && !o.Smoothed
	if slew := Slew(off, sounded); slew == off || silence == 0 && !ranDry {
		o.value += slew
		return false
	}
	o.value += max(off, -silence)
	return true
}

// Blank finds the silence of a sampled signal: a temporal unit whose wavelet blocks are all empty.
func Blank(u mihs.Unit) bool {
	// No other data packet that holds an effect is as short.
	const emptyBlockPacket = 14
	for p := range u.Packets() {
		if p.Type() == mihs.PacketData && len(p) > emptyBlockPacket {
			return false
		}
	}
	return u.Type() == mihs.Temporal
}
