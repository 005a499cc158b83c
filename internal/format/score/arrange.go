package score

import (
	"errors"
	"fmt"
	"slices"

	"github.com/gst-haptics/gst-hmpg/mihs"
)

var errInexact = errors.New("an effect had to be cut, since it starts before time 0, lasts over 65,535 ticks or has over " +
	"16,000 keyframes; its samples may change by up to 0.02")

// arrange returns a band's effects in order, in pieces that units can carry.
func (s *Score) arrange(b Band, o *Options) (pieces []Effect, err error) {
	effects := b.Effects
	if b.Type == mihs.BandWavelet {
		return effects, nil
	}
	atEachUnit := (o.Resilient || s.Designed) && (b.Type != mihs.BandCurve || b.Curve == mihs.CurveLinear)
	if atEachUnit {
		if effects, err = s.expanded(b); err != nil {
			return nil, err
		}
	} else if o.Resilient {
		o.Warn(fmt.Errorf("band %d is a curve that is not linear, so a lost unit can cost it more than its own time", b.ID))
	}
	for _, e := range effects {
		if b.Type != mihs.BandVectorial {
			e.Keys = slices.DeleteFunc(slices.Clone(e.Keys), func(k Key) bool { return k.NoAmplitude })
		}
		switch {
		case e.Type == mihs.EffectReference:
			pieces = append(pieces, e)
		case len(e.Keys) == 0:
		case b.Type == mihs.BandTransient:
			for _, k := range e.Keys {
				tap := e
				tap.Start, tap.Keys = e.Start+k.Offset, []Key{{0, k.Keyframe}}
				tap.Keys[0].NoFrequency = false
				pieces = append(pieces, tap)
			}
		default:
			if pieces, err = s.appendCut(pieces, e, b.Band, atEachUnit, o); err != nil {
				return nil, err
			}
		}
	}
	sortEffects(pieces)
	return pieces, nil
}

func (s *Score) appendCut(pieces []Effect, e Effect, b *mihs.Band, atEachUnit bool, o *Options) ([]Effect, error) {
	if b.Type == mihs.BandCurve {
		e.moveStart(e.Keys[0].Offset)
	}
	fits := e.Start >= 0 && len(e.Keys) <= maxKeys
	if !atEachUnit && fits && e.end()-e.Start <= maxOffset {
		return append(pieces, e), nil
	}
	c := s.newCutter(e, b)
	if !atEachUnit && !c.cutsExactly() {
		if fits && Unwraps(e.Keys) {
			return append(pieces, e), nil // This is exact, though MPEG's decoder ends it early.
		}
		if o.Warn(errInexact); b.Type == mihs.BandCurve && b.Curve != mihs.CurveLinear {
			if e.Keys = trace(e.Keys, b.Curve); !s.Spend(int64(len(e.Keys))) {
				return nil, ErrTooMany
			}
			c = s.newCutter(e, b)
		}
	}
	if e.Start < 0 {
		c.take(min(-e.Start, c.length()), false)
	}
	for first, began := c.from, c.from; c.from < c.length(); {
		until := c.farthest()
		if atEachUnit {
			until = min(until, o.boundaryAfter(e.Start+c.from)-e.Start)
		} else {
			until = c.inPhaseUntil(until)
		}
		if !atEachUnit || o.Resilient || until-began > maxOffset {
			began = c.from
		}
		continues, cutOff := c.from-began, c.from > first
		piece := c.take(until, atEachUnit)
		piece.continues, piece.cutOff = continues, cutOff
		if pieces = append(pieces, piece); !s.Spend(1) {
			return nil, ErrTooMany
		}
	}
	return pieces, nil
}

// due returns how many of an effect's keys a decoder needs to play it up to a tick.
func (e *Effect) due(b *mihs.Band, sent int, until int64) int {
	first := sent
	for first > 0 && e.Start+e.Keys[first-1].Offset >= until {
		first--
	}
	for first < len(e.Keys) && e.Start+e.Keys[first].Offset < until {
		first++
	}
	last := first
	if b.Type == mihs.BandVectorial {
		for _, has := range []func(Key) bool{hasAmplitude, hasFrequency} {
			if i := slices.IndexFunc(e.Keys[first:], has); i >= 0 {
				last = max(last, first+i)
			}
		}
	} else if isSpline(b) {
		last += 2
	}
	// A receiver would take a key like the one before it for a repeat.
	for last+1 < len(e.Keys) && e.Keys[last+1].Offset == e.Keys[last].Offset {
		last++
	}
	return max(min(last+1, len(e.Keys)), sent)
}
