package codec

import (
	"cmp"
	"math"
	"slices"

	"github.com/gst-haptics/gst-hmpg/internal/spline"
	"github.com/gst-haptics/gst-hmpg/mihs"
)

// voice is one effect, as far as it is known. Its times are the scene's ticks.
type voice struct {
	id                            uint16
	orphan, remembered, scheduled bool
	jumps                         uint32 // This was the scene's count of jumps when origin was set.

	origin       int64 // The keyframes' offsets count from here.
	begins, ends int64 // It ends at its last keyframe.
	last         key
	hasKeys      bool

	waveform                mihs.Waveform
	phase                   float64 // This is in turns, where the effect begins.
	amplitudes, frequencies track
}

// key is a keyframe whose offset no longer wraps.
type key struct {
	offset int64
	mihs.Keyframe
}

// point is a keyframe's value of one kind. For a frequency, its Tally is the turns that the wave has made by then.
type point = spline.Point

// track is the keyframes that have one kind of value.
type track struct {
	points []point
	now    int // Playing has reached the point with this index.
}

// history is how many played points a spline may still need.
const history = 3

func (t track) emptied() track { return track{points: t.points[:0]} }

func (v *voice) capacity() int { return cap(v.amplitudes.points) + cap(v.frequencies.points) }

func (t *track) latest(back int) point { return t.points[max(len(t.points)-1-back, 0)] }

// forget drops the played points once they are half of all, and returns how many.
func (t *track) forget() int {
	played := t.now - history
	if 2*played < len(t.points) || played <= 0 {
		return 0
	}
	t.points, t.now = slices.Delete(t.points, 0, played), history
	return played
}

// seek moves to the last point at or before a sample, or stays at the first.
func (t *track) seek(g *grid, sample int64) {
	for t.now+1 < len(t.points) && g.since(sample, t.points[t.now+1].At) >= 0 {
		t.now++
	}
}

// extend gives v the keyframes of e that it lacks.
func (s *scene) extend(b *band, v *voice, e *mihs.Effect, unitTicks uint32) {
	s.offsets, s.keys = e.AppendOffsets(s.offsets[:0], unitTicks), s.keys[:0]
	for i, k := range e.Keyframes {
		k.Position = 0
		if !k.NoAmplitude || b.Type == mihs.BandVectorial {
			s.keys = append(s.keys, key{max(s.offsets[i], 0), k})
		}
	}
	slices.SortStableFunc(s.keys, func(a, b key) int { return cmp.Compare(a.offset, b.offset) })
	keys := s.keys
	for v.hasKeys && len(keys) > 0 && (keys[0].offset < v.last.offset || keys[0] == v.last) {
		keys = keys[1:]
	}
	if len(keys) == 0 {
		return
	}
	if !v.hasKeys && (v.orphan || b.Type != mihs.BandVectorial) {
		v.begins = v.origin + keys[0].offset
		v.ends = v.begins
	}
	expected := v.hasKeys || !v.orphan // What an orphan has missed is no fault of the look-ahead.
	s.capacity -= v.capacity()
	for _, k := range keys {
		at := max(v.origin+k.offset, v.ends)
		if from, changes := v.changedFrom(b, k, at); changes && expected {
			s.noteNeed(from)
		}
		s.addKey(b, v, k, at)
	}
	s.capacity += v.capacity()
	s.sendsAhead = s.sendsAhead ||
		unitTicks > 0 && b.Type != mihs.BandTransient && v.ends >= s.unit.start+int64(unitTicks)
	s.schedule(b, v)
}

// noteNeed notes that the current unit changes the signal from a tick on.
func (s *scene) noteNeed(from int64) {
	s.met.needed = max(s.met.needed, s.unit.start-max(from, 0))
	if s.position+s.slipped > 0 && s.since(s.position-1, from) >= 0 {
		s.met.late++
	}
}

// changedFrom returns the tick from which a new keyframe changes the signal.
func (v *voice) changedFrom(b *band, k key, at int64) (from int64, changes bool) {
	switch {
	case b.Type == mihs.BandTransient:
		return at, true
	case b.Type == mihs.BandCurve && at == v.ends:
		return 0, false
	case b.Type == mihs.BandCurve:
		return v.curveReach(b), true
	}
	from = v.ends
	if !k.NoAmplitude {
		from = min(from, v.amplitudes.heldFrom(k.Amplitude, 1, v.begins))
	}
	if !k.NoFrequency {
		from = min(from, v.frequencies.heldFrom(float64(k.Frequency), 0, v.begins))
	}
	return from, from < at
}

// curveReach returns the tick from which a new point changes a curve.
func (v *voice) curveReach(b *band) int64 {
	return v.amplitudes.latest(reachBack(b.Curve, int(v.amplitudes.latest(0).Tally))).At
}

// heldFrom returns since when the track has held a value that a new one bends.
func (t *track) heldFrom(value, assumed float64, begins int64) int64 {
	held := point{At: begins, Value: assumed}
	if len(t.points) > 0 {
		held = t.latest(0)
	}
	if held.Value == value {
		return math.MaxInt64
	}
	return held.At
}

func (s *scene) addKey(b *band, v *voice, k key, at int64) {
	if !k.NoAmplitude {
		p := point{At: at, Value: k.Amplitude}
		if b.Type == mihs.BandCurve && at > v.ends {
			p.Tally = v.amplitudes.latest(0).Tally + 1
		}
		v.amplitudes.points = append(v.amplitudes.points, p)
		s.held++
	}
	if !k.NoFrequency && b.Type == mihs.BandVectorial {
		hz := float64(k.Frequency)
		before := point{At: v.begins, Value: hz, Tally: v.phase}
		if len(v.frequencies.points) > 0 {
			before = v.frequencies.latest(0)
		}
		turns := before.Tally + (before.Value+hz)/2*s.seconds(at-before.At)
		v.frequencies.points = append(v.frequencies.points, point{At: at, Value: hz, Tally: turns - math.Floor(turns)})
		s.held++
	}
	v.last, v.hasKeys, v.ends = k, true, at
}
