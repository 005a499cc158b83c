package codec_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/gst-haptics/gst-hmpg/codec"
	"github.com/gst-haptics/gst-hmpg/internal/conformance"
	"github.com/gst-haptics/gst-hmpg/mihs"
	kit "github.com/gst-haptics/gst-hmpg/tests/testkit"
)

func floats(samples []int16) (converted []float32) {
	for _, sample := range samples {
		converted = append(converted, float32(sample)/32768)
	}
	return converted
}

type recorder struct {
	*codec.Encoder
	stream []byte
}

func newRecorder(t testing.TB, s kit.Signal, unit time.Duration, frames int) *recorder {
	r := &recorder{}
	var err error
	source := codec.Source{Format: codec.Format{Rate: s.Rate, Channels: s.Channels}, UnitDuration: unit, Frames: int64(frames)}
	r.Encoder, err = codec.NewEncoder(source, func(u mihs.Unit, _ time.Duration) error {
		r.stream = append(r.stream, u...)
		return nil
	})
	require.NoError(t, err)
	return r
}

func (r *recorder) record(t testing.TB, samples []int16) []byte {
	require.NoError(t, r.Write(floats(samples)))
	require.NoError(t, r.End())
	return r.stream
}

func signal(t testing.TB, name string) kit.Signal {
	return kit.ReadWAV(kit.Read(t, kit.Root("testdata", "signals", name+".wav")))
}

func measure(t testing.TB, s kit.Signal, unit time.Duration, quality float64) kit.RatePoint {
	r := newRecorder(t, s, unit, len(s.Samples))
	r.Quality = quality
	stream := r.record(t, s.Samples)
	return kit.RatePoint{Bytes: float64(len(stream)), PSNR: kit.PSNR(s.Samples, newPlayer(t, 0).play(t, stream))}
}

func TestFilesAreSmallerThanMPEGs(t *testing.T) {
	if testing.Short() {
		t.Skip("too slow for -short")
	}
	for block, target := range map[int]float64{1024: 0.21, 128: 0.15} {
		t.Run(fmt.Sprint(block), func(t *testing.T) {
			t.Parallel()
			saving, err := kit.Saving(block, func(s kit.Signal, q float64) kit.RatePoint {
				point := measure(t, s, time.Duration(block/8)*ms, q)
				point.Bytes -= float64(len(conformance.Date)) // The targets are for the coding, and leave the date out.
				return point
			})
			require.NoError(t, err)
			t.Log(saving)
			require.GreaterOrEqual(t, saving, target)
		})
	}
}

func noise(random *rand.Rand, n int, level float64) []int16 {
	samples, smooth, value := make([]int16, n), random.Float64(), 0.0
	for i := range samples {
		value = smooth*value + (1-smooth)*level*(2*random.Float64()-1)
		samples[i] = int16(32767 * value)
	}
	return samples
}

func TestRandomSignalsComeBackWholeAndOnTime(t *testing.T) {
	random := rand.New(rand.NewPCG(14, 1))
	for range 150 {
		unit := 2 * ms << random.IntN(7)
		rates := codec.Rates(unit)
		s := kit.Signal{Rate: rates[random.IntN(len(rates))], Channels: 1 + random.IntN(3)}
		frames := 200 + random.IntN(2000)
		s.Samples = noise(random, frames*s.Channels, random.Float64())
		r := newRecorder(t, s, unit, []int{0, frames, frames - 7, frames + 7}[random.IntN(4)])
		r.Quality, r.Complexity, r.DTX = 30+50*random.Float64(), random.IntN(7), random.IntN(2) == 0
		first := random.IntN(frames) * s.Channels
		require.NoError(t, r.Write(floats(s.Samples[:first])))
		got := newPlayer(t, 0).play(t, r.record(t, s.Samples[first:]))
		require.Len(t, got, len(s.Samples), "%v at %d Hz", unit, s.Rate)
		require.Greater(t, kit.PSNR(s.Samples, got), r.Quality-5, "%v at %d Hz", unit, s.Rate)
	}
}

func TestHigherQualityIsBetter(t *testing.T) {
	s, before := signal(t, "taps"), 0.0
	for quality := 10.0; quality <= 90; quality += 4 {
		now := measure(t, s, 16*ms, quality).PSNR
		require.GreaterOrEqual(t, now, max(before, quality-3))
		before = now
	}
}

func TestTheRulesOfMPEGsDecoder(t *testing.T) {
	s := signal(t, "sparse")
	s.Samples = s.Samples[:len(s.Samples)-5]
	units := kit.Split(newRecorder(t, s, 16*ms, 0).record(t, s.Samples))
	var reader mihs.Reader
	ids, empty := map[uint16]bool{}, 0
	for i, unit := range units {
		u := mihs.Unit(unit)
		if i == 0 || i == len(units)-2 {
			require.Equal(t, mihs.Initialization, u.Type(), "the length is stated before the padded block")
			_, err := reader.Initialize(u)
			require.NoError(t, err)
			continue
		}
		require.Equal(t, []any{mihs.Temporal, false, uint32(16)}, []any{u.Type(), u.Dependent(), u.Duration()})
		for p := range u.Packets() {
			data, err := reader.Read(u, p)
			require.NoError(t, err)
			require.Len(t, data.Effects, 1, "one block to a packet")
			require.False(t, ids[data.Effects[0].ID], "no id twice")
			ids[data.Effects[0].ID] = true
			if block := data.Effects[0].Block; len(block) == 0 {
				empty++
			} else {
				require.NotZero(t, slices.Max(block), "no block of zero bytes")
			}
		}
	}
	require.Len(t, ids, (len(s.Samples)+127)/128, "every block is sent")
	require.Greater(t, empty, len(ids)/2)
	m := reader.Metadata()
	channel := m.Perceptions[0].Channels[0]
	require.Equal(t, []any{uint32(1000), "Main", uint32(8000), uint32(len(s.Samples)), uint16(8000), uint8(16)},
		[]any{reader.Timescale(), m.Profile, channel.SampleRate, channel.SampleCount, channel.Bands[0].UpperFrequency, channel.Bands[0].BlockLength})
}

func TestIdsWrapAndTheStreamGoesOn(t *testing.T) {
	s := kit.Signal{Rate: 8000, Channels: 1, Samples: make([]int16, 16*65540)}
	copy(s.Samples[16*65534:], slices.Repeat([]int16{9000}, 96))
	r := newRecorder(t, s, 2*ms, 0)
	r.Quality = 90
	require.Greater(t, kit.PSNR(s.Samples, newPlayer(t, 0).play(t, r.record(t, s.Samples))), 100.0)
}

func TestTheBitrateHoldsOverAnySecond(t *testing.T) {
	s := kit.Signal{Rate: 8000, Channels: 1, Samples: noise(rand.New(rand.NewPCG(2, 2)), 40_000, 1)}
	clear(s.Samples[9000:21000])
	for unit, bitrate := range map[time.Duration]int{16 * ms: 20_000, 128 * ms: 4000} {
		r := newRecorder(t, s, unit, 0)
		r.Quality, r.Bitrate = 70, bitrate
		units, most := kit.Split(r.record(t, s.Samples)), 0
		for i := range units {
			bits, ticks := 0, int64(0)
			for _, u := range units[i:] {
				if ticks < 1000 {
					bits, ticks = bits+8*len(u), ticks+kit.Ticks(u)
				}
			}
			most = max(most, bits)
		}
		require.LessOrEqual(t, most, bitrate)
		require.Greater(t, most, bitrate*8/10)
	}
}

func TestDTXChangesOnlyTheSize(t *testing.T) {
	s := signal(t, "sparse")
	plain, quiet := newRecorder(t, s, 16*ms, 0), newRecorder(t, s, 16*ms, 0)
	quiet.DTX = true
	require.Equal(t, newPlayer(t, 0).play(t, plain.record(t, s.Samples)), newPlayer(t, 0).play(t, quiet.record(t, s.Samples)))
	require.Less(t, len(quiet.stream), len(plain.stream)*6/10)
}

func TestWildSamplesAreHarmless(t *testing.T) {
	r := newRecorder(t, kit.Signal{Rate: 8000, Channels: 1}, 2*ms, 0)
	r.Quality = 90
	require.NoError(t, r.Write([]float32{float32(math.NaN()), float32(math.Inf(1)), float32(math.Inf(-1)), 7, -1e30, 0.5}))
	require.InDeltaSlice(t, []int16{0, 0, 0, 32767, -32768, 16384}, newPlayer(t, 0).play(t, r.record(t, nil)), 8)
}

func TestTheEncoderDoesNotAllocate(t *testing.T) {
	samples := floats(signal(t, "taps").Samples[:8000])
	e, err := codec.NewEncoder(codec.Source{Format: codec.Format{Rate: 8000, Channels: 2}, UnitDuration: 16 * ms},
		func(mihs.Unit, time.Duration) error { return nil })
	require.NoError(t, err)
	e.Bitrate = 25_000
	require.Zero(t, testing.AllocsPerRun(10, func() { _ = e.Write(samples) }))
}

func TestALowerBitrateHoldsFromThenOnAndLeavesNoHole(t *testing.T) {
	samples := noise(rand.New(rand.NewPCG(3, 3)), 32_000, 1)
	for _, before := range []int{0, 48_000} {
		r := newRecorder(t, kit.Signal{Rate: 8000, Channels: 1}, 16*ms, 0)
		r.Bitrate = before
		require.NoError(t, r.Write(floats(samples[:16_000])))
		r.Bitrate, r.stream = 24_000, nil
		require.NoError(t, r.Write(floats(samples[16_000:])))
		units := kit.Split(r.stream)
		require.LessOrEqual(t, 8*len(kit.Join(units[:63]...)), 24_000)
		for i, u := range units {
			require.Greater(t, len(u), 23, "unit %d is empty", i)
		}
	}
}

func TestNoiseAtTheLeastBitrateHasNoHole(t *testing.T) {
	samples := noise(rand.New(rand.NewPCG(4, 4)), 16_384, 0.8)
	for unit := codec.MinUnitDuration; unit <= codec.MaxUnitDuration; unit *= 2 {
		r := newRecorder(t, kit.Signal{Rate: 8000, Channels: 1}, unit, len(samples))
		r.Bitrate = r.LeastBitrate()
		for i, u := range kit.Split(r.record(t, samples))[1:] {
			require.Greater(t, len(u), 23, "unit %d of %v is empty", i, unit)
		}
	}
}
