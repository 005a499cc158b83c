package timeline

import (
	"errors"
	"fmt"
	"time"

	"github.com/gst-haptics/gst-hmpg/mihs"
)

// ErrInterrupted says that the offset has stepped within an effect, by more than jitter explains.
var ErrInterrupted = errors.New("an effect was interrupted, since the delay has risen")

// room is what the units so far leave an offset free to do.
type room struct {
	// length is the duration of the last unit that had one, and placed says that it has the latest time.
	length time.Duration
	placed bool
	// sounded is that duration too, until the offset has slewed through it.
	sounded time.Duration
	// silence is how long the present one has lasted, and lastSilence how much of it the last unit or gap covers.
	silence, lastSilence time.Duration
	// unbroken is how long the offset has had no chance to step.
	unbroken time.Duration

	blank bool // The last unit was; see Blank.
	open  bool // An effect may go on after the last unit.
}

// AfterSilence reports whether the last unit had no effects.
func (a *Arrival) AfterSilence() bool { return a.lastSilence > 0 || a.blank }

// Advance brings the offset towards its target for the next unit, and reports whether it has stepped.
// The unit stands to the last as r says, after a gap or none. One that starts Together shares its time.
// The error is [ErrInterrupted] or [ErrEarly].
func (a *Arrival) Advance(
	u mihs.Unit, duration time.Duration, r Relation, gap time.Duration,
) (stepped bool, err error) {
	if r != Follows {
		a.sounded = 0
	}
	a.silence += gap
	a.lastSilence += gap
	a.placed = a.placed && r == Together
	blank, before := Blank(u), a.offset
	stepRoom := a.stepRoom(u, duration, blank)
	a.stream.See(u)
	if !a.placed {
		stepped = a.move(stepRoom)
	}
	if excess := a.offset - a.target; excess > MaxJitter && a.maySkipBefore(u) {
		a.offset, stepped, err = a.target, true, skipError(excess)
	}
	if hole := a.offset - before; hole > MaxJitter && stepRoom == 0 && a.open {
		err = fmt.Errorf("%w by %v", ErrInterrupted, hole.Round(time.Millisecond))
	}
	if duration == 0 {
		return stepped, err
	}
	silent := u.Type() == mihs.Silent
	a.length, a.sounded, a.placed = duration, duration, true
	a.blank, a.open = blank, u.Dependent() || !silent && !blank
	if silent {
		a.silence, a.lastSilence = a.silence+duration, duration
	} else {
		a.silence, a.lastSilence = 0, 0
	}
	return stepped, err
}

// maySkipBefore reports whether a unit goes on with a level for which no silence can be awaited.
func (a *Arrival) maySkipBefore(u mihs.Unit) bool {
	endless := a.unbroken >= 2*Memory // It has been slewed for as long as it has waited for that.
	return a.stream.HasLevel && endless && !a.placed && u.Type() == mihs.Temporal && !u.Dependent()
}

// stepRoom returns how far the offset may step back before a unit. It is 0 where it may not step at all.
func (r *room) stepRoom(u mihs.Unit, duration time.Duration, blank bool) time.Duration {
	switch {
	case r.open && (u.Dependent() || duration == 0):
		return 0
	case r.blank && blank:
		// The last unit may have been played, so a step can only cut this one.
		return r.silence + min(r.length, duration)
	case u.Type() == mihs.Temporal:
		return r.silence
	}
	return r.lastSilence // Only an effect is reason enough for timestamps that run back.
}

func (a *Arrival) move(stepRoom time.Duration) (stepped bool) {
	off := a.target - a.offset
	slew := Slew(off, a.sounded)
	a.unbroken += a.sounded
	a.sounded = 0
	if stepRoom > 0 {
		a.unbroken = 0
	}
	// A unit that is over a tick late leaves a hole anyway, so that is a silence too.
	ranDry := off > 0 && a.least-a.offset > Tick
	if slew != off && (stepRoom > 0 || ranDry) {
		step := max(off, -stepRoom)
		a.offset += step
		a.silence, a.lastSilence = max(a.silence+min(step, 0), 0), max(a.lastSilence+min(step, 0), 0)
		return true
	}
	// Slewing through an effect changes its samples, so it is for a signal in which no silence comes.
	if stepRoom > 0 || a.unbroken >= Memory && off.Abs() > Tick/2 {
		a.offset += slew
	}
	return false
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
