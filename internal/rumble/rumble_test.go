package rumble_test

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/gst-haptics/gst-hmpg/codec"
	"github.com/gst-haptics/gst-hmpg/internal/pcm"
	"github.com/gst-haptics/gst-hmpg/internal/rumble"
	kit "github.com/gst-haptics/gst-hmpg/tests/testkit"
)

const ms = time.Millisecond

var layout = pcm.Layout{Format: codec.Format{Rate: 8000, Channels: 1}, S16: true}

// follow returns the updates for a second of a signal that comes in buffers of so many frames.
func follow(interval time.Duration, frames int, signal func(float64) float64) (times []time.Duration, levels []rumble.Level) {
	f, at := rumble.Follower{Gain: 1, Crossover: rumble.DefaultCrossover, Interval: interval}, time.Duration(0)
	for buffer := range slices.Chunk(layout.AppendSamples(nil, kit.Little(kit.Sampled(8000, 8000, signal))), frames) {
		f.Follow(buffer, layout, at, func(at time.Duration, l rumble.Level) bool {
			times, levels = append(times, at), append(levels, l)
			return true
		})
		at, _ = f.End()
	}
	return times, levels
}

func TestATapIsNeverMissedAndEndsInAStop(t *testing.T) {
	random := rand.New(rand.NewPCG(16, 1))
	for range 300 {
		interval, frames, start := time.Duration(4+random.IntN(77))*ms, 1+random.IntN(1<<random.IntN(11)), 0.7*random.Float64()
		times, levels := follow(interval, frames, func(s float64) float64 { return kit.Pulse(1, s-start) })
		require.InDelta(t, start, times[0].Seconds(), 0.001)
		require.True(t, slices.ContainsFunc(levels, func(l rumble.Level) bool { return l.Strong > 0.8 }), "%v, %d frames", interval, frames)
		require.Zero(t, levels[len(levels)-1])
		require.LessOrEqual(t, times[len(times)-1]-times[0], 22*ms+2*interval)
		for i := 1; i < len(times); i++ {
			require.GreaterOrEqual(t, times[i]-times[i-1], interval)
		}
	}
}

func TestLowGoesToStrongAndHighToWeakWithoutFlicker(t *testing.T) {
	for hz, want := range map[float64]rumble.Level{40: {Strong: 0.5, Weak: 0.05}, 400: {Strong: 0.04, Weak: 0.5}} {
		for _, frames := range []int{16, 163, 1000} {
			_, levels := follow(20*ms, frames, func(s float64) float64 { return 0.5 * math.Sin(2*math.Pi*hz*s) })
			require.Len(t, levels, 50)
			for _, l := range levels[4:] {
				require.InDelta(t, want.Strong, l.Strong, 0.02, "%v Hz, %d frames", hz, frames)
				require.InDelta(t, want.Weak, l.Weak, 0.02, "%v Hz, %d frames", hz, frames)
			}
		}
	}
}

func TestAStallEndsInRepeatedStops(t *testing.T) {
	k := kit.NewFakeKernel(t)
	k.Plug(0, &kit.Device{Bluetooth: true})
	m, err := rumble.Open("", nil)
	require.NoError(t, err)
	defer m.Close()
	require.Equal(t, 50*ms, m.Interval(0))
	m.Set(rumble.Level{Strong: 1, Weak: 0.5})
	stop := kit.Report{Length: 100 * ms}
	require.Eventually(t, func() bool {
		reports, _ := k.Reports()
		return slices.Equal(reports, []kit.Report{{Strong: 100, Weak: 50, Length: 100 * ms}, stop, stop, stop})
	}, time.Minute, ms)
}

func TestASwitchPadOnBluetoothIsUpdatedNoFasterThanItsDriverSends(t *testing.T) {
	for pad, want := range map[kit.Device][3]time.Duration{
		{Vendor: 0x057e, Bluetooth: true}: {60 * ms, 60 * ms, 80 * ms},
		{Vendor: 0x057e}:                  {20 * ms, 4 * ms, 80 * ms},
		{Vendor: 0x045e, Bluetooth: true}: {50 * ms, 4 * ms, 80 * ms},
	} {
		kit.NewFakeKernel(t).Plug(0, &pad)
		m, err := rumble.Open("", nil)
		require.NoError(t, err)
		require.Equal(t, want, [3]time.Duration{m.Interval(0), m.Interval(ms), m.Interval(80 * ms)})
		m.Close()
	}
}
