// Package negotiate carries out on pads what package capsmap decides.
package negotiate

import (
	"errors"
	"fmt"

	"github.com/gst-haptics/gst-hmpg/fmtp"
	"github.com/gst-haptics/gst-hmpg/internal/base/capsmodel"
	"github.com/gst-haptics/gst-hmpg/internal/capsmap"
	"github.com/gst-haptics/gst-hmpg/internal/gst/bridge"
	"github.com/gst-haptics/gst-hmpg/mihs"
)

// Describe sets the source pad's caps to the stream's, after what is queued. If
// that fails, so does the flow.
func Describe(e *bridge.Element, stream capsmap.Stream) bool {
	e.Push()
	if e.Stopped() {
		return false
	}
	fitted, refusal := capsmap.Fit(stream.Structure(), e.Downstream(capsmap.HapticsName))
	// An element that lets the caps in words the refusal itself.
	if refusal != nil && !e.DownstreamAccepts(fitted) {
		e.FailNegotiation(refusal)
		return false
	}
	if stated, _, err := capsmap.Read(fitted); err == nil {
		WarnVersion(e, stream.Params, stated.Params)
	}
	return e.SendCaps(fitted)
}

// Foretell sets caps ahead of the stream's own, if there are none yet and
// downstream takes them. decodebin waits for caps, and playbin holds back a
// session's audio and video until it has them for every stream.
func Foretell(e *bridge.Element, stream capsmap.Stream) {
	if caps := stream.Structure(); !e.HasCaps() && e.DownstreamAccepts(caps) {
		e.SendCaps(caps)
	}
}

// Answer answers a caps query with limits, in the spellings that the asker may use.
func Answer(q bridge.Query, limits capsmodel.Caps) bool {
	return q.AnswerCaps(capsmap.Offer(limits, q.Filter()))
}

// Track reads an initialization unit, and reports whether the caps change.
func Track(e *bridge.Element, tracker *capsmap.Tracker, u mihs.Unit) bool {
	changed, warning := tracker.Update(u)
	if warning != nil {
		e.WarnOnce("metadata", warning)
	}
	return changed
}

// WarnIgnored warns of parameters whose values mean nothing.
func WarnIgnored(e *bridge.Element, ignored []error) {
	if len(ignored) > 0 {
		e.WarnOnce("parameter", fmt.Errorf("ignored: %w", errors.Join(ignored...)))
	}
}

// WarnVersion warns if caps state another version than the stream, but one that counts as the same.
func WarnVersion(e *bridge.Element, stream, caps fmtp.Params) {
	if mismatch := capsmap.VersionMismatch(stream, caps); mismatch != nil {
		e.WarnOnce("version", mismatch)
	}
}

// WarnRate warns if the stream is sampled at another rate than the clock's.
func WarnRate(e *bridge.Element, stream capsmap.Stream, clockRate int) {
	if mismatch := stream.RateMismatch(clockRate); mismatch != nil {
		e.WarnOnce("rate", mismatch)
	}
}
