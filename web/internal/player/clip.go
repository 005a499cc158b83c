package player

import (
	"time"

	"github.com/gst-haptics/gst-hmpg/codec"
	"github.com/gst-haptics/gst-hmpg/internal/motor"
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

// PlayClip plays samples from the next call of Advance on, since handing over a long clip takes
// time. It mutes the stream meanwhile. With none, it ends the clip that plays.
func (p *Player) PlayClip(layout pcm.Layout, samples []float32) {
	p.halt()
	p.clip = clip{}
	if len(samples) > 0 {
		silence := make([]float32, int(layout.Frames(2*motorInterval))*layout.Channels) // It stops the motors.
		p.clip = clip{layout: layout, samples: append(samples, silence...), start: codec.Untimed}
	}
}

// ClipPosition returns how much of the clip has played, and whether it still does.
func (p *Player) ClipPosition(now time.Duration) (position time.Duration, playing bool) {
	if p.clip.start == codec.Untimed {
		return 0, true
	}
	return max(now-p.clip.start, 0), p.clip.playing()
}

func (c *clip) playUpTo(now time.Duration, emit func(*codec.Block, motor.Map)) {
	if !c.playing() {
		return
	}
	if c.start == codec.Untimed {
		c.start = now + lead
	}
	frames := min(c.layout.Frames(now+lead-c.start)-c.played, int64(len(c.samples)/c.layout.Channels))
	if frames <= 0 {
		return
	}
	b := codec.Block{Format: c.layout.Format, Time: c.start + c.layout.Duration(c.played), Duration: c.layout.Duration(frames)}
	b.Samples, c.samples = c.samples[:int(frames)*b.Channels], c.samples[int(frames)*b.Channels:]
	c.played += frames
	emit(&b, c.layout.Motors)
}
