package timeline

import (
	"time"

	"github.com/gst-haptics/gst-hmpg/mihs"
)

// Lag is for whoever makes up time while a live source is idle: with a repeat or a heartbeat, it claims
// that no effect starts before some time. It must not claim time that the source may still fill.
type Lag struct{ lateness time.Duration }

// Note takes a unit of the source. Only effects count, since a silence is known only once it is over.
func (l *Lag) Note(u mihs.Unit, at, now time.Duration) {
	if at != Untimed && len(u) >= mihs.HeaderSize && u.Type() == mihs.Temporal {
		l.lateness = now - at
	}
}

// Behind returns how far a claim must trail the clock, for a source that states a latency.
func (l *Lag) Behind(latency time.Duration) time.Duration {
	return max(l.lateness, latency) + MaxJitter
}
