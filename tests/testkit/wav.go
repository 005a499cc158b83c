package testkit

import (
	"encoding/binary"
	"math"
	"testing"

	"github.com/stretchr/testify/require"
)

// Signal is 16-bit samples, interleaved.
type Signal struct {
	Rate, Channels int
	Samples        []int16
}

// ReadWAV reads a 16-bit file whose header has 44 bytes.
func ReadWAV(file []byte) Signal {
	return Signal{int(binary.LittleEndian.Uint32(file[24:])), int(binary.LittleEndian.Uint16(file[22:])), S16(file[44:])}
}

// S16 reads little-endian samples.
func S16(raw []byte) []int16 {
	samples := make([]int16, len(raw)/2)
	for i := range samples {
		samples[i] = int16(binary.LittleEndian.Uint16(raw[2*i:]))
	}
	return samples
}

// Little packs values of a fixed size, or slices of them, in little-endian order.
func Little(values ...any) (packed []byte) {
	for _, value := range values {
		var err error
		if packed, err = binary.Append(packed, binary.LittleEndian, value); err != nil {
			panic(err)
		}
	}
	return packed
}

// Chunk makes a RIFF chunk.
func Chunk(id string, parts ...[]byte) []byte {
	body := Join(parts...)
	return Join([]byte(id), Little(uint32(len(body))), body, make([]byte, len(body)%2))
}

// WAVFormat makes the body of a plain fmt chunk.
func WAVFormat(tag, channels, rate, bits int) []byte {
	return Little(uint16(tag), uint16(channels), uint32(rate), uint32(rate*channels*bits/8), uint16(channels*bits/8), uint16(bits))
}

// WAV makes a 16-bit file.
func (s Signal) WAV() []byte {
	return Chunk("RIFF", []byte("WAVE"), Chunk("fmt ", WAVFormat(1, s.Channels, s.Rate, 16)), Chunk("data", Little(s.Samples)))
}

// RequireSamples fails unless got has want's length, and each sample is within 2.
func RequireSamples(t testing.TB, want, got []int16) {
	t.Helper()
	require.Equal(t, len(want), len(got), "the length")
	for i := range want {
		if difference := int(want[i]) - int(got[i]); difference < -2 || difference > 2 {
			require.Equal(t, want[i:min(i+8, len(want))], got[i:min(i+8, len(want))], "from sample %d", i)
		}
	}
}

// PSNR is MPEG's: against a range of 2, in dB.
func PSNR(want, got []int16) float64 {
	var sum float64
	for i := range want {
		difference := (float64(want[i]) - float64(got[i])) / 32768
		sum += difference * difference
	}
	return 10 * math.Log10(4*float64(len(want))/sum)
}

// Pulse is what a transient plays at a time from its start.
func Pulse(amplitude, seconds float64) float64 {
	if seconds < 0 || seconds >= 0.022 {
		return 0
	}
	return amplitude * math.Sin(4*math.Pi*seconds/0.022)
}

// Sampled returns n samples of a function of seconds.
func Sampled(rate, n int, signal func(seconds float64) float64) []int16 {
	samples := make([]int16, n)
	for i := range samples {
		samples[i] = int16(min(max(math.Round(32768*signal(float64(i)/float64(rate))), -32768), 32767))
	}
	return samples
}
