package rtphmpgpay

import (
	"math/bits"
	"time"

	"github.com/gst-haptics/gst-hmpg/internal/base/ticks"
	"github.com/gst-haptics/gst-hmpg/internal/gst/bridge"
	"github.com/gst-haptics/gst-hmpg/internal/timeline"
	"github.com/gst-haptics/gst-hmpg/payload"
)

// With redundancy each packet is sent again, byte for byte. The copies wait in a queue by their due
// times. They leave before any later original or, if none comes, when an alarm rings.

const (
	// maxRedundancy is more than any loss calls for, and bounds the queue.
	maxRedundancy = 16
	// So many packets in sequence make rtpsession accept a sender, and rtpjitterbuffer follow one that has started again.
	probationRun, restartRun = 3, 6
	// pausedPoll is how often to look whether the pipeline plays again.
	pausedPoll = 20 * time.Millisecond
)

// copying is the state of the copies. Their times are running times.
type copying struct {
	lastOriginal time.Duration
	behind       time.Duration // That packet was sent so long after its time.
	// busyUntil is when the last push returned. For a tick after it, originals that have waited for a blocked sink go first.
	busyUntil time.Duration
	runs      uint // This counts the first initialization unit too.
	lastRun   time.Duration
	ending    bool // EOS waits for the last copies.

	packets uint64
	// The packets of the time protected get every copy, if protecting is set.
	protecting bool
	protected  time.Duration
}

// Sent implements bridge.PacketWatcher.
func (e *element) Sent(packet []byte, at time.Duration) {
	r := e.repeater.Load()
	at += e.shift
	if c := e.controller.Load(); c != nil {
		now, _ := e.RunningTime()
		c.Sent(packet, max(at, now)) // A sink waits for a packet that is early.
		defer func(most int) { r.Copies = most }(r.Copies)
		if at != e.protected || !e.protecting {
			r.Copies = e.plan.Copies
		}
	}
	r.Add(packet, at)
}

// noteProtection keeps the copies of the packets whose loss costs most, when congestion control drops those of the rest.
func (e *element) noteProtection(packet *payload.Packet) {
	e.packets++
	if onset := packet.Marker || e.packets <= probationRun; packet.Initialization || onset && e.plan.Copies < e.plan.OnsetCopies {
		e.protecting, e.protected = true, packet.Time
	}
}

func (e *element) configureRedundancy() {
	r := e.repeater.Load()
	if r.Copies, r.Interval = int(e.redundancy.Load()), time.Duration(e.redundancyInterval.Load()); r.Copies > 0 {
		e.Watch()
	}
}

// timesToSend makes a run of a repeated initialization unit, at most once a second, and a long one of
// the second, fourth, eighth and so on. Copies break every other run, and a receiver would wait for ever.
func (e *element) timesToSend(packet *payload.Packet) int {
	if packet.Header.Type != payload.TypeInitialization || e.packetizer.Load().ConfigInterval == 0 {
		return 1
	}
	if e.controller.Load() != nil && e.plan.Copies == 0 {
		return 1
	}
	if e.runs > 0 && (packet.Time-e.lastRun).Abs() < payload.MaxCopyDelay {
		return 1
	}
	switch e.runs, e.lastRun = e.runs+1, packet.Time; {
	case e.runs == 1:
		return 1
	case bits.OnesCount(e.runs) == 1:
		return restartRun
	}
	return probationRun
}

func (e *element) sendsCopies() bool {
	r := e.repeater.Load()
	_, waiting := r.Next()
	return waiting || r.Copies > 0
}

// sendCopiesBefore sends the copies that are due before an original. A sink then has all in
// the order of their times, however far the stream runs ahead of the clock.
func (e *element) sendCopiesBefore(original time.Duration) {
	if opening := e.repeater.Load().Sent() == 0; opening {
		e.Push()
		e.sendCopiesBy(original)
	} else if original != e.lastOriginal {
		e.Push()
		e.sendCopiesBy(original - 1)
	}
	now, _ := e.RunningTime()
	e.lastOriginal, e.behind = original, max(now-original, 0)
}

func (e *element) sendCopiesBy(by time.Duration) { e.sendCopiesNoLaterThan(by, by) }

func (e *element) sendCopiesNoLaterThan(by, latest time.Duration) {
	if e.segment.Stop != bridge.NoTime {
		latest = min(latest, e.segment.Stop+e.shift-1) // A sink would clip it.
	}
	r := e.repeater.Load()
	for c, ok := r.Take(by); ok; c, ok = r.Take(by) {
		if controller := e.controller.Load(); controller != nil {
			controller.SentCopy(c.Packet)
		}
		e.PushCopy(c.Packet, c.Original-e.shift, max(min(c.Due, latest), c.Original)-e.shift)
	}
}

// watchCopies makes sure that the copies leave in time, even if input stops.
func (e *element) watchCopies() {
	if !e.sendsCopies() {
		return
	}
	e.Push()
	now, playing := e.RunningTime()
	e.busyUntil = now
	if due, waiting := e.repeater.Load().Next(); waiting && playing {
		e.copyDue.Set(max(min(due+e.behind-now, payload.MaxCopyDelay), timeline.Tick))
	} else if waiting {
		e.copyDue.Set(pausedPoll)
	}
}

func (e *element) sendCopiesOnClock() {
	if now, playing := e.RunningTime(); playing && now >= e.busyUntil+timeline.Tick {
		e.sendCopiesBy(now - e.behind)
	} else if !playing && e.ending {
		e.sendCopiesBy(ticks.MaxTime)
	}
	e.watchCopies()
	if _, waiting := e.repeater.Load().Next(); e.ending && !waiting {
		e.ending = false
		e.SendPostponed()
	}
}

// sendCopiesAtOnce leaves no copy behind in a segment, and holds up none of the next.
func (e *element) sendCopiesAtOnce() { e.sendCopiesNoLaterThan(ticks.MaxTime, e.lastOriginal) }

// postponeEnd keeps a live stream's last copies apart, also for a sink that does not wait for
// the clock. The alarm sends them and then EOS, so that nothing waits under the stream lock.
func (e *element) postponeEnd(ev bridge.Event) (postponed bool) {
	_, waiting := e.repeater.Load().Next()
	_, playing := e.RunningTime()
	if e.ending = waiting && playing && e.live.Load(); e.ending {
		ev.Postpone()
		e.watchCopies()
	} else {
		e.sendCopiesBy(ticks.MaxTime)
	}
	return e.ending
}
