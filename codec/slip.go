package codec

import (
	"time"

	"github.com/gst-haptics/gst-hmpg/internal/timeline"
	"github.com/gst-haptics/gst-hmpg/mihs"
)

// The output keeps one rate and has no gaps, while the units' times may drift. So the
// scene slips against the output, by whole samples: at once in silence, and during an
// effect by stretching a block over a sample more or less.

// framesPerSlip is about how many frames one slip is spread over. At 2%, slipping
// keeps up with any drift. A shorter block still slips by one, down to minSlipFrames.
const framesPerSlip, minSlipFrames = 50, 8

// slipTowards makes the tick at which u starts play at a time.
func (d *Decoder) slipTowards(u mihs.Unit, tick int64, at time.Duration) {
	s := d.scene
	off := at - s.timeOfTick(tick)
	if !d.Live && off.Abs() <= timeline.Tick/2 {
		return // This is rounding, for which a file's samples must not change.
	}
	if s.slipDue = s.framesIn(off); s.slipDue == 0 || s.scheduled > 0 {
		return
	}
	silence := max(s.sampleAt(tick)-s.position, 0)
	if timeline.Blank(u) {
		silence += s.sampleAt(int64(u.Duration()))
	}
	if silence > 0 || d.block.Silent {
		by := max(s.slipDue, -silence)
		s.position, s.slipped, s.slipDue = s.position-by, s.slipped+by, s.slipDue-by
	}
}

// slip returns the frames that were just mixed, stretched by some of the slip that is due.
// The first and the last keep their values, so blocks still join.
func (s *scene) slip(samples []float32) []float32 {
	width := len(s.channels)
	frames := len(samples) / width
	if s.slipDue == 0 || frames < minSlipFrames {
		return samples
	}
	most := int64(max(frames/framesPerSlip, 1))
	by := min(max(s.slipDue, -most), most)
	s.slipDue, s.slipped, s.stretched = s.slipDue-by, s.slipped+by, s.stretched[:0]
	intervals := frames + int(by) - 1
	for n := range intervals {
		i, along := n*(frames-1)/intervals, float32(n*(frames-1)%intervals)/float32(intervals)
		for c, from := range samples[i*width:][:width] {
			to := samples[(i+1)*width+c]
			s.stretched = append(s.stretched, min(max(from+(to-from)*along, min(from, to)), max(from, to)))
		}
	}
	s.stretched = append(s.stretched, samples[len(samples)-width:]...)
	return s.stretched
}
