package mihs_test

import (
	"bytes"
	"encoding/binary"
	"errors"
	"io"
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/gst-haptics/gst-hmpg/mihs"
	kit "github.com/gst-haptics/gst-hmpg/tests/testkit"
)

type chunks struct {
	io.Reader
	size int
}

func (c chunks) Read(p []byte) (int, error) { return c.Reader.Read(p[:min(len(p), c.size)]) }

func tryScan(s *mihs.Scanner, stream []byte, chunk int) (units []mihs.Scanned, damage []error, fatal error) {
	for u, err := range s.ReadAll(chunks{bytes.NewReader(stream), max(chunk, 1)}) {
		switch {
		case err == nil:
			u.Unit = slices.Clone(u.Unit)
			units = append(units, u)
		case errors.As(err, new(*mihs.Damage)):
			damage = append(damage, err)
		default:
			fatal = err
		}
	}
	return units, damage, fatal
}

func scan(t testing.TB, stream []byte, chunk int) ([]mihs.Scanned, []error) {
	units, damage, err := tryScan(mihs.NewScanner(), stream, chunk)
	require.NoError(t, err)
	return units, damage
}

func joined(units []mihs.Scanned) (stream []byte) {
	for _, u := range units {
		stream = append(stream, u.Unit...)
	}
	return stream
}

func withLength(unit []byte, length uint32) []byte {
	unit = slices.Clone(unit)
	binary.BigEndian.PutUint64(unit[1:], binary.BigEndian.Uint64(unit[1:])&^(0xffffffff<<4)|uint64(length)<<4)
	return unit
}

func TestWhatIsNotAStreamIsNamed(t *testing.T) {
	for input, want := range kit.NotStreams {
		for _, chunk := range []int{1, 4096} {
			units, _, err := tryScan(mihs.NewScanner(), []byte(input), chunk)
			require.ErrorContains(t, err, want, "%q", input)
			require.Empty(t, units)
		}
	}
}

func TestDamage(t *testing.T) {
	start, a, b, c := kit.Init(0, 1000), kit.Temporal(0, 100, 0xaa), kit.Temporal(1, 200, 0xbb), kit.Temporal(0, 300, 0xcc)
	badPacket := slices.Clone(b)
	badPacket[11] ^= 4
	for name, tc := range map[string]struct {
		in, out [][]byte
		warning string
		last    time.Duration // start of the last unit
	}{
		"cut short":            {[][]byte{start, a, b[:15]}, [][]byte{start, a}, "cut short", 0},
		"cut in a header":      {[][]byte{start, a, b[:4]}, [][]byte{start, a}, "cut short", 0},
		"garbage between":      {[][]byte{start, a, {0xff, 1, 2}, c}, [][]byte{start, a, c}, "at byte 47", 100},
		"bad CRC":              {[][]byte{start, kit.WithCRC(50, false), c}, [][]byte{start, kit.Silent(0, 50), c}, "CRC", 50},
		"bad CRC at the end":   {[][]byte{start, a, kit.WithCRC(50, false)}, [][]byte{start, a, kit.Silent(0, 50)}, "CRC", 100},
		"bad packet length":    {[][]byte{start, a, badPacket, c}, [][]byte{start, a, kit.Silent(1, 200), c}, "do not fill", 300},
		"length too short":     {[][]byte{start, withLength(b, 5), c}, [][]byte{start, c}, "do not fill", 200},
		"length swallows one":  {[][]byte{start, withLength(b, 11+9), kit.Silent(0, 256), c}, [][]byte{start, kit.Silent(0, 256), c}, "do not fill", 456},
		"length of 4 GiB":      {[][]byte{start, withLength(b, 1<<32-1), c}, [][]byte{start, c}, "limit is 16777216", 200},
		"joined in the middle": {[][]byte{a, b, start, c}, [][]byte{start, c}, "40 bytes skipped", 0},
		"a unit inside a bad one": {
			[][]byte{start, kit.Unit(1, 0, 0, 70, kit.Packet(8, []byte{1, 2}), kit.Packet(5, kit.Join(a, a))), c},
			[][]byte{start, kit.Silent(0, 70), c}, "CRC", 70,
		},
	} {
		for _, chunk := range []int{1, 7, 4096} {
			units, damage := scan(t, kit.Join(tc.in...), chunk)
			require.Equal(t, kit.Join(tc.out...), joined(units), name)
			require.Len(t, damage, 1, name)
			require.ErrorContains(t, damage[0], tc.warning, name)
			require.Equal(t, tc.last*time.Millisecond, units[len(units)-1].Start, name)
			if tc.warning != "cut short" {
				require.True(t, slices.ContainsFunc(units, func(u mihs.Scanned) bool { return u.Discont }), name)
			}
		}
	}
}

func TestDamageInARowKeepsTime(t *testing.T) {
	start, good, bad, pause := kit.Init(0, 1000), kit.Temporal(0, 100, 0xaa), kit.WithCRC(100, false), kit.Silent(0, 5000)
	standIn, badPacket := kit.Silent(0, 100), slices.Clone(good)
	badPacket[11] ^= 4
	for _, tc := range []struct{ in, out []byte }{
		{kit.Join(bad, bad, good), kit.Join(standIn, standIn, good)},
		{kit.Join(bad, pause, bad, good), kit.Join(standIn, pause, standIn, good)},
		{kit.Join(badPacket, pause, bad, good), kit.Join(standIn, pause, standIn, good)},
		{kit.Join(badPacket, bad, good), kit.Join(standIn, standIn, good)},
		{kit.Join(bad, badPacket, good), kit.Join(standIn, standIn, good)},
		{kit.Join(badPacket, badPacket, badPacket, good), kit.Join(standIn, standIn, standIn, good)},
		{kit.Join(bad, pause, good[:15]), kit.Join(standIn, pause)},
	} {
		for _, chunk := range []int{1, 4096} {
			units, _ := scan(t, kit.Join(start, tc.in), chunk)
			require.Equal(t, tc.out, joined(units[1:]))
		}
	}
}

func TestEmptyPacketsAreNoDamage(t *testing.T) {
	stream := kit.Join(kit.Init(0, 1000), kit.Unit(1, 0, 0, 5, make([]byte, 30), kit.Data(9, 0xff)), kit.Silent(0, 1))
	units, _ := scan(t, stream, 1)
	require.Equal(t, stream, joined(units))
}

// Walking the large unit anew for each piece would take hours.
func TestALargeUnitAfterDamageIsWalkedOnce(t *testing.T) {
	rest := kit.Join(kit.Silent(0, 5), kit.Unit(1, 0, 0, 5, bytes.Repeat(kit.Data(3, 0), 700_000)))
	units, _ := scan(t, kit.Join(kit.Init(0, 1000), []byte{0xff}, rest), 3)
	require.Equal(t, len(rest), len(joined(units[1:])))
}

func TestAContradictedLengthIsNotWaitedFor(t *testing.T) {
	s := mihs.NewScanner()
	next := kit.Temporal(0, 100, 2)
	_, _ = s.Write(kit.Join(kit.Init(0, 1000), withLength(kit.Temporal(0, 100, 1), 1<<20), next))
	_, _ = s.Next()
	_, err := s.Next()
	require.ErrorAs(t, err, new(*mihs.Damage))
	u, err := s.Next()
	require.NoError(t, err)
	require.EqualValues(t, next, u.Unit)
}

func TestAnOversizedUnitCostsOnlyItself(t *testing.T) {
	s := mihs.NewScanner()
	s.MaxUnitSize = 100
	last := kit.Temporal(0, 5, 1)
	units, damage, _ := tryScan(s, kit.Join(kit.Init(0, 1000), kit.Unit(1, 0, 0, 40, kit.Data(500, 0xee)), last), 10)
	require.Equal(t, kit.Join(kit.Init(0, 1000), kit.Silent(0, 40), last), joined(units))
	require.ErrorIs(t, damage[0], mihs.ErrTooLarge)
}

// Each header of each real stream in turn gets a wrong type or length, so that
// the search runs through every real payload.
func TestSearchInventsAndLosesNothing(t *testing.T) {
	kit.EachStream(t, func(t *testing.T, f kit.File) {
		all := kit.Split(f.Bytes)
		for i := 1; i < min(len(all), 70); i++ {
			badType := kit.Join([]byte{0xfc}, all[i][1:])
			size := uint32(len(all[i]) - 9)
			for _, bad := range [][]byte{badType, withLength(all[i], size+1), withLength(all[i], size+5000), withLength(all[i], 1<<31)} {
				after := all[i+1 : min(len(all), i+5)]
				units, damage := scan(t, kit.Join(all[0], bad, kit.Join(after...), kit.Temporal(0, 1, 0xee)), 4096)
				require.Len(t, damage, 1, "unit %d", i)
				require.Equal(t, kit.Join(all[0], kit.Join(after...), kit.Temporal(0, 1, 0xee)), joined(units), "unit %d", i)
			}
		}
	})
}

// nearUnits is headers that each start a long run of packets that proves wrong.
func nearUnits(size int) []byte {
	piece := kit.Packet(5, withLength(kit.Unit(1, 0, 0, 1), uint32(size/2+1)))
	return kit.Join(kit.Init(0, 1000), []byte{0xff}, bytes.Repeat(piece, size/len(piece)))
}

// A quadratic search would take hours here, and meet the test's time limit.
func TestSearchSurvivesOverlappingNearUnits(t *testing.T) {
	s := mihs.NewScanner()
	s.MaxUnitSize = 1 << 20
	last := kit.Temporal(0, 1, 0xee)
	units, _, err := tryScan(s, kit.Join(nearUnits(1<<20), last), 4096)
	require.NoError(t, err)
	require.Equal(t, kit.Join(kit.Init(0, 1000), last), joined(units))
}

func TestScanningAllocatesNothing(t *testing.T) {
	s, stream := mihs.NewScanner(), kit.Load(t, "driver-global-crc").Bytes
	units := 0
	require.Zero(t, testing.AllocsPerRun(100, func() {
		_, _ = s.Write(stream)
		for _, err := s.Next(); err == nil; _, err = s.Next() {
			units++
		}
	}))
	require.Equal(t, 101*11, units)
}

func FuzzScanner(f *testing.F) {
	for _, name := range []string{"driver-global-crc", "driver-layers-timing", "quirks/driver-spatial-wrong-unit-length"} {
		f.Add(kit.Load(f, name).Bytes, uint8(3))
	}
	f.Add(nearUnits(300), uint8(1))
	for input := range kit.NotStreams {
		f.Add([]byte(input), uint8(1))
	}
	f.Fuzz(func(t *testing.T, stream []byte, chunk uint8) {
		units, damage, err := tryScan(mihs.NewScanner(), stream, len(stream))
		again, damageAgain, errAgain := tryScan(mihs.NewScanner(), stream, int(chunk))
		require.Equal(t, units, again, "the pieces changed the units")
		require.Len(t, damageAgain, len(damage))
		require.Equal(t, err == nil, errAgain == nil)
		require.Equal(t, err == nil, len(units) > 0)

		var end time.Duration
		for i, u := range units {
			require.NoError(t, errors.Join(u.Unit.Check(), u.Unit.CheckCRC()))
			require.True(t, i > 0 || u.Unit.Type() == mihs.Initialization)
			require.True(t, end <= u.Start && u.Start <= u.End, "time ran backwards")
			standIn := len(damage) > 0 && u.Unit.Type() == mihs.Silent && len(u.Unit) == mihs.HeaderSize
			require.True(t, standIn || bytes.HasPrefix(stream[u.Offset:], u.Unit), "a unit was invented")
			end = u.End
		}
		if err == nil && len(damage) == 0 {
			require.Equal(t, stream, joined(units))
		}
	})
}

func BenchmarkScanner(b *testing.B) {
	s, units := mihs.NewScanner(), bytes.Repeat(kit.Unit(1, 0, 0, 1, kit.Data(90, 1)), 100)
	_, _ = s.Write(kit.Init(0, 1000))
	b.ReportAllocs()
	for b.Loop() {
		if _, err := s.Next(); err != nil {
			_, _ = s.Write(units)
		}
	}
}

func BenchmarkSearch(b *testing.B) {
	for name, size := range map[string]int{"1MiB": 1 << 20, "8MiB": 8 << 20} {
		stream := nearUnits(size)
		b.Run(name, func(b *testing.B) {
			b.SetBytes(int64(size))
			for b.Loop() {
				scan(b, stream, 4096)
			}
		})
	}
}
