// Package rumble turns a signal into the strengths of a gamepad's two motors,
// and sees to it that they never stick.
package rumble

import (
	"fmt"
	"math"
	"sync"
	"time"

	"github.com/gst-haptics/gst-hmpg/internal/evdev"
)

const (
	// effectLength is how long the motors outlive a process that has stalled.
	effectLength = 100 * time.Millisecond
	// MaxInterval leaves time to renew an effect.
	MaxInterval = 80 * time.Millisecond
	// Pads on Bluetooth lag or stick when they get many more reports than this.
	wiredInterval, bluetoothInterval = 20 * time.Millisecond, 50 * time.Millisecond

	// stops is how often a stop is sent, since the radio may lose one.
	stops          = 3
	searchInterval = 250 * time.Millisecond
)

// Level is the motors' strengths, from 0 to 1.
type Level struct{ Strong, Weak float32 }

// Motors is a pad that may come and go. Any thread may call its methods.
type Motors struct {
	node     string // empty for any
	identity evdev.Identity
	warn     func(error)

	mutex     sync.Mutex
	pad       *evdev.Pad // nil while it is away
	timer     *time.Timer
	due       time.Time
	stopsLeft int
	running   bool
	closed    bool
	loss      error // of the pad, until Set has told of it
}

// Open opens a node or, if that is empty, the first pad that can rumble.
func Open(node string, warn func(error)) (m *Motors, err error) {
	m = &Motors{node: node, warn: warn}
	if node == "" {
		m.pad, err = evdev.First()
	} else {
		m.pad, err = evdev.Open(node)
	}
	if err != nil {
		return nil, err
	}
	m.identity, m.timer = m.pad.Identity, time.AfterFunc(math.MaxInt64, m.ring)
	return m, nil
}

// Interval returns the time between updates that suits the pad.
func (m *Motors) Interval() time.Duration {
	m.mutex.Lock()
	defer m.mutex.Unlock()
	return m.interval()
}

func (m *Motors) interval() time.Duration {
	if m.identity.Bluetooth() {
		return bluetoothInterval
	}
	return wiredInterval
}

// Set runs the motors for a short time, or stops them at once if the level is zero.
func (m *Motors) Set(l Level) {
	if err := m.set(l); err != nil {
		m.warn(err) // outside the lock: the application may answer with a change of state
	}
}

func (m *Motors) set(l Level) error {
	m.mutex.Lock()
	defer m.mutex.Unlock()
	if m.pad != nil && (m.running || l != (Level{})) {
		m.stopsLeft = stops
		m.send(l)
	}
	loss := m.loss
	m.loss = nil
	return loss
}

// send stops by playing strengths of zero, because the kernel sends the pad
// nothing for a stop of an effect that has stopped.
func (m *Motors) send(l Level) {
	strength := func(level float32) uint16 { return uint16(min(level, 1)*math.MaxUint16 + 0.5) }
	err := m.pad.Rumble(strength(l.Strong), strength(l.Weak), effectLength)
	switch m.running = err == nil && l != (Level{}); {
	case err != nil:
		m.loss = fmt.Errorf("the pad %q at %s is gone (%w); it will play again when it returns", m.pad.Name, m.pad.Node, err)
		m.pad.Close()
		m.pad = nil
		m.ringIn(0)
	case m.running:
		m.ringIn(effectLength)
	default:
		if m.stopsLeft--; m.stopsLeft > 0 {
			m.ringIn(m.interval())
		}
	}
}

func (m *Motors) ringIn(d time.Duration) {
	m.due = time.Now().Add(d)
	m.timer.Reset(d)
}

func (m *Motors) ring() {
	m.mutex.Lock()
	defer m.mutex.Unlock()
	switch {
	case m.closed || time.Now().Before(m.due):
	case m.pad == nil:
		m.search()
	case m.stopsLeft > 0:
		m.send(Level{})
	}
}

// search lets go of the mutex meanwhile, since opening nodes is slow.
func (m *Motors) search() {
	identity := m.identity
	m.mutex.Unlock()
	pad := find(m.node, identity)
	m.mutex.Lock()
	switch {
	case pad == nil:
		m.ringIn(searchInterval)
	case m.closed || m.pad != nil:
		pad.Close()
	default:
		m.pad, m.identity = pad, pad.Identity
	}
}

// find looks for a pad that has left. It returns as a new node, and another may have its old one.
func find(node string, identity evdev.Identity) *evdev.Pad {
	candidates := []string{node}
	for _, l := range evdev.List() {
		candidates = append(candidates, l.Node)
	}
	for _, candidate := range candidates {
		if pad, err := evdev.Open(candidate); err == nil && pad.Identity == identity {
			return pad
		} else if err == nil {
			pad.Close()
		}
	}
	if node != "" {
		return nil
	}
	pad, _ := evdev.First()
	return pad
}

// Close stops the motors, repeats that, and releases the pad.
func (m *Motors) Close() {
	m.mutex.Lock()
	defer m.mutex.Unlock()
	for m.closed = true; m.pad != nil && m.stopsLeft > 0; {
		if !m.running {
			time.Sleep(time.Until(m.due))
		}
		m.send(Level{})
	}
	if m.timer.Stop(); m.pad != nil {
		m.pad.Close()
		m.pad = nil
	}
}
