package effects

import (
	"math"

	"github.com/gst-haptics/gst-hmpg/mihs"
)

// maxEffectTicks leaves room for one more unit within the 16 bits of a keyframe's offset.
const maxEffectTicks = 65_000

// vibration is a sine whose level runs along straight lines between corners, and ends at the last.
// Each unit holds the stretch of that path within its own time, from a keyframe to a keyframe.
//
//	amplitude ▲        ┌────────────╮
//	          │ ┌─────╱              ╲
//	          └─┴─────┴───────────────┴──►
//	           set   set           its end
type vibration struct {
	corners []corner // The first is where writing has reached.
	turns   float64  // This is the phase there.

	// One effect goes on from unit to unit, since MPEG's decoder plays a spike where two meet.
	continues bool
	id        uint16
	began     int64

	// terse leaves a pitch out where it stays. A game's rumble has three keyframes in nearly every unit.
	terse bool

	unitStart int64
	effects   []mihs.Effect // These are in the unit that is being written.
}

type corner struct {
	tick int64
	level
}

func (v *vibration) end() int64 {
	if len(v.corners) == 0 {
		return 0
	}
	return v.corners[len(v.corners)-1].tick
}

func (v *vibration) beginUnit(start int64, afresh bool) {
	v.unitStart, v.effects = start, v.effects[:0]
	v.continues = v.continues && !afresh && start-v.began < maxEffectTicks
}

// set moves to a level at a tick, and to silence so many ticks later. With 0 ticks it only goes to silence.
// Each move takes the ticks of a ramp.
func (v *vibration) set(at int64, to level, ticks, ramp int64) {
	v.writeUpTo(at)
	from, end := corner{at, to}, at+ticks
	if len(v.corners) > 0 {
		from = v.corners[0]
	} else if v.turns, v.continues = 0, false; ticks == 0 {
		return
	}
	if ticks == 0 {
		v.corners = append(v.corners[:0], from, corner{at + ramp, level{0, from.hz}})
		return
	}
	v.corners = append(v.corners[:0], from)
	ramp = min(ramp, ticks/2)
	for _, c := range [...]corner{{at + ramp, to}, {end - ramp, to}, {end, level{0, to.hz}}} {
		if c.tick > v.end() && c.tick < end || c.tick == end && c.amplitude == 0 {
			v.corners = append(v.corners, c)
		}
	}
}

// writeUpTo writes the keyframes up to a tick, and makes that the first corner.
func (v *vibration) writeUpTo(tick int64) {
	for len(v.corners) > 1 && v.corners[0].tick < tick {
		from, to := v.corners[0], v.corners[1]
		if to.tick > tick {
			along := float64(tick-from.tick) / float64(to.tick-from.tick)
			to = corner{tick, level{from.amplitude + along*(to.amplitude-from.amplitude), math.Round(from.hz + along*(to.hz-from.hz))}}
			v.corners[0] = to
		} else {
			v.corners = append(v.corners[:0], v.corners[1:]...)
		}
		v.write(from, to)
	}
	if len(v.corners) == 1 {
		v.corners = v.corners[:0]
	}
}

func (v *vibration) write(from, to corner) {
	opens := !v.continues || len(v.effects) == 0
	if !v.continues {
		v.continues, v.id, v.began = true, v.id+1, from.tick
	}
	if opens {
		e := appendEffect(&v.effects, mihs.Effect{ID: v.id, Position: int32(v.began - v.unitStart), Phase: uint16(math.Round(v.turns * math.MaxUint16))})
		e.Keyframes = append(e.Keyframes, from.keyframe(from.tick-v.began))
	}
	e := &v.effects[len(v.effects)-1]
	keyframe := to.keyframe(to.tick - v.began)
	if v.terse && from.hz == to.hz {
		keyframe.NoFrequency, keyframe.Frequency = true, 0
	}
	e.Keyframes = append(e.Keyframes, keyframe)
	_, v.turns = math.Modf(v.turns + (from.hz+to.hz)/2*float64(to.tick-from.tick)*tick.Seconds())
}
