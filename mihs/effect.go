package mihs

import "slices"

const (
	// MaxLibraryDepth is how deep composites and references may nest.
	MaxLibraryDepth = 8

	offsetRange = 1 << 16
)

// Keyframe is a point of an effect.
type Keyframe struct {
	Position  uint16  // This is in ticks from the start of the effect; see [Effect.AppendOffsets].
	Amplitude float64 // This runs from -1 to 1, in 256 steps of which none is 0.
	Frequency uint16  // Hz; a curve has none
	// Only a vectorial band and the library can leave a value out.
	NoAmplitude, NoFrequency bool
}

// EffectType says what an effect holds.
type EffectType uint8

// The effect types.
const (
	EffectBasis     EffectType = iota // It holds keyframes, or a wavelet block.
	EffectReference                   // Its ID names an effect in the library.
	EffectComposite                   // It holds children, and stands only in the library and in spatial data.
)

// Waveform is the shape of a vectorial effect's period.
type Waveform uint8

// The waveforms.
const (
	Sine Waveform = iota
	Square
	Triangle
	SawToothUp
	SawToothDown
)

// Effect is a run of keyframes, unless its Type or its band says otherwise.
type Effect struct {
	// ID is unique among a band's effects that are under way. An effect that goes
	// on in a later unit repeats its ID there, with a negative Position.
	ID        uint16
	Position  int32 // This is in ticks from the start of the unit, or of the composite.
	Keyframes []Keyframe

	Type        EffectType
	Phase       uint16 // A vectorial effect starts at this phase, in 65,535ths of a turn.
	Waveform    Waveform
	HasSemantic bool
	Semantic    uint16
	Block       []byte // A wavelet band has this, which is empty for silence.
	Children    []Effect
}

// AppendOffsets appends each keyframe's ticks from the start of the effect. Its
// Position has only 16 bits, and wraps in a long effect. unitTicks is the
// duration of the effect's unit, or 0 if it is in none.
func (e *Effect) AppendOffsets(dst []int64, unitTicks uint32) []int64 {
	first := len(dst)
	for _, k := range e.Keyframes {
		offset := int64(k.Position)
		if t := int64(e.Position) + offset; t < 0 && t&(offsetRange-1) < int64(unitTicks) {
			offset += t&(offsetRange-1) - t
		}
		dst = append(dst, offset)
	}
	Unwrap(dst[first:])
	return dst
}

// Unwrap corrects a list of keyframe offsets that have wrapped at 16 bits.
func Unwrap(offsets []int64) {
	if len(offsets) > 1 && offsets[0]-offsets[1] > offsetRange/2 {
		offsets[0] -= offsetRange
	}
	for i := 1; i < len(offsets); i++ {
		if below := offsets[i-1] - offsets[i]; below > offsetRange/2 {
			offsets[i] += (below + offsetRange/2 - 1) / offsetRange * offsetRange
		}
	}
}

// BandData is the effects of one band in one packet.
type BandData struct {
	Perception uint8
	Channel    uint16
	Band       uint8
	Effects    []Effect
}

func (d BandData) dependent() bool {
	return slices.ContainsFunc(d.Effects, func(e Effect) bool { return e.Position < 0 })
}
