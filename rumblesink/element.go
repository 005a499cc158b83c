package rumblesink

import (
	"errors"
	"fmt"
	"sync/atomic"
	"time"

	"github.com/gst-haptics/gst-hmpg/internal/gst/bridge"
	"github.com/gst-haptics/gst-hmpg/internal/pcm"
	"github.com/gst-haptics/gst-hmpg/internal/rumble"
)

// minPatience is how late an update may be, however short the interval.
const minPatience = 20 * time.Millisecond

type element struct {
	bridge.Sink
	device          atomic.Pointer[string]
	gain, crossover bridge.Float
	minStrength     bridge.Float
	interval        atomic.Int64

	motors atomic.Pointer[rumble.Motors]

	stream
}

// stream is what Start forgets.
type stream struct {
	layout   pcm.Layout
	segment  bridge.Segment
	follower rumble.Follower
	samples  []float32
	updated  time.Time
}

func newElement(base *bridge.Element) *element {
	e := &element{Sink: bridge.Sink{Element: base}}
	e.device.Store(new(string))
	e.SetProcessingDeadline(0) // An update that is a little late still plays, so there is nothing to wait for.
	return e
}

func (e *element) Start() error {
	e.stream = stream{segment: bridge.Endless}
	motors, err := rumble.Open(*e.device.Load(), e.Warn)
	e.motors.Store(motors)
	return err
}

func (e *element) Stop() {
	if motors := e.motors.Swap(nil); motors != nil {
		motors.Close()
	}
}

// Pause stops the motors.
func (e *element) Pause() { e.set(rumble.Level{}) }

func (e *element) set(l rumble.Level) {
	if motors := e.motors.Load(); motors != nil {
		motors.Set(l.AtLeast(float32(e.minStrength.Load())))
	}
}

func (e *element) Process() {
	if e.layout.Rate == 0 {
		e.FailNegotiation(errors.New("a buffer came before any caps"))
		return
	}
	f, at, size := &e.follower, e.InputTime(), e.layout.FrameSize()
	f.Gain, f.Crossover = e.gain.Load(), e.crossover.Load()
	// The follower counts in timestamps, and the pad in time on the clock.
	f.Interval = max(time.Duration(float64(e.updateInterval())*e.segment.Rate), 1)
	if at == bridge.NoTime {
		end, _ := f.End()
		at = max(end, e.segment.Start)
	}
	from, to := e.layout.Clip(at, len(e.Input())/size, e.segment.Start, e.segment.Stop)
	e.samples = e.layout.AppendSamples(e.samples[:0], e.Input()[from*size:to*size])
	if e.InputIs(bridge.Silence) {
		clear(e.samples)
	}
	f.Follow(e.samples, e.layout, at+e.layout.Duration(int64(from)), e.update)
}

func (e *element) updateInterval() time.Duration {
	return e.motors.Load().Interval(time.Duration(e.interval.Load()))
}

func (e *element) update(at time.Duration, l rumble.Level) (goOn bool) {
	late, interval := e.Wait(e.segment.Running(at)), e.updateInterval()
	switch {
	case e.Stopped():
		return false
	case l == rumble.Level{}:
	case late > max(interval, minPatience):
		e.WarnOnce("late", fmt.Errorf("dropped an update that was %v late; if that goes on, raise the pipeline's latency", late.Round(time.Millisecond)))
		return true
	case !e.Synchronized() && time.Since(e.updated) < interval/2:
		return true // It would flood the pad.
	default:
		e.updated = time.Now()
	}
	e.set(l)
	return true
}

func (e *element) Event(ev bridge.Event) bool {
	switch ev.Kind() {
	case bridge.NewCaps:
		var err error
		e.layout, err = pcm.Read(ev.Caps())
		if err != nil {
			e.FailNegotiation(err)
			ev.Drop()
			return false
		}
	case bridge.NewSegment:
		ev = ev.InTime()
		next := ev.Segment()
		if next.Rate < 0 {
			e.Fail(errors.New("a pad cannot play in reverse"))
			ev.Drop()
			return false
		}
		e.follower.Retime(func(t time.Duration) time.Duration { return next.At(e.segment.Running(t)) })
		e.segment = next
	case bridge.FlushStart:
		defer e.Pause() // This waits until no update can follow.
	case bridge.Gap, bridge.EndOfStream, bridge.SegmentDone:
		if end, begun := e.follower.End(); begun {
			e.WaitInEvent(e.segment.Running(end))
		}
		e.Pause()
		e.follower.Reset()
	case bridge.FlushStop:
		e.follower.Reset()
	}
	return ev.Forward()
}
