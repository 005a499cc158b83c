package codec

import (
	"fmt"
	"math"
	"time"

	"github.com/gst-haptics/gst-hmpg/internal/wavelet"
	"github.com/gst-haptics/gst-hmpg/mihs"
)

// packetOverhead is the bytes of a data packet besides its one block.
const packetOverhead = 14

var efforts = [MaxComplexity + 1]wavelet.Effort{
	{}, {Steps: 2}, {Steps: 4}, {Steps: 6, Nudges: 2}, {Steps: 8, Nudges: 4}, {Steps: 12, Nudges: 6},
	{Steps: 16, Nudges: 8}, {Steps: 20, Nudges: 16}, {Steps: 24, Nudges: 32},
	{Steps: 32, Nudges: 48}, {Steps: 48, Nudges: 96},
}

var outline = wavelet.Effort{Outline: true}

// stepFor returns the quantizer's step. One serves all blocks, so that bits go where the signal is.
// PSNR is against a range of 2, and an
// error that is even over a step has a mean square of a twelfth of its square.
func stepFor(quality float64) float64 {
	if math.IsNaN(quality) {
		quality = DefaultQuality
	}
	return 2 * math.Sqrt(12) * math.Exp(-min(max(quality, MinQuality), MaxQuality)*math.Ln10/20)
}

func (e *Encoder) headerBytes() int { return mihs.HeaderSize + packetOverhead*len(e.blocks) }

// LeastBitrate returns the lowest Bitrate at which every unit keeps the outline of its signal.
func (e *Encoder) LeastBitrate() int {
	// A block's first coefficients take so many bytes, and a long block needs so many bits a second to follow a signal.
	const blockBytes, channelBitrate = 12, 4000
	units := len(e.budget.sizes)
	overhead := 8 * (e.headerBytes()*units + e.budget.initializationBytes)
	return overhead + max(8*blockBytes*len(e.blocks)*units, channelBitrate*e.source.Channels)
}

// limit returns the Bitrate that is kept to.
func (e *Encoder) limit() int {
	if e.Bitrate > 0 && e.hasLevels() {
		return max(e.Bitrate, e.LeastBitrate())
	}
	return e.Bitrate
}

// CheckBitrate returns an error if units with nothing in their blocks exceed Bitrate,
// or if that has left out all the signal of the last half second.
// It also does if a level has been given more, since a block that is left out would take it to 0.
func (e *Encoder) CheckBitrate() error {
	if limit := e.limit(); limit != e.Bitrate {
		return fmt.Errorf("%d bit/s are too few for a level, which would drop to 0; it is given %d", e.Bitrate, limit)
	}
	if headers := 8 * e.headerBytes() * len(e.budget.sizes); e.Bitrate > 0 && e.Bitrate <= headers {
		return fmt.Errorf("%d bit/s leave nothing for the signal, since the headers of %v units alone take %d",
			e.Bitrate, e.source.UnitDuration, headers)
	}
	if e.Bitrate > 0 && e.starvedUnitsInARow >= len(e.budget.sizes)/2 {
		return fmt.Errorf("%d bit/s leave too little for this signal, which is written as silence", e.Bitrate)
	}
	return nil
}

// codeBlocks codes the unit's signal, and returns the bytes of its blocks.
func (e *Encoder) codeBlocks() (size int) {
	for _, block := range e.blocks {
		e.wavelets.Transform(block)
	}
	step := stepFor(e.Quality)
	effort := efforts[min(max(e.Complexity, 0), MaxComplexity)]
	e.budget.setLimit(e.limit() / 8)
	if e.Bitrate <= 0 {
		return e.codeAll(step, effort)
	}
	room := e.budget.room()
	size = e.codeAll(step, wavelet.Effort{})
	wanted := size
	if size > room {
		// At a coarse step no block of noise is worth its bits, but an empty one is a hole, and the room is there.
		step, effort.Outline = e.stepWithin(step, room), true
		size = e.codeAll(step, outline)
	}
	// Each block may now use its own bytes, and those that are left over.
	for i, block := range e.blocks {
		effect := &e.data[i].Effects[0]
		size -= len(effect.Block)
		effect.Block = append(effect.Block[:0], e.wavelets.Encode(block, step, effort, room-size)...)
		size += len(effect.Block)
	}
	e.starvedUnitsInARow++
	if size > 0 || wanted <= max(room, 0) {
		e.starvedUnitsInARow = 0
	}
	return size
}

func (e *Encoder) codeAll(step float64, effort wavelet.Effort) (size int) {
	for i, block := range e.blocks {
		effect := &e.data[i].Effects[0]
		effect.Block = append(effect.Block[:0], e.wavelets.Encode(block, step, effort, math.MaxInt32)...)
		size += len(effect.Block)
	}
	return size
}

// stepWithin returns nearly the finest step at which the blocks fit into room.
func (e *Encoder) stepWithin(tooFine float64, room int) float64 {
	fits := 64.0 // Every coefficient rounds to 0.
	for fits > 1.05*tooFine {
		if step := math.Sqrt(fits * tooFine); e.codeAll(step, outline) <= room {
			fits = step
		} else {
			tooFine = step
		}
	}
	return fits
}

// budget shares a second's bytes among its units. It keeps back those of one initialization
// unit, which may be asked for at any time, so that neither the limit nor the signal pays for it.
type budget struct {
	sizes               []int // These are the bytes of the last second's units, less their headers.
	oldest              int
	limit               int // This is in bytes a second, headers included, or 0 for no limit.
	headerBytes         int
	initializationBytes int
	unitsUntilReserve   int
	current             int // Further initialization units before the coming unit have taken so many bytes.
}

func newBudget(unitDuration time.Duration, header int) budget {
	return budget{sizes: make([]int, (time.Second+unitDuration-1)/unitDuration), headerBytes: header}
}

// setLimit makes a new limit count from now on. Paying back what earlier units took beyond
// their share of it would mute the signal.
func (b *budget) setLimit(perSecond int) {
	if perSecond == b.limit {
		return
	}
	b.limit = perSecond
	for i := 0; i < len(b.sizes) && perSecond > 0; i++ {
		b.sizes[i] = min(b.sizes[i], max(b.total()/len(b.sizes), 0))
	}
}

// total returns the bytes that a second's blocks may take.
func (b *budget) total() int { return b.limit - len(b.sizes)*b.headerBytes - b.initializationBytes }

// initialize counts an initialization unit.
func (b *budget) initialize() {
	if b.unitsUntilReserve > 0 {
		b.current += b.initializationBytes
	} else {
		b.unitsUntilReserve = len(b.sizes)
	}
}

// room returns the bytes that the coming unit's blocks may take. A short burst
// may exceed an even share, but leaves every later unit most of its own.
func (b *budget) room() int {
	units := len(b.sizes)
	total := b.total()
	share := total / units
	floor := share * 6 / 10
	spare, used := total-units*floor, 0
	for i, size := range b.sizes {
		if i != b.oldest {
			spare -= max(size-floor, 0)
			used += size
		}
	}
	// The limit holds even after a further initialization unit.
	room := min(floor+max(spare, 0), total-used)
	if sustained := used > total/2; sustained {
		room = min(room, share)
	}
	return max(room-b.current, 0)
}

func (b *budget) close(size int) {
	b.sizes[b.oldest], b.current = size+b.current, 0
	b.oldest, b.unitsUntilReserve = (b.oldest+1)%len(b.sizes), max(b.unitsUntilReserve-1, 0)
}

func (b *budget) rest(units int64) {
	for range min(units, int64(len(b.sizes))) {
		b.close(0)
	}
}
