package live

import (
	"errors"
	"slices"
	"time"

	"github.com/gst-haptics/gst-hmpg/codec"
	"github.com/gst-haptics/gst-hmpg/internal/base/ticks"
)

// A level, such as a force, makes no step that its sender did not.
//
//	units    ───────┐     ┌───────────┐                            ┌──────────
//	                │ lost│           │ the sender is gone         │ and back
//	output   ───────╌╌╌╌╌╌╌╲______────╌╌╌╌╌╌╌╌╌╌╌╌╌╲               ╱──────────
//	                  held  blend       Timeout     ╲╌╌╌╌╌╌╌╌╌╌╌╌╌╱ blend
//	                                               Ramp
//
// Each value lies between the one before it and the stream's own, or 0, so none is stronger than the stream.

// DefaultRamp is about as fast as a person lets go of a load.
const DefaultRamp = 200 * time.Millisecond

// ErrMissing is the warning for a level that had to be made up.
var ErrMissing = errors.New("a unit was lost or late, so the value of a level was made up")

// level is one channel's way through missing time.
type level struct {
	channel int
	// scale is the full scale of the output. An earlier stream's larger one stays until the value has blended in.
	scale  float32
	value  float32 // This has been put out last.
	offset float32 // By so much the value differs from the stream's.
	fall   float32 // A ramp that has begun takes so much from the value with each frame.
	// adrift says that the stream's next sample need not be near the value.
	adrift bool
}

// follow moves with the stream's sample, and closes the offset by a step.
func (l *level) follow(sample, step float32) {
	if l.adrift {
		l.offset = l.value - sample
	}
	l.offset -= min(max(l.offset, -step), step)
	l.value = min(max(sample+l.offset, min(l.value, sample)), max(l.value, sample))
	l.offset, l.fall, l.adrift = l.value-sample, 0, false
}

// letGo takes a step of the ramp, which is a share of the value that it began at.
func (l *level) letGo(share float32) {
	if l.fall == 0 {
		l.fall = max(l.value, -l.value) * share
	}
	l.value -= min(max(l.value, -l.fall), l.fall)
	l.adrift = true
}

// holder is a Playout's state for its levels.
type holder struct {
	levels []level
	scales []float32
	block  codec.Block // This has been emitted last.
	lost   bool
}

// track makes the levels those of the stream that plays. A new stream of the same shape goes on from their values.
func (h *holder) track(channels []codec.Channel) {
	n := 0
	for i, c := range channels {
		if !c.Level {
			continue
		}
		if n == len(h.levels) || h.levels[n].channel != i {
			h.levels = append(h.levels[:n], level{channel: i})
		}
		n++
	}
	h.levels = h.levels[:n]
}

func (h *holder) bearsLoad() bool {
	return slices.ContainsFunc(h.levels, func(l level) bool { return l.value != 0 })
}

// take is the decoder's emit function.
func (p *Playout) take(b *codec.Block) error {
	p.track(p.Outputs())
	p.applyScales(b)
	if !p.Live || len(p.levels) == 0 {
		return p.emit(b)
	}
	if b.Cover == codec.Missing && p.block.Cover == codec.Stated && p.bearsLoad() && p.OnWarning != nil {
		p.OnWarning(ErrMissing)
	}
	p.noteSender(b)
	return p.play(*b)
}

// applyScales notes the full scale of each channel of the output, and brings a block to them.
func (p *Playout) applyScales(b *codec.Block) {
	p.scales = p.scales[:0]
	for i, c := range p.Outputs() {
		scale := float32(1)
		if p.Physical && c.FullScale != 0 {
			scale = float32(c.FullScale)
		}
		for n := i; n < len(b.Samples) && scale != 1; n += b.Channels {
			b.Samples[n] *= scale
		}
		p.scales = append(p.scales, scale)
	}
}

func (p *Playout) noteSender(b *codec.Block) {
	lost := b.Cover == codec.Expired
	if lost != p.lost && p.OnSender != nil {
		p.OnSender(lost, b.Time)
	}
	p.lost = lost
}

// play emits a block with its levels mended, and what is made up of it as a block of its own.
func (p *Playout) play(b codec.Block) error {
	frames := len(b.Samples) / b.Channels
	madeUp := 0
	for i := range p.levels {
		madeUp = max(madeUp, p.mend(&p.levels[i], &b))
	}
	b.Silent = b.Silent && madeUp == 0
	if b.Cover != codec.Stated {
		madeUp = frames
	}
	p.madeUp.Add(uint64(madeUp))
	if madeUp > 0 && madeUp < frames {
		head, length := b, ticks.ToDuration(int64(madeUp), int64(b.Rate))
		head.Samples, head.Duration, head.MadeUp = b.Samples[:madeUp*b.Channels], length, true
		if err := p.put(head); err != nil {
			return err
		}
		b.Samples, b.Time, b.Duration = b.Samples[len(head.Samples):], b.Time+length, b.Duration-length
		b.Discont = false
	}
	b.MadeUp = madeUp == frames
	return p.put(b)
}

func (p *Playout) put(b codec.Block) error {
	p.block = b
	return p.emit(&p.block)
}

// mend changes one level of a block in place, and returns the frames up to the last that it has changed.
func (p *Playout) mend(l *level, b *codec.Block) (changed int) {
	l.adrift = l.adrift || b.Resumes || b.Discont && l.value != 0
	if !l.adrift && l.offset == 0 {
		l.scale = 0
	}
	l.scale = max(l.scale, p.scales[l.channel])
	share := 1 / float32(max(ticks.Nearest(p.Ramp, int64(b.Rate)), 1))
	limit := float32(p.MaxAmplitude) * l.scale
	l.value = min(max(l.value, -limit), limit)
	for n := range len(b.Samples) / b.Channels {
		sample := &b.Samples[n*b.Channels+l.channel]
		switch {
		case !p.Hold:
			*l = level{channel: l.channel, value: *sample}
		case b.Cover == codec.Expired && (*sample == 0 || p.Timeout > 0):
			l.letGo(share)
		case b.Cover == codec.Missing && *sample == 0: // Any other sample is of an effect that began earlier.
			l.adrift = true
		default:
			l.follow(*sample, share*l.scale)
		}
		if l.value != *sample {
			*sample, changed = l.value, n+1
		}
	}
	return changed
}

// End emits the rest of the stream, and then the ramp of any level that is not at 0.
func (p *Playout) End() error {
	if err := p.Decoder.End(); err != nil {
		return err
	}
	for p.Live && p.Hold && p.bearsLoad() {
		last := p.block
		frames := max(last.Rate/100, 1)
		ramp := codec.Block{
			Format: last.Format, Samples: make([]float32, frames*last.Channels), Cover: codec.Expired,
			Time: last.Time + last.Duration, Duration: ticks.ToDuration(int64(frames), int64(last.Rate)),
		}
		if err := p.play(ramp); err != nil {
			return err
		}
	}
	return nil
}
