package player

import (
	"slices"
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
	// repeated marks one that a peak has taken the place of. Any newer one makes it needless.
	repeated bool
}

func newMotors() Motors {
	return Motors{OnLevel: func(rumble.Level) {}, follower: rumble.Follower{Gain: 1, Crossover: rumble.DefaultCrossover, Interval: motorInterval}}
}

// SetGain multiplies both levels.
func (m *Motors) SetGain(gain float64) { m.follower.Gain = gain }

func (m *Motors) follow(b *codec.Block, motors motor.Map) {
	layout := pcm.Layout{Format: b.Format, Motors: motors}
	m.follower.Follow(b.Samples, layout, b.Time, func(at time.Duration, level rumble.Level) bool {
		m.updates = slices.DeleteFunc(m.updates, func(u update) bool { return u.repeated })
		m.updates = append(m.updates, update{at: at, level: level})
		return true
	})
}

// update gives the level that is due. It takes one up to half a timer's period early, since the next call would be
// later. Where a call comes late, the level carries the peak of those that it skips, and the latest follows it.
func (m *Motors) update(now time.Duration) {
	due := 0
	for due < len(m.updates) && m.updates[due].at <= now+timerSlack/2 {
		due++
	}
	if due == 0 {
		return
	}
	latest := m.updates[due-1]
	var peak rumble.Level
	for _, u := range m.updates[:due] {
		if now-u.at <= maxStale {
			peak = rumble.Level{Strong: max(peak.Strong, u.level.Strong), Weak: max(peak.Weak, u.level.Weak)}
		}
	}
	m.updates = m.updates[due:]
	if peak != latest.level && len(m.updates) == 0 && peak != (rumble.Level{}) {
		m.updates = append(m.updates, update{now + motorInterval, latest.level, true})
	}
	m.OnLevel(peak)
}

func (m *Motors) halt() {
	m.follower.Reset()
	m.updates = nil
	m.OnLevel(rumble.Level{})
}
