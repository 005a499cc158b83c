package payload_test

import (
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/gst-haptics/gst-hmpg/mihs"
	"github.com/gst-haptics/gst-hmpg/payload"
	kit "github.com/gst-haptics/gst-hmpg/tests/testkit"
)

func edited(p []byte, index int, value byte) []byte {
	p = slices.Clone(p)
	p[index] = value
	return p
}

func TestAfterABadPacketTheNextUnitIsOnTime(t *testing.T) {
	f := kit.Fragments(b, 7)
	for name, tc := range map[string]struct {
		payloads [][]byte
		invalid  bool
	}{
		"no start":              {[][]byte{nil, f[1], f[2]}, false},
		"never started":         {[][]byte{f[1], f[2]}, true},
		"no end":                {[][]byte{f[0], f[1], nil}, false},
		"never ended":           {[][]byte{f[0], f[1]}, true},
		"missing middle":        {[][]byte{f[0], nil, f[2]}, false},
		"skipped middle":        {[][]byte{f[0], f[2]}, true},
		"doubled middle":        {[][]byte{f[0], f[1], f[1], f[2]}, true},
		"start and end":         {[][]byte{kit.Join(kit.Hex("f0 c2"), b)}, true},
		"type changes":          {[][]byte{f[0], edited(f[1], 1, 3), f[2]}, true},
		"layer changes":         {[][]byte{f[0], edited(f[1], 0, 0xf1), f[2]}, true},
		"nested fragment":       {[][]byte{edited(f[0], 1, 0x87), edited(f[1], 1, 7), edited(f[2], 1, 0x47)}, true},
		"nested aggregate":      {[][]byte{edited(f[0], 1, 0x85)}, true},
		"header alone":          {[][]byte{{0x20}}, true},
		"fragment header alone": {[][]byte{{0x70, 0x82}}, true},
		"UT 0":                  {[][]byte{edited(kit.Single(b), 0, 0)}, true},
		"unit too short":        {[][]byte{kit.Single(b)[:20]}, true},
		"unit too long":         {[][]byte{kit.Join(kit.Single(b), []byte{0})}, true},
		"bad CRC":               {[][]byte{kit.Single(kit.WithCRC(100, false))}, false},
	} {
		t.Run(name, func(t *testing.T) {
			r := primed()
			_ = r.take(0, tc.payloads...)
			_ = r.take(800, kit.Single(c))
			require.Equal(t, kit.Join(kit.Silent(0, 100), c), r.stream())
			require.Equal(t, []bool{true, false}, []bool{r.units[0].Discont, r.units[1].Discont})
			require.EqualValues(t, 1, r.Counters().Lost)
			require.Equal(t, tc.invalid, r.Counters().Invalid > 0)
		})
	}
}

func TestTimestampChangesHalfWay(t *testing.T) {
	r, f := primed(), kit.Fragments(b, 10)
	_ = r.take(0, f[0])
	require.ErrorIs(t, r.take(8, f[1]), payload.ErrInvalid)
	require.NoError(t, r.take(800, kit.Fragments(c, 10)...))
	require.Equal(t, kit.Join(kit.Silent(0, 100), c), r.stream())
}

func TestAnEmptyPayloadLosesNothing(t *testing.T) {
	r, f := primed(), kit.Fragments(a, 10)
	require.ErrorIs(t, r.take(0, f[0], []byte{}, f[1]), payload.ErrInvalid)
	require.Equal(t, a, r.stream())
	require.False(t, r.units[0].Discont)
}

func TestTheUnitsHeaderOutranksThePayloads(t *testing.T) {
	r := primed()
	require.NoError(t, r.take(0, edited(kit.Single(a), 0, 0xcf)))
	f := kit.Fragments(b, 10)
	require.NoError(t, r.take(800, edited(f[0], 1, f[0][1]|0x38), f[1]), "reserved bits are ignored")
	require.Equal(t, kit.Join(a, b), r.stream())
}

func TestAggregateCutAtEveryByte(t *testing.T) {
	zero := kit.Spatial(1)
	for _, whole := range [][]byte{
		kit.Join([]byte{0x50}, kit.Entry(zero), kit.Entry(zero), kit.Entry(a)),
		kit.Join([]byte{0x60}, kit.Entry(zero, 0), kit.Entry(zero, 0), kit.Entry(a, 0)),
	} {
		entry := (len(whole) - 1) / 3
		for size := 1; size <= len(whole); size++ {
			r := primed()
			err := r.take(0, whole[:size])
			require.Len(t, r.units, (size-1)/entry)
			require.Equal(t, size > 1 && (size-1)%entry == 0, err == nil)
		}
	}
}

func TestAnAggregatesSoundUnitsAreKept(t *testing.T) {
	for name, bad := range map[string][]byte{"size 0": kit.Entry(nil, 800), "invalid": kit.Entry(b[:19], 800)} {
		r := primed()
		require.Error(t, r.take(0, kit.Join([]byte{0x60}, kit.Entry(a, 0), bad, kit.Entry(c, 1600), kit.Hex("ffff 0000 01"))))
		require.Equal(t, kit.Join(a, kit.Silent(0, 100), c), r.stream(), name)
		require.Equal(t, 200*ms, r.units[2].Time)
	}
}

func TestTimesComeFromThePacketOrFromRTPTime(t *testing.T) {
	r := newReceiver(8000)
	both := kit.Join([]byte{0x60}, kit.Entry(start, 0), kit.Entry(a, 0), kit.Entry(b, 800))
	require.NoError(t, r.Push(&payload.Received{Timestamp: 1<<32 - 400, Payload: both, Time: time.Hour, HasTime: true}))
	require.NoError(t, r.Push(&payload.Received{Sequence: 1, Timestamp: 1200, Payload: kit.Single(c)}))
	for i, want := range []time.Duration{0, 0, 100 * ms, 200 * ms} {
		require.Equal(t, time.Hour+want, r.units[i].Time)
	}
}

func TestGaps(t *testing.T) {
	short, quiet := kit.Temporal(0, 10, 1), kit.Silent(0, 100)
	for name, tc := range map[string]struct {
		first     []byte
		lost      bool
		timestamp uint32 // of b, at 8 ticks a millisecond
		filler    int
		discont   bool
	}{
		"rounding":                  {quiet, true, 801, 0, true},
		"under half a tick":         {a, false, 803, 0, false},
		"half a tick":               {a, false, 804, 1, false},
		"10 ms":                     {a, false, 880, 10, false},
		"an overlap":                {a, false, 760, 0, false},
		"after a short unit":        {short, false, 120, 5, false},
		"after a loss":              {a, true, 816, 2, true},
		"after silence":             {quiet, false, 816, 2, false},
		"an hour":                   {a, false, 800 + 8*3_600_000, 3_600_000, false},
		"over an hour":              {a, false, 808 + 8*3_600_000, 0, true},
		"backwards":                 {a, false, 1<<32 - 8000, 0, true},
		"half the clock's range on": {a, false, 1 << 31, 0, true},
	} {
		t.Run(name, func(t *testing.T) {
			r := primed()
			_ = r.take(0, kit.Single(tc.first))
			if tc.lost {
				r.sequence++
			}
			_ = r.take(tc.timestamp, kit.Single(b))
			want := tc.first
			if tc.filler > 0 {
				want = kit.Join(want, kit.Silent(1, tc.filler))
			}
			require.Equal(t, kit.Join(want, b), r.stream())
			require.Equal(t, tc.discont, r.units[1].Discont)
			require.GreaterOrEqual(t, r.units[1].Time, r.units[0].Time)
		})
	}
}

func TestGapsOfUnderATickAddUp(t *testing.T) {
	r := primed()
	for i := range uint32(4) {
		_ = r.take(i*(800+2), kit.Single(a))
	}
	require.Equal(t, kit.Join(a, a, kit.Silent(0, 1), a, a), r.stream())
}

func TestFillGapsOff(t *testing.T) {
	r := primed()
	r.FillGaps = false
	_ = r.take(8000, nil, kit.Single(a))
	require.Equal(t, []payload.Unit{{Data: a, Time: time.Second, Duration: 100 * ms, Discont: true}}, r.units)
}

func TestOnePacketMakesLittleFiller(t *testing.T) {
	r := newReceiver(20)
	packet := kit.Join([]byte{0x60}, kit.Entry(kit.Init(0, 1_000_000), 0))
	for range 1000 {
		packet = kit.Join(packet, kit.Entry(silence, 65535), kit.Entry(silence, 0))
	}
	require.NoError(t, r.take(0, packet))
	require.InDelta(t, 400, r.Counters().Filled, 112)
}

func TestNothingGoesOutBeforeInitialization(t *testing.T) {
	r, requests := newReceiver(8000), 0
	r.OnRequest = func() { requests++ }
	require.ErrorIs(t, r.take(0, kit.Single(a), kit.Single(b)), payload.ErrNoInitialization)
	require.Equal(t, 1, requests)
	require.NoError(t, r.take(1600, kit.Single(start), kit.Single(c)))
	require.Equal(t, kit.Join(start, c), r.stream())
}

func TestNewSSRCInMidFragment(t *testing.T) {
	r, old, other := primed(), kit.Fragments(a, 10), kit.Fragments(c, 10)
	_ = r.take(0, old[0])
	r.ssrc = 2
	require.ErrorIs(t, r.take(0, other[1]), payload.ErrNoInitialization)
	r.sequence -= 2
	require.NoError(t, r.take(5555, kit.Single(start), other[0], other[1]))
	require.Equal(t, kit.Join(start, c), r.stream())
	require.True(t, r.units[0].Discont)
}

func TestAStrayPacketDoesNotStopTheStream(t *testing.T) {
	r := primed()
	require.Error(t, r.Push(&payload.Received{SSRC: 9, Payload: kit.Single(b)}))
	require.NoError(t, r.take(0, kit.Single(a)))
	require.NoError(t, r.Push(&payload.Received{SSRC: 9, Payload: kit.Hex("70 81 00")}), "it might start an initialization unit")
	require.NoError(t, r.take(1600, nil, kit.Single(c)))
	require.Equal(t, kit.Join(a, kit.Silent(0, 100), c), r.stream())
}

func TestSenderRestartAndOldDuplicates(t *testing.T) {
	r := primed()
	for i := range uint32(300) {
		_ = r.take(i*800, kit.Single(a))
	}
	r.units = nil
	for _, behind := range []uint16{0, 50, 250} {
		require.NoError(t, r.Push(&payload.Received{Sequence: r.sequence - behind, Timestamp: uint32(299-behind) * 800, Payload: kit.Single(b)}))
	}
	require.Empty(t, r.units, "an old effect must not play again")

	r.sequence -= 300
	require.NoError(t, r.take(0, kit.Single(start), kit.Single(c)))
	require.Equal(t, kit.Join(start, c), r.stream())
	require.Equal(t, 30*time.Second, r.units[1].Time)
}

func TestWaitForKeyframe(t *testing.T) {
	r, requests := primed(), 0
	r.WaitForKeyframe, r.RequestKeyframe, r.OnRequest = true, true, func() { requests++ }
	for i, unit := range [][]byte{a, nil, b, b, c, b} {
		if unit == nil {
			r.sequence++
		} else {
			require.NoError(t, r.take(uint32(i)*800, kit.Single(unit)))
		}
	}
	require.Equal(t, kit.Join(a, kit.Silent(0, 300), c, b), r.stream())
	require.Equal(t, 1, requests)
}

func TestOversizedUnitsAreRefusedAtOnce(t *testing.T) {
	r := primed()
	require.ErrorIs(t, r.take(0, kit.Hex("70 82 04 00 00 00 1f ff ff ff f0")), mihs.ErrTooLarge)
	middle := kit.Join(kit.Hex("70 02"), make([]byte, 60000))
	require.Zero(t, testing.AllocsPerRun(1000, func() { _ = r.take(0, middle) }))

	r.MaxUnitSize = 19
	require.ErrorIs(t, r.take(0, kit.Single(a)), mihs.ErrTooLarge)
	require.Empty(t, r.units)
}
