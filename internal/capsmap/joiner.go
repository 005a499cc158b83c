package capsmap

import (
	"errors"
	"time"

	"github.com/gst-haptics/gst-hmpg/mihs"
	"github.com/gst-haptics/gst-hmpg/payload"
)

// ErrNoInitialization says that a payloader has no initialization unit for its stream.
var ErrNoInitialization = errors.New("the stream has neither begun with an initialization unit nor has one as " +
	"streamheader in its caps, so receivers cannot play it; upstream was asked for one")

// Joiner gets the right initialization unit to every receiver of a payloader, whose input may
// begin in the middle of a stream or change to another. The zero value has seen no stream.
type Joiner struct {
	streamID string
	switched bool // Another stream has started since the last input.
	unsure   bool
}

// StartStream notes a stream-start event.
func (j *Joiner) StartStream(id string) {
	if id != j.streamID {
		j.switched = j.streamID != ""
		j.unsure = true
	}
	j.streamID = id
}

// NoteCaps notes new input caps, which may bring another initialization unit.
func (j *Joiner) NoteCaps() { j.unsure = true }

// Unsure reports whether the packetizer may lack this stream's initialization unit, so that Join is due.
func (j *Joiner) Unsure() bool { return j.unsure }

// Join gives p the initialization unit of the input's stream, at a time. It prefers the input's own,
// then the one that p has if that still holds, and then the one in the caps. If none will do, p forgets
// its own and Join returns ErrNoInitialization. An input too short to be a unit decides nothing.
func (j *Joiner) Join(p *payload.Packetizer, input []byte, declared Stream, at time.Duration) error {
	if len(input) < mihs.HeaderSize {
		return nil
	}
	switched := j.switched
	j.switched, j.unsure = false, false
	if mihs.Unit(input).Type() == mihs.Initialization {
		return nil
	}
	known, header := p.Initialization(), declared.Header
	sameStream := !switched && len(known) > 0
	if sameStream && header != nil && sameMetadata(known, header) {
		return nil
	}
	if len(header) >= mihs.HeaderSize {
		err := p.Join(header, at)
		if err == nil {
			return nil
		}
	}
	if sameStream && (declared.Timescale == 0 || declared.Timescale == int(known.Timescale())) {
		return nil
	}
	p.Forget()
	return ErrNoInitialization
}

func sameMetadata(a, b mihs.Unit) bool {
	if b.Check() != nil {
		return true // A damaged header says nothing.
	}
	var tracker Tracker
	_, _ = tracker.Update(a) // Whoever made the caps has warned.
	differs, _ := tracker.Update(b)
	return !differs
}
