package codec

import (
	"math"
	"time"

	"github.com/gst-haptics/gst-hmpg/mihs"
)

// To play the stretch after a keyframe, a decoder needs the next one, and nothing marks
// an effect's end. So output trails the input by the look-ahead.

// Delay returns the look-ahead in use.
func (d *Decoder) Delay() time.Duration {
	switch {
	case d.Lookahead >= 0:
		return min(d.Lookahead, MaxLookahead)
	case !d.Live && d.NeededAtMost >= 0:
		return min(d.NeededAtMost, offlineLookahead)
	case !d.Live:
		return offlineLookahead
	case d.scene != nil && (d.needsNone || !d.scene.interpolates):
		return 0
	}
	return LiveLookahead
}

// Needed returns the least look-ahead that plays all units so far exactly.
func (d *Decoder) Needed() time.Duration { return d.needed }

// HeldUp reports whether Prompt output waits for an effect that may be unfinished.
func (d *Decoder) HeldUp() bool {
	return d.scene != nil && d.scene.firstUnfinished(d.scene.position) < d.scene.sampleAt(d.lastStart)
}

// settled returns the first sample that could change if the next unit starts at a sample.
// trailing is that sample less the look-ahead.
func (d *Decoder) settled(sample, trailing int64) int64 {
	if d.Prompt && !d.Live {
		return max(trailing, min(sample, d.scene.firstUnfinished(trailing)))
	}
	return trailing
}

// firstUnfinished returns the first sample that another keyframe of a known effect could
// change. Effects that have had none since before a sample count as finished.
func (s *scene) firstUnfinished(since int64) int64 {
	first := int64(math.MaxInt64)
	for i := 0; i < len(s.bands) && s.interpolates && !s.sendsAhead; i++ {
		b := s.bands[i]
		if b == nil || b.Type != mihs.BandCurve && b.Type != mihs.BandVectorial {
			continue
		}
		for _, v := range b.recent {
			if s.sampleAt(v.ends) >= since {
				first = min(first, s.sampleAt(v.changeableFrom(b)))
			}
		}
	}
	return first
}

// changeableFrom returns the first tick that another keyframe could change.
func (v *voice) changeableFrom(b *band) int64 {
	switch anyOther := math.NaN(); {
	case !v.hasKeys:
		return v.begins
	case b.Type == mihs.BandCurve:
		return v.curveReach(b)
	default:
		return min(v.amplitudes.heldFrom(anyOther, 1, v.begins), v.frequencies.heldFrom(anyOther, 0, v.begins))
	}
}
