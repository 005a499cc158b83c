package timeline_test

import (
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/gst-haptics/gst-hmpg/internal/timeline"
)

const (
	ms = time.Millisecond
	us = time.Microsecond
)

// after returns a cursor whose one unit lasts from 10 s on.
func after(length time.Duration) *timeline.Cursor {
	c := new(timeline.Cursor)
	c.Place(10*time.Second, false)
	c.Cover(length)
	return c
}

func TestHowAUnitStandsToTheLast(t *testing.T) {
	const end = 10*time.Second + 20*ms
	for name, tc := range map[string]struct {
		off, moved time.Duration // from the end: the timestamp, and the start
		exact      bool
		want       timeline.Relation
	}{
		"the most drift":              {100 * us, 100 * us, false, timeline.Follows},
		"the most drift back":         {-100 * us, -100 * us, false, timeline.Follows},
		"the least wobble":            {101 * us, 0, false, timeline.Follows},
		"the most wobble":             {7 * ms, 0, false, timeline.Follows},
		"the most wobble back":        {-7 * ms, 0, false, timeline.Follows},
		"the least gap":               {7*ms + 1, 7*ms + 1, false, timeline.Gap},
		"the least overlap":           {-7*ms - 1, -7*ms - 1, false, timeline.Overlap},
		"exact, and under a tick off": {ms - 1, ms - 1, true, timeline.Follows},
		"exact, and a tick late":      {ms, ms, true, timeline.Gap},
		"exact, and a tick early":     {-ms, -ms, true, timeline.Overlap},
		"the same timestamp":          {-20 * ms, -20 * ms, false, timeline.Together},
		"a second before the last":    {-1020 * ms, -1020 * ms, false, timeline.Overlap},
		"over a second before":        {-1020*ms - 1, -1020*ms - 1, false, timeline.Restart},
	} {
		c := after(20 * ms)
		start, relation := c.Place(end+tc.off, tc.exact)
		require.Equal(t, []any{tc.moved, tc.want}, []any{start - end, relation}, name)
		if relation == timeline.Follows {
			require.Equal(t, tc.moved, c.Drift(), name)
		} else {
			require.Zero(t, c.Drift(), name)
		}
	}
}

func TestTheFirstUnitAndTheFirstAfterForgetRestart(t *testing.T) {
	var c timeline.Cursor
	for range 2 {
		_, relation := c.Place(0, false)
		require.Equal(t, timeline.Restart, relation)
		c.Cover(5 * ms)
		c.Forget()
		require.Equal(t, 5*ms, c.End())
	}
}

func TestDriftIsUnderATickHoweverLongTheUnit(t *testing.T) {
	for off, moved := range map[time.Duration]time.Duration{500 * us: 500 * us, 501 * us: 0} {
		start, _ := after(10*time.Second).Place(20*time.Second+off, false)
		require.Equal(t, moved, start-20*time.Second)
	}
}

func TestAWobblingSourceShowsNoDriftUntilItJumps(t *testing.T) {
	c := after(20 * ms)
	place := func(off time.Duration) time.Duration {
		end := c.End()
		start, _ := c.Place(end+off, false)
		c.Cover(20 * ms)
		return start - end
	}
	require.Equal(t, []time.Duration{0, 0, 9 * ms, 50 * us}, []time.Duration{place(3 * ms), place(50 * us), place(9 * ms), place(50 * us)})
}

func TestNothingIsSnappedToAUnitWithoutLength(t *testing.T) {
	start, _ := after(0).Place(10*time.Second+3*ms, false)
	require.Equal(t, 10*time.Second+3*ms, start)

	c := after(20 * ms)
	c.Place(11*time.Second, false)
	start, _ = c.Place(11*time.Second+3*ms, false)
	require.Equal(t, 11*time.Second+3*ms, start, "after a gap")
}

func TestTheLongestOfUnitsTogetherMakesTheEnd(t *testing.T) {
	c := after(20 * ms)
	c.Place(10*time.Second, false)
	c.Cover(5 * ms)
	require.Equal(t, 10*time.Second+21*ms, c.Continue(ms))
}

func TestSamplesAreNeverTogether(t *testing.T) {
	start, relation := after(2*ms).PlaceAfter(10*time.Second, false)
	require.Equal(t, []any{10*time.Second + 2*ms, timeline.Follows}, []any{start, relation})
}

func TestThePeriodIsAQuarterOfUpstreamsLatencyWithinBounds(t *testing.T) {
	for upstream, want := range map[time.Duration]time.Duration{0: ms, 4 * ms: ms, 20 * ms: 5 * ms, 40 * ms: 10 * ms, time.Second: 10 * ms} {
		require.Equal(t, want, timeline.Period(upstream))
	}
}
