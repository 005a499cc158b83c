// Package rumble turns a signal into the strengths of a gamepad's two motors,
// and sees to it that they never stick.
package rumble

import (
	"errors"
	"fmt"
	"math"
	"path/filepath"
	"slices"
	"sync"
	"syscall"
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
	// hid-nintendo sends no more often than this on Bluetooth, and queues the rest, so that they come ever later.
	switchInterval = 60 * time.Millisecond
	// kernelTick is that on which reports are sent.
	kernelTick = 4 * time.Millisecond

	// stops is how often a stop is sent, since the radio may lose one.
	stops          = 3
	searchInterval = 250 * time.Millisecond
)

// Level is the motors' strengths, from 0 to 1.
type Level struct{ Strong, Weak float32 }

// AtLeast raises each motor that runs to a strength at which it starts.
func (l Level) AtLeast(least float32) Level {
	raise := func(strength float32) float32 {
		if strength == 0 {
			return 0
		}
		return max(strength, least)
	}
	return Level{raise(l.Strong), raise(l.Weak)}
}

// Motors is a pad that may come and go. Any thread may call its methods.
type Motors struct {
	node     string // This is empty if any pad will do.
	identity evdev.Identity
	warn     func(error)

	mutex     sync.Mutex
	pad       *evdev.Pad // This is nil while the pad is away.
	timer     *time.Timer
	due       time.Time
	stopsLeft int
	running   bool
	closed    bool
	refused   bool            // The pad has refused an update since the last that it took.
	others    []evdev.Listing // These are the pads of other players.
	loss      error           // This says how the pad was lost, until Set has told of it.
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
	m.others = slices.DeleteFunc(evdev.List(), m.isOurs)
	m.identity, m.timer = m.pad.Identity, time.AfterFunc(math.MaxInt64, m.ring)
	return m, nil
}

func (m *Motors) isOurs(l evdev.Listing) bool {
	node, _ := filepath.EvalSymlinks(m.pad.Node) // If that fails, it is no link.
	return l.Node == node || l.Node == m.pad.Node
}

// Interval returns the time between updates that is nearest to a wanted one, and that the pad
// can follow. For 0 it returns the one that suits the pad.
func (m *Motors) Interval(wanted time.Duration) time.Duration {
	m.mutex.Lock()
	defer m.mutex.Unlock()
	return m.interval(wanted)
}

func (m *Motors) interval(wanted time.Duration) time.Duration {
	switch {
	case m.identity.Bluetooth() && m.identity.Switch():
		return max(wanted, switchInterval)
	case wanted != 0:
		return max(wanted, kernelTick)
	case m.identity.Bluetooth():
		return bluetoothInterval
	}
	return wiredInterval
}

// Set runs the motors for a short time, or stops them at once if the level is zero.
func (m *Motors) Set(l Level) {
	if err := m.set(l); err != nil {
		m.warn(err) // This is outside the lock, since the application may answer with a change of state.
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
	refusedBefore := m.refused
	m.refused = err != nil
	m.running = err == nil && l != (Level{})
	switch {
	case err != nil && !errors.Is(err, syscall.ENODEV):
		m.stopsLeft = 0
		if !refusedBefore {
			m.loss = fmt.Errorf("the pad %q at %s takes no effect (%w); does another program hold all its slots?",
				m.pad.Name, m.pad.Node, err)
		}
	case err != nil:
		m.loss = fmt.Errorf("the pad %q at %s is gone (%w); it will play again when it returns",
			m.pad.Name, m.pad.Node, err)
		m.pad.Close()
		m.pad = nil
		m.ringIn(0)
	case m.running:
		m.ringIn(effectLength)
	default:
		m.stopsLeft--
		if m.stopsLeft > 0 {
			m.ringIn(m.interval(0))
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
	identity, others := m.identity, m.others
	m.mutex.Unlock()
	pad, others := find(m.node, identity, others)
	m.mutex.Lock()
	m.others = others
	switch {
	case pad == nil:
		m.ringIn(searchInterval)
	case m.closed || m.pad != nil:
		pad.Close()
	default:
		m.pad, m.identity = pad, pad.Identity
	}
}

// find looks for a pad that has left. It returns as a new node, and another may have its old
// one. The pads that have been there all along are not it, however alike; find returns those too.
func find(node string, identity evdev.Identity, others []evdev.Listing) (*evdev.Pad, []evdev.Listing) {
	var stayed, arrived []evdev.Listing
	for _, l := range evdev.List() {
		if slices.Contains(others, l) {
			stayed = append(stayed, l)
		} else if !l.Denied {
			arrived = append(arrived, l)
		}
	}
	i := slices.IndexFunc(arrived, func(l evdev.Listing) bool { return l.Identity == identity })
	if len(arrived) == 0 || i < 0 && node != "" {
		return nil, stayed
	}
	pad, _ := evdev.Open(arrived[max(i, 0)].Node) // The next search tries again.
	return pad, stayed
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
	m.timer.Stop()
	if m.pad != nil {
		m.pad.Close()
		m.pad = nil
	}
}
