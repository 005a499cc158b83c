package payload

import "github.com/gst-haptics/gst-hmpg/mihs"

// restamper moves a stream's timing packets on by the time that was put into it:
// by a sender's gaps, or by the fillers that cover them.
type restamper struct {
	lead uint32 // The stream's own count is behind by so many ticks.
	unit mihs.Unit
}

// restamp returns u, or a copy that states now, if u would set the time back
// only for what was put in. Up to rounding ticks are left alone.
func (r *restamper) restamp(u mihs.Unit, now, timescale, rounding uint32) mihs.Unit {
	stated, states := u.Timestamp()
	if !states {
		return u
	}
	behind := now - stated
	if behind > r.lead || behind <= rounding || u.Type() == mihs.Initialization && u.Timescale() != timescale {
		r.lead = 0 // It has caught up, or steps back of its own accord.
		return u
	}
	r.lead, r.unit = behind, append(r.unit[:0], u...)
	r.unit.SetTimestamp(now)
	return r.unit
}
