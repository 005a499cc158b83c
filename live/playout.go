package live

import (
	"sync/atomic"
	"time"

	"github.com/gst-haptics/gst-hmpg/codec"
	"github.com/gst-haptics/gst-hmpg/internal/timeline"
	"github.com/gst-haptics/gst-hmpg/payload"
)

// Playout is a receiver's second stage. It decodes units in the stream's
// own time, and pads, skips or stretches the samples to keep them on the clock.
type Playout struct {
	*codec.Decoder
	// Hold keeps each level, such as a force, at its last value while units are missing. It is set at first.
	// With or without it, samples of a level that are not the sender's come in blocks that are MadeUp.
	Hold bool
	// Ramp is how long a held level takes to reach 0 after the Timeout; DefaultRamp at first.
	// A level blends back into the stream by one full scale in that time.
	Ramp time.Duration
	// Physical multiplies each sample by its channel's full scale, if it has one, which gives values such as newtons.
	Physical bool
	// OnSender, if set, is told when the sender of a level is lost, which is at the Timeout, and when it is back.
	OnSender func(lost bool, at time.Duration)

	emit func(*codec.Block) error
	holder
	madeUp atomic.Uint64
}

// NewPlayout returns a Playout that hands its samples to emit.
func NewPlayout(emit func(*codec.Block) error) *Playout {
	p := &Playout{Hold: true, Ramp: DefaultRamp, emit: emit}
	if emit == nil {
		p.Decoder = codec.NewDecoder(nil)
	} else {
		p.Decoder = codec.NewDecoder(p.take)
	}
	p.Live = true
	return p
}

// MadeUp counts the frames that have left in MadeUp blocks. It may be called while another method runs.
func (p *Playout) MadeUp() uint64 { return p.madeUp.Load() }

// Take takes a unit that has just arrived. A filler keeps time, but is no sign that the sender lives.
func (p *Playout) Take(u payload.Unit, now time.Duration) error {
	if u.Origin == payload.Filler {
		return p.Bridge(u.Data, u.Time, u.Discont, now)
	}
	return p.Arrive(u.Data, u.Time, u.Discont, now)
}

// Latency returns how long after its time a sample is emitted at the latest.
func (p *Playout) Latency() time.Duration {
	return p.UpstreamLatency + p.Delay() + timeline.Period(p.UpstreamLatency)
}
