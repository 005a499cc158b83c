package codec

import (
	"math"
	"time"

	"github.com/gst-haptics/gst-hmpg/internal/timeline"
	"github.com/gst-haptics/gst-hmpg/mihs"
)

// The output keeps one rate and has no gaps, while the units' times may drift. So the
// scene slips against the output, by whole samples: at once in silence, and during an
// effect by stretching a block over a sample more or less.

// framesPerSlip is about how many frames one slip is spread over. At 2%, slipping
// keeps up with any drift. A shorter block still slips by one, down to minSlipFrames, and
// those that are shorter yet, as of 2 ms at 1 kHz, take turns.
const framesPerSlip, minSlipFrames = 50, 8

// never is a sample that leaves room to subtract a position.
const never = math.MaxInt64 / 2

// slipTowards makes the tick at which u starts play at a time.
func (d *Decoder) slipTowards(u mihs.Unit, tick int64, at time.Duration) {
	s := d.scene
	off := at - s.timeOfTick(tick)
	if !d.Live && off.Abs() <= timeline.Tick/2 {
		return // This is rounding, for which a file's samples must not change.
	}
	s.slipDue = s.framesIn(off)
	if s.slipDue == 0 || s.scheduled > 0 {
		return
	}
	silence := max(s.sampleAt(tick)-s.position, 0)
	if timeline.Blank(u) {
		silence += s.sampleAt(int64(u.Duration()))
	}
	if silence > 0 || d.block.Silent {
		s.slipAtOnce(max(s.slipDue, -silence))
	}
}

// slipInSilence makes up as much of the slip as the silence at the position allows.
func (s *scene) slipInSilence(afterSilence bool) {
	if s.slipDue == 0 {
		return
	}
	silence := s.firstSound() - s.position
	if silence > 0 || silence == 0 && afterSilence {
		s.slipAtOnce(max(s.slipDue, -silence))
	}
}

// slipAtOnce pads the output by some frames, or skips them if they are negative. No effect may play in them.
func (s *scene) slipAtOnce(frames int64) {
	s.position -= frames
	s.slipped += frames
	s.slipDue -= frames
}

// firstSound returns the first sample of the effects that play or wait.
func (s *scene) firstSound() int64 {
	if s.playing > 0 {
		return s.position - 1
	}
	first := int64(never)
	for _, b := range s.bands {
		if b != nil && len(b.waiting) > 0 {
			first = min(first, s.sampleAt(b.waiting[0].begins))
		}
		if b != nil && b.first < len(b.queue) {
			first = min(first, s.startOf(b, b.queue[b.first]))
		}
	}
	return first
}

// pass moves the position on by some frames, without their samples.
func (s *scene) pass(frames int64) {
	s.position += frames - 1 // One frame is enough to move every effect on.
	s.mix(1, 0)
}

// slip returns the frames that were just mixed, stretched by some of the slip that is due.
// The first and the last keep their values, so blocks still join.
func (s *scene) slip(samples []float32) []float32 {
	width := len(s.channels)
	frames := len(samples) / width
	s.unslipped = min(s.unslipped+frames, framesPerSlip)
	hasTurn := frames >= minSlipFrames || frames > 1 && s.unslipped == framesPerSlip
	if s.slipDue == 0 || !hasTurn {
		return samples
	}
	s.unslipped = 0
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
