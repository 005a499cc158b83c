package codec

import (
	"fmt"
	"slices"
	"time"

	"github.com/gst-haptics/gst-hmpg/internal/timeline"
	"github.com/gst-haptics/gst-hmpg/mihs"
)

// A live stream plays on a clock. Every sample is emitted by its time plus a latency:
// upstream's, the look-ahead, and a period of 1 to 10 ms. When that moment comes for a
// sample that no unit has brought out, the player calls Wake, which emits the next period.

// Due returns the time on the clock at which to call Wake, or Untimed before the first unit.
func (d *Decoder) Due() time.Duration {
	position, _ := d.Position()
	if position == Untimed {
		return Untimed
	}
	// At a very low rate a period may hold no sample, and the position would stay due.
	return max(position+d.Delay(), d.idleUntil-timeline.Tick/2) + d.allowance()
}

// Wake emits what is due at a time on the clock, and one period more.
func (d *Decoder) Wake(now time.Duration) error { return d.Idle(now - d.UpstreamLatency) }

// allowance returns how long after its time a unit may arrive without missing it.
func (d *Decoder) allowance() time.Duration {
	return d.UpstreamLatency + timeline.Period(d.UpstreamLatency)
}

// Arrive is Add for a live stream. now is the time on the clock at which the unit arrived.
//
// Within a run of effects, it emits at once what is complete. Silence waits for Idle, so
// that the effect that ends it finds its time free.
//
// A unit that is up to 15 ms later than the last plays whole, and those after it are as late until a
// silence, or slewing, has made that up. Of a unit that is later still, what is past is cut and counted in
// LateKeyframes. If units stay as late for 100 ms, they play whole from then on. allowForLateness decides
// this, and the cut follows from it: a voice or a block that is added behind the scene's position starts there.
func (d *Decoder) Arrive(u mihs.Unit, at time.Duration, discont bool, now time.Duration) error {
	if err := d.add(u, entry{at, discont, now - d.allowance()}); err != nil || d.scene == nil {
		return err
	}
	s := d.scene
	switch {
	case u.Type() != mihs.Temporal || s.position < s.sampleAt(d.runStart)-s.framesIn(d.Delay()):
		return nil
	case s.bandsFed == s.bandCount && s.duration(d.end-d.lastStart) <= timeline.Timeout: // A longer duration may be corrupt.
		return d.renderBefore(d.end)
	}
	return d.renderBefore(d.lastStart)
}

// allowForLateness returns the time at which a live unit can still play, and its relation to the last unit there.
// It adds d.lateness, an Offset that is 0 while units come in time. present is the time that plays as the unit arrives.
func (d *Decoder) allowForLateness(u mihs.Unit, start time.Duration, relation timeline.Relation, present time.Duration) (time.Duration, timeline.Relation) {
	planned := start + d.lateness.Value()
	if u.Type() != mihs.Temporal || relation == timeline.Together && d.end > d.lastStart {
		return planned, relation
	}
	// A late unit asks for more delay only if its planned time has been played without it.
	late, missed := min(present-start, d.lateness.Value()), d.idleEnd > planned
	if missed {
		late = d.idleEnd - start
	}
	sounded, silence := d.roomBefore(u, planned, relation)
	stepped := d.lateness.Measure(timeline.Measurement{At: start, Delay: max(late, 0), Now: present, Trusted: late <= 0 && silence > 0})
	if missed {
		silence = time.Nanosecond // The hole allows a step forwards, but has no room for one back.
	}
	if stepped = d.lateness.Move(sounded, silence) || stepped; stepped && relation != timeline.Restart {
		relation = timeline.Gap // A step back is only taken in silence, and so overlaps nothing.
	}
	return start + d.lateness.Value(), relation
}

// roomBefore returns the sound through which the lateness may slew before a unit, and the silence in which it may step.
func (d *Decoder) roomBefore(u mihs.Unit, planned time.Duration, relation timeline.Relation) (sounded, silence time.Duration) {
	s := d.scene
	if relation == timeline.Follows {
		sounded = s.duration(d.timed.end - d.timed.start)
	}
	if s.scheduled == 0 {
		if silence = max(planned-s.timeOf(s.position), 0); timeline.Blank(u) {
			silence += s.duration(int64(u.Duration()))
		}
	}
	return sounded, silence
}

// timeoutSample returns the sample from which effects fade for want of units, if they do.
func (d *Decoder) timeoutSample() (sample int64, ok bool) {
	return d.scene.sampleAt(d.end) + d.scene.framesIn(d.Timeout), d.Live && d.Timeout > 0
}

// fade takes the block out where units are overdue, and brings it in again where they have
// returned. first is its first sample. It reports whether the block is left silent.
func (d *Decoder) fade(b *Block, first int64) (silent bool) {
	from, times := d.timeoutSample()
	frames := len(b.Samples) / b.Channels
	overdue := times && first+int64(frames) > from
	if b.Silent && overdue {
		d.faded = 1
	} else if b.Silent {
		d.faded = 0
	}
	if b.Silent || !overdue && d.faded == 0 {
		return b.Silent
	}
	if overdue && !d.timedOut && slices.ContainsFunc(b.Samples, func(x float32) bool { return x != 0 }) {
		d.timedOut = true
		d.warn(fmt.Errorf("%w for %v, so the effects that still played were faded out", ErrTimeout, d.Timeout))
	}
	silent = d.faded == 1 && overdue && first >= from
	step := 1 / float32(max(d.scene.framesIn(timeline.Fade), 1))
	for n := range frames {
		if times && first+int64(n) >= from {
			d.faded = min(d.faded+step, 1)
		} else {
			d.faded = max(d.faded-step, 0)
		}
		for c := range b.Channels {
			b.Samples[n*b.Channels+c] *= 1 - d.faded
		}
	}
	if silent {
		clear(b.Samples) // This leaves no negative zeros.
	}
	return silent
}
