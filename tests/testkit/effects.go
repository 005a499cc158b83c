package testkit

import "slices"

// Band types, as in the band packet.
const (
	Transient = iota
	Curve
	Vectorial
	Wavelet
)

// Playable makes an initialization unit of timescale 1000. Perception 0 has so
// many channels of gain 1, each with band 0 of the given type: a linear curve,
// or wavelet blocks of 16 samples at 8000 Hz.
func Playable(channels int, bandType int64, more ...[]byte) []byte {
	packets := Join(Experience("2025", "Main", 1), Packet(2, Bits(8, 0, 8, 0, 8, 0, 8, 6, 8, 0, 16, 0, 1, 0, 8, 0, 8, 0, 8, 0, 16, int64(channels))))
	kind := map[int64][]int64{Curve: {4, 2}, Wavelet: {8, 2}}[bandType]
	for id := range int64(channels) {
		packets = Join(packets, Packet(3, Bits(16, id, 8, 0, 8, 0, 8, 0, 8, 255, 32, 0x80034700, 32, 0, 8, 0, 32, 0, 16, 0, 8, 1)),
			Packet(4, Bits(slices.Concat([]int64{8, 0, 8, 0, 16, id, 8, 0, 3, bandType}, kind, []int64{16, 0, 16, 8000, 16, 0})...)))
	}
	return Init(0, 1000, packets, Join(more...))
}

// Basis returns the fields of a basis effect; those of a vectorial one go on with phase and waveform.
func Basis(id, position, keyframes int64, rest ...int64) []int64 {
	return append([]int64{16, id, 2, 0, 25, position & (1<<25 - 1), 1, 0, 16, keyframes}, rest...)
}

// EffectData makes a data packet for band 0 of a channel, from each effect's fields.
func EffectData(dependent, channel int64, effects ...[]int64) []byte {
	return Packet(5, Bits(append([]int64{1, dependent, 8, 0, 16, channel, 8, 0, 16, int64(len(effects))}, slices.Concat(effects...)...)...))
}

// Tap makes a unit with one transient of full strength at its start.
func Tap(ticks int, channel int64) []byte {
	return Unit(TypeTemporal, 0, 0, ticks, EffectData(0, channel, Basis(0, 0, 1, 8, 255, 16, 0, 16, 90)))
}

// Ramp makes a unit with keyframes of curve 1, as pairs of offset and amplitude code.
func Ramp(ticks int, position int64, pairs ...int64) []byte {
	var fields []int64
	for i := 0; i < len(pairs); i += 2 {
		fields = append(fields, 8, pairs[i+1], 16, pairs[i])
	}
	dependent := -min(max(position, -1), 0)
	return Unit(TypeTemporal, int(dependent), 0, ticks, EffectData(dependent, 0, Basis(1, position, int64(len(pairs)/2), fields...)))
}

// Steady makes a unit that begins a curve at full strength, which lasts so many ticks.
func Steady(ticks int, lasts int64) []byte { return Ramp(ticks, 0, 0, 255, lasts, 255) }
