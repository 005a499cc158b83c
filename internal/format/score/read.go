package score

import (
	"errors"
	"fmt"
	"io"
	"math"
	"slices"
	"time"

	"github.com/gst-haptics/gst-hmpg/mihs"
)

// assembler joins the pieces in which units carry effects.
type assembler struct {
	*Score
	bands   []Band
	open    map[pieceKey]int // This gives the index of the latest effect with an id.
	orphans map[*Track][]int
	began   time.Duration
	last    mihs.Span // This is the span of the last unit that had a duration.

	unit   mihs.Unit
	start  int64
	blocks map[int]int64 // This counts each band's blocks so far in the unit.
}

type pieceKey struct {
	band int
	id   uint16
}

// Read gives each part of a stream to use, in turn. A part ends where the metadata changes.
func Read(r io.Reader, warn func(error), use func(*Score) error) error {
	var reader mihs.Reader
	var a *assembler
	for u, err := range mihs.NewScanner().ReadAll(r) {
		if errors.As(err, new(*mihs.Damage)) {
			warn(err)
			continue
		} else if err != nil {
			return err
		}
		if u.Unit.Type() == mihs.Initialization {
			another, err := reader.Initialize(u.Unit)
			if err != nil {
				return fmt.Errorf("the metadata at byte %d cannot be read: %w", u.Offset, err)
			}
			if another && a != nil {
				if err := a.finish(use); err != nil {
					return err
				}
			}
			if another {
				a = newAssembler(&reader, u.Start)
			}
			a.Metadata = reader.Metadata() // The last sample counts are the true ones.
		}
		if err := a.add(&reader, u, warn); err != nil {
			return err
		}
	}
	return a.finish(use)
}

func newAssembler(r *mihs.Reader, at time.Duration) *assembler {
	s := &Score{Metadata: r.Metadata(), Timescale: r.Timescale()}
	for _, p := range s.Perceptions {
		for _, ch := range p.Channels {
			s.Tracks = append(s.Tracks, make([]Track, len(ch.Bands))...)
		}
	}
	return &assembler{Score: s, bands: s.Bands(), began: at, open: map[pieceKey]int{}, orphans: map[*Track][]int{},
		blocks: map[int]int64{}}
}

func (a *assembler) add(r *mihs.Reader, u mihs.Scanned, warn func(error)) error {
	a.unit, a.start = u.Unit, a.Ticks(u.Start-a.began)
	if a.length = a.start + int64(u.Unit.Duration()); a.length > a.start {
		a.last = u.Span
	}
	if _, timed := u.Unit.Timestamp(); timed {
		a.Syncs = append(a.Syncs, a.start)
	}
	clear(a.blocks)
	for p := range u.Unit.Packets() {
		if p.Type() != mihs.PacketData {
			continue
		}
		data, err := r.Read(u.Unit, p)
		if err != nil {
			warn(err)
			continue
		}
		if data.Spatial {
			a.Tracks[data.Index].Spatial = flatten(nil, data.Effects, 0)
			continue
		}
		for i, e := range data.Effects {
			if !a.Spend(int64(1 + len(e.Keyframes))) {
				return ErrTooMany
			}
			a.addPiece(data.Index, e, data.Dependent || i < len(data.Effects)-1)
		}
	}
	return a.checkLength()
}

func flatten(flat []Effect, effects []mihs.Effect, start int64) []Effect {
	for _, e := range effects {
		if at := start + int64(e.Position); e.Type <= mihs.EffectReference {
			flat = append(flat, Lift(e, at, 0))
		} else {
			flat = flatten(flat, e.Children, at)
		}
	}
	return flat
}

func (a *assembler) addPiece(index int, piece mihs.Effect, mayContinue bool) {
	b, e := a.bands[index], Lift(piece, a.start+int64(piece.Position), a.unit.Duration())
	e.Layer = a.unit.Layer()
	key := pieceKey{index, e.ID}
	earlier, known := a.open[key]
	switch blocks, playable := a.Blocks(b.Band); {
	case playable:
		e.Type = mihs.EffectBasis
		blocks.Place(&e, a.start, a.blocks[index], lastStart(b.Effects))
		a.blocks[index]++
	case b.Type == mihs.BandWavelet:
		e.Type, e.Follows = mihs.EffectBasis, a.blocks[index] > 0
		a.blocks[index]++
	case e.Type > mihs.EffectReference:
		return
	case e.Type == mihs.EffectReference:
	case piece.Position < 0 && known:
		b.Effects[earlier].extend(e.Keys)
		// A unit has the layer of its most important effect, so the least important unit shows this one's best.
		b.Effects[earlier].Layer = max(b.Effects[earlier].Layer, e.Layer)
		return
	default:
		if a.open[key] = len(b.Effects); piece.Position < 0 && mayContinue {
			a.orphans[b.Track] = append(a.orphans[b.Track], len(b.Effects))
		}
	}
	b.Effects = append(b.Effects, e)
}

func lastStart(effects []Effect) int64 {
	if len(effects) == 0 {
		return 0
	}
	return effects[len(effects)-1].Start
}

func (e *Effect) extend(keys []Key) {
	for len(e.Keys) > 0 && len(keys) > 0 {
		if last := e.Keys[len(e.Keys)-1]; keys[0].Offset >= last.Offset && keys[0] != last {
			break
		}
		keys = keys[1:]
	}
	e.Keys = append(e.Keys, keys...)
}

// adopt makes an effect whose beginning was missed into one that begins with what is known.
func (e *Effect) adopt(vectorial bool) {
	if vectorial && (!slices.ContainsFunc(e.Keys, hasAmplitude) || !slices.ContainsFunc(e.Keys, hasFrequency)) {
		e.Keys = nil
	}
	if len(e.Keys) > 0 {
		e.moveStart(e.Keys[0].Offset)
	}
}

func (a *assembler) finish(use func(*Score) error) error {
	for _, b := range a.bands {
		for _, i := range a.orphans[b.Track] {
			b.Effects[i].adopt(b.Type == mihs.BandVectorial)
		}
		sortEffects(b.Effects)
	}
	lastUnit, count := a.Ticks(a.last.Start-a.began), a.countEnd()
	// The count is from MIHS time 0 or, failing that, from the first unit.
	stated := int64(a.last.Timestamp) - lastUnit
	for _, origin := range []int64{0, stated} {
		if end := count - origin; count > 0 && end >= lastUnit && end <= a.length {
			a.origin, a.padding = origin, max(end, 1)
		}
	}
	switch {
	case a.padding > 0:
	case (count == 0 || count-stated > a.length) && a.countSamples():
		a.padding = a.length
	case count > 0:
		a.origin, a.unpadded = stated, lastUnit
	}
	return use(a.Score)
}

// countSamples gives a sampled signal that was cut before its end the length that it has. MPEG's
// decoder always stops at the stated count, and a live encoder states 0 until it has ended.
func (a *assembler) countSamples() (counted bool) {
	bands, length := a.Bands(), a.length
	for _, b := range bands {
		blocks, sampled := a.Blocks(b.Band)
		if b.Channel.SampleRate == 0 || len(b.Effects) > 0 && !endsAsStated(b.Band, sampled) {
			return false
		}
		if sampled && len(b.Effects) > 0 && lastStart(b.Effects)+blocks.Span(1) > a.length {
			return false
		}
		for _, e := range b.Effects {
			length = max(length, e.end())
		}
	}
	overflows := func(b Band) bool { return length*int64(b.Channel.SampleRate)/int64(a.Timescale) > math.MaxUint32 }
	if slices.ContainsFunc(bands, overflows) || slices.ContainsFunc(a.Perceptions, hasLibrary) {
		return false
	}
	a.length = length
	for _, b := range bands {
		b.Channel.SampleCount = uint32(a.length * int64(b.Channel.SampleRate) / int64(a.Timescale))
	}
	return len(bands) > 0 && a.length > 0
}

// endsAsStated reports whether a band's effects end with their last keyframe or block. A transient rings on.
func endsAsStated(b *mihs.Band, sampled bool) bool {
	return sampled || b.Type == mihs.BandVectorial || b.Type == mihs.BandCurve
}

// hasLibrary matters since a reference does not say when it ends.
func hasLibrary(p mihs.Perception) bool { return len(p.Library) > 0 }
