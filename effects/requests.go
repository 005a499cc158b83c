package effects

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"
	"sort"
	"time"

	"github.com/gst-haptics/gst-hmpg/internal/conformance"
	"github.com/gst-haptics/gst-hmpg/internal/timeline"
)

const (
	// Now is the time of an effect that is to play at once.
	Now time.Duration = -1

	// MaxEffects is how many effects may wait or play at once. A channel's vibration counts only while it waits.
	MaxEffects = 256
	// MaxHz is the highest pitch. Skin feels little above it.
	MaxHz = 1000
	// MinTapHz keeps a tap, which cannot be stopped, within 100 ms.
	MinTapHz = 20
	// MaxGain is the most that a clip can be amplified.
	MaxGain = 100
	// MaxDuration is the longest vibration, and the farthest ahead that an effect can be scheduled.
	MaxDuration = time.Hour
)

// ErrTooMany is the error for an effect beyond MaxEffects.
var ErrTooMany = fmt.Errorf("the limit of %d effects that wait or play has been reached", MaxEffects)

type requestKind int

const (
	tapRequest requestKind = iota
	vibrateRequest
	playRequest
)

// request is an effect that has not begun.
type request struct {
	kind         requestKind
	start, ticks int64
	channel      int
	level                // A clip has its gain here, and no pitch.
	strong, weak float64 // These are for bothMotors.
	clip         Clip
	id           uint32
}

type level struct{ amplitude, hz float64 }

// Tap plays two periods of a sine on a channel, at a time on the clock or Now.
func (m *Mixer) Tap(channel int, amplitude, hz float64, at time.Duration) error {
	err := cmp.Or(m.checkChannel(channel), within("amplitude", amplitude, 0, 1), within("hertz", hz, MinTapHz, MaxHz))
	if err == nil && amplitude > 0 {
		_, err = m.schedule(request{kind: tapRequest, channel: channel, level: level{amplitude, hz}}, at)
	}
	return err
}

// Vibrate sets a channel's steady vibration for a duration, in place of the one before.
// An amplitude or a duration of 0 ends it.
func (m *Mixer) Vibrate(channel int, amplitude, hz float64, duration, at time.Duration) error {
	r := request{kind: vibrateRequest, channel: channel}
	err := cmp.Or(m.checkChannel(channel), within("amplitude", amplitude, 0, 1))
	if amplitude != 0 && duration != 0 {
		r.level, r.ticks = level{amplitude, math.Round(hz)}, int64(duration.Round(tick)/tick)
		err = cmp.Or(err, within("hertz", hz, 1, MaxHz), checkDuration(duration))
	}
	if err == nil {
		_, err = m.schedule(r, at)
	}
	return err
}

func checkDuration(duration time.Duration) error {
	switch {
	case duration < 0 || duration > MaxDuration:
		return fmt.Errorf("the duration of %d ns is over %v: a vibration must end by itself", uint64(duration), MaxDuration)
	case duration < tick:
		return fmt.Errorf("the duration of %d ns is under %v: give it in nanoseconds", duration, tick)
	}
	return nil
}

// Play mixes a clip with whatever else plays, and returns an id for Stop that is never 0. A clip of
// one channel plays on all, and any other must have as many as the stream. Its samples must not change meanwhile.
func (m *Mixer) Play(clip Clip, gain float64, at time.Duration) (id uint32, err error) {
	switch err := within("gain", gain, 0, MaxGain); {
	case err != nil:
		return 0, err
	case clip.Channels != 1 && clip.Channels != len(m.channels):
		return 0, fmt.Errorf("the clip has %d channels, and the stream has %d", clip.Channels, len(m.channels))
	}
	return m.schedule(request{kind: playRequest, clip: clip, level: level{amplitude: gain}}, at)
}

// Stop ends a clip, whether it plays, waits or has ended already. The id 0 ends all effects, also those that wait.
func (m *Mixer) Stop(id uint32) error {
	m.mutex.Lock()
	defer m.mutex.Unlock()
	if id > m.lastID {
		return fmt.Errorf("no clip has had the id %d", id)
	}
	m.waiting = slices.DeleteFunc(m.waiting, func(r request) bool { return id == 0 || r.id == id })
	m.clips.fadeOut(id, m.position)
	for i := 0; id == 0 && i < len(m.channels); i++ {
		if m.channels[i].vibration.end() > m.position {
			m.waiting = append(m.waiting, request{kind: vibrateRequest, channel: i, start: m.position})
		}
	}
	return nil
}

func (m *Mixer) schedule(r request, at time.Duration) (id uint32, err error) {
	m.mutex.Lock()
	defer m.mutex.Unlock()
	now := m.now()
	r.start, err = startOf(at, now-m.rewound)
	if err != nil {
		return 0, err
	}
	r.start += int64(m.rewound / tick)
	// A vibration that plays at once takes the place of one that has not gone out. So it needs no room, and a motor can always be stopped.
	if present := int64(now / tick); r.kind == vibrateRequest && r.start <= present {
		m.dropReplaced(r)
	} else if len(m.waiting)+len(m.clips.playing) >= MaxEffects {
		return 0, ErrTooMany
	}
	if r.kind == playRequest {
		if m.lastID == math.MaxUint32 {
			return 0, errors.New("the ids of clips have run out")
		}
		m.lastID++
		r.id = m.lastID
	}
	after := sort.Search(len(m.waiting), func(i int) bool { return m.waiting[i].start > r.start })
	m.waiting = slices.Insert(m.waiting, after, r)
	return r.id, nil
}

// dropReplaced drops the channel's vibrations that would start with r or, if there is no room, before it.
func (m *Mixer) dropReplaced(r request) {
	full := len(m.waiting) >= MaxEffects
	m.waiting = slices.DeleteFunc(m.waiting, func(w request) bool {
		return w.kind == vibrateRequest && w.channel == r.channel && (w.start == r.start || full && w.start < r.start)
	})
}

// startOf returns the tick for a time. One that is just past still plays, as soon as it can.
func startOf(at, now time.Duration) (int64, error) {
	switch {
	case at == Now:
		return int64(now / tick), nil
	case at < now-timeline.Timeout:
		return 0, fmt.Errorf("the time %v is long past: it is %v now", at, now.Round(tick))
	case at > now+MaxDuration:
		return 0, fmt.Errorf("the time %v is over %v ahead: it is %v now", at, MaxDuration, now.Round(tick))
	}
	return int64(at.Round(tick) / tick), nil
}

func (m *Mixer) checkChannel(channel int) error {
	if channel < 0 || channel >= len(m.channels) {
		return fmt.Errorf("there is no channel %d: the stream has %s, counted from 0", channel, conformance.CountChannels(len(m.channels)))
	}
	return nil
}

func within(name string, value, least, most float64) error {
	if value >= least && value <= most {
		return nil
	}
	return fmt.Errorf("%s %g is outside %g to %g", name, value, least, most)
}
