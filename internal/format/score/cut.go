package score

import (
	"math"
	"slices"
	"sort"

	"github.com/gst-haptics/gst-hmpg/mihs"
)

const (
	maxOffset = math.MaxUint16
	// maxKeys keeps an effect within one packet.
	maxKeys = 16_000
)

func hasAmplitude(k Key) bool   { return !k.NoAmplitude }
func hasFrequency(k Key) bool   { return !k.NoFrequency }
func amplitudeOf(k Key) float64 { return k.Amplitude }
func frequencyOf(k Key) float64 { return float64(k.Frequency) }

func (e *Effect) moveStart(by int64) {
	e.Start, e.Keys = e.Start+by, slices.Clone(e.Keys)
	for i := range e.Keys {
		e.Keys[i].Offset -= by
	}
}

// line joins the keys that have one kind of value, and holds the first and the last.
type line struct {
	keys    []Key
	value   func(Key) float64
	assumed float64
}

func newLine(keys []Key, has func(Key) bool, value func(Key) float64, assumed float64) line {
	return line{slices.DeleteFunc(slices.Clone(keys), func(k Key) bool { return !has(k) }), value, assumed}
}

// at returns the value on the way into an offset or out of it, and whether no key had to be made up for it.
func (l line) at(offset int64, out bool) (value float64, exact bool) {
	i := sort.Search(len(l.keys), func(i int) bool { return l.keys[i].Offset > offset || !out && l.keys[i].Offset == offset })
	switch {
	case len(l.keys) == 0:
		return l.assumed, true
	case i == 0 || i == len(l.keys):
		return l.value(l.keys[max(i-1, 0)]), true
	}
	from, to := l.keys[i-1], l.keys[i]
	rise := l.value(to) - l.value(from)
	return l.value(from) + rise*float64(offset-from.Offset)/float64(to.Offset-from.Offset), rise == 0 || offset == from.Offset || offset == to.Offset
}

// cutter takes a vectorial effect or a curve apart, from its start on.
type cutter struct {
	Effect
	band                    *mihs.Band
	timescale               uint32
	amplitudes, frequencies line

	from  int64 // Cutting has reached this offset.
	next  int   // This is the first key after that.
	turns float64
}

func (s *Score) newCutter(e Effect, b *mihs.Band) *cutter {
	c := &cutter{Effect: e, band: b, timescale: s.Timescale, turns: float64(e.Phase) / math.MaxUint16}
	c.amplitudes, c.frequencies = newLine(e.Keys, hasAmplitude, amplitudeOf, 1), newLine(e.Keys, hasFrequency, frequencyOf, 0)
	return c
}

func (c *cutter) length() int64 { return c.end() - c.Start }

func (c *cutter) keyAt(offset int64, out bool) (k Key, exact bool) {
	amplitude, exactAmplitude := c.amplitudes.at(offset, out)
	hz, exactHz := c.frequencies.at(offset, out)
	return Key{offset - c.from, mihs.Keyframe{Amplitude: amplitude, Frequency: uint16(math.Round(hz))}}, exactAmplitude && exactHz
}

// take returns the piece up to an offset, with all values in each of its keys if whole.
// The next piece then starts at the phase where this one ends, and otherwise at the effect's own.
func (c *cutter) take(until int64, whole bool) Effect {
	piece := c.Effect
	first, _ := c.keyAt(c.from, true)
	last, _ := c.keyAt(until, false)
	piece.Start, piece.Phase, piece.Keys = c.Start+c.from, uint16(math.Round(c.turns*math.MaxUint16)), []Key{first}
	for ; c.next < len(c.Keys) && c.Keys[c.next].Offset < until; c.next++ {
		k := c.Keys[c.next]
		if k.Offset <= c.from {
			continue
		}
		if whole {
			// Of keys at one time, only the last is on the way out.
			k, _ = c.keyAt(k.Offset, c.next > 0 && c.Keys[c.next-1].Offset == k.Offset)
		} else {
			k.Offset -= c.from
		}
		piece.Keys = append(piece.Keys, k)
	}
	piece.Keys = append(piece.Keys, last)
	// The keys at the cuts have whole Hz, where the effect's own frequency may not.
	from, hz := int64(0), frequencyOf(first)
	if !whole {
		hz, _ = c.frequencies.at(c.from, true)
	}
	for i, k := range piece.Keys {
		next := frequencyOf(k)
		if !whole && i+1 == len(piece.Keys) {
			next, _ = c.frequencies.at(until, false)
		}
		if i > 0 && hasFrequency(k) {
			c.turns += (hz + next) / 2 * float64(k.Offset-from) / float64(c.timescale)
			from, hz = k.Offset, next
		}
	}
	c.turns, c.from = c.turns-math.Floor(c.turns), until
	return piece
}

// cutsExactly reports whether the effect can be cut without changing it. It works on a copy of the cutter.
func (c cutter) cutsExactly() bool {
	for until := min(max(-c.Start, 0), c.length()); until < c.length(); until = c.farthest() {
		if until > 0 && !c.isExactAt(until) {
			return false
		}
		c.take(until, false)
	}
	return true
}

func (c *cutter) isExactAt(offset int64) bool {
	_, exact := c.keyAt(offset, false)
	if c.band.Type != mihs.BandCurve || c.band.Curve == mihs.CurveLinear {
		return exact
	}
	// A spline's shape depends on the keys beyond a cut, and each half of a cubic would be a whole S.
	return exact && !isSpline(c.band)
}

// inPhaseUntil returns how far a piece can go, up to a limit, before the rounding of its
// frequencies has moved it by a four-hundredth of a turn. That changes a sine by 0.016.
func (c *cutter) inPhaseUntil(limit int64) int64 {
	tolerance := float64(c.timescale) / 400 // This is in Hz times ticks.
	rounding := func(offset int64, out bool) float64 {
		hz, _ := c.frequencies.at(offset, out)
		return math.Round(hz) - hz
	}
	keys := c.frequencies.keys
	next := sort.Search(len(keys), func(i int) bool { return keys[i].Offset > c.from })
	atStart := rounding(c.from, true)
	if atStart != 0 {
		limit = min(limit, keys[next].Offset, c.from+1+int64(min(4*tolerance/math.Abs(atStart), maxOffset)))
	}
	if rounding(limit, false) != 0 && keys[next].Offset < limit {
		return keys[sort.Search(len(keys), func(i int) bool { return keys[i].Offset > limit })-1].Offset
	}
	for ; limit > c.from+1; limit-- {
		// The error of the frequency is a line, so that of the phase peaks at the end or where that line crosses 0.
		atEnd, length := rounding(limit, false), float64(limit-c.from)
		worst := math.Abs(atStart+atEnd) / 2 * length
		if atStart*atEnd < 0 {
			worst = max(worst, atStart*atStart/math.Abs(atStart-atEnd)/2*length)
		}
		if worst <= tolerance {
			break
		}
	}
	return limit
}

// farthest returns where to end a piece that fits a packet: at a key that needs no other, if there is one.
func (c *cutter) farthest() int64 {
	limit := min(c.from+maxOffset, c.length())
	if c.next+maxKeys < len(c.Keys) {
		limit = min(limit, max(c.Keys[c.next+maxKeys].Offset, c.from+1))
	}
	beyond := sort.Search(len(c.Keys), func(i int) bool { return c.Keys[i].Offset > limit })
	for i := beyond - 1; limit < c.length() && i >= 0 && c.Keys[i].Offset > c.from; i-- {
		if _, exact := c.keyAt(c.Keys[i].Offset, false); exact {
			return c.Keys[i].Offset
		}
	}
	return limit
}

func isSpline(b *mihs.Band) bool {
	return b.Type == mihs.BandCurve && b.Curve >= mihs.CurveAkima && b.Curve <= mihs.CurveBSpline
}
