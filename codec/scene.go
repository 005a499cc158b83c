package codec

import (
	"math"
	"slices"

	"github.com/gst-haptics/gst-hmpg/internal/motor"
	"github.com/gst-haptics/gst-hmpg/internal/wavelet"
	"github.com/gst-haptics/gst-hmpg/mihs"
)

// A scene has channels, a channel has bands, and a band has voices, which are its effects. Units add
// voices and keyframes ahead of the position. Mixing moves the position on, and drops what has ended.

// scene is the effects of one stream that have not been played to their end.
type scene struct {
	grid
	position int64 // This is the next sample to mix.

	channels     []channel
	outputs      []Channel // These describe the channels.
	hasLevels    bool
	coverage     coverage
	bands        []*band // These go by mihs.Data.Index, and are nil where a band is not played.
	motors       motor.Map
	interpolates bool // A band has curves or vectorial effects.
	// sendsAhead is set once a keyframe has come before the unit that it falls in. MPEG's encoder
	// never does that, and a writer that does needs no look-ahead.
	sendsAhead bool
	// orphaned is set when a unit continues an effect that is not known.
	orphaned bool
	// slipDue is by how many samples the scene has yet to slip against the output.
	slipDue int64
	// unslipped counts the frames since the last that was stretched.
	unslipped int

	unit struct {
		start  int64
		ticks  uint32
		serial uint64
		jumps  uint32
	}
	bandCount, bandsFed int // Of all bands, bandsFed have a block at the unit's time.

	scheduled, playing, held, waveletBytes int
	credit                                 int64
	met                                    findings

	spare                     []*voice
	capacity                  int // All voices together have room for so many keyframes.
	offsets                   []int64
	keys                      []key
	wavelets                  wavelet.Decoder
	out, sum, part, stretched []float32
}

func (s *scene) setRate(hz int) {
	rate := int64(min(max(hz, 1), MaxRate))
	emitted, remainder := scale(s.position+s.slipped, rate, s.rate)
	s.slipped, _ = scale(s.slipped, rate, s.rate)
	s.position, s.rate, s.slipDue = emitted+min(remainder, 1)-s.slipped, rate, 0
	s.coverage.next = s.position
}

func (s *scene) blockFrames() int { return int(min(max(s.rate/8, 1), 4096)) }

func (s *scene) beginUnit(start int64, ticks, jumps uint32) {
	if passed := start - s.unit.start; passed != 0 {
		s.bandsFed = 0
		s.credit = min(s.credit+min(max(passed, 0), 1<<32)*creditPerSecond/s.timescale, maxCredit)
	}
	s.unit.start, s.unit.ticks, s.unit.jumps = start, ticks, jumps
	s.unit.serial++
}

func (s *scene) take(data *mihs.Data) {
	b := s.bands[data.Index]
	for i := 0; i < len(data.Effects) && b != nil; i++ {
		e := &data.Effects[i]
		start := s.unit.start + int64(e.Position)
		switch {
		case b.Type == mihs.BandWavelet:
			s.addBlock(b, e.Block)
		case e.Type == mihs.EffectBasis:
			s.addEffect(b, e, start, data.Dependent || i < len(data.Effects)-1)
		case e.Type == mihs.EffectReference:
			s.addReference(b, e.ID, start)
		}
	}
}

// effectsEnd returns the sample at which the last known effect ends.
func (s *scene) effectsEnd() (end int64) {
	for _, c := range s.channels {
		for _, b := range c.bands {
			for _, v := range slices.Concat(b.playing, b.waiting) {
				end = max(end, s.endOf(b, v))
			}
			end = max(end, s.blocksEnd(b))
		}
	}
	return end
}

// discard drops all that waits to be played, but for what later keyframes join on to.
func (s *scene) discard() {
	for _, b := range s.bands {
		if b == nil || s.scheduled == 0 {
			continue
		}
		for _, v := range b.waiting {
			v.amplitudes.now = max(len(v.amplitudes.points)-1, 0)
			v.frequencies.now = max(len(v.frequencies.points)-1, 0)
			s.held -= v.amplitudes.forget() + v.frequencies.forget()
			s.unschedule(v)
		}
		s.scheduled, s.waveletBytes = s.scheduled-len(b.queue), s.waveletBytes-len(b.bytes)
		b.waiting, b.queue, b.bytes = b.waiting[:0], b.queue[:0], b.bytes[:0]
	}
}

// silence ends every effect.
func (s *scene) silence() {
	for _, b := range s.bands {
		if b == nil {
			continue
		}
		s.playing -= len(b.playing)
		b.waiting, b.playing = append(b.waiting, b.playing...), b.playing[:0]
		for _, v := range b.recent {
			v.remembered = false
			s.recycle(v)
		}
		b.forget()
		b.recent, b.last = b.recent[:0], block{}
	}
	s.discard()
}

// mix returns the next frames, interleaved.
func (s *scene) mix(frames int, limit float64) (samples []float32, silent bool) {
	width := len(s.channels)
	s.out = slices.Grow(s.out[:0], frames*width)[:frames*width]
	s.sum, s.part = slices.Grow(s.sum[:0], frames)[:frames], slices.Grow(s.part[:0], frames)[:frames]
	clear(s.out)
	var most float32
	if limit > 0 {
		most = float32(min(limit, 1))
		if float64(most) > limit {
			most = math.Nextafter32(most, 0)
		}
	}
	silent = true
	for i, c := range s.channels {
		if !s.mixChannel(c) {
			continue
		}
		silent = false
		if c.gain != 1 {
			s.amplify(c)
		}
		out := s.out[i:]
		for n, sample := range s.sum {
			out[n*width] = clip(sample, most)
		}
	}
	s.position += int64(frames)
	return s.out, silent
}

// amplify applies a channel's gain to sum, and notes where that goes beyond full scale.
func (s *scene) amplify(c channel) {
	// The bound keeps the product finite, and still takes any sample to the limit.
	gain := float32(min(max(c.gain, -math.MaxFloat32), math.MaxFloat32))
	for n, sample := range s.sum {
		sample = clip(sample, 1) * gain
		s.sum[n] = sample
		if sample > overshoot || sample < -overshoot {
			s.met.clip(c, sample)
		}
	}
}

// mixChannel leaves the channel in sum, but for the last clipping, if anything plays.
func (s *scene) mixChannel(c channel) (sounds bool) {
	for _, b := range c.bands {
		if !s.wake(b, s.position+int64(len(s.sum))) {
			continue
		}
		if !sounds {
			clear(s.sum)
			s.play(b, s.sum)
			sounds = true
			continue
		}
		clear(s.part)
		s.play(b, s.part)
		for n, sample := range s.part {
			s.sum[n] = clip(s.sum[n], 1) + sample
		}
	}
	return sounds
}

// clip compares bits, which takes no branch; min and max of floats mind NaN, and are slow.
func clip(sample, limit float32) float32 {
	const sign = 1 << 31
	bits := math.Float32bits(sample)
	return math.Float32frombits(bits&sign | min(bits&^sign, math.Float32bits(limit)))
}
