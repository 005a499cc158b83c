package timeline

import (
	"time"

	"github.com/gst-haptics/gst-hmpg/mihs"
)

// Reach is how far the effects of a stream's units may go on. Whoever passes
// a stream on may cut a silence short only after that, or effects would overlap.
type Reach struct{ until time.Duration }

// Note takes a unit that the sender itself has made.
func (r *Reach) Note(u mihs.Unit, start, end time.Duration) {
	switch {
	case u.Duration() == 0:
	case u.Type() == mihs.Silent && !u.Dependent():
		r.until = start
	default:
		r.until = end + Timeout
	}
}

// Covers reports whether an effect may still play at a time.
func (r *Reach) Covers(at time.Duration) bool { return at < r.until }
