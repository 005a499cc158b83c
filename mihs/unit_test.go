package mihs_test

import (
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/gst-haptics/gst-hmpg/mihs"
	kit "github.com/gst-haptics/gst-hmpg/tests/testkit"
)

func TestSilentUnitBytes(t *testing.T) {
	want := kit.Hex("0c 00 00 10 00 00 00 00 00")
	require.Equal(t, want, mihs.AppendSilent(nil, 256, false))
	u, rest, err := mihs.Cut(want)
	require.NoError(t, err)
	require.Empty(t, rest)
	require.Equal(t, []any{mihs.Silent, false, uint8(0), uint32(256)}, []any{u.Type(), u.Dependent(), u.Layer(), u.Duration()})
}

func TestUnitsMatchTheReferenceReader(t *testing.T) {
	kit.EachStream(t, func(t *testing.T, f kit.File) {
		want := f.Expected(t)
		units, damage := scan(t, f.Bytes, len(f.Bytes))
		require.Empty(t, damage)
		require.Len(t, units, len(want.Units))
		for i, w := range want.Units {
			u := units[i]
			require.Equal(t, []any{w.Offset, w.Size, w.Type, w.Sync == 1, w.Layer, w.Duration, w.Start},
				[]any{u.Offset, len(u.Unit), int(u.Unit.Type()), u.Unit.Dependent(), int(u.Unit.Layer()), u.Unit.Duration(), int64(u.Timestamp)})
			require.Equal(t, time.Duration(w.Start)*time.Second/time.Duration(want.Metadata.Timescale), u.Start)
			packets := slices.Collect(u.Unit.Packets())
			require.Len(t, packets, len(w.Packets))
			for j, p := range packets {
				require.Equal(t, []int{w.Packets[j].Type, w.Packets[j].Size}, []int{int(p.Type()), len(p)})
			}
		}
	})
}

func TestCheckNamesTheFault(t *testing.T) {
	good := kit.Temporal(0, 10, 1)
	for want, u := range map[string][]byte{
		"do not hold a 9-byte header":  good[:8],
		"declares 20 bytes and has 19": good[:19],
		"declares 20 bytes and has 21": kit.Join(good, []byte{0}),
		"type 4":                       kit.Unit(4, 0, 0, 1),
		"sync 2":                       kit.Unit(1, 2, 0, 1),
		"do not fill":                  kit.Unit(1, 0, 0, 1, kit.Data(9, 1), []byte{0}),
		"has 0":                        kit.Unit(0, 0, 0, 0),
		"has 1000001":                  kit.Init(0, 1_000_001),
	} {
		require.ErrorContains(t, mihs.Unit(u).Check(), want)
	}
	require.NoError(t, mihs.Unit(kit.Unit(1, 0, 0, 1, kit.Packet(63, []byte{1}))).Check(), "an unknown packet is carried along")
}

func TestCRCs(t *testing.T) {
	require.NoError(t, mihs.Unit(kit.WithCRC(1, true)).CheckCRC())
	require.ErrorIs(t, mihs.Unit(kit.WithCRC(1, false)).CheckCRC(), mihs.ErrCRC)

	withCRC := kit.Split(kit.Load(t, "driver-global-crc").Bytes)[1:5] // two of each width
	for _, u := range withCRC {
		require.NoError(t, mihs.Unit(u).CheckCRC())
		u[len(u)-1] ^= 1
		require.ErrorIs(t, mihs.Unit(u).CheckCRC(), mihs.ErrCRC)
	}
}

func TestCRCsThatAllCoverTheSameBytesAreRefused(t *testing.T) {
	u := mihs.Unit(kit.Unit(1, 0, 0, 1, slices.Repeat(kit.Packet(9, []byte{255, 0, 0}), 200), make([]byte, 0), kit.Data(9000, 0)))
	require.Error(t, u.CheckCRC())
}

func TestSetTimestampRenewsNestedCRCs(t *testing.T) {
	u := mihs.Unit(kit.Unit(1, 0, 0, 1, kit.Packet(10, []byte{2, 0, 0, 0, 0}), kit.Packet(8, []byte{0, 0}), kit.Timing(5)))
	u.SetTimestamp(77)
	stated, _ := u.Timestamp()
	require.EqualValues(t, 77, stated)
	require.NoError(t, u.CheckCRC())
	u[len(u)-1]++
	require.Error(t, u.CheckCRC())
}

func TestClock(t *testing.T) {
	const ms = time.Millisecond
	timed := func(timestamp int64) []byte { return kit.Unit(1, 0, 0, 100, kit.Timing(timestamp)) }
	for name, c := range map[string]struct {
		units  [][]byte
		starts []time.Duration
	}{
		"starts at zero":   {[][]byte{kit.Init(5000, 1000), kit.Silent(0, 100), timed(5100)}, []time.Duration{0, 0, 100 * ms}},
		"follows forwards": {[][]byte{kit.Init(0, 1000), timed(400), kit.Silent(0, 1)}, []time.Duration{0, 400 * ms, 500 * ms}},
		"never backwards": {
			[][]byte{kit.Init(0, 1000), kit.Silent(0, 900), kit.Init(0, 8000), kit.Silent(0, 800), timed(1600)},
			[]time.Duration{0, 0, 900 * ms, 900 * ms, 1100 * ms},
		},
		"wraps with the stream": {[][]byte{kit.Init(1<<32-50, 1000), kit.Silent(0, 100), timed(50)}, []time.Duration{0, 0, 100 * ms}},
		"rounds up":             {[][]byte{kit.Init(0, 3), kit.Silent(0, 1), kit.Silent(0, 2), timed(3)}, []time.Duration{0, 0, 333333334, time.Second}},
	} {
		var clock mihs.Clock
		for i, u := range c.units {
			require.Equal(t, c.starts[i], clock.Advance(u).Start, "%s: unit %d", name, i)
		}
	}
}

func TestClockNeitherDriftsNorOverflows(t *testing.T) {
	var clock mihs.Clock
	clock.Advance(kit.Init(0, 44100))
	tick, span := kit.Silent(0, 441*7), mihs.Span{}
	for range 1_000_000 {
		span = clock.Advance(tick)
	}
	require.Equal(t, 70_000*time.Second, span.End)

	clock.Advance(kit.Init(0, 1))
	for range 2000 {
		next := clock.Advance(kit.Silent(0, mihs.MaxDuration))
		require.GreaterOrEqual(t, next.End, span.End)
		span = next
	}
}

func TestSniff(t *testing.T) {
	for _, f := range kit.Streams(t) {
		require.True(t, mihs.Sniff(f.Bytes[:30]), f.Name)
	}
	for other := range kit.NotStreams {
		require.False(t, mihs.Sniff([]byte(other)), "%q", other)
	}
	require.False(t, mihs.Sniff(make([]byte, 100)))
	require.False(t, mihs.Sniff(kit.Load(t, "legacy/crm3.2-ahap-transient-continuous").Bytes))
}
