// Package score holds a stream as whole effects on one time line, as the file
// formats do, and converts between that and units.
package score

import (
	"bytes"
	"cmp"
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/gst-haptics/gst-hmpg/codec"
	"github.com/gst-haptics/gst-hmpg/internal/base/ticks"
	"github.com/gst-haptics/gst-hmpg/mihs"
)

// The limits are far above real files, and keep a small one from buying much work.
const (
	MaxDuration = 24 * time.Hour
	maxItems    = 4 << 20 // This counts effects and keyframes alike.
)

// ErrTooMany is the error for a score over the limit.
var ErrTooMany = fmt.Errorf("it is over the limit of %d effects and keyframes", maxItems)

// Score is a stream whose metadata does not change. Its times are ticks.
type Score struct {
	mihs.Metadata
	Timescale uint32
	// Tracks has one entry for each band, in the order of the metadata.
	Tracks []Track
	Syncs  []int64 // An initialization unit goes at each of these ticks.
	// Designed says that the keyframes are our own rendering of a design, so more may be added.
	// Each unit then closes with one, and commits a receiver to nothing past its end.
	Designed bool

	length int64 // The units last so long together.
	origin int64 // This turns ticks into timestamps, and is below 0 if those have stepped back.
	// A sample count ends the signal only if it falls in the last unit. So either that
	// unit starts by padding, or it starts no sooner than unpadded. 0 is neither.
	padding, unpadded int64
	items             int
}

// CountEffects counts those of all tracks and libraries.
func (s *Score) CountEffects() (effects int) {
	for _, track := range s.Tracks {
		effects += len(track.Effects) + len(track.Spatial)
	}
	for _, p := range s.Perceptions {
		effects += len(p.Library)
	}
	return effects
}

// Track is the effects of one band.
type Track struct {
	Effects []Effect
	Spatial []Effect // These are placed at distances.
}

// Effect is a whole effect. Position and Keyframes give way to Start and Keys.
type Effect struct {
	mihs.Effect
	Start int64
	Keys  []Key
	// Follows marks a wavelet block that starts between ticks, where the one before it ends.
	Follows bool
	// Joins marks a sine of a design, which takes up the phase of the one before it; see joinPhases.
	Joins bool
	Layer uint8
	// cutOff marks a piece that is not the first of its effect.
	cutOff bool
	// continues is, for a piece that goes on with the effect of the piece before it, the ticks since that effect began.
	continues int64
}

// Key is a keyframe at an offset that does not wrap.
type Key struct {
	Offset int64
	mihs.Keyframe
}

// Band is a band and what it belongs to.
type Band struct {
	*mihs.Band
	*Track
	Perception *mihs.Perception
	Channel    *mihs.Channel
}

// Bands returns each band with its track.
func (s *Score) Bands() (bands []Band) {
	for i := range s.Perceptions {
		p := &s.Perceptions[i]
		for j := range p.Channels {
			for k := range p.Channels[j].Bands {
				bands = append(bands, Band{&p.Channels[j].Bands[k], &s.Tracks[len(bands)], p, &p.Channels[j]})
			}
		}
	}
	return bands
}

// Spend counts effects or keyframes, and reports whether they are within the limit.
func (s *Score) Spend(items int64) bool {
	s.items += int(min(items, maxItems+1))
	return s.items <= maxItems
}

// Ticks returns the nearest whole number of ticks.
func (s *Score) Ticks(d time.Duration) int64 { return ticks.Nearest(d, int64(s.Timescale)) }

// Lift returns an effect of a unit or of the library as one that starts at a tick.
func Lift(e mihs.Effect, start int64, unitTicks uint32) Effect {
	lifted := Effect{Effect: e, Start: start}
	lifted.Keyframes, lifted.Children, lifted.Block = nil, nil, bytes.Clone(e.Block)
	for i, offset := range e.AppendOffsets(nil, unitTicks) {
		k := Key{max(offset, 0), e.Keyframes[i]}
		k.Position = 0
		lifted.Keys = append(lifted.Keys, k)
	}
	SortKeys(lifted.Keys)
	return lifted
}

// SortKeys puts keys in the order in which they play.
func SortKeys(keys []Key) {
	slices.SortStableFunc(keys, func(a, b Key) int { return cmp.Compare(a.Offset, b.Offset) })
}

// Unwraps reports whether a decoder gets the offsets back from their lower 16 bits, if they are sent in one list.
func Unwraps(keys []Key) bool {
	offsets := make([]int64, len(keys))
	for i, k := range keys {
		offsets[i] = k.Offset & maxOffset
	}
	mihs.Unwrap(offsets)
	return slices.EqualFunc(keys, offsets, func(k Key, offset int64) bool { return k.Offset == offset })
}

func sortEffects(effects []Effect) {
	slices.SortStableFunc(effects, func(a, b Effect) int { return cmp.Compare(a.Start, b.Start) })
}

func (e *Effect) end() int64 {
	if len(e.Keys) == 0 {
		return e.Start
	}
	return e.Start + e.Keys[len(e.Keys)-1].Offset
}

// Blocks is the time that the blocks of a wavelet band take: ticks/per each.
type Blocks struct{ ticks, per int64 }

// Blocks returns those of a band, if it is a wavelet band that can be played.
func (s *Score) Blocks(b *mihs.Band) (blocks Blocks, ok bool) {
	n := codec.BlockLength(*b, s.Timescale)
	return Blocks{int64(n) * int64(s.Timescale), int64(b.UpperFrequency)}, b.Type == mihs.BandWavelet && n > 0
}

// Place puts a block n blocks after a tick. The one before it is at before.
func (b Blocks) Place(e *Effect, tick, n, before int64) {
	if e.Start, e.Follows = tick+n*b.ticks/b.per, n*b.ticks%b.per != 0; e.Follows {
		e.Start = before
	}
}

// Index returns the nearest whole number of blocks in so many ticks, and whether that is exact.
func (b Blocks) Index(ticks int64) (n int64, exact bool) {
	return (2*ticks*b.per + b.ticks) / (2 * b.ticks), ticks*b.per%b.ticks == 0
}

// Span returns the ticks that n blocks reach into.
func (b Blocks) Span(n int64) int64 { return (n*b.ticks + b.per - 1) / b.per }

// end returns the tick that the last of a band's blocks reaches into.
func (b Blocks) end(effects []Effect) int64 {
	for i, e := range slices.Backward(effects) {
		if !e.Follows {
			return e.Start + b.Span(int64(len(effects)-i))
		}
	}
	return 0
}

// DropSyncs leaves one initialization unit, from which the sample counts then count.
// The others were for receivers that join late, and MPEG's later reader refuses them.
func (s *Score) DropSyncs() {
	s.Syncs = nil
	if s.padding == 0 {
		return
	}
	for _, p := range s.Perceptions {
		for i := range p.Channels {
			ch := &p.Channels[i]
			count := int64(ch.SampleCount) - s.origin*int64(ch.SampleRate)/int64(s.Timescale)
			ch.SampleCount = uint32(min(max(count, 1), math.MaxUint32))
		}
	}
	s.origin = 0
}

// countEnd returns the tick by which the channels' sample counts end the signal, or 0 if they do not.
func (s *Score) countEnd() (end int64) {
	for _, p := range s.Perceptions {
		for _, ch := range p.Channels {
			if ch.SampleCount == 0 {
				return 0
			}
			end = max(end, (int64(ch.SampleCount)*int64(s.Timescale)+int64(ch.SampleRate)-1)/int64(ch.SampleRate))
		}
	}
	return end
}

// Extend makes the score last until a tick at least.
func (s *Score) Extend(tick int64) { s.length = max(s.length, tick) }

// Close puts the effects of a score from a file in order, and finds its length.
func (s *Score) Close() error {
	// What lies within a usual unit after the sample count is padding, as it is for MPEG's encoder.
	count, slack := s.countEnd(), max(s.Ticks(128*time.Millisecond), 1)
	for _, b := range s.Bands() {
		sortEffects(b.Effects)
		if blocks, ok := s.Blocks(b.Band); ok {
			s.length, slack = max(s.length, blocks.end(b.Effects)), max(slack, blocks.Span(1))
			continue
		}
		played, _ := s.expanded(b) // What is over the limit still plays, past the last unit.
		for _, e := range slices.Concat(b.Effects, played) {
			s.length = max(s.length, s.End(b.Band, &e), e.Start+1)
		}
	}
	if count > 0 && s.length-count <= slack {
		s.padding = count
	} else {
		s.length, s.unpadded = slices.Max(append([]int64{s.length}, s.Syncs...)), count+min(count, 1)
	}
	s.length = max(s.length, count)
	return s.checkLength()
}

func (s *Score) checkLength() error {
	if s.length > s.Ticks(MaxDuration) {
		return fmt.Errorf("it lasts %.0f s, which is over the limit of %v", float64(s.length)/float64(s.Timescale),
			MaxDuration)
	}
	return nil
}
