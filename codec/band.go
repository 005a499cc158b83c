package codec

import (
	"container/heap"
	"math"
	"slices"

	"github.com/gst-haptics/gst-hmpg/mihs"
)

// band holds the effects of one band.
type band struct {
	mihs.Band
	library library

	recent  []*voice // These can be continued, and the latest is last.
	waiting queue    // These have not begun.
	playing []*voice
	blocks
}

// queue is a heap of voices by the time at which they begin.
type queue []*voice

func (q queue) Len() int           { return len(q) }
func (q queue) Less(i, j int) bool { return q[i].begins < q[j].begins }
func (q queue) Swap(i, j int)      { q[i], q[j] = q[j], q[i] }
func (q *queue) Push(v any)        { *q = append(*q, v.(*voice)) }

func (q *queue) Pop() any {
	last := (*q)[len(*q)-1]
	*q = (*q)[:len(*q)-1]
	return last
}

// addEffect continues an effect, or starts one. mayContinue says that its packet
// does not rule out a beginning that was missed.
func (s *scene) addEffect(b *band, e *mihs.Effect, start int64, mayContinue bool) {
	if !s.hasRoom(e) {
		return
	}
	var v *voice
	for i := len(b.recent) - 1; e.Position < 0 && i >= 0 && v == nil; i-- {
		if b.recent[i].id == e.ID {
			v = b.recent[i]
			b.recent = slices.Delete(b.recent, i, i+1)
		}
	}
	if v == nil {
		v = s.newVoice(e, start)
		v.orphan = e.Position < 0 && mayContinue
		s.orphaned = s.orphaned || e.Position < 0
	} else if v.jumps != s.unit.jumps {
		v.origin, v.jumps = start, s.unit.jumps
	}
	if len(b.recent) == remembered {
		b.recent[0].remembered = false
		s.recycle(b.recent[0])
		b.recent = slices.Delete(b.recent, 0, 1)
	}
	b.recent, v.remembered = append(b.recent, v), true
	s.extend(b, v, e, s.unit.ticks)
}

func (s *scene) hasRoom(e *mihs.Effect) bool {
	switch {
	case s.scheduled >= maxWaiting:
		s.met.drop("131,072 effects wait to be played")
	case s.held+len(e.Keyframes) > maxHeld:
		s.met.drop("1,048,576 keyframes wait to be played")
	default:
		return true
	}
	return false
}

func (s *scene) newVoice(e *mihs.Effect, start int64) *voice {
	if len(s.spare) == 0 {
		s.spare = append(s.spare, new(voice))
	}
	v := s.spare[len(s.spare)-1]
	s.spare = s.spare[:len(s.spare)-1]
	*v = voice{
		id: e.ID, origin: start, begins: start, ends: start, jumps: s.unit.jumps, waveform: e.Waveform,
		phase:      float64(e.Phase)/math.MaxUint16 + pastTheEdge,
		amplitudes: v.amplitudes.emptied(), frequencies: v.frequencies.emptied(),
	}
	return v
}

// recycle takes back a voice that can neither sound nor be continued.
func (s *scene) recycle(v *voice) {
	if !v.remembered && !v.scheduled {
		s.held -= len(v.amplitudes.points) + len(v.frequencies.points)
		if s.capacity > maxHeld {
			s.capacity -= v.capacity()
			*v = voice{}
		}
		s.spare = append(s.spare, v)
	}
}

func (s *scene) schedule(b *band, v *voice) {
	if !v.scheduled {
		v.scheduled = true
		s.scheduled++
		heap.Push(&b.waiting, v)
	}
}

func (s *scene) unschedule(v *voice) {
	v.scheduled = false
	s.scheduled--
	s.recycle(v)
}

// wake starts the effects that begin before a sample, and reports whether the band plays.
func (s *scene) wake(b *band, before int64) bool {
	for len(b.waiting) > 0 && s.since(before-1, b.waiting[0].begins) >= 0 {
		v := heap.Pop(&b.waiting).(*voice)
		if s.playing == maxPlaying {
			s.met.drop("1,024 effects play at once")
			s.unschedule(v)
			continue
		}
		s.playing++
		b.playing = append(b.playing, v)
	}
	return len(b.playing) > 0 || b.first < len(b.queue) && s.startOf(b, b.queue[b.first]) < before
}

func (s *scene) endOf(b *band, v *voice) int64 {
	if b.Type == mihs.BandTransient {
		return s.pulseEnd(v.ends)
	}
	return s.sampleAt(v.ends)
}

// play adds the band to out, which starts at the scene's position.
func (s *scene) play(b *band, out []float32) {
	s.playBlocks(b, out)
	stillPlaying := b.playing[:0]
	for _, v := range b.playing {
		switch b.Type {
		case mihs.BandTransient:
			s.playPulses(v, out)
		case mihs.BandCurve:
			s.playCurve(v, b.Curve, out)
		default:
			s.playWave(v, out)
		}
		s.held -= v.amplitudes.forget() + v.frequencies.forget()
		if s.endOf(b, v) > s.position+int64(len(out)) {
			stillPlaying = append(stillPlaying, v)
		} else {
			s.playing--
			s.unschedule(v)
		}
	}
	b.playing = stillPlaying
}
