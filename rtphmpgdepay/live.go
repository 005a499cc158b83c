package rtphmpgdepay

import (
	"time"

	"github.com/gst-haptics/gst-hmpg/internal/base/ticks"
	"github.com/gst-haptics/gst-hmpg/payload"
)

// noteUpstream tells by upstream's latency what the packets' timestamps are. A live source
// without any stamps them as they arrive, and whatever adds some has smoothed them.
func (e *element) noteUpstream(live bool, latency time.Duration) (added time.Duration) {
	timing := payload.AsStamped
	if live && latency > 0 {
		timing = payload.FromJitterBuffer
	} else if live {
		timing = payload.OnArrival
	}
	e.timing.Store(int32(timing))
	return 0
}

// now returns the clock's time as a timestamp.
func (e *element) now() time.Duration {
	running, _ := e.RunningTime()
	return e.segment.At(running)
}

// watchHeld makes sure that packets which wait for others leave in time, even if input stops.
func (e *element) watchHeld(d *payload.Depacketizer) {
	if due, waiting := d.Due(); waiting {
		e.heldDue.Set(due - e.now())
	} else {
		e.heldDue.Cancel()
	}
}

func (e *element) releaseDue() {
	if due, waiting := e.depacketizer.Load().Due(); waiting {
		e.release(max(due, e.now()))
	}
}

func (e *element) releaseAll() { e.release(ticks.MaxTime) }

func (e *element) release(by time.Duration) {
	d := e.depacketizer.Load()
	e.EmitWithoutInput(func() { e.check(d.Release(by)) })
	e.watchHeld(d)
}
