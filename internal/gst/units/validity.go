// Package units is what the elements that take or give units share: their flags, their checks,
// and advice on their faults.
package units

import (
	"errors"
	"fmt"
	"math"
	"sync/atomic"

	"github.com/gst-haptics/gst-hmpg/internal/gst/bridge"
	"github.com/gst-haptics/gst-hmpg/live"
	"github.com/gst-haptics/gst-hmpg/mihs"
	"github.com/gst-haptics/gst-hmpg/payload"
)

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
	case errors.Is(err, payload.ErrNotHaptics):
		return "packet", fmt.Errorf("%w; is it another codec, or SRTP that needs srtpdec?", err)
	case errors.Is(err, payload.ErrSecondSender):
		return "sender", fmt.Errorf("%w; give each its own port, or split them with rtpssrcdemux", err)
	case errors.Is(err, payload.ErrTimeJump):
		return "jump", err
	case errors.Is(err, payload.ErrClockRate):
		return "rate", err
	case errors.Is(err, payload.ErrEarly):
		return "early", fmt.Errorf("%w; if that goes on, "+
			"the clock-rate here is too low, or the sender is faster than real time", err)
	case errors.Is(err, payload.ErrInterrupted):
		return "interrupted", fmt.Errorf("%w, as after a pause at the sender; "+
			"a jitter buffer with more latency bridges more", err)
	case errors.Is(err, live.ErrLost):
		return "loss", fmt.Errorf("%w; the counters property counts them, "+
			"and redundancy at the sender repairs most", err)
	case errors.Is(err, payload.ErrInvalid):
		return "packet", err
	case errors.Is(err, payload.ErrNoInitialization):
		return "initialization", fmt.Errorf("%w: it does not play until one arrives; "+
			"a sender repeats them only if its config-interval is set", err)
	}
	return "damage", err
}

// Checks holds the properties that say which units are valid.
type Checks struct {
	CRC         atomic.Bool
	MaxUnitSize atomic.Int64
}

// Properties returns check-crc and max-unit-size.
func Properties[T any](checks func(*T) *Checks) []bridge.Property[T] {
	return []bridge.Property[T]{
		bridge.Bool(bridge.Label{Name: "check-crc", Nick: "Check CRC", Blurb: "Treat a unit whose CRC fails as lost"},
			true, func(t *T) *atomic.Bool { return &checks(t).CRC }),
		bridge.Uint(bridge.Label{
			Name: "max-unit-size", Nick: "Maximum unit size", Blurb: "Refuse units of more bytes than this",
		}, bridge.Range{Min: mihs.HeaderSize, Max: math.MaxInt32, Default: mihs.DefaultMaxUnitSize},
			func(t *T) *atomic.Int64 { return &checks(t).MaxUnitSize }),
	}
}
