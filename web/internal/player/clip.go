package player

import (
	"time"

	"github.com/gst-haptics/gst-hmpg/codec"
	"github.com/gst-haptics/gst-hmpg/internal/pcm"
)

// clip is a file's samples, which play in place of the stream.
type clip struct {
	layout  pcm.Layout
	samples []float32 // These have not been played.
	start   time.Duration
	played  int64
}

func (c *clip) playing() bool { return len(c.samples) > 0 }

// PlayClip plays samples from now on, and mutes the stream meanwhile. With none, it ends the clip that plays.
func (p *Player) PlayClip(f codec.Format, samples []float32, now time.Duration) {
	p.wake(now)
	p.halt()
	if p.clip = (clip{}); len(samples) > 0 {
		// The silence after it stops the motors.
		layout := pcm.Layout{Format: f}
		p.clip = clip{layout: layout, samples: append(samples, make([]float32, int(layout.Frames(2*motorInterval))*f.Channels)...), start: now + lead}
	}
}

func (c *clip) playUpTo(until time.Duration, emit func(*codec.Block)) {
	if !c.playing() {
		return
	}
	frames := min(c.layout.Frames(until-c.start)-c.played, int64(len(c.samples)/c.layout.Channels))
	if frames <= 0 {
		return
	}
	b := codec.Block{Format: c.layout.Format, Time: c.start + c.layout.Duration(c.played), Duration: c.layout.Duration(frames)}
	b.Samples, c.samples = c.samples[:int(frames)*b.Channels], c.samples[int(frames)*b.Channels:]
	c.played += frames
	emit(&b)
}
