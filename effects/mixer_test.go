package effects_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/gst-haptics/gst-hmpg/codec"
	"github.com/gst-haptics/gst-hmpg/effects"
	"github.com/gst-haptics/gst-hmpg/internal/conformance"
	"github.com/gst-haptics/gst-hmpg/mihs"
	kit "github.com/gst-haptics/gst-hmpg/tests/testkit"
)

const (
	ms  = time.Millisecond
	now = effects.Now
)

// stage is a mixer on a clock that the test turns.
type stage struct {
	*effects.Mixer
	t     *testing.T
	now   time.Duration
	units []sent
}

type sent struct {
	mihs.Unit
	start, left time.Duration
}

func newStage(t *testing.T, channels int) *stage {
	s, described := &stage{t: t}, mihs.Perception{ID: 3, Modality: mihs.ModalityVibrotactile, UnitExponent: -3}
	for id := range channels {
		described.Channels = append(described.Channels, mihs.Channel{ID: uint16(10 + id), Gain: 1})
	}
	var err error
	s.Mixer, err = effects.NewMixer(effects.Options{Clock: func() time.Duration { return s.now }, Description: &mihs.Metadata{Perceptions: []mihs.Perception{described}}})
	require.NoError(t, err)
	return s
}

func (s *stage) runTo(until time.Duration) *stage {
	for s.Due() <= until {
		s.now = max(s.now, s.Due())
		u, start := s.Next()
		require.NotNil(s.t, u)
		s.units = append(s.units, sent{slices.Clone(u), start, s.now})
	}
	s.now = until
	return s
}

// play decodes units without look-ahead, and checks that they conform.
func play(t *testing.T, units []sent) (samples []float32) {
	d := codec.NewDecoder(func(b *codec.Block) error { samples = append(samples, b.Samples...); return nil })
	d.Lookahead, d.OnWarning = 0, func(err error) { t.Error(err) }
	var checker conformance.Checker
	for i, u := range units {
		checker.Unit(int64(i), u.Unit)
		require.NoError(t, d.Push(u.Unit))
	}
	require.NoError(t, d.End())
	require.Empty(t, checker.Findings)
	require.Zero(t, d.Needed())
	return samples
}

// requireSignal compares one channel with a function of milliseconds.
func requireSignal(t *testing.T, samples []float32, channel, channels int, tolerance float64, want func(ms float64) float64) {
	t.Helper()
	for n := range len(samples) / channels {
		require.InDelta(t, want(float64(n)/8), samples[n*channels+channel], tolerance, "at %v ms", float64(n)/8)
	}
}

func sine(from, to, amplitude, hz float64) func(float64) float64 {
	return func(at float64) float64 {
		if at < from || at >= to {
			return 0
		}
		return amplitude * math.Sin(2*math.Pi*hz*(at-from)/1000)
	}
}

func toneClip(milliseconds int, amplitude, hz float64) effects.Clip {
	clip := effects.Clip{Channels: 1}
	for n := range 8 * milliseconds {
		clip.Samples = append(clip.Samples, float32(sine(0, math.Inf(1), amplitude, hz)(float64(n)/8)))
	}
	return clip
}

func TestATapLeavesAtOnceWhenIdleAndCostsTensOfBytes(t *testing.T) {
	s := newStage(t, 1).runTo(10*ms + 300*time.Microsecond)
	require.NoError(t, s.Tap(0, 0.8, 200, now))
	tap := s.runTo(s.now).units[len(s.units)-1]
	require.Equal(t, []any{mihs.Temporal, 10 * ms, s.now}, []any{tap.Type(), tap.start, tap.left})
	require.Less(t, len(tap.Unit), 50)
	requireSignal(t, play(t, s.runTo(50*ms).units), 0, 1, 0.005, sine(10, 20, 0.8, 200))
	for _, u := range s.units {
		require.Equal(t, u.start == 14*ms || u.start == 18*ms, u.Dependent(), "the silent units are dependent just while it rings")
	}
}

func TestEffectsKeepTheirTimesAndChannelsAndAddUp(t *testing.T) {
	s := newStage(t, 2)
	require.NoError(t, s.Tap(1, 0.3, 100, 23*ms))
	require.NoError(t, s.Tap(1, 0.3, 250, 29*ms+400*time.Microsecond)) // This one overlaps the first.
	require.NoError(t, s.Tap(0, 0.5, 125, 21*ms))
	_, err := s.Play(toneClip(30, 0.1, 100), 2, 18*ms)
	require.NoError(t, err)
	samples, clip := play(t, s.runTo(80*ms).units), sine(18, 48, 0.2, 100)
	requireSignal(t, samples, 0, 2, 0.02, func(at float64) float64 { return clip(at) + sine(21, 37, 0.5, 125)(at) })
	requireSignal(t, samples, 1, 2, 0.02, func(at float64) float64 { return clip(at) + sine(23, 43, 0.3, 100)(at) + sine(29, 37, 0.3, 250)(at) })
}

func TestAVibrationIsSteadyAndEndsByItself(t *testing.T) {
	s := newStage(t, 1)
	require.NoError(t, s.Vibrate(0, 0.6, 130, 70*time.Second, 5*ms)) // This is longer than one effect can be.
	s.runTo(time.Second).Refresh()
	requireSignal(t, play(t, s.runTo(71*time.Second).units), 0, 1, 0.005, func(at float64) float64 {
		return sine(5, 70_005, 0.6, 130)(at) * min((70_005-at)/4, 1)
	})
}

func TestVibrationsReplaceEachOtherWithoutAClick(t *testing.T) {
	s, random := newStage(t, 1), rand.New(rand.NewPCG(23, 1))
	for range 500 {
		amplitude := []float64{0, random.Float64(), 1}[random.IntN(3)]
		require.NoError(t, s.Vibrate(0, amplitude, 40+60*random.Float64(), time.Duration(8+random.IntN(30))*ms, now))
		s.runTo(s.now + time.Duration(random.IntN(20_000))*time.Microsecond)
	}
	samples := play(t, s.runTo(s.now+60*ms).units)
	for n := 1; n < len(samples); n++ {
		// A sine of 100 Hz moves by 0.079 from sample to sample, and a ramp of 4 ms by 0.031.
		require.Less(t, math.Abs(float64(samples[n]-samples[n-1])), 0.11, n)
	}
	require.Greater(t, slices.Max(samples), float32(0.99))
	require.Zero(t, slices.Max(samples[len(samples)-80:]))
}

func TestAStreamCanBeJoinedAndOutlivesNoUnit(t *testing.T) {
	s := newStage(t, 1)
	require.NoError(t, s.Vibrate(0, 0.5, 125, time.Minute, now))
	joined := len(s.runTo(14 * ms).units)
	s.Refresh()
	units := s.runTo(40 * ms).units[joined:]
	require.False(t, units[1].Dependent())
	samples := play(t, units)
	require.Len(t, samples, 8*(44-16))
	requireSignal(t, samples, 0, 1, 0.005, sine(-16, 28, 0.5, 125))
}

func TestEffectsKeepTheTimeThatTheyHaveLeftWhenTheClockGoesBack(t *testing.T) {
	s := newStage(t, 1)
	require.NoError(t, s.Tap(0, 0.5, 150, 5100*time.Millisecond))
	s.runTo(5 * time.Second)
	s.now, s.units = 0, nil
	s.runTo(200 * time.Millisecond)
	require.Equal(t, mihs.Initialization, s.units[0].Type())
	require.Zero(t, s.units[0].start)
	tap := slices.IndexFunc(s.units, func(u sent) bool { return u.Type() == mihs.Temporal })
	require.Equal(t, 100*time.Millisecond, s.units[tap].start)
}

func TestStopEndsOneClipOrEverything(t *testing.T) {
	s := newStage(t, 1)
	first, _ := s.Play(toneClip(1000, 0.3, 100), 1, now)
	second, _ := s.Play(toneClip(1000, 0.2, 200), 1, now)
	require.Equal(t, []uint32{1, 2}, []uint32{first, second})
	require.NoError(t, s.Vibrate(0, 0.4, 50, time.Minute, now))
	require.NoError(t, s.Tap(0, 1, 100, 90*ms))
	require.NoError(t, s.runTo(18*ms).Stop(first))
	require.NoError(t, s.runTo(58*ms).Stop(0))
	require.NoError(t, s.Stop(first))
	fade := func(at, from float64) float64 { return min(max((from+4-at)/4, 0), 1) }
	requireSignal(t, play(t, s.runTo(200*ms).units), 0, 1, 0.02, func(at float64) float64 {
		return sine(0, 99, 0.3, 100)(at)*fade(at, 20) + (sine(0, 99, 0.2, 200)(at)+sine(0, 99, 0.4, 50)(at))*fade(at, 60)
	})
}

func TestABadArgumentIsNamedAndPlaysNothing(t *testing.T) {
	s := newStage(t, 2).runTo(time.Second)
	_, wrongChannels := s.Play(effects.Clip{Channels: 3}, 1, now)
	_, wrongGain := s.Play(toneClip(10, 1, 100), math.Inf(1), now)
	for message, err := range map[string]error{
		"amplitude NaN is outside 0 to 1":                  s.Tap(0, math.NaN(), 100, now),
		"amplitude -0.1":                                   s.Vibrate(0, -0.1, 100, ms, now),
		"hertz 5 is outside 20 to 1000":                    s.Tap(0, 1, 5, now),
		"hertz NaN":                                        s.Vibrate(0, 1, math.NaN(), ms, now),
		"there is no channel 2: the stream has 2 channels": s.Tap(2, 1, 100, now),
		"the time 500ms is long past: it is 1s now":        s.Tap(0, 1, 100, 500*ms),
		"the time 2h0m0s is over 1h0m0s ahead":             s.Tap(0, 1, 100, 2*time.Hour),
		"a vibration must end by itself":                   s.Vibrate(0, 1, 100, -1, now),
		"999999 ns is under 1ms: give it in nanoseconds":   s.Vibrate(0, 1, 100, ms-1, now),
		"the clip has 3 channels, and the stream has 2":    wrongChannels,
		"gain +Inf":                wrongGain,
		"no clip has had the id 7": s.Stop(7),
	} {
		require.ErrorContains(t, err, message)
	}
	require.Zero(t, slices.Max(play(t, s.runTo(2*time.Second).units)))
}

func TestAFloodIsRefusedButAMotorCanStillBeStopped(t *testing.T) {
	s := newStage(t, 1)
	require.NoError(t, s.Vibrate(0, 1, 100, time.Minute, now))
	s.runTo(10 * ms)
	for range effects.MaxEffects {
		require.NoError(t, s.Tap(0, 1, 100, time.Minute))
	}
	require.ErrorIs(t, s.Tap(0, 1, 100, now), effects.ErrTooMany)
	require.NoError(t, s.Vibrate(0, 0, 0, 0, now))
	require.Empty(t, kit.Allocations(func() {
		for range 20_000 { // Nobody takes units meanwhile.
			s.now += ms
			_ = s.Vibrate(0, 0, 0, 0, now)
		}
	}))
	samples := play(t, s.runTo(s.now+100*ms).units)
	require.Zero(t, slices.Max(samples[len(samples)-8*80:]))
}

func TestARunningMixerAllocatesNothing(t *testing.T) {
	s, clip := newStage(t, 2), toneClip(6, 0.5, 100)
	round := func() {
		_, _ = s.Play(clip, 1, now)
		_, _ = s.Tap(0, 1, 200, now), s.Vibrate(1, 0.5, 90, 9*ms, now)
		for end := s.now + 20*ms; s.now < end; s.now = max(s.now, s.Due()) {
			s.Next()
		}
	}
	require.Zero(t, testing.AllocsPerRun(100, round))
}

func ExampleMixer() {
	var now time.Duration
	mixer, _ := effects.NewMixer(effects.Options{Clock: func() time.Duration { return now }})
	_ = mixer.Tap(0, 1, 150, 6*time.Millisecond)
	for ; now < 10*time.Millisecond; now = max(now, mixer.Due()) {
		unit, start := mixer.Next()
		fmt.Println(start, unit.Type())
	}
	// Output:
	// 0s initialization
	// 0s silent
	// 4ms silent
	// 6ms temporal
}
