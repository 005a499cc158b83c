package audit

import (
	"github.com/gst-haptics/gst-hmpg/mihs"
)

// continuity is what a unit must agree with.
type continuity struct {
	initialized        bool
	nominal, deviation int64
	follows
}

// follows is known only where no unit is missing.
type follows struct {
	ringing int64 // Effects play for so many ticks after the last unit.
	// sounded says that a unit with a duration has come, and resetBy which packet has since held an initialization unit.
	sounded bool
	resetBy int64
}

func (j *Judge) checkUnit(u mihs.Unit, afterGap bool) {
	if afterGap {
		j.ringing = 0
	}
	if u.Type() == mihs.Initialization {
		j.initialize(u)
	}
	if !j.initialized {
		return // A capture may begin anywhere.
	}
	j.content.Unit(j.number, u)
	if u.Duration() == 0 {
		return
	}
	ticks := int64(u.Duration())
	asDeclared := max(ticks-j.nominal, j.nominal-ticks) <= j.deviation
	j.require(asDeclared, durationDeclared, "it lasts %d ticks, and not %d ± %d", ticks, j.nominal, j.deviation)
	j.require(u.Dependent() || j.ringing <= 0, noCutEffect, "one has %d ticks to go", j.ringing)
	j.requireAt(j.resetBy, j.resetBy == 0 || !u.Dependent(), NoResetBeforeUse, "")
	if !u.Dependent() {
		j.ringing = 0
	}
	j.follows = follows{ringing: max(j.ringing, j.effectsEnd(u)) - ticks, sounded: true}
}

func (j *Judge) initialize(u mihs.Unit) {
	another, _ := j.reader.Initialize(u) // The rules of the stream tell of a fault.
	j.initialized = true
	if another {
		j.follows = follows{}
		j.checkMetadata()
	}
	if j.sounded {
		j.resetBy = j.number
	}
	j.nominal, j.deviation = 0, mihs.MaxDuration
	for p := range u.Packets() {
		if fields := p.Payload(); p.Type() == mihs.PacketInitTiming && len(fields) >= 14 {
			j.nominal, j.deviation = uint24(fields[8:]), uint24(fields[11:])
		}
	}
}

func uint24(b []byte) int64 { return int64(b[0])<<16 | int64(b[1])<<8 | int64(b[2]) }

// effectsEnd returns the tick of a unit's last keyframe, from its start.
func (j *Judge) effectsEnd(u mihs.Unit) (end int64) {
	for p := range u.Packets() {
		if p.Type() != mihs.PacketData {
			continue
		}
		data, err := j.reader.Read(u, p)
		if err != nil || data.Spatial {
			continue
		}
		for _, e := range data.Effects {
			for _, offset := range e.AppendOffsets(nil, u.Duration()) {
				end = max(end, int64(e.Position)+offset)
			}
		}
	}
	return end
}
