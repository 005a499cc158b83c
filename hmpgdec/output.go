package hmpgdec

import (
	"fmt"
	"time"

	"github.com/gst-haptics/gst-hmpg/codec"
	"github.com/gst-haptics/gst-hmpg/internal/base/capsmodel"
	"github.com/gst-haptics/gst-hmpg/internal/gst/bridge"
	"github.com/gst-haptics/gst-hmpg/internal/pcm"
)

type output struct {
	layout         pcm.Layout
	described      bool // Downstream has taken the layout.
	played         bool // A stream has been found playable.
	discontPending bool
	idling         bool // Time is being played for which nothing has come.
	pastStop       bool // The segment has been played to its stop.
	bytes          []byte
}

func (e *element) chooseRate(want codec.Format) int {
	e.played = true
	if e.playout.Load().Physical {
		e.checkFullScales()
	}
	return e.negotiate(want)
}

func (e *element) checkFullScales() {
	for _, c := range e.decoder().Outputs() {
		if c.FullScale == 0 {
			e.WarnOnce("physical", fmt.Errorf("channel %d states no full scale, so its values stay within ±1; "+
				"set full-scale on the encoder", c.Number))
		}
	}
}

// negotiate sets the caps for a stream, and returns their rate.
func (e *element) negotiate(want codec.Format) int {
	e.TakeReconfigure()
	offer, formats := fmt.Sprintf("%s, channels=(int)%d", anyRate, want.Channels), "F32LE or S16LE"
	if e.playout.Load().Physical {
		offer, formats = offer+", format=(string)F32LE", "F32LE, as physical values are"
	}
	caps, ok := pcm.Choose(want, e.Downstream(offer))
	e.described = false
	if !ok {
		e.FailNegotiation(fmt.Errorf("the stream has %d channels, which downstream does not take as %s; "+
			"add audioconvert, or set perception or channels", want.Channels, formats))
		return want.Rate
	}
	if motors := e.decoder().Motors(); motors != "" {
		caps.Add(pcm.MotorsField, capsmodel.Text(motors))
	}
	e.layout, _ = pcm.Read(caps) // They are complete.
	e.described = e.SendCaps(caps)
	if e.described {
		e.SendPostponed()
	}
	return e.layout.Rate
}

// negotiateWithoutStream sets some caps that downstream takes, for a gap to follow.
func (e *element) negotiateWithoutStream() {
	channels := 1
	if allowed := e.Downstream(anyFormat); len(allowed) > 0 {
		field, _ := allowed[0].Field("channels")
		channels, _ = field.Nearest(1)
	}
	e.negotiate(codec.Format{Rate: codec.DefaultRate, Channels: channels})
}

func (e *element) send(b *codec.Block) error {
	if !e.described && !e.Stopped() {
		if rate := e.negotiate(b.Format); rate != b.Rate {
			e.decoder().SetRate(rate)
			return nil
		}
	}
	e.discontPending = e.discontPending || b.Discont
	from, to := e.layout.Clip(b.Time, len(b.Samples)/b.Channels, e.segment.Start, e.segment.Stop)
	for from < to && !e.Stopped() {
		from = e.sendFrames(b, from, to)
	}
	// The unit that crosses the stop is still taken. A parser leaves one that is
	// refused out of its position, and would start a loop's next pass too early.
	e.pastStop = e.segment.Stop != bridge.NoTime && b.Time >= e.segment.Stop
	if e.pastStop && e.isLive.Load() {
		e.End()
	}
	if e.pastStop || e.Stopped() {
		return bridge.ErrStopped
	}
	// One input can bring many blocks, and the limit must act on the next of them.
	e.decoder().MaxAmplitude = e.maxAmplitude.Load()
	return nil
}

// sendFrames pushes a block's frames, and returns where it has stopped. That is before
// the frame of the next metas, since a reference timestamp is that of a buffer's start.
func (e *element) sendFrames(b *codec.Block, from, to int) (next int) {
	frames := len(b.Samples) / b.Channels
	timeOf := func(frame int) time.Duration { return b.Time + e.layout.Duration(int64(frame)) }
	out := bridge.Output{Time: timeOf(from), Metas: e.TakeMetas(timeOf(from + 1))}
	end := b.Time + b.Duration
	if to < frames {
		end = e.segment.Stop
	}
	if at, kept := e.NextMetas(); kept && at < timeOf(to) {
		to = min(max(int(e.layout.Frames(at-b.Time)), from+1), to)
		end = min(timeOf(to), end)
	}
	out.Duration, out.Flags = end-out.Time, bridge.Silence.If(b.Silent && e.idling)|bridge.Discont.If(e.discontPending)
	out.Flags |= bridge.MadeUp.If(b.MadeUp)
	e.discontPending = false
	samples := b.Samples[from*b.Channels : to*b.Channels]
	e.bytes = e.layout.AppendBytes(e.bytes[:0], samples, e.decoder().MaxAmplitude)
	_ = e.Emit(out, nil, e.bytes) // Stopped tells.
	e.Push()
	return to
}

// withoutInput plays time for which nothing has come. Only its silence is flagged as a gap.
func (e *element) withoutInput(play func(*codec.Decoder, time.Duration) error, t time.Duration) {
	e.idling = true
	defer func() { e.idling = false }()
	e.EmitWithoutInput(func() { e.check(play(e.configured(), t)) })
}
