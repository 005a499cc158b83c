package audit

import (
	"github.com/gst-haptics/gst-hmpg/internal/capture"
	"github.com/gst-haptics/gst-hmpg/mihs"
)

// markers knows whether a silence has ended yet. The RFC does not say whether the stream's start, a gap without a
// silent unit, or a silent unit through which an effect plays is one, nor whether an initialization unit ends it.
// So the marker is allowed for all of those, and asked for after an independent silent unit alone.
type markers struct{ mayMark, shouldMark bool }

func (j *Judge) checkMarker(p *capture.Packet, units []placed, afterGap bool) {
	j.mayMark = j.mayMark || afterGap
	allowed := false
	for _, u := range units {
		switch u.Type() {
		case mihs.Silent:
			j.markers = markers{true, j.shouldMark || !u.Dependent() && u.Duration() > 0}
		case mihs.Temporal:
			j.require(p.Marker || !j.shouldMark, markerAtOnset, "")
			allowed, j.markers = allowed || j.mayMark, markers{}
		default:
			allowed = allowed || j.mayMark
			if p.Marker {
				j.markers = markers{}
			}
		}
	}
	j.require(allowed || !p.Marker, markerOnlyAtOnset, "")
}
