package codec

import (
	"fmt"
	"slices"

	"github.com/gst-haptics/gst-hmpg/internal/base/grow"
	"github.com/gst-haptics/gst-hmpg/internal/wavelet"
	"github.com/gst-haptics/gst-hmpg/mihs"
)

// blocks is the wavelet blocks of a band that have not been played to their end.
// They are decoded only then, so a long look-ahead holds just their bytes.
type blocks struct {
	length int64 // This is a block's samples, or 0 if the band cannot be played.
	queue  []block
	first  int    // The blocks of queue before this index have ended.
	bytes  []byte // These hold the coded blocks of the whole queue.
	last   block  // This is the latest block, which may be empty.

	samples []float64
	decoded block // This says which block has been decoded.
}

type block struct {
	unitStart int64
	skip      int64  // The block starts so many of the band's samples later.
	unit      uint64 // This is the serial number of the block's unit, from 1.
	from, to  int    // The block lies between these indices of the band's bytes.
}

// BlockLength returns how many samples a block of a wavelet band has, or 0 if
// no length fits its fields.
func BlockLength(b mihs.Band, timescale uint32) int {
	for n := int64(wavelet.MinLength); n <= wavelet.MaxLength && b.UpperFrequency > 0 && b.BlockLength > 0; n *= 2 {
		if n*int64(timescale)/int64(b.UpperFrequency) == int64(b.BlockLength) {
			return int(n)
		}
	}
	return 0
}

func (s *scene) sizeBlocks(warn func(error)) {
	room := int64(maxWaveletSamples)
	for _, b := range s.bands {
		if b == nil || b.Type != mihs.BandWavelet {
			continue
		}
		length := int64(BlockLength(b.Band, uint32(s.timescale)))
		room -= length
		if length == 0 {
			warn(fmt.Errorf("wavelet band %d stays silent: no block of %d to %d samples lasts %d ticks at %d Hz",
				b.ID, wavelet.MinLength, wavelet.MaxLength, b.BlockLength, b.UpperFrequency))
		} else if room < 0 {
			warn(fmt.Errorf("wavelet band %d stays silent, being %w: %d samples in one block of each",
				b.ID, ErrLimit, maxWaveletSamples))
		} else {
			b.length = length
		}
	}
}

func (s *scene) startOf(b *band, k block) int64 {
	return s.sampleAfter(k.unitStart, k.skip, int64(b.UpperFrequency))
}

func (s *scene) endOfBlock(b *band, k block) int64 {
	return s.sampleAfter(k.unitStart, k.skip+b.length, int64(b.UpperFrequency))
}

func (s *scene) blocksEnd(b *band) int64 {
	if b.last.unit == 0 {
		return 0
	}
	return s.endOfBlock(b, b.last)
}

func (s *scene) addBlock(b *band, bytes []byte) {
	if b.length == 0 {
		return
	}
	k := block{unitStart: s.unit.start, unit: s.unit.serial, from: len(b.bytes), to: len(b.bytes) + len(bytes)}
	if b.last.unit == k.unit {
		k.skip = b.last.skip + b.length
	} else if b.last.unit == 0 || b.last.unitStart != k.unitStart {
		s.bandsFed++
	}
	b.last = k
	if len(bytes) == 0 {
		return
	}
	start, waiting := s.startOf(b, k), b.queue[b.first:]
	if start < s.position {
		s.met.late++
	}
	// A unit at the time of an earlier one may put a block before that one's last.
	behind := 0
	for behind < len(waiting) && behind <= remembered && s.startOf(b, waiting[len(waiting)-1-behind]) > start {
		behind++
	}
	switch at := len(waiting) - behind; {
	case s.scheduled >= maxWaiting || s.waveletBytes+len(bytes) > maxWaveletBytes:
		s.met.drop("131,072 wavelet blocks or 32 MiB of them wait to be played")
	case behind > remembered || at >= maxOverlap && s.endOfBlock(b, waiting[at-maxOverlap]) > start:
		s.met.drop("4 blocks of one wavelet band play at once")
	default:
		b.queue, b.bytes = slices.Insert(b.queue, b.first+at, k), grow.Append(b.bytes, bytes)
		s.scheduled++
		s.waveletBytes += len(bytes)
	}
}

func (s *scene) playBlocks(b *band, out []float32) {
	end := s.position + int64(len(out))
	for _, k := range b.queue[b.first:] {
		from, to := s.startOf(b, k), s.endOfBlock(b, k)
		if from >= end {
			break
		}
		if first, last := max(from, s.position), min(to, end); first < last {
			s.addSamples(out[first-s.position:last-s.position], b, k, first, first-from)
		}
		if to <= end {
			b.first++
			s.scheduled--
			s.waveletBytes -= k.to - k.from
		}
	}
	if b.first > 0 && 2*b.first >= len(b.queue) {
		b.forget()
	}
}

// addSamples adds a block from a sample on, which is so many into it.
func (s *scene) addSamples(out []float32, b *band, k block, sample, into int64) {
	if b.decoded.unit != k.unit || b.decoded.skip != k.skip {
		b.samples, b.decoded = slices.Grow(b.samples[:0], int(b.length))[:b.length], k
		s.wavelets.Decode(b.samples, b.bytes[k.from:k.to])
	}
	hz := int64(b.UpperFrequency)
	if hz == s.rate {
		for n, value := range b.samples[into:][:len(out)] {
			out[n] += float32(value)
		}
		return
	}
	// Each of the band's samples holds until the next.
	second := s.timescale * s.rate
	index, rest := scale(s.since(sample, k.unitStart), hz, second)
	stride, extra := floorDivide(hz*s.timescale, second)
	for n := range out {
		out[n] += float32(b.samples[min(max(index-k.skip, 0), b.length-1)])
		index += stride
		rest += extra
		if rest >= second {
			index++
			rest -= second
		}
	}
}

// forget drops the blocks that have ended.
func (b *blocks) forget() {
	b.queue, b.first = slices.Delete(b.queue, 0, b.first), 0
	spent := len(b.bytes)
	for _, k := range b.queue {
		spent = min(spent, k.from)
	}
	b.bytes = slices.Delete(b.bytes, 0, spent)
	for i := range b.queue {
		b.queue[i].from -= spent
		b.queue[i].to -= spent
	}
}
