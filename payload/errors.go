package payload

import (
	"errors"

	"github.com/gst-haptics/gst-hmpg/internal/timeline"
)

// What [Depacketizer.Push] may report, besides faults in a packet or a unit.
var (
	// ErrNoInitialization is data that arrives before its source has sent an
	// initialization unit.
	ErrNoInitialization = errors.New("data without an initialization unit")
	// ErrNotHaptics is a packet of an unknown source that holds no unit.
	ErrNotHaptics = errors.New("it holds no haptic unit")
	// ErrSecondSender is a packet of a source that waits for another to end.
	ErrSecondSender = errors.New("two senders use this port")
	// ErrTimeJump is a unit whose RTP timestamp lies before the last one's.
	ErrTimeJump = errors.New("RTP time has jumped back")
	// ErrClockRate says that RTP timestamps keep another rate than the one given.
	ErrClockRate = errors.New("wrong clock-rate")
	// ErrEarly says that a live stream has run so far ahead of the clock that a part of it is skipped.
	ErrEarly = timeline.ErrEarly
	// ErrInterrupted says that the delay of a live stream has risen within an effect.
	ErrInterrupted = timeline.ErrInterrupted
)

// firstError keeps the first error of steps that all have to run.
type firstError struct{ err error }

func (f *firstError) keep(err error) {
	if f.err == nil {
		f.err = err
	}
}
