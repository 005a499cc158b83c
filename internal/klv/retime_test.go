package klv

import (
	"bytes"
	"encoding/binary"
	"hash/crc32"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/gst-haptics/gst-hmpg/mihs"
	kit "github.com/gst-haptics/gst-hmpg/tests/testkit"
)

// record wraps taps at some times, of which the first is also the initialization unit's.
func record(t *testing.T, times ...time.Duration) (items []stamped) {
	w := collecting(&items)
	require.NoError(t, w.Push(start, times[0], false))
	for _, at := range times {
		require.NoError(t, w.Push(kit.Unit(kit.TypeTemporal, 0, 0, 100, kit.Data(15, 1)), at, false))
	}
	return items
}

// effectTimes returns when the temporal units of some items play.
func effectTimes(r Unwrapper, items []stamped) (times []time.Duration) {
	r.MaxUnitSize, r.Arrival = 1000, Untimed
	r.Deliver = func(u Unit) {
		if u.Data.Type() == mihs.Temporal {
			times = append(times, u.Time)
		}
	}
	for _, s := range items {
		_ = r.Push(s.item, s.at) // A trim or a join is reported as damage.
	}
	return times
}

func withoutTimestamps(items []stamped) (stripped []stamped) {
	for _, s := range items {
		stripped = append(stripped, stamped{s.item, Untimed})
	}
	return stripped
}

func TestEffectsKeepTheirSpacingWithoutTimestamps(t *testing.T) {
	whole := withoutTimestamps(record(t, 300*ms, 1050*ms, 4321*ms))
	require.Equal(t, []time.Duration{0, 750 * ms, 4021 * ms}, effectTimes(Unwrapper{}, whole))

	trimmed := effectTimes(Unwrapper{}, whole[3:])
	require.Equal(t, 3271*ms, trimmed[1]-trimmed[0])
	require.Less(t, trimmed[0], 750*ms)

	joined := effectTimes(Unwrapper{}, append(whole, whole...))
	require.Equal(t, []time.Duration{4121 * ms, 4871 * ms, 8142 * ms}, joined[3:])
}

// recordBeside is record for a muxer whose first frame, at 2 s, reaches it after the first tap.
func recordBeside(t *testing.T) []stamped {
	var items []stamped
	w := collecting(&items)
	w.FirstFrame.Awaited = true
	require.NoError(t, w.Push(start, 0, false))
	for _, at := range []time.Duration{200 * ms, 2010 * ms, 2500 * ms, 15 * time.Second} {
		require.NoError(t, w.Push(a, at, false))
		if at > 2*time.Second {
			w.FirstFrame = FirstFrame{Known: true, Time: 2 * time.Second}
		}
	}
	return withoutTimestamps(items)
}

func TestEffectsWithoutTimestampsCountFromTheFirstFrame(t *testing.T) {
	r := Unwrapper{FirstFrame: FirstFrame{Known: true, Time: 700 * ms}}
	require.Equal(t, []time.Duration{710 * ms, 1200 * ms, 13700 * ms}, effectTimes(r, recordBeside(t)))
}

func TestEffectsWithoutTimestampsWaitForTheDemuxerAndKeepTheirPlaceAfterASeek(t *testing.T) {
	var last time.Duration
	r := Unwrapper{MaxUnitSize: 1000, Deliver: func(u Unit) { last = u.Time }, FirstFrame: FirstFrame{Awaited: true}}
	items := recordBeside(t)
	for _, s := range items[:40] {
		require.NoError(t, r.Push(s.item, Untimed))
	}
	require.False(t, r.Primed())
	r.FirstFrame = FirstFrame{Known: true, Time: 700 * ms}
	require.NoError(t, r.Push(items[40].item, Untimed))
	require.True(t, r.Primed())

	r.Reset(12 * time.Second)
	for _, s := range items[len(items)-40:] {
		require.NoError(t, r.Push(s.item, Untimed))
	}
	require.Equal(t, 13700*ms, last)
}

func TestItemsThatWaitInVainAreDeliveredAtTheEnd(t *testing.T) {
	var stream []byte
	r := Unwrapper{MaxUnitSize: 1000, Deliver: func(u Unit) { stream = append(stream, u.Data...) }}
	r.FirstFrame.Awaited = true
	for _, s := range wrap(t, start, a) {
		require.NoError(t, r.Push(s.item, Untimed))
	}
	require.NoError(t, r.End())
	require.Equal(t, kit.Join(start, a), stream)
}

func TestAUnitJustBeforeTheFirstFrameIsWrittenAfterItAndReadInItsPlace(t *testing.T) {
	var items []stamped
	w := collecting(&items)
	w.FirstFrame.Awaited, w.FollowsClock = true, true
	require.NoError(t, w.Push(start, time.Second, false))
	require.NoError(t, w.Push(a, time.Second, false))
	require.Empty(t, items)
	w.FirstFrame = FirstFrame{Known: true, Time: 1003 * ms}
	require.NoError(t, w.Push(b, 1100*ms, false))
	require.Equal(t, 1003*ms, items[0].at)
	require.Equal(t, []time.Duration{time.Second, 1100 * ms}, effectTimes(Unwrapper{}, items))
}

func TestItemsDoNotWaitLongForAFirstFrame(t *testing.T) {
	var items []stamped
	w := collecting(&items)
	w.FirstFrame.Awaited, w.FollowsClock = true, true
	require.NoError(t, w.Push(start, 0, false))
	require.NoError(t, w.Idle(2001*ms))
	require.Equal(t, 1500*ms, items[len(items)-1].at)
	require.NoError(t, w.End())
	require.Equal(t, 2000*ms, items[len(items)-1].at)
}

func TestALiveEffectWithoutATimestampPlaysWithTheFrameBeforeIt(t *testing.T) {
	var last time.Duration
	r := Unwrapper{MaxUnitSize: 1000, Live: true, Latency: 700 * ms, Deliver: func(u Unit) { last = u.Time }}
	for _, s := range record(t, 0, time.Second, 2*time.Second) {
		r.Arrival, r.LatestFrame = 5300*ms+s.at, 5*time.Second+s.at
		require.NoError(t, r.Push(s.item, Untimed))
	}
	require.Equal(t, 7*time.Second, last)
}

// asVersion1 returns an item as the first release wrote it.
func asVersion1(item []byte) []byte {
	value := kit.Join([]byte{1}, item[18:21], item[29:len(item)-4])
	return kit.Join(label, []byte{byte(len(value) + 4)}, binary.BigEndian.AppendUint32(value, crc32.ChecksumIEEE(value)))
}

func TestALiveBacklogWhoseTimestampsAreSqueezedDoesNotOverlap(t *testing.T) {
	for version, convert := range map[int]func([]byte) []byte{1: asVersion1, 2: bytes.Clone} {
		items := record(t, 0, 100*ms, 200*ms, 300*ms)
		for i := range items {
			items[i] = stamped{convert(items[i].item), min(items[i].at, 100*ms)}
		}
		require.Equal(t, []time.Duration{0, 100 * ms, 200 * ms, 300 * ms}, effectTimes(Unwrapper{Live: true}, items), version)
	}
}

func TestAFillerIsNotRecorded(t *testing.T) {
	var items []stamped
	w := collecting(&items)
	require.NoError(t, w.Push(start, 0, false))
	require.NoError(t, w.Skip(kit.Silent(1, 50), 0, false))
	require.Len(t, items, 1)
}
