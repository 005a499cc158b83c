package elements_test

import (
	"runtime"
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/gst-haptics/gst-hmpg/tests/rig"
	kit "github.com/gst-haptics/gst-hmpg/tests/testkit"
)

func allocations(during func()) uint64 {
	var before, after runtime.MemStats
	runtime.ReadMemStats(&before)
	during()
	runtime.ReadMemStats(&after)
	return after.Mallocs - before.Mallocs
}

func TestNoGoAllocationPerUnit(t *testing.T) {
	const rounds = 5000
	round := kit.Join(start, kit.Spatial(1), a, quiet, quiet, quiet, kit.WithCRC(9, true), kit.Unit(1, 0, 0, 900, kit.Data(3000, 1)), c)
	path := kit.Write(t, slices.Repeat(round, rounds))
	for _, properties := range []string{"", "aggregate-mode=mtap dtx=true config-interval=1", "redundancy=2"} {
		p := rig.Launch(t, "filesrc location=%s ! hmpgparse ! rtphmpgpay %s ! rtphmpgdepay name=it ! fakesink", path, properties)
		p.Go(rig.Paused).Settle()
		made := allocations(func() { p.Go(rig.Playing).Wait() })
		require.Equal(t, 4*rounds, p.Child("it").Counters()["units-temporal"])
		t.Logf("%d Go allocations for %d units with %q", made, 9*rounds, properties)
		require.Less(t, made, uint64(rounds/10), properties)
	}
	p := rig.Launch(t, "audiotestsrc wave=pink-noise num-buffers=%d samplesperbuffer=16 ! hmpgenc unit-duration=2000000"+
		" ! hmpgdec name=it lookahead=0 ! fakesink", rounds).Go(rig.Paused).Settle()
	require.Less(t, allocations(func() { p.Go(rig.Playing).Wait() }), uint64(rounds/10))
	require.Equal(t, rounds+2, p.Child("it").Counters()["units"])
}

// Garbage from an alarm or a gap would bring on the collection that stops every stream.
func TestNoGoAllocationPerAlarmOrGap(t *testing.T) {
	const source = "audiotestsrc is-live=true freq=90 samplesperbuffer=16 ! "
	const encoder, gaps = "hmpgenc unit-duration=2000000 ! ", "identity drop-probability=0.5 ! "
	for _, middle := range []string{
		encoder + "rtphmpgpay redundancy=1 config-interval=1 ! rtphmpgdepay ! ",
		encoder + "rtphmpgpay aggregate-mode=mtap max-ptime=4000000 ! rtphmpgdepay ! ",
		encoder + gaps + "rtphmpgpay config-interval=1 ! rtphmpgdepay ! ",
		encoder + gaps,
		gaps + encoder,
	} {
		p := rig.Launch(t, "%s hmpgdec name=it ! fakesink", source+middle).Go(rig.Playing)
		units := func() int { return p.Child("it").Counters()["units"] }
		require.Eventually(t, func() bool { return units() >= 100 }, 10*time.Second, time.Millisecond, middle)
		var made []uint64
		for range 100 { // reading the counters allocates, and so does the end of a stream
			if made = append(made, allocations(func() { time.Sleep(100 * time.Millisecond) })); units() >= 500 {
				break
			}
		}
		t.Logf("%d Go allocations in each 100 ms with %q", made, middle)
		require.GreaterOrEqual(t, units(), 500, middle)
		// A stall costs some allocations once, for its warning. Garbage from an alarm or a gap would show in every 100 ms.
		require.Less(t, slices.Sorted(slices.Values(made))[len(made)/2], uint64(3), middle)
		p.Go(rig.Null)
	}
}
