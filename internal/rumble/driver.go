package rumble

import (
	"time"

	"github.com/gst-haptics/gst-hmpg/internal/pcm"
)

// maxWaiting is more updates than a decoder ever runs ahead by.
const maxWaiting = 1024

// Driver plays samples on a pad by the wall clock, for a program that has no pipeline.
type Driver struct {
	motors   *Motors
	follower Follower
	updates  chan timedLevel
	closing  chan struct{}
	closed   chan struct{}
}

type timedLevel struct {
	Level
	due time.Time
}

// NewDriver opens a node or, if that is empty, the first pad that can rumble. Any goroutine may call warn.
func NewDriver(node string, warn func(error)) (*Driver, error) {
	motors, err := Open(node, warn)
	if err != nil {
		return nil, err
	}
	d := &Driver{
		motors: motors, follower: Follower{Gain: 1, Crossover: DefaultCrossover},
		updates: make(chan timedLevel, maxWaiting), closing: make(chan struct{}), closed: make(chan struct{}),
	}
	go d.run()
	return d, nil
}

// Play takes samples that start at a time in their stream, and are due at a time on the clock. It never waits.
func (d *Driver) Play(samples []float32, layout pcm.Layout, start time.Duration, due time.Time) {
	d.follower.Interval = d.motors.Interval(0)
	d.follower.Follow(samples, layout, start, func(at time.Duration, l Level) bool {
		select {
		case d.updates <- timedLevel{l, due.Add(at - start)}:
		default: // The motors stop by themselves.
		}
		return true
	})
}

func (d *Driver) run() {
	defer close(d.closed)
	for {
		var next timedLevel
		select {
		case next = <-d.updates:
		case <-d.closing:
			return
		}
		select {
		case <-time.After(time.Until(next.due)):
		case <-d.closing:
			return
		}
		if next.Level == (Level{}) || time.Since(next.due) <= d.motors.Interval(0) {
			d.motors.Set(next.Level)
		}
	}
}

// Close stops the motors at once, and releases the pad.
func (d *Driver) Close() {
	close(d.closing)
	<-d.closed
	d.motors.Close()
}
