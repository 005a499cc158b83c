package mix

import (
	"bytes"
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/gst-haptics/gst-hmpg/codec"
	"github.com/gst-haptics/gst-hmpg/internal/format/score"
	"github.com/gst-haptics/gst-hmpg/internal/physical"
	"github.com/gst-haptics/gst-hmpg/internal/wavelet"
	"github.com/gst-haptics/gst-hmpg/mihs"
)

// The result's wavelet blocks lie on a grid from time 0, so that units hold whole ones.
// A block that falls on the grid keeps its bytes. The samples of any other are coded again.
//
//	input      │ 0 │ 1 │ 2 │         │ 0 │ 1 │ 2 │
//	result │   │ 0 │ 1 │ 2 │   │   │ a │ b │ c │ d │
//	            kept                coded again

const (
	// vibrationStep keeps the worst sample of a vibration within about 0.01 of the input's.
	vibrationStep = 0.004
	// levelStep is that of the default quality of a level.
	levelStep = 0.0007
	// otherBlock is the length of the blocks that replace those of an unusual band.
	otherBlock = 16 * time.Millisecond
)

// sampled is the blocks of a wavelet band that reach into a window.
type sampled struct {
	window
	band   mihs.Band
	blocks []block
	step   float64
	// The input's blocks have length samples at rate, and the result's outLength at outRate.
	rate, length       int64
	outRate, outLength int64
}

type block struct {
	score.Effect
	first int64 // This is its first sample, from the input's start.
}

func newSampled(part *score.Score, b score.Band, w window, layer int) (*sampled, error) {
	s := &sampled{window: w, band: *b.Band, step: vibrationStep, rate: int64(b.UpperFrequency)}
	s.length = int64(codec.BlockLength(*b.Band, part.Timescale))
	if s.length == 0 {
		return nil, fmt.Errorf("wavelet band %d cannot be played: no block lasts %d ticks at %d Hz", b.ID,
			b.BlockLength, s.rate)
	}
	if physical.IsLevel(b.Perception.Modality) {
		s.step = levelStep
	}
	s.chooseFormat()
	var first int64
	for _, e := range b.Effects {
		first += s.length
		if !e.Follows {
			first = int64(math.Round(float64(e.Start) * float64(s.rate) / float64(part.Timescale)))
		}
		if len(e.Block) > 0 && (first+s.length)*timescale > w.from*s.rate && first*timescale < w.to*s.rate {
			e.Layer, e.Follows = layerOf(&e, layer), false
			s.blocks = append(s.blocks, block{e, first})
		}
	}
	return s, nil
}

// chooseFormat keeps the band's, if our encoder could have written it and its samples fall on the result's.
func (s *sampled) chooseFormat() {
	s.outRate, s.outLength = s.rate, s.length
	lasts := time.Duration(s.length) * time.Second / time.Duration(s.rate)
	usual := slices.Contains(codec.Rates(lasts), int(s.rate)) && s.length <= wavelet.MaxEncodedLength
	if !usual || s.shift*s.rate%timescale != 0 {
		rates := codec.Rates(otherBlock)
		i, _ := slices.BinarySearch(rates, int(s.rate))
		s.outRate = int64(rates[min(i, len(rates)-1)])
		s.outLength = s.outRate * otherBlock.Milliseconds() / timescale
	}
	s.band.UpperFrequency, s.band.BlockLength = uint16(s.outRate), uint8(s.outLength*timescale/s.outRate)
}

// span returns the times of the result between which the band plays.
func (s *sampled) span() (start, end int64) {
	start = s.blocks[0].first * timescale / s.rate
	end = ((s.blocks[len(s.blocks)-1].first+s.length)*timescale + s.rate - 1) / s.rate
	return max(start, s.from) + s.shift, min(end, s.to) + s.shift
}

// outSample returns the first sample of the result that is not before one of the input.
func (s *sampled) outSample(sample int64) int64 {
	return (sample*s.outRate+s.rate-1)/s.rate + s.shift*s.outRate/timescale
}

// outWindow returns the samples of the result that lie within the window.
func (s *sampled) outWindow() (from, to int64) {
	at := func(milliseconds int64) int64 { return (milliseconds*s.outRate + timescale - 1) / timescale }
	return at(s.from + s.shift), at(s.to + s.shift)
}

// recoder turns the blocks of one band into the result's.
type recoder struct {
	*sampled
	factor, step float64
	decoder      wavelet.Decoder
	encoder      wavelet.Encoder
	decoded      []float64
	// pending has the result's samples from the start of a block on, and layer the most important in them.
	pending          []float64
	pendingFrom      int64
	layer, lastLayer uint8
	effects          []score.Effect
}

func (s *sampled) track(factor, gain float64) track {
	r := &recoder{sampled: s, factor: factor, step: s.step / max(math.Abs(gain), 1), decoded: make([]float64, s.length)}
	for i, b := range s.blocks {
		r.flush(s.outSample(b.first))
		if r.canKeep(i) {
			r.put(b.Effect, s.outSample(b.first))
		} else {
			r.add(b)
		}
	}
	r.flush(math.MaxInt64)
	t := track{Band: s.band, Track: score.Track{Effects: r.effects}}
	if len(r.effects) > 0 {
		t.start, t.end = r.effects[0].Start, r.effects[len(r.effects)-1].Start+int64(s.band.BlockLength)
	}
	return t
}

// canKeep reports whether a block lies alone on the grid, and has nothing that the window cuts off but noise.
func (r *recoder) canKeep(i int) bool {
	b := r.blocks[i]
	first := r.outSample(b.first)
	alone := len(r.pending) == 0 && (i+1 == len(r.blocks) || r.blocks[i+1].first >= b.first+r.length)
	if !alone || r.factor != 1 || r.outRate != r.rate || r.outLength != r.length || first < 0 || first%r.length != 0 {
		return false
	}
	from, to := r.outWindow()
	if first >= from && first+r.length <= to {
		return true
	}
	r.decoder.Decode(r.decoded, b.Block)
	for n, sample := range r.decoded {
		if at := first + int64(n); (at < from || at >= to) && math.Abs(sample) > 3*r.step {
			return false
		}
	}
	return true
}

// add puts a block's samples into pending. Each holds until the next, as in a decoder.
func (r *recoder) add(b block) {
	from, to := r.outWindow()
	from, to = max(from, r.outSample(b.first)), min(to, r.outSample(b.first+r.length))
	if from >= to {
		return
	}
	if len(r.pending) == 0 {
		r.pendingFrom, r.layer = from-from%r.outLength, b.Layer
	}
	r.layer = min(r.layer, b.Layer)
	for r.pendingFrom+int64(len(r.pending)) < to {
		r.pending = append(r.pending, make([]float64, r.outLength)...)
	}
	r.decoder.Decode(r.decoded, b.Block)
	origin := r.outSample(0)
	for n := from; n < to; n++ {
		sample := r.decoded[(n-origin)*r.rate/r.outRate-b.first]
		r.pending[n-r.pendingFrom] += sample
	}
	r.lastLayer = b.Layer
}

// flush codes the pending blocks that end by a sample.
func (r *recoder) flush(before int64) {
	for len(r.pending) > 0 && r.pendingFrom+r.outLength <= before {
		samples := r.pending[:r.outLength]
		for n, sample := range samples {
			samples[n] = min(max(sample, -1), 1) * r.factor
		}
		r.encoder.Transform(samples)
		coded := r.encoder.Encode(samples, r.step, wavelet.Effort{}, math.MaxUint16)
		if len(coded) > 0 {
			r.put(score.Effect{Effect: mihs.Effect{Block: bytes.Clone(coded)}, Layer: r.layer}, r.pendingFrom)
		}
		r.pending, r.pendingFrom = slices.Delete(r.pending, 0, int(r.outLength)), r.pendingFrom+r.outLength
		r.layer = r.lastLayer
	}
}

func (r *recoder) put(e score.Effect, first int64) {
	e.Start = first * timescale / r.outRate
	r.effects = append(r.effects, e)
}
