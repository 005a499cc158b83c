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
	require.Equal(t, []time.Duration{300 * ms, 1050 * ms, 4321 * ms}, effectTimes(Unwrapper{}, whole))

	trimmed := effectTimes(Unwrapper{}, whole[3:])
	require.Equal(t, 3271*ms, trimmed[1]-trimmed[0])
	require.Less(t, trimmed[0], 750*ms)

	joined := effectTimes(Unwrapper{}, append(whole, whole...))
	require.Equal(t, []time.Duration{4421 * ms, 5171 * ms, 8442 * ms}, joined[3:])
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
