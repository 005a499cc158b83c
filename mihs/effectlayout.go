package mihs

import (
	"encoding/binary"
	"math"
	"slices"
)

// The layouts of the packets that hold effects, each for reading and for writing.

const (
	positionBits = 25
	// maxNesting bounds the recursion; nothing past MaxLibraryDepth is played.
	maxNesting = 64
)

// effectRoom is the memory that effects are read into, reused from packet to packet.
type effectRoom struct {
	effects   []Effect
	keyframes []Keyframe
	blocks    []byte
}

// sized codes a count. When reading, it gives items that many zero values, if
// the packet can hold them at leastBits each.
func sized[T any](c *codec, items, room *[]T, leastBits int) {
	if n := c.count(len(*items), 16); !c.writing && n > 0 && c.holds(n, leastBits) {
		start := len(*room)
		*room = slices.Grow(*room, n)[:start+n]
		*items = (*room)[start : start+n : start+n]
		clear(*items)
	}
}

func (c *codec) dataHeader(d *BandData) (dependent bool) {
	dependent = c.flag(d.dependent())
	number(c, &d.Perception, 8)
	number(c, &d.Channel, 16)
	number(c, &d.Band, 8)
	return dependent
}

func (c *codec) effects(effects *[]Effect, band BandType) {
	sized(c, effects, &c.room.effects, 16+2+1+16)
	for i := 0; i < len(*effects) && c.err == nil; i++ {
		e := &(*effects)[i]
		number(c, &e.ID, 16)
		number(c, &e.Type, 2)
		if band == BandWavelet {
			c.semantic(e)
			c.block(e)
			continue
		}
		c.signedPosition(e)
		if e.Type == EffectBasis {
			c.semantic(e)
			sized(c, &e.Keyframes, &c.room.keyframes, 2+16)
			if band == BandVectorial {
				c.wave(e)
			}
			c.keyframes(e, band, 0)
		}
	}
}

func (c *codec) signedPosition(e *Effect) {
	const unused = 32 - positionBits
	if c.writing && math.Abs(float64(e.Position)) >= 1<<(positionBits-1) {
		c.fail("position %d does not fit a field of %d bits", e.Position, positionBits)
	}
	store(c, &e.Position, int32(c.bits(uint64(e.Position)&(1<<positionBits-1), positionBits))<<unused>>unused)
}

func (c *codec) unsignedPosition(e *Effect) {
	store(c, &e.Position, int32(c.bits(uint64(e.Position), positionBits)))
}

func (c *codec) semantic(e *Effect) {
	if store(c, &e.HasSemantic, c.flag(e.HasSemantic)); e.HasSemantic {
		number(c, &e.Semantic, 12)
	}
}

func (c *codec) wave(e *Effect) {
	number(c, &e.Phase, 16)
	number(c, &e.Waveform, 4)
}

func (c *codec) block(e *Effect) {
	const stride = 7 // One field can hold so many bytes.
	sized(c, &e.Block, &c.room.blocks, 8)
	for rest := e.Block; len(rest) > 0; rest = rest[min(stride, len(rest)):] {
		var word [8]byte
		n := min(stride, len(rest))
		copy(word[8-n:], rest)
		binary.BigEndian.PutUint64(word[:], c.bits(binary.BigEndian.Uint64(word[:]), 8*n))
		if !c.writing {
			copy(rest, word[8-n:])
		}
	}
}

func (c *codec) amplitude(k *Keyframe) {
	switch {
	case k.NoAmplitude:
	case c.writing && k.Amplitude == 0:
		c.bits(127, 8) // Of the two codes that are as near, MPEG's software takes this.
	default:
		c.scaled(&k.Amplitude, -1, 1, 8)
	}
}

func (c *codec) frequency(k *Keyframe) {
	if !k.NoFrequency {
		number(c, &k.Frequency, 16)
	}
}

func (c *codec) presence(k *Keyframe) {
	store(c, &k.NoFrequency, !c.flag(!k.NoFrequency))
	store(c, &k.NoAmplitude, !c.flag(!k.NoAmplitude))
}

func (c *codec) keyframes(e *Effect, band BandType, spareBits int) {
	for i, k := range e.Keyframes {
		if band == BandVectorial {
			c.skip(spareBits, 1)
			c.presence(&k)
		} else if k.NoFrequency = band == BandCurve; k.NoAmplitude {
			c.fail("only a vectorial keyframe can go without an amplitude")
		}
		c.amplitude(&k)
		number(c, &k.Position, 16)
		c.frequency(&k)
		store(c, &e.Keyframes[i], k)
	}
}

func (c *codec) library(perception *uint8, entries *[]Effect) {
	number(c, perception, 8)
	c.entries(entries, 0)
}

func (c *codec) nested(depth int) bool {
	if depth > maxNesting {
		c.fail("composites nest more than %d deep", maxNesting)
	}
	return c.err == nil
}

func (c *codec) entries(entries *[]Effect, depth int) {
	sized(c, entries, &c.room.effects, 16+2+1+positionBits+16+16)
	for i := 0; i < len(*entries) && c.nested(depth); i++ {
		e := &(*entries)[i]
		number(c, &e.ID, 16)
		number(c, &e.Type, 2)
		c.semantic(e)
		c.unsignedPosition(e)
		if e.Type == EffectBasis {
			c.wave(e)
		}
		sized(c, &e.Keyframes, &c.room.keyframes, 3)
		var position uint16
		for j := range e.Keyframes {
			k := &e.Keyframes[j]
			c.presence(k)
			if store(c, &k.Position, position); c.flag(true) {
				number(c, &k.Position, 16)
			}
			position = k.Position
			c.amplitude(k)
			c.frequency(k)
		}
		c.entries(&e.Children, depth+1)
	}
}

// spatialEffects is the second form of spatial data, the one that MPEG's encoder writes.
func (c *codec) spatialEffects(effects *[]Effect, band BandType, depth int) {
	sized(c, effects, &c.room.effects, 2+16)
	for i := 0; i < len(*effects) && c.nested(depth); i++ {
		e := &(*effects)[i]
		if number(c, &e.Type, 2); band == BandWavelet && e.Type == EffectBasis {
			c.block(e)
			continue
		}
		switch c.unsignedPosition(e); e.Type {
		case EffectBasis:
			if band == BandVectorial {
				c.wave(e)
			}
			sized(c, &e.Keyframes, &c.room.keyframes, 2+16)
			c.keyframes(e, band, 1)
		case EffectReference:
			number(c, &e.ID, 16)
		case EffectComposite:
			c.spatialEffects(&e.Children, band, depth+1)
		}
	}
}
