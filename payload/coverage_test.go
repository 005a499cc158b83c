package payload_test

import (
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/gst-haptics/gst-hmpg/payload"
	kit "github.com/gst-haptics/gst-hmpg/tests/testkit"
)

func TestOfUnitsAtOneTimeTheLongestCovers(t *testing.T) {
	r, short := primed(), kit.Temporal(0, 50, 1)
	require.NoError(t, r.take(0, kit.Single(a), kit.Single(short)))
	require.NoError(t, r.take(8*150, kit.Single(c)))
	require.Equal(t, kit.Join(a, short, kit.Silent(0, 50), c), r.stream())
}

func TestTheWayBackFromAStepBackIsNotFilled(t *testing.T) {
	for _, tc := range []struct {
		strays, later uint32 // Later is the time that is really missing.
		filled        int
	}{{1, 0, 0}, {4, 30, 30}, {9, 0, 0}, {9, 30, 5030}} {
		r, want := primed(), a
		require.NoError(t, r.take(0, kit.Single(a)))
		for n := range tc.strays {
			_ = r.take(8*(100*(n+1)-5000), kit.Single(a)) // The first of them warns.
			want = kit.Join(want, a)
		}
		require.NoError(t, r.take(8*(100*(tc.strays+1)+tc.later), kit.Single(c)))
		if tc.filled > 0 {
			want = kit.Join(want, kit.Silent(0, tc.filled))
		}
		require.Equal(t, kit.Join(want, c), r.stream(), tc)
	}
}

func TestAnInitializationUnitAfterAJumpKeepsItsTime(t *testing.T) {
	r := primed()
	require.NoError(t, r.take(0, kit.Single(a)))
	require.NoError(t, r.take(8*200, kit.Single(c)))
	require.NoError(t, r.take(0, kit.Single(kit.Init(250, 1000))))
	require.Equal(t, kit.Join(a, kit.Silent(0, 100), c, kit.Init(250, 1000)), r.stream())
}

func TestFillersFollowEachOtherAndEndAtTheirUnit(t *testing.T) {
	r := newReceiver(8000)
	require.NoError(t, r.Push(&payload.Received{HasTime: true, Payload: kit.Single(kit.Init(0, 1_000_000))}))
	require.NoError(t, r.Push(&payload.Received{Sequence: 1, Timestamp: 8000 * 20, Time: 21 * time.Second, HasTime: true, Payload: kit.Single(a)}))
	var times []time.Duration
	for _, u := range r.units {
		times = append(times, u.Time)
	}
	require.Equal(t, []time.Duration{0, time.Second, time.Second + (1<<24-1)*us, 21 * time.Second}, times)
}

func TestASenderMovesAnInitializationUnitOnByItsGaps(t *testing.T) {
	s := newSender(t, 8000)
	require.NoError(t, s.Push(kit.Join(start, a), 0))
	require.NoError(t, s.Push(kit.Init(100, 1000), 300*ms))
	require.Equal(t, single(kit.Init(300, 1000), 2400), s.packets[2])
}

func TestOnlyUnitsWithoutADurationMoveToTheStart(t *testing.T) {
	s := newSender(t, 8000)
	s.Start = 50 * ms
	require.NoError(t, s.Push(kit.Join(start, a, c), 0))
	require.Equal(t, []sent{single(start, 400), single(c, 800)}, s.packets)
}
