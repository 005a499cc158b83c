package rtphmpgpay

import (
	"errors"

	"github.com/gst-haptics/gst-hmpg/internal/capsmap"
	"github.com/gst-haptics/gst-hmpg/internal/gst/bridge"
	"github.com/gst-haptics/gst-hmpg/mihs"
	"github.com/gst-haptics/gst-hmpg/payload"
)

var errNoInitialization = errors.New("the stream has neither begun with an initialization unit nor has one as " +
	"streamheader in its caps, so receivers cannot play it; upstream was asked for one")

// joining is the state that gets the right initialization unit to every receiver.
type joining struct {
	streamID string
	switched bool // Another stream has started since the last input.
	unsure   bool // The packetizer may lack this stream's initialization unit.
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
