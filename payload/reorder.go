package payload

import (
	"slices"
	"time"

	"github.com/gst-haptics/gst-hmpg/internal/timeline"
)

// heldPacket waits a moment for others that may be just behind it.
type heldPacket struct {
	Received
	clock packetClock
	due   time.Duration
	delay time.Duration // This is by its arrival.
	// late says that it begins an effect, and came late. If it comes alone, its delay is the
	// new one, as after a pause at the sender. If a backlog follows, there was a stall.
	late bool
}

// Due returns when to call Release, if packets wait for others that may be just behind them.
// They do so only where their arrival is known: with the timing OnArrival, or with Now and Latency.
func (d *Depacketizer) Due() (at time.Duration, waiting bool) {
	if len(d.held) == 0 {
		return 0, false
	}
	at = forever
	for i := range d.held {
		at = min(at, d.held[i].due)
	}
	return at, true
}

// Release takes up the waiting packets that are next in order, or due by now. Its error is that of Push.
func (d *Depacketizer) Release(now time.Duration) error {
	var errs firstError
	for len(d.held) > 0 && d.firstIsReady(now) {
		d.releasing = d.held[0]
		first := &d.releasing
		inBacklog := slices.ContainsFunc(d.held, func(h heldPacket) bool {
			return h.delay < first.delay-timeline.MaxJitter
		})
		errs.keep(d.take(&first.Received, packetState{origin: Held, clock: first.clock, inBacklog: inBacklog}))
		// The entry goes behind the slice, so that its buffer serves again.
		last := copy(d.held, d.held[1:])
		d.held[last], d.held = *first, d.held[:last]
	}
	return errs.err
}

func (d *Depacketizer) firstIsReady(now time.Duration) bool {
	first := &d.held[0]
	missing := int16(first.Sequence - d.playing.last.sequence - 1)
	due, _ := d.Due()
	return due <= now || missing <= 0 && !first.late
}

// measureAhead returns what a packet of the playing sender says of the delay, before its turn.
func (d *Depacketizer) measureAhead(p *Received, clock packetClock) timeline.Measurement {
	c := &d.coverage
	return d.measurement(clock, c.timeAfter(int64(int32(p.Timestamp-c.rtpTime))))
}

// isTimed reports whether p goes on with a stream whose delay is known.
func (d *Depacketizer) isTimed(p *Received, clock packetClock) bool {
	return d.playing != nil && d.playing.ssrc == p.SSRC && d.arrival.begun && clock.arrival != timeline.Untimed
}

// pushInOrder holds a packet back if it has reason to wait, and takes it up otherwise.
func (d *Depacketizer) pushInOrder(p *Received) error {
	var errs firstError
	clock := d.clockOf(p)
	if !d.isTimed(p, clock) {
		errs.keep(d.Release(forever))
		errs.keep(d.take(p, packetState{clock: clock}))
		return errs.err
	}
	m := d.measureAhead(p, clock)
	late := d.arrival.IsLate(m) && d.mayBeginEffect(p)
	v, missing := d.playing.judge(p, d.coverage.rate, d.MaxReorder)
	// A jitter buffer has already waited for what is missing.
	waits := late || len(d.held) > 0 && d.held[0].late || missing > 0 && d.Timing == OnArrival
	switch {
	case v == inOrder && waits && missing <= DefaultMaxReorder:
		d.hold(p, clock, m, late)
	case v == resumed || v == otherRun || missing > 0:
		errs.keep(d.Release(forever))
		errs.keep(d.take(p, packetState{clock: clock}))
	default:
		d.disordered = d.disordered || len(d.held) > 0
		errs.keep(d.take(p, packetState{clock: clock}))
	}
	errs.keep(d.Release(clock.arrival))
	return errs.err
}

func (d *Depacketizer) hold(p *Received, clock packetClock, m timeline.Measurement, late bool) {
	at, duplicate := slices.BinarySearchFunc(d.held, p.Sequence, func(h heldPacket, sequence uint16) int {
		return int(int16(h.Sequence - sequence))
	})
	if duplicate {
		d.noteDuplicate()
		return
	}
	held := heldPacket{*p, clock, clock.arrival + d.patienceFor(p, m), m.Delay - m.Lead, late}
	d.held = slices.Grow(d.held, 1)
	spare := d.held[:len(d.held)+1][len(d.held)].Payload
	held.Payload = append(spare[:0], p.Payload...)
	d.held = slices.Insert(d.held, at, held)
}

func mayHoldEffects(p *Received) bool {
	var h Header
	if h.parse(p.Payload) != nil {
		return false
	}
	if h.Type == TypeFragment {
		return h.FragmentOf == TypeTemporal
	}
	return h.Type == TypeTemporal || h.Type >= TypeSTAP
}

// mayBeginEffect reports whether p has effects, after a silence or a gap.
func (d *Depacketizer) mayBeginEffect(p *Received) bool {
	return mayHoldEffects(p) && (p.Marker || d.arrival.AfterSilence() || d.coverage.leavesGap(p.Timestamp))
}

// patienceFor returns how long a packet may wait.
func (d *Depacketizer) patienceFor(p *Received, m timeline.Measurement) time.Duration {
	if !mayHoldEffects(p) {
		return timeline.MaxJitter // Only effects have deadlines.
	}
	untilItsTime := min(d.arrival.Offset()-m.Delay, timeline.MaxJitter)
	if d.disordered || d.arrival.IsLate(m) {
		return max(untilItsTime, timeline.Patience)
	}
	return untilItsTime
}

func (d *Depacketizer) noteDuplicate() {
	d.tally.redundant.Add(1)
	d.disordered = true
}

// noteOvertaken lets a packet that has come too late widen the offset.
func (d *Depacketizer) noteOvertaken(p *Received) {
	d.disordered = true
	if clock := d.clockOf(p); d.isTimed(p, clock) {
		d.arrival.Widen(d.measureAhead(p, clock))
	}
}
