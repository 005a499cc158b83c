// Package tap has the shape of a tap, which is two periods of a sine.
package tap

import "math"

const (
	periods = 2

	// TransientMilliseconds is how long MPEG's decoder plays a transient, whatever pitch that states.
	TransientMilliseconds = 22
	// TransientHz is the pitch that fills that time.
	TransientHz = periods * 1000.0 / TransientMilliseconds
)

// Shape returns a tap of about a pitch. It lasts whole milliseconds, and so ends at 0.
func Shape(hz float64) (milliseconds int64, fittedHz float64) {
	length := math.Round(periods * 1000 / hz)
	return int64(length), periods * 1000 / length
}
