// Package convert makes a stream of any file that we read: WAV, CSV, AHAP, .haptic, HJIF or a stream.
// The hmpg command, the elements and the browser all import files through it.
package convert

import (
	"fmt"
	"io"
	"math"
	"strconv"
	"time"

	"github.com/gst-haptics/gst-hmpg/mihs"
)

// A channel's gain can hold no less and no more than these.
const (
	MinGain = 0.001
	MaxGain = 10_000
)

// The shortest unit is one tick, and the longest more than any use calls for.
const (
	MinUnitDuration = time.Millisecond
	MaxUnitDuration = 10 * time.Second
)

// Options are the flags of hmpg encode, and where its messages go. Start from Defaults.
type Options struct {
	Quality                       float64 // This is 0 for the usual one of the input.
	Gain                          float64
	Bitrate                       int
	UnitDuration                  time.Duration
	DTX, Resilient, TransientTaps bool
	Modality                      mihs.Modality
	// ModalityStated makes Modality rule over the units of a log.
	ModalityStated bool
	FullScales     []float64      // There is one for each channel, one for all, or none.
	Description    *mihs.Metadata // See ReadDescription.
	// Pace, if set, is told the least bit rate of a signal's encoder after each unit, and returns the next Bitrate.
	Pace func(least int) (bitrate int)
	// interrupted is asked often, and its error ends the work.
	interrupted func() error
	// admit, if set, is shown a signal's size, and may refuse the file before it is read.
	admit func(channels int, length time.Duration) error

	Warn     func(error)
	Note     func(text string)
	Progress func(done, total time.Duration)
	// Unused is told of the flags that mean nothing for the input, and why.
	Unused func(reason string, flags ...string)
}

// Defaults are those of hmpg encode. They drop all messages.
var Defaults = Options{
	Gain: 1, UnitDuration: 128 * time.Millisecond, Modality: mihs.ModalityVibrotactile,
	Warn: func(error) {}, Note: func(string) {}, Progress: func(_, _ time.Duration) {},
	Unused:      func(string, ...string) {},
	interrupted: func() error { return nil },
}

// Encode writes a file as a stream.
func (o Options) Encode(in Input, out io.Writer) error {
	if err := in.CheckKind(); err != nil {
		return err
	}
	switch in.Format() {
	case WAV:
		return o.wave(in, out)
	case CSV:
		return o.log(in, out)
	default:
		return o.effects(in, out)
	}
}

// warnClipping takes the peak of the signal with its gain.
func (o Options) warnClipping(peak float64, at time.Duration) {
	o.Warn(fmt.Errorf("the signal reaches %.2f at %.3f s, and is clipped to 1; --gain %s would keep it whole", peak,
		at.Seconds(), o.gainFor(peak)))
}

// gainFor returns the gain that brings a peak just under full scale, to two digits.
func (o Options) gainFor(peak float64) string {
	gain := min(max(o.Gain/peak, MinGain), MaxGain)
	step := math.Pow10(int(math.Floor(math.Log10(gain))) - 1)
	return strconv.FormatFloat(math.Floor(gain/step+1e-6)*step, 'g', 6, 64)
}
