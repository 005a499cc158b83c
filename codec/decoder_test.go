package codec_test

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/gst-haptics/gst-hmpg/codec"
	"github.com/gst-haptics/gst-hmpg/mihs"
	kit "github.com/gst-haptics/gst-hmpg/tests/testkit"
)

const ms = time.Millisecond

type player struct {
	*codec.Decoder
	kit.Signal
	warnings []error
	clipped  bool // That warning is apart, since some of MPEG's streams have it by their own gain.
}

func newPlayer(t testing.TB, rate int) *player {
	p := &player{}
	var end time.Duration
	p.Decoder = codec.NewDecoder(func(b *codec.Block) error {
		if !b.Discont && b.Time != end {
			t.Fatalf("a block starts at %v, after one that ended at %v", b.Time, end)
		}
		end, p.Rate, p.Channels = b.Time+b.Duration, b.Rate, b.Channels
		p.Samples = append(p.Samples, kit.S16(codec.AppendS16(nil, b.Samples, 1))...)
		return nil
	})
	p.ChooseRate = func(f codec.Format) int { return cmp.Or(rate, f.Rate) }
	p.OnWarning = func(err error) {
		if errors.Is(err, codec.ErrClipped) {
			p.clipped = true
		} else {
			p.warnings = append(p.warnings, err)
		}
	}
	return p
}

func (p *player) play(t testing.TB, units ...[]byte) []int16 {
	for u, err := range mihs.NewScanner().ReadAll(bytes.NewReader(kit.Join(units...))) {
		if err == nil {
			require.NoError(t, p.Push(u.Unit))
		}
	}
	require.NoError(t, p.End())
	return p.Samples
}

func TestEffectCases(t *testing.T) {
	for _, f := range kit.Glob(t, "effects/*.hmpg") {
		t.Run(f.Name, func(t *testing.T) {
			want, p := kit.ReadWAV(f.Beside(t, ".wav")), newPlayer(t, 8000)
			kit.RequireSamples(t, want.Samples, p.play(t, f.Bytes))
			require.Equal(t, want.Channels, p.Channels)
			require.Equal(t, f.Name == "gain-and-channels", p.clipped)
			require.Empty(t, p.warnings)

			// Every sixth sample at six times the rate is at the same time.
			fine, coarse := newPlayer(t, 48000).play(t, f.Bytes), []int16{}
			for frame := 0; frame < len(fine); frame += 6 * p.Channels {
				coarse = append(coarse, fine[frame:frame+p.Channels]...)
			}
			kit.RequireSamples(t, want.Samples, coarse)
		})
	}
}

func TestEveryStreamPlaysAndNeedsTheLookaheadThatItReports(t *testing.T) {
	kit.EachStream(t, func(t *testing.T, f kit.File) {
		whole := newPlayer(t, 1000)
		whole.play(t, f.Bytes)
		require.Empty(t, whole.warnings)
		measuring := &player{Decoder: codec.NewDecoder(nil)}
		measuring.play(t, f.Bytes)
		require.Equal(t, whole.Needed(), measuring.Needed())
		enough, short := newPlayer(t, 1000), newPlayer(t, 1000)
		enough.Lookahead, short.Lookahead = whole.Needed(), whole.Needed()-2*ms
		kit.RequireSamples(t, whole.Samples, enough.play(t, f.Bytes))
		require.Empty(t, enough.warnings)
		if short.Lookahead >= 0 {
			short.play(t, f.Bytes)
			require.ErrorContains(t, errors.Join(short.warnings...), whole.Needed().String())
		}
	})
}

func TestQuirksPlay(t *testing.T) {
	for _, f := range kit.Corpus(t, "quirks/*.hmpg") {
		p := newPlayer(t, 10)
		p.play(t, f.Bytes)
		require.Equal(t, f.Name == "wavelet-ts8000-block-length-zero", strings.Contains(fmt.Sprint(p.warnings), "stays silent"), f.Name)
	}
}

// within returns a signal that is the line from a to b between two times in milliseconds.
func within(from, to, a, b float64) func(float64) float64 {
	return func(seconds float64) float64 {
		if t := math.Round(seconds * 1000); t >= from && t < to {
			return a + (b-a)*(t-from)/(to-from)
		}
		return 0
	}
}

func sum(signals ...func(float64) float64) func(float64) float64 {
	return func(seconds float64) (total float64) {
		for _, signal := range signals {
			total += signal(seconds)
		}
		return total
	}
}

func TestEffectsAcrossUnits(t *testing.T) {
	curve, opening, rest := kit.Playable(1, kit.Curve), kit.Ramp(10, 0, 0, 0), kit.Silent(1, 10)
	for name, tc := range map[string]struct {
		lookahead time.Duration
		units     [][]byte
		want      func(float64) float64
		late      uint64
	}{
		"through silence":      {20 * ms, [][]byte{opening, rest, kit.Ramp(10, -20, 25, 255)}, within(0, 25, -1, 1), 0},
		"never held when late": {0, [][]byte{opening, rest, kit.Ramp(10, -20, 25, 255)}, within(20, 25, 0.6, 1), 1},
		"a keyframe again":     {0, [][]byte{kit.Ramp(10, 0, 0, 0, 10, 255), kit.Ramp(20, -10, 0, 0, 10, 255, 20, 0)}, sum(within(0, 10, -1, 1), within(10, 20, 1, -1)), 0},
		"an id used again":     {20 * ms, [][]byte{opening, kit.Ramp(20, 5, 0, 255, 10, 255)}, within(15, 25, 1, 1), 0},
		"an orphan":            {0, [][]byte{rest, kit.Ramp(20, -500, 505, 255, 515, 0)}, within(15, 25, 1, -1), 0},
		"a repeated unit":      {20 * ms, [][]byte{opening, curve, kit.Ramp(20, -10, 25, 255)}, within(0, 25, -1, 1), 0},
		"another stream":       {20 * ms, [][]byte{kit.Ramp(10, 0, 0, 255, 25, 255), kit.Playable(1, kit.Transient), kit.Silent(0, 20)}, within(0, 10, 1, 1), 0},
	} {
		t.Run(name, func(t *testing.T) {
			p := newPlayer(t, 1000)
			p.Lookahead = tc.lookahead
			kit.RequireSamples(t, kit.Sampled(1000, 30, tc.want), p.play(t, curve, kit.Join(tc.units...)))
			require.Equal(t, tc.late, p.Counters().LateKeyframes)
		})
	}
}

func TestAVectorialOrphanNeverPlaysAssumedValues(t *testing.T) {
	square := func(position int64, keyframes ...int64) []byte {
		return kit.Unit(1, 1, 0, 10, kit.EffectData(1, 0, kit.Basis(1, position, 2, append([]int64{16, 0, 4, 1}, keyframes...)...)))
	}
	got := newPlayer(t, 1000).play(t, kit.Playable(1, kit.Vectorial), square(-90, 2, 2, 16, 91, 16, 5, 2, 2, 16, 99, 16, 5))
	require.Equal(t, make([]int16, 10), got)
}

func TestWaveletBlocksHoldTheirSamplesAndTheirUnitsTimes(t *testing.T) {
	unit := kit.Hex("04 00 00 00 20 00 00 01 30 14 00 20 00 00 00 00 00 00 80 00 00 00 50 1b 63 86 e1 20")
	got := newPlayer(t, 16000).play(t, kit.Playable(1, kit.Wavelet), kit.Silent(0, 1), unit)
	require.Len(t, got, 48)
	require.Equal(t, []int16{0, 14800, 14800, 11951, 11951, 6994}, got[15:21])
}

func TestTimesOfTheCaller(t *testing.T) {
	tap := kit.Tap(30, 0)
	for name, tc := range map[string]struct{ at, want [3]float64 }{
		"wobble":        {[3]float64{0, 37, 53}, [3]float64{0, 30, 60}},
		"the least gap": {[3]float64{0, 38, 68}, [3]float64{0, 38, 68}},
		"an overlap":    {[3]float64{0, 22, 52}, [3]float64{0, 22, 52}},
		"a gap":         {[3]float64{0, 30, 100}, [3]float64{0, 30, 100}},
		"a shared time": {[3]float64{0, 0, 30}, [3]float64{0, 0, 30}},
	} {
		t.Run(name, func(t *testing.T) {
			p := newPlayer(t, 8000)
			p.Lookahead = 0
			require.NoError(t, p.Add(kit.Playable(1, kit.Transient), time.Hour, true))
			for _, at := range tc.at {
				require.NoError(t, p.Add(tap, time.Hour+time.Duration(at)*ms, false))
			}
			require.NoError(t, p.End())
			kit.RequireSamples(t, kit.Sampled(8000, 8*int(tc.want[2]+30), func(s float64) float64 {
				return kit.Pulse(1, s-tc.want[0]/1000) + kit.Pulse(1, s-tc.want[1]/1000) + kit.Pulse(1, s-tc.want[2]/1000)
			}), p.Samples)
		})
	}
}

func TestASilenceThatComesAfterItsTimeDelaysNothing(t *testing.T) {
	p := newPlayer(t, 8000)
	p.Lookahead = 0
	for i, u := range [][]byte{kit.Playable(1, kit.Transient), kit.Silent(0, 300), kit.Tap(30, 0)} {
		require.NoError(t, p.Add(u, time.Duration(i)*time.Microsecond, false))
	}
	kit.RequireSamples(t, kit.Sampled(8000, 240, func(s float64) float64 { return kit.Pulse(1, s) }), p.play(t))
}

func TestABadPacketCostsOnlyItself(t *testing.T) {
	good := kit.Tap(30, 1)[9:]
	p := newPlayer(t, 8000)
	got := p.play(t, kit.Playable(2, kit.Transient), kit.Unit(1, 0, 0, 30, kit.Packet(5, good[3:len(good)-2]), kit.Tap(30, 7)[9:], good))
	require.Equal(t, newPlayer(t, 8000).play(t, kit.Playable(2, kit.Transient), kit.Tap(30, 1)), got)
	require.EqualValues(t, 2, p.Counters().BadPackets)
}

// selfReferring is a library whose one entry holds a tap and a hundred references to itself.
func selfReferring() []byte {
	fields := []int64{8, 0, 16, 1, 16, 1, 2, 2, 1, 0, 25, 0, 16, 0, 16, 101, 16, 2, 2, 0, 1, 0, 25, 0, 20, 0, 16, 1, 3, 2, 8, 255, 16, 0}
	return kit.Packet(6, kit.Bits(append(fields, slices.Repeat([]int64{16, 1, 2, 1, 1, 0, 25, 0, 16, 0, 16, 0}, 100)...)...))
}

func TestALibraryBombIsCutShort(t *testing.T) {
	p := newPlayer(t, 8000)
	p.MaxAmplitude = 0.3
	references := kit.Unit(1, 0, 0, 1, kit.EffectData(0, 0, slices.Repeat([][]int64{{16, 1, 2, 1, 25, 0}}, 200)...))
	got := p.play(t, kit.Playable(1, kit.Transient, selfReferring()), slices.Repeat(references, 50))
	require.EqualValues(t, 9830, slices.Max(got))
	require.ErrorIs(t, p.warnings[0], codec.ErrLimit)
	require.ErrorContains(t, p.warnings[0], "a reference plays 4,096 effects, 8 deep")
	require.Less(t, p.Counters().Dropped, uint64(1<<19))

	require.ErrorContains(t, newPlayer(t, 0).Push(kit.Playable(257, kit.Curve)), "257 channels")
}

func TestTheDecoderDoesNotAllocate(t *testing.T) {
	for _, name := range []string{"curve-dependent-20ms", "ahap-transient-continuous", "wavelet-noise-2ch-units-over-1400", "effects/library-composite"} {
		units, d := kit.Split(kit.Load(t, name).Bytes), codec.NewDecoder(func(*codec.Block) error { return nil })
		d.Lookahead = 5 * time.Second
		round := func() {
			for _, u := range units {
				_ = d.Push(u)
			}
		}
		for range 400 {
			round()
		}
		require.Zero(t, testing.AllocsPerRun(20, round), name)
	}
}

func FuzzDecoder(f *testing.F) {
	for _, file := range kit.Glob(f, "effects/*.hmpg") {
		f.Add(file.Bytes, uint16(8000), int16(0))
	}
	f.Add(kit.Load(f, "mixed-16k-zero-duration-silent").Bytes, uint16(441), int16(7))
	f.Add(kit.Playable(1, kit.Transient, selfReferring()), uint16(1), int16(-7))
	f.Fuzz(func(t *testing.T, stream []byte, rate uint16, wobble int16) {
		enough, samples := errors.New("enough"), 0
		d := codec.NewDecoder(func(b *codec.Block) error {
			for _, sample := range b.Samples {
				if !(math.Abs(float64(sample)) <= 0.7) {
					t.Fatalf("a sample is %v", sample)
				}
			}
			if samples += len(b.Samples) + 100; samples > 100_000 {
				return enough
			}
			return nil
		})
		d.MaxAmplitude, d.Lookahead, d.ChooseRate = 0.7, time.Duration(int(rate)%3-1)*ms, func(codec.Format) int { return int(rate) }
		for u, err := range mihs.NewScanner().ReadAll(bytes.NewReader(stream)) {
			at := codec.Untimed
			if wobble != 0 {
				at = max(u.Start+time.Duration(u.Offset%5*int64(wobble))*ms, 0)
			}
			if err == nil && errors.Is(cmp.Or(d.Add(u.Unit, at, u.Discont), d.Release()), enough) {
				return
			}
		}
		_ = d.End()
	})
}
