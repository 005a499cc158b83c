package codec

import (
	"fmt"
	"slices"
	"time"

	"github.com/gst-haptics/gst-hmpg/internal/timeline"
	"github.com/gst-haptics/gst-hmpg/mihs"
)

// A live stream is decoded in its own time: each unit takes the ticks after the last, whenever it comes.
// Its timestamp only says when those ticks should play, and the output slips to that; see slip. So a
// change of delay can pad, skip or stretch the samples, but never put one instant on top of another.
//
// Every sample is emitted by its time plus a latency: upstream's, the look-ahead, and a period of 1 to 10 ms.
// When that moment comes for a sample that no unit has brought out, the player calls Wake.

// Due returns the time on the clock at which to call Wake, or Untimed before the first unit.
func (d *Decoder) Due() time.Duration {
	position, _ := d.Position()
	if position == Untimed {
		return Untimed
	}
	// At a very low rate a period may hold no sample, and the position would stay due.
	next := max(position+d.Delay(), d.idleUntil-timeline.Tick/2)
	return next + d.UpstreamLatency + timeline.Period(d.UpstreamLatency)
}

// Wake emits what is due at a time on the clock, and one period more.
func (d *Decoder) Wake(now time.Duration) error { return d.Idle(now - d.UpstreamLatency) }

// Arrive is Add for a live stream. now is the time on the clock at which the unit arrived.
//
// Within a run of effects, it emits at once what is complete. Silence waits for Idle, so
// that the effect that ends it finds its time free.
//
// A unit that is up to 15 ms late plays whole, and those after it are as late until a silence, or
// stretching, has made that up. Of a unit that is later still, what is past is cut and counted in
// LateKeyframes. If units stay as late for 200 ms, they play whole from then on.
func (d *Decoder) Arrive(u mihs.Unit, at time.Duration, discont bool, now time.Duration) error {
	// After a stall of the receiver itself, what is overdue must be cut as if it had played on.
	if due := d.Due(); due != Untimed && now-due > timeline.MaxJitter {
		if err := d.Wake(now - timeline.Period(d.UpstreamLatency)); err != nil {
			return err
		}
	}
	err := d.add(u, entry{at: at, exact: discont, now: now})
	if err != nil || d.scene == nil || u.Type() != mihs.Temporal {
		return err
	}
	s := d.scene
	s.slipInSilence(d.block.Silent)
	if s.position < s.sampleAt(d.runStart)-s.framesIn(d.Delay()) {
		return nil
	}
	complete := d.lastStart
	if s.bandsFed == s.bandCount {
		complete = d.end
	}
	if s.timeOfTick(complete) > now+timeline.MaxAhead {
		return nil
	}
	return d.renderBefore(complete)
}

// Bridge is Arrive for a silent unit that a receiver has made up to fill a gap.
// It keeps the stream's time, but is no sign that the sender lives; see Timeout.
func (d *Decoder) Bridge(filler mihs.Unit, at time.Duration, discont bool, now time.Duration) error {
	return d.add(filler, entry{at: at, exact: discont, now: now, madeUp: true})
}

// queue returns the tick of a live unit that starts at a time, which is gap after the end of the last.
func (d *Decoder) queue(u mihs.Unit, start, gap time.Duration, relation timeline.Relation, in entry) (tick int64) {
	s := d.scene
	switch {
	case relation == timeline.Together && d.end > d.lastStart:
		return d.lastStart
	case relation == timeline.Restart:
		tick = s.nearestTickTo(start)
		d.stretchFrom, d.heardUntil = tick, tick
	case relation == timeline.Overlap && in.exact && gap < -timeline.MaxJitter && d.continuesLevel(u):
		tick = d.end + s.ticksIn(gap) // The delay has fallen, so what has been played of that time is cut.
	case relation == timeline.Follows, relation == timeline.Together, relation == timeline.Overlap && in.exact:
		tick = d.end // A discontinuity that overlaps is a step of the delay, and not the stream's doing.
	default:
		tick = d.end + s.ticksIn(gap)
		d.stretchFrom = max(d.stretchFrom, tick)
	}
	whole := u.Type() == mihs.Temporal && d.playsWhole(start, in.now)
	if free := s.tickAt(s.position); whole && free > tick {
		tick = free
		d.stretchFrom = tick + s.ticksIn(timeline.Memory)
	}
	continues := u.Type() == mihs.Temporal && (d.timed.sounds || u.Dependent())
	if continues && tick > d.end && (relation == timeline.Follows || in.exact) {
		d.interruptions.Add(1)
	}
	d.catchUp(tick, start)
	return d.jumpTo(tick)
}

func (d *Decoder) continuesLevel(u mihs.Unit) bool {
	return d.scene.hasLevels && d.timed.sounds && u.Type() == mihs.Temporal
}

// playsWhole reports whether effects that should start at a time may start now instead, if that is later.
func (d *Decoder) playsWhole(start, now time.Duration) bool {
	late := d.scene.timeOf(d.scene.position) - start
	if late <= timeline.MaxJitter {
		d.overdue = timeline.Stall{}
		return true
	}
	// A depayloader upstream takes up a new delay after Settling, and must be the first to.
	const settling = 2 * timeline.Settling
	if d.soundEnd == 0 {
		d.overdue.Held(now-settling, late, late) // The first effects of a stream set its delay.
	}
	return d.overdue.Held(now, late, late) >= settling
}

// catchUp skips the effects that would keep a tick from playing at its time by more than MaxAhead.
func (d *Decoder) catchUp(tick int64, at time.Duration) {
	s := d.scene
	unplayed := s.sampleAt(tick) - s.position
	behind := min(s.framesIn(s.timeOfTick(tick)-at), unplayed)
	allowed := s.framesIn(timeline.MaxAhead)
	if behind <= allowed {
		return
	}
	silence := max(s.sampleAt(tick)-max(s.effectsEnd(), s.position), 0)
	if behind-silence <= allowed {
		return
	}
	s.pass(behind)
	s.slipped -= behind
	s.met.late++
	s.coverage.broken = true
}

// timeoutSample returns the sample from which effects fade for want of units, if they do.
func (d *Decoder) timeoutSample() (sample int64, ok bool) {
	return d.scene.sampleAt(d.heardUntil) + d.scene.framesIn(d.Timeout), d.Live && d.Timeout > 0
}

func (d *Decoder) noteTimeout(after time.Duration) {
	d.timeouts.Add(1)
	d.warn(fmt.Errorf("%w for %v, so the effects that still played were faded out", ErrTimeout, after))
}

// fade takes the block out where units are overdue, and then ends the effects.
// first is its first sample. It reports whether the block is left silent.
func (d *Decoder) fade(b *Block, first int64) (silent bool) {
	s := d.scene
	from, timesOut := d.timeoutSample()
	if !timesOut || s.position <= from || b.Silent && s.scheduled == 0 {
		return b.Silent
	}
	length := max(s.framesIn(timeline.Fade), 1)
	sounds := slices.ContainsFunc(b.Samples, func(x float32) bool { return x != 0 })
	if !d.fading && (sounds || b.Silent) && !s.coverage.expired {
		d.noteTimeout(d.Timeout)
	}
	d.fading = true
	for n := max(from, first); n < s.position; n++ {
		frame := b.Samples[int(n-first)*b.Channels:][:b.Channels]
		left := from + length - 1 - n
		if left <= 0 {
			clear(frame) // This leaves no negative zeros.
			continue
		}
		for c := range frame {
			frame[c] *= float32(left) / float32(length)
		}
	}
	if s.position >= from+length {
		s.silence()
	}
	return b.Silent || first >= from+length
}
