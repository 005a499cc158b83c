// Package seek finds where a seek lands in a stream that is read from its start.
//
// A stream has no index and no sync word, and only its first unit need state a
// time, so reading from the start is the one way to be exact.
package seek

import (
	"time"

	"github.com/gst-haptics/gst-hmpg/internal/base/ticks"
	"github.com/gst-haptics/gst-hmpg/internal/primer"
	"github.com/gst-haptics/gst-hmpg/mihs"
)

// Seek passes over the units before Target.
type Seek struct {
	Target time.Duration
	// After lands on the first boundary from Target on, not the last up to it.
	After bool
	// PreRoll says that the caller passes on the units before the landing too, for a decoder to
	// play from Target exactly. The seek then lands on the first boundary from Target on.
	PreRoll bool

	primer primer.Primer
}

// Land takes the stream's next unit. If the seek lands there it returns what to
// play: the units that a decoder needs first, then that unit.
func (s *Seek) Land(u mihs.Scanned, timescale uint32) []mihs.Scanned {
	silent := u.Unit.Type() == mihs.Silent
	if u.Start < s.Target && (u.End <= s.Target || s.After && !silent || s.PreRoll) {
		s.primer.Note(u.Unit)
		return nil
	}
	if silent && u.Start < s.Target {
		u = shorten(u, s.Target, int64(timescale))
	}
	var units []mihs.Scanned
	if u.Unit.Type() != mihs.Initialization {
		at := mihs.Span{Start: u.Start, End: u.Start, Timestamp: u.Timestamp}
		_ = s.primer.Replay(u.Timestamp, func(needed mihs.Unit) error { // This never fails.
			units = append(units, mihs.Scanned{Unit: needed, Span: at})
			return nil
		})
	}
	u.Discont = false
	units = append(units, u)
	units[0].Discont = !s.PreRoll
	return units
}

// shorten cuts the whole ticks before target off a silent unit.
func shorten(u mihs.Scanned, target time.Duration, timescale int64) mihs.Scanned {
	cut := min(ticks.FromDuration(target-u.Start, timescale), int64(u.Unit.Duration())-1)
	u.Unit = append(mihs.Unit(nil), u.Unit...)
	u.Start += ticks.ToDuration(cut, timescale)
	u.Timestamp += uint32(cut)
	u.Unit.SetDuration(u.Unit.Duration() - uint32(cut))
	u.Unit.SetTimestamp(u.Timestamp)
	return u
}
