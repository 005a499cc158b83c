package hjif

import (
	"cmp"
	"encoding/base64"
	"math"
	"slices"
	"strings"

	"github.com/gst-haptics/gst-hmpg/internal/format/score"
	"github.com/gst-haptics/gst-hmpg/mihs"
)

// blocks puts a wavelet band's blocks at their positions. One that has none, or would overlap, follows the one before.
func (r *reader) blocks(band *value, b *mihs.Band, items []*value) (track []score.Effect) {
	blocks, playable := r.Blocks(b)
	if !playable {
		band.Fail("no wavelet block of a power of two samples lasts the block_length of %d ticks "+
			"at the upper_frequency_limit of %d Hz", b.BlockLength, b.UpperFrequency)
		return nil
	}
	track = each(items, r.block)
	stated := func(v *value) bool { return v.Get("position").Exists() }
	switch {
	case r.spatial || !slices.ContainsFunc(items, stated):
		layOut(track, blocks, func(int) bool { return false })
	case r.hasMPEGsPositions(track, b):
		band.Changed("the positions of wavelet effects are those that MPEG's decoder writes by mistake, " +
			"so their blocks play end to end from time 0")
		layOut(track, blocks, func(int) bool { return false })
	default:
		if !slices.ContainsFunc(items, func(v *value) bool { return !stated(v) }) {
			slices.SortStableFunc(track, func(a, b score.Effect) int { return cmp.Compare(a.Start, b.Start) })
		}
		if layOut(track, blocks, func(i int) bool { return stated(items[i]) }) {
			band.Changed("wavelet effects overlap, or start before time 0; " +
				"each such block plays after the one before it")
		}
	}
	return track
}

func (r *reader) block(v *value) score.Effect {
	e, stream := r.effect(v), v.Get("wavelet_stream")
	coded := strings.TrimRight(stream.Text(""), "=")
	block, err := base64.RawStdEncoding.DecodeString(coded + "AAA"[:-len(coded)&3])
	e.Type, e.Block = mihs.EffectBasis, mirrored(block)
	if err != nil || len(e.Block) > math.MaxUint16 {
		stream.Fail("a wavelet_stream must be base64 of at most 65,535 bytes")
	}
	return e
}

// hasMPEGsPositions reports whether they are wrong as MPEG's decoder makes them: it takes a block's ticks for samples.
func (r *reader) hasMPEGsPositions(track []score.Effect, b *mihs.Band) bool {
	step := float64(b.BlockLength) * float64(r.Timescale) / float64(b.UpperFrequency)
	for n, e := range track {
		if start := float64(e.Start); start < float64(n)*math.Floor(step) || start > math.Ceil(float64(n)*step) {
			return false
		}
	}
	return len(track) > 1 && uint32(b.UpperFrequency) != r.Timescale
}

// layOut reports whether it has moved a block from a position that counts.
func layOut(track []score.Effect, blocks score.Blocks, counts func(int) bool) (moved bool) {
	// So many blocks lie end to end from the origin on.
	var origin, run, before int64
	for i := range track {
		e, end := &track[i], origin+blocks.Span(run)
		switch {
		case !counts(i):
		case e.Start > end:
			origin, run = e.Start, 0
		case e.Start < end-1: // A block that starts between ticks may state either.
			moved = true
		}
		blocks.Place(e, origin, run, before)
		run, before = run+1, e.Start
	}
	return moved
}
