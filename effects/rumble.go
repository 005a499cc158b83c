package effects

import (
	"cmp"
	"errors"
	"slices"
	"time"

	"github.com/gst-haptics/gst-hmpg/internal/motor"
)

const (
	// Each motor's strength is the amplitude of a sine, at about the pitch that such a motor has.
	strongHz, weakHz = 60, 250
	// rumbleRampTicks is shorter than rampTicks, since a pad can read a strength only once it is steady.
	rumbleRampTicks = 2
	// bothMotors is the channel of a rumble's request.
	bothMotors = -1
)

// ErrNoMotors is the error for a rumble in a stream that was not made with a description of a gamepad's motors.
var ErrNoMotors = errors.New("the stream has no channels for a strong and a weak motor")

// Rumble sets the strengths of a gamepad's two motors for a duration, in place of what their channels'
// vibrations were. A duration of 0 ends it. The description must give them channels, as the shipped rumble does.
func (m *Mixer) Rumble(strong, weak float64, duration, at time.Duration) error {
	if !m.hasMotor(motor.Strong) || !m.hasMotor(motor.Weak) {
		return ErrNoMotors
	}
	if err := cmp.Or(within("strong", strong, 0, 1), within("weak", weak, 0, 1)); err != nil {
		return err
	}
	r := request{kind: vibrateRequest, channel: bothMotors, strong: strong, weak: weak}
	if duration != 0 && strong+weak != 0 {
		if err := checkDuration(duration); err != nil {
			return err
		}
		r.ticks = int64(duration.Round(tick) / tick)
	}
	_, err := m.schedule(r, at)
	return err
}

func (m *Mixer) hasMotor(wanted motor.Motor) bool { return slices.Contains(m.motors, wanted) }

func (m *Mixer) beginRumble(r request, at int64) {
	for i, kind := range m.motors {
		to, ticks := level{r.strong, strongHz}, r.ticks
		if kind == motor.Weak {
			to = level{r.weak, weakHz}
		}
		if to.amplitude == 0 {
			ticks = 0
		}
		if kind != "" {
			m.channels[i].vibration.set(at, to, ticks, rumbleRampTicks)
		}
	}
}
