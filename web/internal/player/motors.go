package player

import (
	"time"

	"github.com/gst-haptics/gst-hmpg/codec"
	"github.com/gst-haptics/gst-hmpg/internal/motor"
	"github.com/gst-haptics/gst-hmpg/internal/pcm"
	"github.com/gst-haptics/gst-hmpg/internal/rumble"
)

// motorInterval is that of rumblesink on USB.
const motorInterval = 20 * time.Millisecond

// Motors turns samples into the levels of a gamepad's two motors, as rumblesink does.
type Motors struct {
	// OnLevel is given each level at its time. While motors run, one comes every 20 ms.
	OnLevel func(rumble.Level)

	follower rumble.Follower
	updates  []update // These wait for their time.
}

type update struct {
	at    time.Duration
	level rumble.Level
}

func newMotors() Motors {
	return Motors{OnLevel: func(rumble.Level) {}, follower: rumble.Follower{Gain: 1, Crossover: rumble.DefaultCrossover, Interval: motorInterval}}
}

// SetGain multiplies both levels.
func (m *Motors) SetGain(gain float64) { m.follower.Gain = gain }

func (m *Motors) follow(b *codec.Block, motors motor.Map) {
	layout := pcm.Layout{Format: b.Format, Motors: motors}
	m.follower.Follow(b.Samples, layout, b.Time, func(at time.Duration, level rumble.Level) bool {
		m.updates = append(m.updates, update{at, level})
		return true
	})
}

// update gives the latest level that is due. It takes one up to half a timer's period early, since the next call would be later.
func (m *Motors) update(now time.Duration) {
	due := 0
	for due < len(m.updates) && m.updates[due].at <= now+timerSlack/2 {
		due++
	}
	if due > 0 {
		level := m.updates[due-1].level
		m.updates = m.updates[due:]
		m.OnLevel(level)
	}
}

func (m *Motors) halt() {
	m.follower.Reset()
	m.updates = nil
	m.OnLevel(rumble.Level{})
}
