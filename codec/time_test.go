package codec_test

import (
	"bytes"
	"errors"
	"math"
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/gst-haptics/gst-hmpg/codec"
	"github.com/gst-haptics/gst-hmpg/mihs"
	kit "github.com/gst-haptics/gst-hmpg/tests/testkit"
)

const (
	us   = time.Microsecond
	full = math.MaxInt16
)

// onClock plays a live stream without upstream latency or look-ahead.
type onClock struct {
	*player
	t *testing.T
}

func newOnClock(t *testing.T, initialization []byte) onClock {
	p := onClock{newPlayer(t, 8000), t}
	p.Live, p.Lookahead = true, 0
	p.arrive(initialization, 0, 0)
	return p
}

func (p onClock) passTo(now time.Duration) {
	for due := p.Due(); due != codec.Untimed && due < now; due = p.Due() {
		require.NoError(p.t, p.Wake(due))
	}
}

func (p onClock) arrive(u []byte, at, late time.Duration) {
	p.passTo(at + late)
	require.NoError(p.t, p.Arrive(u, at, false, at+late))
}

// runs returns where the signal is not zero, as pairs of milliseconds.
func runs(samples []int16) (edges []float64) {
	for n, sample := range append(slices.Clone(samples), 0) {
		if (sample != 0) != (len(edges)%2 == 1) {
			edges = append(edges, float64(n)/8)
		}
	}
	return edges
}

// level returns the initialization unit, one unit of 16 ms at half strength, and a blank one.
func level(t *testing.T) (initialization, sounding, blank []byte) {
	r := newRecorder(t, kit.Signal{Rate: 8000, Channels: 1}, 16*ms, 0)
	r.Quality = 90
	units := kit.Split(r.record(t, append(slices.Repeat([]int16{16384}, 128), make([]int16, 128)...)))
	return units[0], units[1], units[2]
}

func TestASampleIsDueAtItsTimePlusTheLatency(t *testing.T) {
	p := newPlayer(t, 8000)
	require.Equal(t, codec.Untimed, p.Due())
	p.Live, p.UpstreamLatency = true, 20*ms
	require.NoError(t, p.Arrive(kit.Playable(1, kit.Curve), time.Second, false, time.Second))
	require.Equal(t, time.Second+(20+32+5)*ms, p.Due())
	require.NoError(t, p.Wake(p.Due()))
	require.Len(t, p.Samples, 8*5)
}

func TestALowRateDoesNotStayDue(t *testing.T) {
	p := onClock{newPlayer(t, 10), t}
	p.Live = true
	p.arrive(kit.Playable(1, kit.Transient), 0, 0)
	p.passTo(1050 * ms)
	require.Len(t, p.Samples, 10)
}

func TestOnlyWhatIsCompleteLeavesBeforeItIsDue(t *testing.T) {
	initialization, sounding, _ := level(t)
	corrupt := slices.Clone(sounding)
	mihs.Unit(corrupt).SetDuration(251)
	for name, tc := range map[string]struct {
		units [][]byte
		want  int
	}{
		"wavelet blocks":        {[][]byte{initialization, sounding, sounding}, 32},
		"not what may be added": {[][]byte{kit.Playable(1, kit.Transient), kit.Tap(16, 0), kit.Tap(16, 0)}, 16},
		"not silence":           {[][]byte{initialization, sounding, kit.Silent(0, 16)}, 16},
		"nor what follows it":   {[][]byte{initialization, kit.Silent(0, 16), sounding}, 0},
		"not a long duration":   {[][]byte{initialization, sounding, corrupt}, 16},
	} {
		p := newOnClock(t, tc.units[0])
		require.NoError(t, errors.Join(p.Arrive(tc.units[1], 0, false, 0), p.Arrive(tc.units[2], 16*ms, false, 0)))
		require.Len(t, p.Samples, 8*tc.want, name)
	}
}

func TestALateUnitPlaysWholeUpToMaxJitterAndIsCutBeyond(t *testing.T) {
	for late, want := range map[time.Duration][]float64{0: {100, 130}, 15 * ms: {114, 144}, 17 * ms: {116, 130}} {
		p := newOnClock(t, kit.Playable(1, kit.Curve))
		for at := time.Duration(0); at < 100*ms; at += ms {
			p.arrive(kit.Ramp(1, 0), at, 0)
		}
		p.arrive(kit.Steady(30, 30), 100*ms, late)
		p.passTo(200 * ms)
		require.InDeltaSlice(t, want, runs(p.Samples), 0.3, late)
		require.Equal(t, late > 15*ms, p.Counters().LateKeyframes > 0)
	}
}

func TestLatenessIsMadeUpInTheNextSilence(t *testing.T) {
	initialization, sounding, blank := level(t)
	for _, silence := range [][]byte{blank, kit.Silent(0, 16)} {
		p := newOnClock(t, initialization)
		for n := range time.Duration(1000) {
			unit, late := silence, time.Duration(0)
			switch n {
			case 300:
				unit, late = sounding, 11*ms
			case 301, 320:
				unit = sounding
			}
			p.arrive(unit, n*16*ms, late)
		}
		require.InDeltaSlice(t, []float64{4810, 4842, 5120, 5136}, runs(p.Samples), 1)
	}
}

func TestASourceThatIsAlwaysLateIsFollowed(t *testing.T) {
	initialization, sounding, _ := level(t)
	p := newOnClock(t, initialization)
	for n := range time.Duration(10) {
		p.arrive(sounding, n*16*ms, 500*ms)
	}
	require.Equal(t, []float64{499, 659}, runs(p.Samples))
}

func TestAnEffectFadesWhenUnitsStopAndStaysEnded(t *testing.T) {
	p := newOnClock(t, kit.Playable(1, kit.Curve))
	p.arrive(kit.Steady(100, 60_000), 0, 0)
	p.arrive(kit.Silent(1, 1000), 100*ms, 900*ms)
	p.passTo(2 * time.Second)
	require.InDeltaSlice(t, []float64{0, 360}, runs(p.Samples), 0.3)
	for at, want := range map[int]float64{349: full, 355: full / 2} {
		require.InDelta(t, want, p.Samples[8*at], full/40, at)
	}
	require.Len(t, p.warnings, 1)
	require.ErrorIs(t, p.warnings[0], codec.ErrTimeout)
	require.EqualValues(t, 1, p.Counters().Timeouts)
}

func TestAFillerIsNoSignOfLife(t *testing.T) {
	p := newOnClock(t, kit.Playable(1, kit.Curve))
	p.arrive(kit.Steady(100, 60_000), 0, 0)
	require.NoError(t, p.Bridge(kit.Silent(1, 200), 100*ms, false, 0))
	p.passTo(time.Second)
	require.InDeltaSlice(t, []float64{0, 360}, runs(p.Samples), 0.3)
}

func TestAStepBackOfTheDelayPutsNothingOnTopOfAnother(t *testing.T) {
	initialization, sounding, _ := level(t)
	for _, back := range []time.Duration{8 * ms, 16 * ms, 40 * ms} {
		p := newOnClock(t, initialization)
		for n := range time.Duration(6) {
			at := 100*ms + n*16*ms
			if n >= 3 {
				at -= back
			}
			require.NoError(t, p.Arrive(sounding, at, n == 3, 0))
		}
		p.passTo(time.Second)
		require.InDelta(t, 16384, slices.Max(p.Samples), 100, back)
		edges := runs(p.Samples)
		require.InDelta(t, 96, edges[1]-edges[0], 2, back)
	}
}

func TestTimestampsThatOutrunTheirUnitsDoNotOverlapThem(t *testing.T) {
	initialization, sounding, _ := level(t)
	p := newOnClock(t, initialization)
	for n := range time.Duration(100) {
		p.arrive(sounding, n*15800*us, 0)
	}
	require.InDelta(t, 16384, slices.Max(p.Samples), 100)
}

func TestWhatIsOverdueAfterTheReceiversOwnStallIsCut(t *testing.T) {
	initialization, sounding, _ := level(t)
	p := newOnClock(t, initialization)
	p.arrive(sounding, 0, 0)
	require.NoError(t, p.Arrive(sounding, 16*ms, false, time.Second))
	require.Equal(t, []float64{0, 16}, runs(p.Samples))
	require.ErrorIs(t, p.warnings[0], codec.ErrOverdue)
}

func TestALateUnitWithinAnEffectIsCounted(t *testing.T) {
	initialization, sounding, _ := level(t)
	p := newOnClock(t, initialization)
	p.arrive(sounding, 0, 0)
	p.arrive(sounding, 16*ms, 9*ms)
	require.Equal(t, []float64{0, 16, 24, 40}, runs(p.Samples))
	require.EqualValues(t, 1, p.Counters().Interruptions)
}

func TestTheTimeoutHoldsAtTheEndAndOnlyLive(t *testing.T) {
	for _, tc := range []struct {
		live    bool
		timeout time.Duration
		want    int
	}{{true, 250 * ms, 360}, {true, 0, 5000}, {false, 250 * ms, 5000}} {
		p := newPlayer(t, 8000)
		p.Live, p.Timeout = tc.live, tc.timeout
		require.Len(t, p.play(t, kit.Playable(1, kit.Curve), kit.Steady(100, 5000)), 8*tc.want)
	}
}

func TestEffectsThatLieAheadStayFadedAndANewOneKeepsItsAttack(t *testing.T) {
	p := newOnClock(t, kit.Playable(1, kit.Curve))
	p.arrive(kit.Ramp(100, 500, 0, 255, 30, 255), 0, 0)
	p.arrive(kit.Steady(30, 30), time.Second, 0)
	p.passTo(1100 * ms)
	require.Equal(t, []float64{1000, 1030}, runs(p.Samples))
	require.EqualValues(t, full, p.Samples[8000])
}

func TestASendersSeekEndsTheOldEffects(t *testing.T) {
	for stated, end := range map[uint32]float64{100: 200, 107: 200, 93: 200, 108: 100, 0: 100} {
		p, again := newOnClock(t, kit.Playable(1, kit.Curve)), kit.Playable(1, kit.Curve)
		mihs.Unit(again).SetTimestamp(stated)
		p.arrive(kit.Steady(100, 200), 0, 0)
		p.arrive(again, 100*ms, -50*ms)
		p.passTo(300 * ms)
		require.Equal(t, []float64{0, end}, runs(p.Samples), stated)
	}
}

func TestADiscontinuityIntoAnEffectEndsIt(t *testing.T) {
	for _, tc := range []struct {
		at      time.Duration
		discont bool
		end     float64
	}{{50 * ms, true, 50}, {50 * ms, false, 200}, {150 * ms, true, 200}} {
		p := newPlayer(t, 8000)
		require.NoError(t, errors.Join(p.Add(kit.Playable(1, kit.Curve), 0, false), p.Add(kit.Steady(100, 200), 0, false),
			p.Add(kit.Ramp(10, 0), tc.at, tc.discont)))
		require.Equal(t, []float64{0, tc.end}, runs(p.play(t)), tc)
	}
}

func TestALongStepBackStartsAnewOrLiveOnlyEndsTheEffects(t *testing.T) {
	p := newPlayer(t, 8000)
	require.NoError(t, errors.Join(p.Add(kit.Playable(1, kit.Curve), 5*time.Second, false), p.Add(kit.Steady(30, 20), 5*time.Second, false),
		p.Add(kit.Steady(30, 20), 0, false)))
	require.Equal(t, []float64{0, 20, 30, 50}, runs(p.play(t)))

	live := newOnClock(t, kit.Playable(1, kit.Curve))
	live.Timeout = 0
	live.arrive(kit.Steady(30, 20), 0, 0)
	live.arrive(kit.Steady(30, 20), 2*time.Second, -1900*ms) // a stray timestamp
	live.arrive(kit.Steady(30, 20), 200*ms, 0)
	live.passTo(3 * time.Second)
	require.Equal(t, []float64{0, 20, 200, 220}, runs(live.Samples))
}

func TestASteadySignalFollowsDriftWithoutAHole(t *testing.T) {
	initialization, sounding, _ := level(t)
	for _, spacing := range []time.Duration{15_968 * us, 16_032 * us} {
		p := newPlayer(t, 8000)
		require.NoError(t, p.Add(initialization, 0, false))
		for n := range time.Duration(1000) {
			require.NoError(t, errors.Join(p.Add(sounding, n*spacing, false), p.Release()))
		}
		got := p.play(t)
		require.InDelta(t, 8000*spacing.Seconds()*1000, len(got), 8)
		require.InDeltaSlice(t, []int16{16384, 16384}, []int16{slices.Min(got), slices.Max(got)}, 4)
	}
}

func TestASlipIsSpreadOverABlock(t *testing.T) {
	p := newOnClock(t, kit.Playable(1, kit.Curve))
	for n := range time.Duration(4) {
		position := -int64(n) * 50
		require.NoError(t, p.Arrive(kit.Ramp(50, position, -position, 51*int64(n), 50-position, 51*int64(n+1)), n*50_125*us, false, 0))
	}
	got := p.play(t)
	require.Len(t, got, 1600+3)
	for n := 1; n < len(got); n++ {
		require.InDelta(t, 0.4*32768/400, got[n]-got[n-1], 1.5, n)
	}
}

func TestRoundingChangesNoSampleOfAFile(t *testing.T) {
	for off, onset := range map[time.Duration]float64{499 * us: 100, 501 * us: 101} {
		p := newPlayer(t, 8000)
		require.NoError(t, errors.Join(p.Add(kit.Playable(1, kit.Curve), 0, false), p.Add(kit.Steady(30, 20), 100*ms+off, false)))
		require.Equal(t, []float64{onset, onset + 20}, runs(p.play(t)))
	}
	live := newOnClock(t, kit.Playable(1, kit.Curve))
	live.arrive(kit.Steady(30, 20), 100_375*us, -ms)
	live.passTo(200 * ms)
	require.Equal(t, []float64{100.375, 120.375}, runs(live.Samples), "live, a time is kept to the sample")
}

func TestPromptOutputWaitsOnlyForAnUnfinishedEffect(t *testing.T) {
	curve, rest := kit.Playable(1, kit.Curve), kit.Silent(0, 1000)
	unfinished := kit.Ramp(1000, 0, 0, 255, 250, 255)
	for name, tc := range map[string]struct {
		units        [][]byte
		neededAtMost time.Duration
		want         time.Duration
	}{
		"taps":                      {[][]byte{kit.Playable(1, kit.Transient), kit.Tap(1000, 0), rest}, -1, 2 * time.Second},
		"no effect yet":             {[][]byte{curve, rest}, -1, time.Second},
		"up to its last keyframe":   {[][]byte{curve, unfinished, rest}, -1, 250 * ms},
		"for a minute":              {[][]byte{curve, unfinished, kit.Silent(0, 60_000)}, -1, 61 * time.Second},
		"a writer that sends ahead": {[][]byte{curve, kit.Steady(1000, 1000), unfinished, rest}, -1, 3 * time.Second},
		"what the file needs":       {[][]byte{curve, unfinished, rest}, 1800 * ms, 250 * ms},
		"no longer than that":       {[][]byte{curve, unfinished, rest}, 1700 * ms, 2 * time.Second},
	} {
		p := newPlayer(t, 8000)
		p.Prompt, p.NeededAtMost = true, tc.neededAtMost
		for _, u := range tc.units {
			require.NoError(t, p.Push(u))
		}
		position, _ := p.Position()
		require.Equal(t, tc.want, position, name)
		require.Equal(t, tc.want == 250*ms, p.HeldUp(), name)
	}
}

func TestPromptOutputHasTheSameSamples(t *testing.T) {
	check := func(t *testing.T, f kit.File) {
		patient := newPlayer(t, 1000)
		patient.play(t, f.Bytes)
		for _, known := range []time.Duration{codec.AutoLookahead, patient.Needed()} {
			prompt := newPlayer(t, 1000)
			prompt.Prompt, prompt.NeededAtMost = true, known
			kit.RequireSamples(t, patient.Samples, prompt.play(t, f.Bytes))
			require.Empty(t, prompt.warnings)
		}
	}
	kit.EachStream(t, check)
	for _, f := range kit.Glob(t, "effects/*.hmpg") {
		check(t, f)
	}
}

func TestSamplesBeforeStartAreSkippedAndTheRestAreTheSame(t *testing.T) {
	f := kit.Load(t, "effects/sweep-envelope")
	whole, part := newPlayer(t, 8000).play(t, f.Bytes), newPlayer(t, 8000)
	part.Start = 300 * ms
	for u := range mihs.NewScanner().ReadAll(bytes.NewReader(f.Bytes)) {
		require.NoError(t, part.Push(u.Unit))
	}
	kit.RequireSamples(t, whole[8*250:], part.play(t))
}

func TestEffectsAfterASkipReplaceThoseThatWait(t *testing.T) {
	type stamped struct {
		unit    []byte
		at      time.Duration
		discont bool
	}
	quarter := kit.Ramp(100, 0, 0, 159, 99, 159)
	nextLayer := mihs.Unit(slices.Clone(quarter))
	nextLayer.SetLayer(1)
	for name, tc := range map[string]struct {
		units    []stamped
		quarters float64
	}{
		"at once":                             {[]stamped{{quarter, 480 * ms, true}}, 1},
		"after a silent unit":                 {[]stamped{{kit.Silent(0, 80), 400 * ms, true}, {quarter, 480 * ms, false}}, 1},
		"with a filler":                       {[]stamped{{kit.Silent(0, 80), 480 * ms, false}, {quarter, 480 * ms, true}}, 1},
		"an overlap is no skip":               {[]stamped{{quarter, 520 * ms, false}}, 2},
		"nor a loss among layers of one time": {[]stamped{{nextLayer, 500 * ms, true}}, 2},
	} {
		p := newOnClock(t, kit.Playable(1, kit.Curve))
		p.arrive(quarter, 500*ms, -400*ms)
		for _, u := range tc.units {
			require.NoError(t, p.Arrive(u.unit, u.at, u.discont, 100*ms))
		}
		p.passTo(time.Second)
		require.InDelta(t, tc.quarters*full/4, slices.Max(p.Samples), 400, name)
	}
}

func TestATimedUnitBeforeAnyInitializationIsIgnored(t *testing.T) {
	p := newPlayer(t, 8000)
	require.NoError(t, errors.Join(p.Add(kit.Tap(30, 0), time.Second, false), p.End()))
	require.Empty(t, p.Samples)
}

func TestSilenceIsCompleteAndEffectsMayBeAddedTo(t *testing.T) {
	p := newPlayer(t, 8000)
	p.Lookahead = 0
	require.NoError(t, errors.Join(p.Add(kit.Playable(1, kit.Transient), 0, false), p.Add(kit.Silent(0, 100), 0, false)))
	require.True(t, p.Complete())
	require.NoError(t, p.Add(kit.Tap(100, 0), 100*ms, false))
	require.False(t, p.Complete())
}

func TestABlockIsSilentOnceItsEffectsHaveFaded(t *testing.T) {
	silentFrom := codec.Untimed
	d := codec.NewDecoder(func(b *codec.Block) error {
		if b.Silent && silentFrom == codec.Untimed {
			silentFrom = b.Time
		}
		return nil
	})
	d.Live, d.Lookahead, d.Timeout = true, 0, 250*ms
	require.NoError(t, errors.Join(d.Arrive(kit.Playable(1, kit.Curve), 0, false, 0), d.Arrive(kit.Steady(10, 1000), 0, false, 0)))
	for d.Due() < 400*ms {
		require.NoError(t, d.Wake(d.Due()))
	}
	require.InDelta(t, (10+250+10)*ms, silentFrom, float64(ms))
}

func TestABlockOfOneSampleIsNotStretched(t *testing.T) {
	p := onClock{newPlayer(t, 1000), t}
	p.Live, p.Lookahead = true, 0
	p.arrive(kit.Playable(1, kit.Curve), 0, 0)
	for n := range time.Duration(100) {
		p.arrive(kit.Steady(16, 40), n*16060*us, 0)
	}
	require.NotContains(t, p.Samples, int16(0))
}

func TestDriftIsMadeUpAtOnceInSilence(t *testing.T) {
	initialization, sounding, blank := level(t)
	for _, period := range []time.Duration{15930 * us, 16070 * us} {
		p := newPlayer(t, 8000)
		p.Live, p.Lookahead = true, 0
		require.NoError(t, p.Add(initialization, 0, false))
		for n := range time.Duration(100) {
			require.NoError(t, p.Add(blank, n*period, false))
		}
		require.NoError(t, errors.Join(p.Add(sounding, 100*period, false), p.End()))
		edges := runs(p.Samples)
		require.InDelta(t, 100*period.Seconds()*1000, edges[0], 0.13)
		require.InDelta(t, 16, edges[1]-edges[0], 0.13)
	}
}
