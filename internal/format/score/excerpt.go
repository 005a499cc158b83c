package score

import (
	"slices"

	"github.com/gst-haptics/gst-hmpg/internal/tap"
	"github.com/gst-haptics/gst-hmpg/mihs"
)

// Length returns the ticks that the score's units last.
func (s *Score) Length() int64 { return s.length }

// SignalEnd returns the tick at which a decoder stops, if sample counts end the signal before its last unit does.
func (s *Score) SignalEnd() (tick int64, padded bool) { return s.padding, s.padding > 0 }

// End returns the tick at which one of a band's effects has played out. A reference's end is not known.
func (s *Score) End(b *mihs.Band, e *Effect) int64 {
	switch b.Type {
	case mihs.BandTransient:
		return e.end() + (tap.TransientMilliseconds*int64(s.Timescale)+999)/1000
	case mihs.BandWavelet:
		if blocks, playable := s.Blocks(b); playable {
			return e.Start + blocks.Span(1)
		}
	}
	return e.end()
}

// Excerpt returns what a band of keyframes plays between two ticks, in order and without references.
// A transient is taken whole if it starts there. The effects share their keys with the score.
func (s Score) Excerpt(b Band, from, to int64) (excerpt []Effect, err error) {
	effects, err := s.expanded(b) // That counts against the limit of this copy alone.
	if err != nil {
		return nil, err
	}
	for _, e := range effects {
		if e.end() < from || e.Start >= to {
			continue
		}
		if b.Type != mihs.BandVectorial {
			e.Keys = slices.DeleteFunc(slices.Clone(e.Keys), func(k Key) bool {
				outside := e.Start+k.Offset < from || e.Start+k.Offset >= to
				return k.NoAmplitude || b.Type == mihs.BandTransient && outside
			})
		}
		if len(e.Keys) == 0 {
			continue
		}
		if b.Type != mihs.BandVectorial {
			e.moveStart(e.Keys[0].Offset)
		}
		if e.Start >= from && e.end() <= to {
			excerpt = append(excerpt, e)
		} else {
			excerpt = s.appendPart(excerpt, e, b.Band, from, to)
		}
	}
	sortEffects(excerpt)
	return excerpt, nil
}

// appendPart cuts a wave or a curve at two ticks, and wherever else that would shift its phase.
func (s *Score) appendPart(pieces []Effect, e Effect, b *mihs.Band, from, to int64) []Effect {
	if b.Type == mihs.BandCurve && b.Curve != mihs.CurveLinear {
		e.Keys = trace(e.Keys, b.Curve)
	}
	c := s.newCutter(e, b)
	if from > e.Start {
		c.take(min(from-e.Start, c.length()), false)
	}
	for stop := min(to-e.Start, c.length()); c.from < stop; {
		pieces = append(pieces, c.take(c.inPhaseUntil(min(c.farthest(), stop)), false))
	}
	return pieces
}
