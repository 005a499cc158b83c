package rtphmpgpay

import (
	"errors"
	"time"

	"github.com/gst-haptics/gst-hmpg/internal/capsmap"
	"github.com/gst-haptics/gst-hmpg/internal/gst/bridge"
	"github.com/gst-haptics/gst-hmpg/internal/timeline"
	"github.com/gst-haptics/gst-hmpg/mihs"
	"github.com/gst-haptics/gst-hmpg/payload"
)

// maxGapRepeats bounds the work for a gap event, which may claim any length.
const maxGapRepeats = 3600

var errNoInitialization = errors.New("the stream has neither begun with an initialization unit nor has one as " +
	"streamheader in its caps, so receivers cannot play it; upstream was asked for one")

// joining is the state that gets the right initialization unit to every receiver.
type joining struct {
	streamID string
	switched bool // Another stream has started since the last input.
	unsure   bool // The packetizer may lack this stream's initialization unit.

	untimed  bool          // The last input had no timestamp.
	lateness time.Duration // The last input came so long after its time.
	idleDue  time.Duration // The idle alarm should ring at this running time.
}

func (e *element) startStream(id string) {
	if id != e.streamID {
		e.switched, e.unsure = e.streamID != "", true
	}
	e.streamID = id
}

// join gives the packetizer the initialization unit of the input's stream.
func (e *element) join(p *payload.Packetizer) {
	if len(e.Input()) < mihs.HeaderSize {
		return
	}
	known, header := p.Initialization(), e.declared.Header
	began := p.Start
	if e.InputTime() == bridge.NoTime {
		began = payload.Continue
	}
	switch {
	case mihs.Unit(e.Input()).Type() == mihs.Initialization:
	case !e.switched && len(known) > 0 && header != nil && sameMetadata(known, header):
	case len(header) >= mihs.HeaderSize && p.Join(header, began) == nil:
	case e.switched || len(known) == 0 || e.declared.Timescale != 0 && e.declared.Timescale != int(known.Timescale()):
		p.Forget()
		e.RequestKeyUnit()
		e.WarnOnce("initialization", errNoInitialization)
	}
	e.switched, e.unsure = false, false
}

func sameMetadata(a, b mihs.Unit) bool {
	if b.Check() != nil {
		return true // A damaged header says nothing.
	}
	var tracker capsmap.Tracker
	_, _ = tracker.Update(a) // Whoever made the caps has warned.
	differs, _ := tracker.Update(b)
	return !differs
}

// coverGap sends the repeats that are due before the end of a gap.
func coverGap(p *payload.Packetizer, end time.Duration) error {
	err := p.Gap()
	for range maxGapRepeats {
		due, _, repeats := p.NextCopy()
		if err != nil || !repeats || due >= end {
			break
		}
		err = p.SendCopy(due)
	}
	return err
}

// watchIdle keeps repeats going when a live source has nothing to send.
func (e *element) watchIdle(p *payload.Packetizer, inputTime time.Duration) {
	if p.ConfigInterval <= 0 || !e.live.Load() {
		return
	}
	e.untimed = inputTime == bridge.NoTime
	if now, playing := e.RunningTime(); playing && !e.untimed {
		e.lateness = max(now-inputTime-e.shift, time.Duration(e.upstreamLatency.Load()))
	}
	if !e.idle.IsSet() {
		e.setIdle(p.ConfigInterval + timeline.MaxJitter)
	}
}

func (e *element) setIdle(after time.Duration) {
	now, _ := e.RunningTime()
	e.idleDue = now + after
	e.idle.Set(after)
}

func (e *element) repeatIfIdle() {
	p := e.packetizer.Load()
	due, end, repeats := p.NextCopy()
	if !repeats {
		return
	}
	// A source that is only slow must not find its time taken.
	due = max(due, end+p.ConfigInterval/2)
	now, playing := e.RunningTime()
	at := now - e.lateness - timeline.MaxJitter
	switch {
	case playing && at < due:
		e.setIdle(due - at)
		return
	case playing && now-e.idleDue > timeline.Settling:
		e.setIdle(timeline.Settling) // The process has stalled, so the source may be about to catch up.
		return
	case playing && e.untimed:
		e.drain((*payload.Packetizer).SendCopy, end)
	case playing:
		e.drain((*payload.Packetizer).SendCopy, at)
	}
	e.setIdle(p.ConfigInterval)
}
