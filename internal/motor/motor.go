// Package motor tells which channels of a stream are for the two motors of a gamepad. Such a channel
// is an ordinary vibration to any other device, and to a pad its amplitude is one motor's strength.
package motor

import (
	"strings"

	"github.com/gst-haptics/gst-hmpg/mihs"
)

// Motor is one of the two, by its word in caps.
type Motor string

// The motors.
const (
	Strong Motor = "strong"
	Weak   Motor = "weak"
)

// Map has the motor of each channel. It is empty unless every channel is for one.
type Map string

// Of returns the motor that a channel is for, or "". Its device is an ERM with the name "strong motor" or "weak motor".
func Of(p mihs.Perception, ch mihs.Channel) Motor {
	device, _ := p.DeviceOf(ch)
	if device.Actuator == nil || *device.Actuator != mihs.ActuatorERM {
		return ""
	}
	switch device.Name {
	case "strong motor":
		return Strong
	case "weak motor":
		return Weak
	}
	return ""
}

// MapOf returns the map of some channels.
func MapOf(motors []Motor) Map {
	var words []string
	for _, m := range motors {
		if m != Strong && m != Weak {
			return ""
		}
		words = append(words, string(m))
	}
	return Map(strings.Join(words, "+"))
}

// Motors returns the motor of each channel, or nil if the map is not one of so many channels.
func (m Map) Motors(channels int) (motors []Motor) {
	for word := range strings.SplitSeq(string(m), "+") {
		motors = append(motors, Motor(word))
	}
	if len(motors) != channels || MapOf(motors) == "" {
		return nil
	}
	return motors
}
