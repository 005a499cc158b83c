package hmpgdec

import (
	"fmt"

	"github.com/gst-haptics/gst-hmpg/codec"
	"github.com/gst-haptics/gst-hmpg/internal/gst/bridge"
	"github.com/gst-haptics/gst-hmpg/internal/pcm"
)

type output struct {
	layout    pcm.Layout
	described bool // downstream has taken the layout
	discont   bool
	idle      bool // playing on without input
	bytes     []byte
}

// negotiate sets the caps for a stream, and returns their rate.
func (e *element) negotiate(want codec.Format) int {
	e.TakeReconfigure()
	caps, ok := pcm.Choose(want, e.Downstream(fmt.Sprintf("%s, channels=(int)%d", anyRate, want.Channels)))
	if e.described = false; !ok {
		e.FailNegotiation(fmt.Errorf("the stream has %d channels, which downstream does not take as F32LE or S16LE; "+
			"add audioconvert, or set perception", want.Channels))
		return want.Rate
	}
	e.layout, _ = pcm.Read(caps) // they are complete
	if e.described = e.SendCaps(caps); e.described {
		e.Described()
	}
	return e.layout.Rate
}

func (e *element) send(b *codec.Block) error {
	if !e.described && !e.Stopped() {
		if rate := e.negotiate(b.Format); rate != b.Rate {
			e.decoder.Load().SetRate(rate)
			return nil
		}
	}
	if e.Stopped() {
		return bridge.ErrStopped
	}
	frames := len(b.Samples) / b.Channels
	from, to := e.layout.Clip(b.Time, frames, e.segment.Start, e.segment.Stop)
	if e.discont = e.discont || b.Discont; from < to {
		start, end := b.Time+e.layout.Duration(int64(from)), b.Time+b.Duration
		if to < frames {
			end = e.segment.Stop
		}
		e.bytes = e.layout.AppendBytes(e.bytes[:0], b.Samples[from*b.Channels:to*b.Channels], e.decoder.Load().MaxAmplitude)
		out := bridge.Output{Time: start, Duration: end - start, Flags: bridge.Silence.If(b.Silent && e.idle) | bridge.Discont.If(e.discont)}
		e.discont = false
		_ = e.Emit(out, nil, e.bytes) // Stopped tells
		e.Push()
	}
	if e.segment.Stop != bridge.NoTime && b.Time >= e.segment.Stop {
		e.End()
	}
	if e.Stopped() {
		return bridge.ErrStopped
	}
	return nil
}

// withoutInput plays time for which nothing has come. Only its silence is flagged as a gap.
func (e *element) withoutInput(play func(*codec.Decoder)) {
	e.idle = true
	defer func() { e.idle = false }()
	e.EmitWithoutInput(func() { play(e.configured()) })
}
