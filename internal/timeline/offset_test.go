package timeline_test

import (
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/gst-haptics/gst-hmpg/internal/timeline"
	kit "github.com/gst-haptics/gst-hmpg/tests/testkit"
)

const usual = time.Second

// follower feeds an offset with units of 10 ms.
type follower struct {
	timeline.Offset
	at time.Duration
}

// settled has seen the usual delay for long.
func settled(smoothed bool) *follower {
	f := &follower{Offset: timeline.Offset{Smoothed: smoothed}}
	for range 200 {
		f.measure(0)
	}
	return f
}

func (f *follower) measure(beyondUsual time.Duration) (jumped bool) {
	f.at += 10 * ms
	return f.Measure(timeline.Measurement{At: f.at, Delay: usual + beyondUsual, Now: f.at + beyondUsual})
}

// inSilence returns how far from the usual delay the offset goes if it is free to.
func (f *follower) inSilence() time.Duration {
	f.Move(0, time.Hour)
	return f.Value() - usual
}

func TestTheOffsetSlewsThroughAnEffect(t *testing.T) {
	for late, want := range map[time.Duration]time.Duration{ms: 40 * us, -5 * ms: -40 * us} {
		f := settled(false)
		f.measure(late)
		require.False(t, f.Move(10*ms, 0))
		require.Equal(t, usual+want, f.Value())
	}
}

func TestTheOffsetStepsOnceTheSignalHasRunDry(t *testing.T) {
	f := settled(false)
	f.measure(ms + 1)
	require.True(t, f.Move(10*ms, 0))
	require.InDelta(t, usual+ms, f.Value(), float64(50*us))

	f = settled(true)
	f.measure(10 * ms)
	require.False(t, f.Move(10*ms, 0), "a jitter buffer has a margin of its own")
}

func TestAStepBackTakesNoMoreThanTheSilence(t *testing.T) {
	f := settled(false)
	f.measure(-10 * ms)
	require.True(t, f.Move(0, 2*ms))
	require.Equal(t, usual-2*ms, f.Value())
}

func TestWhatSlewingCanDoIsNoStep(t *testing.T) {
	f := settled(true)
	f.measure(540 * us)
	require.False(t, f.Move(10*ms, 10*ms))
	require.Equal(t, usual+40*us, f.Value())
}

func TestHalfATickOfEarlinessOrOfAJitterBuffersWanderMovesNothing(t *testing.T) {
	for _, tc := range []struct {
		smoothed  bool
		off, want time.Duration
	}{{false, -500 * us, 0}, {false, -501 * us, -us}, {true, -500 * us, 0}, {true, -501 * us, -us}, {true, 500 * us, 0}, {true, 501 * us, us}} {
		f := settled(tc.smoothed)
		f.measure(tc.off)
		require.Equal(t, tc.want, f.inSilence(), tc)
	}
}

func TestAChangeOverMaxJitterIsAStall(t *testing.T) {
	const most = 15*ms + 50*us // with the drift of one unit
	for _, tc := range []struct {
		change   time.Duration
		followed bool
	}{{most, true}, {most + 1, false}, {-most, true}, {-most - 1, false}} {
		f := settled(false)
		f.measure(tc.change)
		require.Equal(t, tc.followed, f.inSilence() != 0, tc)
	}
}

func TestDriftThroughALongSilenceIsNoStall(t *testing.T) {
	f := settled(false)
	f.at += time.Minute
	f.measure(300 * ms)
	require.GreaterOrEqual(t, f.inSilence(), 300*ms)
}

func TestTheWholeBurstAfterAStallIsIgnored(t *testing.T) {
	f := settled(false)
	for late := 2 * time.Second; late >= 0; late -= 10 * ms {
		require.False(t, f.measure(late))
		require.Zero(t, f.inSilence(), late)
	}
	f.measure(5 * ms)
	require.GreaterOrEqual(t, f.inSilence(), 5*ms, "the stall is over")
}

func TestADelayThatHoldsIsTheNewOne(t *testing.T) {
	for _, change := range []time.Duration{500 * ms, -500 * ms} {
		f := settled(false)
		for range 10 {
			require.False(t, f.measure(change))
		}
		require.True(t, f.measure(change), "after 100 ms")
		require.Equal(t, usual+change, f.Value())
	}
}

func TestASlowBurstNeverHoldsADelay(t *testing.T) {
	f := settled(false)
	for late := time.Second; late > 0; late -= 2 * ms {
		require.False(t, f.measure(late))
	}
}

func TestUnitsThatStayOverATimeoutEarlyMoveTheOffset(t *testing.T) {
	for _, tc := range []struct {
		early, sinceLast time.Duration
		jumps            bool
	}{{250*ms + 1, 100 * ms, true}, {250 * ms, 100 * ms, false}, {250*ms + 1, 100*ms - 1, false}} {
		f := settled(false)
		require.Equal(t, tc.jumps, f.Measure(timeline.Measurement{At: f.at + tc.sinceLast + tc.early, Delay: usual - tc.early, Now: f.at + tc.sinceLast}), tc)
		require.Equal(t, tc.jumps, f.Value() == usual-tc.early, tc)
	}
}

func TestEarlyStraysMoveNothing(t *testing.T) {
	f := settled(false)
	for range 100 {
		require.False(t, f.Measure(timeline.Measurement{At: f.at + time.Minute, Delay: usual - time.Minute, Now: f.at}))
		require.False(t, f.measure(0))
	}
	require.Zero(t, f.inSilence())
}

func TestATrustedDelayCountsAtOnce(t *testing.T) {
	f := settled(true)
	require.True(t, f.Measure(timeline.Measurement{At: f.at, Delay: usual + 80*ms, Trusted: true}))
	require.Equal(t, usual+80*ms, f.Value())
}

func TestTheMarginGrowsWithJitterAndShrinksAfterIt(t *testing.T) {
	f := settled(false)
	for n := range time.Duration(300) {
		f.measure(n % 2 * 8 * ms)
	}
	require.InDelta(t, 8*ms+2*ms, f.inSilence(), float64(100*us), "the worst delay, and a quarter of the jitter")
	for range 1000 {
		f.measure(0)
	}
	require.Equal(t, 500*us, f.inSilence())
}

func TestTheMarginStartsWide(t *testing.T) {
	var f follower
	f.measure(0)
	f.measure(3050 * us)
	require.InDelta(t, 3050*us+2*3*ms, f.inSilence(), float64(us))
}

func TestDriftIsNoJitter(t *testing.T) {
	f := settled(false)
	for n := range time.Duration(600) {
		f.at += 990 * ms
		f.measure(-n * 2 * ms)
	}
	require.Equal(t, -599*2*ms+500*us, f.inSilence())
}

func TestAUnitThatCameTooLateWidensTheMargin(t *testing.T) {
	for late, want := range map[time.Duration]time.Duration{-ms: 0, 15 * ms: 15 * ms, 15*ms + 1: 0} {
		f := settled(false)
		f.Widen(usual + late)
		require.Equal(t, want, f.inSilence())
	}
	f := settled(false)
	f.measure(time.Second)
	f.Widen(usual + 5*ms)
	require.Zero(t, f.inSilence(), "in a stall")
}

func TestOnlyEmptyWaveletBlocksAreBlank(t *testing.T) {
	block := func(bytes ...int64) []byte {
		fields := []int64{16, 0, 2, 0, 1, 0, 16, int64(len(bytes))}
		for _, b := range bytes {
			fields = append(fields, 8, b)
		}
		return kit.EffectData(0, 0, fields)
	}
	require.True(t, timeline.Blank(kit.Unit(kit.TypeTemporal, 0, 0, 2, block(), block())))
	for _, u := range [][]byte{
		kit.Unit(kit.TypeTemporal, 0, 0, 2, block(), block(1)), kit.Tap(2, 0), kit.Silent(0, 2),
		kit.Unit(kit.TypeTemporal, 0, 0, 2, kit.EffectData(0, 0, []int64{16, 1, 2, 1, 25, 0})), // a reference
	} {
		require.False(t, timeline.Blank(u))
	}
}
