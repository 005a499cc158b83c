package klv

import (
	"bytes"
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/gst-haptics/gst-hmpg/mihs"
	kit "github.com/gst-haptics/gst-hmpg/tests/testkit"
)

const ms = time.Millisecond

type stamped struct {
	item []byte
	at   time.Duration
}

func collecting(items *[]stamped) *Wrapper {
	return &Wrapper{Send: func(item []byte, at time.Duration) error {
		*items = append(*items, stamped{bytes.Clone(item), at})
		return nil
	}}
}

func wrap(t testing.TB, units ...[]byte) (items []stamped) {
	w := collecting(&items)
	for _, u := range units {
		require.NoError(t, w.Push(u, Untimed, false))
	}
	return items
}

func unwrap(items []stamped) (stream []byte, faults []error) {
	r := Unwrapper{MaxUnitSize: 200_000, Deliver: func(u Unit) { stream = append(stream, u.Data...) }}
	for _, s := range items {
		if err := r.Push(s.item, s.at); err != nil {
			faults = append(faults, err)
		}
	}
	return stream, faults
}

var (
	start   = kit.Init(0, 1000)
	a, b, c = kit.Temporal(0, 100, 0xaa), kit.Temporal(0, 100, 0xbb), kit.Temporal(0, 100, 0xcc)
	large   = kit.Unit(kit.TypeTemporal, 0, 0, 100, kit.Data(150_000, 7))
)

// This is a stored format, so these bytes must never change. zlib's crc32 gave the last four.
func TestTheLayout(t *testing.T) {
	var items []stamped
	w := collecting(&items)
	w.Shift = 5 * time.Millisecond
	require.NoError(t, w.Push(start, 0, false))
	require.NoError(t, w.Push(kit.Silent(0, 100), 0, false))
	const header = "060e2b34010101010f484d5047000000" + "19" + "02" + "03" + "0001" + "00000000004c4b40"
	require.Equal(t, kit.Hex(header+"0c0000064000000000"+"d31f14e7"), items[1].item)

	w.FirstFrame = FirstFrame{Known: true, Time: 3 * ms}
	require.NoError(t, w.Push(kit.Silent(0, 100), 50*ms, true))
	require.Equal(t, kit.Hex("21"+"022b0003"+"0000000003473bc0"+"00000000002dc6c0"), items[3].item[16:37])

	pieces := wrap(t, start, large)[1:]
	require.Len(t, pieces, 3)
	for i, header := range []string{"82ea70" + "02010001", "82ea70" + "02000002", "827549" + "02020003"} {
		require.Equal(t, kit.Hex(header), pieces[i].item[16:23])
	}
}

func TestAReaderCanStartAnywhere(t *testing.T) {
	units := slices.Concat([][]byte{start, kit.Spatial(1)}, slices.Repeat([][]byte{a}, 12), [][]byte{kit.Silent(0, 5000), b, large, c})
	items := wrap(t, units...)
	whole, faults := unwrap(items)
	require.Empty(t, faults)
	require.Equal(t, kit.Join(units...), whole)

	// The repeats are at 100, 200, 400 and 800 ms, and from then on every 500 ms.
	after := func(at time.Duration) []stamped {
		return items[slices.IndexFunc(items, func(s stamped) bool { return s.at > at }):]
	}
	stream, _ := unwrap(after(4900 * ms))
	require.Equal(t, kit.Join(kit.Init(5300, 1000), kit.Spatial(1), bytes.Repeat(kit.Silent(0, 100), 9), b, large, c), stream)
	stream, faults = unwrap(after(400 * ms))
	require.Empty(t, faults)
	require.Equal(t, kit.Join(kit.Init(800, 1000), kit.Spatial(1), kit.Join(units[10:]...)), stream)
}

func TestAReaderThatMissesTheFirstUnitStartsWithTheSecond(t *testing.T) {
	stream, _ := unwrap(wrap(t, start, a, b, c)[2:])
	require.Equal(t, kit.Join(kit.Init(100, 1000), b, c), stream)
}

func TestDamageCostsOnlyItsOwnUnit(t *testing.T) {
	items := wrap(t, start, a, b, c)
	const itemOfB = 3 // A repeat goes before it.
	for i := range items[itemOfB].item {
		damaged := slices.Clone(items)
		damaged[itemOfB].item = bytes.Clone(items[itemOfB].item)
		damaged[itemOfB].item[i] ^= 0x81
		stream, faults := unwrap(damaged)
		require.Equal(t, kit.Join(start, a, kit.Silent(0, 100), c), stream, i)
		require.ErrorIs(t, faults[0], ErrDamaged, i)
	}
	stream, faults := unwrap(slices.Delete(wrap(t, start, large, c), 2, 3))
	require.Equal(t, kit.Join(start, kit.Silent(0, 100), c), stream)
	require.ErrorContains(t, faults[0], "item 3 follows item 1")
	stream, faults = unwrap(wrap(t, start, kit.Unit(kit.TypeTemporal, 0, 0, 100, kit.Data(300_000, 7)), c))
	require.Equal(t, kit.Join(start, kit.Silent(0, 100), c), stream)
	require.ErrorIs(t, faults[0], mihs.ErrTooLarge)
}

func TestAUnitBehindAHeartbeatIsLeftOutAndLaterOnesKeepTheirTime(t *testing.T) {
	var items []stamped
	w := collecting(&items)
	require.NoError(t, w.Push(start, 0, false))
	require.NoError(t, w.Push(a, 0, false))
	require.NoError(t, w.Idle(350*ms))
	require.NoError(t, w.Push(kit.Init(100, 1000), 100*ms, false))
	require.ErrorIs(t, w.Push(b, 100*ms, false), ErrOverdue)
	require.ErrorIs(t, w.Push(b, 200*ms, false), ErrOverdue)
	require.NoError(t, w.Push(c, 300*ms, false))
	require.True(t, slices.IsSortedFunc(items, func(x, y stamped) int { return int(x.at/ms - y.at/ms) }))
	stream, faults := unwrap(items)
	require.Empty(t, faults)
	require.Equal(t, kit.Join(start, a, kit.Silent(0, 100), kit.Silent(0, 100), c), stream)
}

func TestOtherKLVIsSkipped(t *testing.T) {
	other := kit.Hex("060e2b34020b01010e01030101000000" + "03" + "410111")
	var items []stamped
	for _, s := range wrap(t, start, a, b) {
		items = append(items, stamped{other, s.at}, stamped{kit.Join(other, s.item, other), s.at})
	}
	stream, faults := unwrap(items)
	require.Empty(t, faults)
	require.Equal(t, kit.Join(start, a, b), stream)
}

func FuzzUnwrap(f *testing.F) {
	f.Add(wrap(f, start)[0].item, a, byte(3), int64(time.Second))
	f.Fuzz(func(t *testing.T, raw, piece []byte, marks byte, at int64) {
		// An item with a true CRC takes the fuzzer past that check.
		forged := item{flags(marks), 1, time.Duration(at), FirstFrame{}, piece[:min(len(piece), maxPiece)]}.append(nil)
		stream, _ := unwrap([]stamped{{raw, 0}, {forged, max(time.Duration(at), 0)}, {raw, Untimed}})
		for i, u := range kit.Split(stream) {
			require.NoError(t, mihs.Unit(u).Check())
			require.True(t, i > 0 || kit.Type(u) == kit.TypeInit)
		}
	})
}
