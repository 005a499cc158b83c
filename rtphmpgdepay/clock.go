package rtphmpgdepay

import (
	"time"

	"github.com/gst-haptics/gst-hmpg/internal/base/ticks"
	"github.com/gst-haptics/gst-hmpg/live"
)

// noteUpstream takes the answer to a latency query, on any thread.
func (e *element) noteUpstream(isLive bool, latency time.Duration) (added time.Duration) {
	e.isLive.Store(isLive)
	e.upstreamLatency.Store(int64(latency))
	e.noteChange()
	return 0
}

// now returns the clock's time as a timestamp.
func (e *element) now() time.Duration {
	running, _ := e.RunningTime()
	return e.segment.At(running)
}

func (e *element) arrivalTime() time.Duration { return e.waking.Arrival(e.now()) }

// setAlarm makes sure that packets which wait for others leave in time, even if input stops.
func (e *element) setAlarm(a *live.Arrival) {
	due := a.Due()
	if due == live.Untimed {
		e.alarm.Cancel()
		return
	}
	e.alarm.Set(due - e.now())
}

func (e *element) ring() {
	if due := e.arrival.Load().Due(); due != live.Untimed {
		e.wake(max(due, e.now()))
	}
}

func (e *element) releaseAll() { e.wake(ticks.MaxTime) }

func (e *element) wake(now time.Duration) {
	a := e.arrival.Load()
	e.EmitWithoutInput(func() { a.Wake(now) })
	e.setAlarm(a)
}
