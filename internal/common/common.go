// Package common is what the haptics elements do alike.
package common

import (
	"errors"
	"fmt"
	"math"
	"sync/atomic"

	"github.com/gst-haptics/gst-hmpg/internal/bridge"
	"github.com/gst-haptics/gst-hmpg/internal/capsmap"
	"github.com/gst-haptics/gst-hmpg/mihs"
	"github.com/gst-haptics/gst-hmpg/payload"
)

// Flags returns the buffer flags of a unit.
func Flags(u mihs.Unit, discont bool) bridge.Flags {
	return bridge.Header.If(u.Type() == mihs.Initialization) | bridge.DeltaUnit.If(u.Dependent()) | bridge.Discont.If(discont)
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

// WarnRate warns if the stream is sampled at another rate than the clock's.
func WarnRate(e *bridge.Element, stream capsmap.Stream, clockRate int) {
	if mismatch := stream.RateMismatch(clockRate); mismatch != nil {
		e.WarnOnce("rate", mismatch)
	}
}

// Advise sorts an error about a unit into a kind of warning, and names the
// property that bears on it.
func Advise(err error) (kind string, advised error) {
	switch {
	case errors.Is(err, mihs.ErrCRC):
		return "crc", fmt.Errorf("%w (check-crc=false lets such units through)", err)
	case errors.Is(err, mihs.ErrTooLarge):
		return "size", fmt.Errorf("%w (max-unit-size sets it)", err)
	case errors.Is(err, mihs.ErrTruncated):
		return "truncated", err
	case errors.Is(err, payload.ErrInvalid):
		return "packet", err
	case errors.Is(err, payload.ErrNoInitialization):
		return "initialization", fmt.Errorf("%w: nothing plays until one arrives; "+
			"set config-interval on the sender, so that it repeats them", err)
	}
	return "damage", err
}

// Checks holds the properties that say which units are sound.
type Checks struct {
	CRC         atomic.Bool
	MaxUnitSize atomic.Int64
}

// CheckProperties returns check-crc and max-unit-size.
func CheckProperties[T any](checks func(*T) *Checks) []bridge.Property[T] {
	return []bridge.Property[T]{
		bridge.Bool(bridge.Label{Name: "check-crc", Nick: "Check CRC", Blurb: "Treat a unit whose CRC fails as lost"},
			true, func(t *T) *atomic.Bool { return &checks(t).CRC }),
		bridge.Uint(bridge.Label{Name: "max-unit-size", Nick: "Maximum unit size", Blurb: "Refuse units of more bytes than this"},
			bridge.Range{Min: mihs.HeaderSize, Max: math.MaxInt32, Default: mihs.DefaultMaxUnitSize},
			func(t *T) *atomic.Int64 { return &checks(t).MaxUnitSize }),
	}
}

// CountersProperty returns the counters property.
func CountersProperty[T any](read func(*T) payload.Counters) bridge.Property[T] {
	label := bridge.Label{Name: "counters", Nick: "Counters", Blurb: "Units and packets since the element started"}
	return bridge.Counters(label, "application/x-hmpg-counters", func(t *T) []bridge.Counter {
		c := read(t)
		return []bridge.Counter{
			{Name: "units-initialization", Value: c.Initialization},
			{Name: "units-temporal", Value: c.Temporal},
			{Name: "units-spatial", Value: c.Spatial},
			{Name: "units-silent", Value: c.Silent},
			{Name: "packets-single", Value: c.Single},
			{Name: "packets-stap", Value: c.STAP},
			{Name: "packets-mtap", Value: c.MTAP},
			{Name: "packets-fragment", Value: c.Fragments},
			{Name: "units-suppressed", Value: c.Suppressed},
			{Name: "units-repeated", Value: c.Repeated},
			{Name: "units-dropped", Value: c.Dropped},
			{Name: "units-lost", Value: c.Lost},
			{Name: "units-filled", Value: c.Filled},
			{Name: "invalid", Value: c.Invalid},
			{Name: "crc-failures", Value: c.CRCFailures},
		}
	})
}
