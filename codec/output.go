package codec

import (
	"encoding/binary"
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/gst-haptics/gst-hmpg/internal/base/ticks"
	"github.com/gst-haptics/gst-hmpg/internal/timeline"
	"github.com/gst-haptics/gst-hmpg/mihs"
)

// output is the state of what has been emitted.
type output struct {
	count sampleCount
	// idleUntil is the latest time given to Idle.
	idleUntil time.Duration

	onClock, fading, emitted, warnedLate, warnedOverdue, warnedClipped bool
	// lossy is set from a loss or a skip to the next temporal unit, whose late keyframes are no fault of the
	// look-ahead.
	lossy bool
}

// renderBefore emits what no unit that starts at tick or later can change.
func (d *Decoder) renderBefore(tick int64) error {
	s, delay := d.scene, d.Delay()
	// Where nobody waits, blocks may as well be full. The first goes at once, for a sink to preroll.
	batches := d.Lookahead < 0 && !d.Live && d.emitted
	if batches && s.sampleAt(tick)-s.position < int64(s.blockFrames()) {
		return nil
	}
	until := d.settled(s.sampleAt(tick), s.sampleAfter(tick, -int64(delay), int64(time.Second)))
	if end, padded := d.signalEnd(); padded && tick > d.timed.start {
		until = min(until, end)
	}
	if batches && until > s.position {
		until -= (until - s.position) % int64(s.blockFrames())
	}
	return d.render(until)
}

func (d *Decoder) render(until int64) error {
	s := d.scene
	if d.emit == nil {
		s.discard()
		return nil
	}
	for s.position < until {
		from, b := s.position, &d.block
		frames := min(until-from, int64(s.blockFrames()))
		if d.Start > 0 && s.timeOf(from+frames) <= d.Start {
			s.pass(frames)
			continue
		}
		frames = d.coverNext(b, frames)
		b.Format, b.Time, b.Discont = Format{int(s.rate), len(s.channels)}, s.timeOf(from), !d.emitted
		b.Samples, b.Silent = s.mix(int(frames), d.MaxAmplitude)
		b.Silent = d.fade(b, from)
		if !d.onClock || from >= s.sampleAt(d.stretchFrom) {
			b.Samples = s.slip(b.Samples)
		}
		b.Duration, d.emitted = s.timeOf(s.position)-b.Time, true
		d.report(s)
		rate := s.rate
		if err := d.emit(b); err != nil {
			return err
		}
		until, _ = scale(until, s.rate, rate) // The emit function may have set another rate.
	}
	return nil
}

func (d *Decoder) lastSample() int64 {
	s := d.scene
	if end, padded := d.signalEnd(); padded {
		return end
	}
	effectsEnd := s.effectsEnd()
	if from, times := d.timeoutSample(); times {
		effectsEnd = min(effectsEnd, from+s.framesIn(timeline.Fade))
	}
	return max(s.sampleAt(d.end), effectsEnd, s.sampleAtTime(d.idleUntil))
}

// signalEnd returns where the channels' sample counts end the signal, if that is
// within the last unit that has a duration. The rest of that unit is padding.
func (d *Decoder) signalEnd() (sample int64, ok bool) {
	s, last := d.scene, d.timed
	if d.count.rate == 0 || last.end == last.start {
		return 0, false
	}
	// The count is from MIHS time 0 or, failing that, from the first unit.
	for _, zero := range [...]int64{last.start - int64(last.timestamp), 0} {
		end := d.count.samples * s.timescale
		if end >= (last.start-zero)*d.count.rate && end <= (last.end-zero)*d.count.rate {
			return s.sampleAfter(zero, d.count.samples, d.count.rate), true
		}
	}
	return 0, false
}

// sampleCount is the length of a signal; its rate is 0 if that is not known.
type sampleCount struct{ samples, rate int64 }

func longestChannel(m mihs.Metadata) (longest sampleCount) {
	for _, p := range m.Perceptions {
		for _, ch := range p.Channels {
			if ch.SampleCount == 0 {
				return sampleCount{}
			}
			if uint64(ch.SampleCount)*uint64(longest.rate) >= uint64(longest.samples)*uint64(ch.SampleRate) {
				longest = sampleCount{int64(ch.SampleCount), int64(ch.SampleRate)}
			}
		}
	}
	return longest
}

// report counts, and warns of, what the scene has met since the last call.
func (d *Decoder) report(s *scene) {
	met := s.met
	if met == (findings{}) {
		return
	}
	s.met = findings{}
	needed := ticks.ToDuration(met.needed, s.timescale)
	d.late.Add(met.late)
	d.dropped.Add(met.dropped)
	switch {
	case met.late == 0:
	case needed <= d.Delay(), d.onClock && (d.lossy || d.needsNone):
		if !d.warnedOverdue {
			d.warnedOverdue = true
			d.warn(ErrOverdue)
		}
	case !d.lossy && (needed > d.needed || !d.warnedLate):
		d.warnedLate = true
		d.warn(fmt.Errorf("%w: the stream needs a look-ahead of at least %v, and has %v", ErrLate, needed, d.Delay()))
	}
	if !d.lossy {
		d.needed = max(d.needed, needed)
	}
	if met.peak > 0 && !d.warnedClipped {
		d.warnedClipped = true
		d.warn(fmt.Errorf("%w: the gain of channel %d takes it to %.3g times full scale or more",
			ErrClipped, met.clippedChannel, met.peak))
	}
	if met.dropped > 0 {
		d.warn(fmt.Errorf("effects are left out, being %w: %s", ErrLimit, met.limit))
	}
}

func (d *Decoder) warn(err error) {
	if d.OnWarning != nil {
		d.OnWarning(err)
	}
}

// AppendS16 appends samples as 16-bit little-endian integers, none beyond limit of full scale.
func AppendS16(dst []byte, samples []float32, limit float64) []byte {
	const fullScale, positive = 32768, 1 << 16
	most := int32(limit * fullScale)
	start, top := len(dst), min(most, math.MaxInt16)
	dst = slices.Grow(dst, 2*len(samples))[:start+2*len(samples)]
	for i, sample := range samples {
		// The offset makes the conversion, which cuts towards zero, round.
		rounded := int32(float64(sample)*fullScale+(positive+0.5)) - positive
		binary.LittleEndian.PutUint16(dst[start+2*i:], uint16(min(max(rounded, -most), top)))
	}
	return dst
}
