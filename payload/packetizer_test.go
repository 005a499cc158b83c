package payload_test

import (
	"errors"
	"fmt"
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/gst-haptics/gst-hmpg/internal/primer"
	"github.com/gst-haptics/gst-hmpg/payload"
	kit "github.com/gst-haptics/gst-hmpg/tests/testkit"
)

func TestTheFourStructures(t *testing.T) {
	s := newSender(t, 8000)
	require.Equal(t, []sent{{payload: kit.Join(kit.Hex("40"), silence)}}, s.send(silence))

	s = newSender(t, 8000)
	s.MaxSize = 7
	require.Equal(t, []sent{{payload: kit.Hex("70 84 0c 00 00 10 00")}, {payload: kit.Hex("70 44 00 00 00 00")}}, s.send(silence))

	s = newSender(t, 8000)
	s.Aggregate = payload.AggregateSTAP
	require.NoError(t, errors.Join(s.Push(silence, 0), s.Push(silence, 0), s.End()))
	require.Equal(t, []sent{{payload: kit.Join(kit.Hex("50 00 09"), silence, kit.Hex("00 09"), silence)}}, s.packets)

	s = newSender(t, 8000)
	s.Aggregate = payload.AggregateMTAP
	require.Equal(t, []sent{{payload: kit.Join(kit.Hex("60 00 09 00 00"), silence, kit.Hex("00 09 08 00"), silence)}},
		s.send(silence, silence))
}

func TestSizesAroundEveryMultipleOfTheLimit(t *testing.T) {
	const limit = 40
	for unitType := range 4 {
		for variant := range 2 * 16 {
			for _, size := range []int{38, 39, 40, 41, 75, 76, 77, 113, 114, 115, 151, 152, 153} {
				timing := start[9:]
				unit := kit.Unit(unitType, variant%2, variant/2, 1, timing, kit.Data(size-9-len(timing), 7))
				want := [][]byte{kit.Single(unit)}
				if size >= limit {
					want = kit.Fragments(unit, limit-2)
				}
				s, r := newSender(t, 8000), primed()
				s.MaxSize = limit
				packets := s.send(unit)
				require.Len(t, packets, len(want))
				for i, p := range packets {
					require.Equal(t, want[i], p.payload)
					require.NoError(t, r.take(0, p.payload))
				}
				require.Equal(t, unit, r.stream())
			}
		}
	}
}

func TestMarker(t *testing.T) {
	s, none := newSender(t, 1000), kit.Silent(0, 0)
	require.Equal(t, []sent{
		single(start, 0), single(a, 0), single(none, 100), single(b, 100),
		single(silence, 200), single(none, 456), marked(single(c, 456)), single(a, 556),
		single(silence, 656), marked(single(start, 912)), single(a, 912),
	}, s.send(start, a, none, b, silence, none, c, a, silence, start, a))

	require.NoError(t, s.Gap())
	s.MaxSize = 12
	packets := s.send(a)
	require.Equal(t, []bool{true, false}, []bool{packets[0].marker, packets[1].marker})
}

func TestAggregateBoundaries(t *testing.T) {
	mtap := func(header string, timestamp uint32, units ...[]byte) sent {
		p := sent{payload: kit.Hex(header), timestamp: timestamp}
		offset := int64(0)
		for _, u := range units {
			p.payload = append(p.payload, kit.Entry(u, offset)...)
			offset += 8 * kit.Ticks(u)
		}
		return p
	}
	layered, long := kit.Unit(1, 1, 3, 100, kit.Data(5, 1)), kit.Temporal(0, 8192, 1)
	for name, tc := range map[string]struct {
		configure func(*sender)
		units     [][]byte
		want      []sent
	}{
		"D only if all are": {nil, [][]byte{a, b, layered, layered}, []sent{mtap("60", 0, a, b), mtap("e3", 1600, layered, layered)}},
		"the marked unit opens its packet": {
			nil, [][]byte{a, silence, c, b}, []sent{mtap("60", 0, a, silence), marked(mtap("60", 2848, c, b))},
		},
		"16-bit offset": {nil, [][]byte{long, a}, []sent{single(long, 0), single(a, 65536)}},
		"size":          {func(s *sender) { s.MaxSize = 49 }, [][]byte{a, b, c}, []sent{mtap("60", 0, a, b), single(c, 1600)}},
		"ptime":         {func(s *sender) { s.MaxPTime = 250 * ms }, [][]byte{a, b, c}, []sent{mtap("60", 0, a, b), single(c, 1600)}},
		"STAP": {
			func(s *sender) { s.Aggregate = payload.AggregateSTAP }, [][]byte{start, a, b},
			[]sent{{payload: kit.Join(kit.Hex("50"), kit.Entry(start), kit.Entry(a))}, single(b, 800)},
		},
	} {
		s := newSender(t, 8000)
		if s.Aggregate = payload.AggregateMTAP; tc.configure != nil {
			tc.configure(s)
		}
		require.Equal(t, tc.want, s.send(tc.units...), name)
	}
}

func TestAPendingAggregateObeysASmallerLimit(t *testing.T) {
	s := newSender(t, 8000)
	s.Aggregate = payload.AggregateMTAP
	require.NoError(t, s.Push(kit.Join(a, b), 0))
	s.MaxSize = 30
	require.Equal(t, []sent{single(a, 0), single(b, 800)}, s.send())
}

func TestDTX(t *testing.T) {
	s, quiet := newSender(t, 1000), kit.Silent(0, 100)
	s.DTX = true
	require.Equal(t, []sent{
		single(start, 0), single(quiet, 0), single(quiet, 100), marked(single(a, 500)),
		single(quiet, 600), single(quiet, 700), single(quiet, 1000),
	}, s.send(start, slices.Repeat(quiet, 5), a, slices.Repeat(quiet, 5)))
	require.EqualValues(t, 5, s.Counters().Suppressed)
}

func TestDTXLeavesLittleOfADependentSilenceUncovered(t *testing.T) {
	s, quiet := newSender(t, 1000), kit.Silent(1, 25)
	s.DTX = true
	require.Equal(t, []sent{
		single(start, 0), single(quiet, 0), single(quiet, 25), single(quiet, 175), single(quiet, 325), marked(single(a, 400)),
	}, s.send(start, slices.Repeat(quiet, 16), a))
}

func TestThePiecesOfALongSilenceAreNotAggregatedAgain(t *testing.T) {
	s := newSender(t, 1000)
	s.ConfigInterval, s.Aggregate = time.Second, payload.AggregateMTAP
	var timestamps []uint32
	for _, packet := range s.send(start, kit.Silent(1, 3000)) {
		timestamps = append(timestamps, packet.timestamp)
	}
	require.Equal(t, []uint32{0, 1000, 2000}, slices.Compact(timestamps))
}

func TestConfigInterval(t *testing.T) {
	key, delta, texture := kit.Temporal(0, 600, 1), kit.Temporal(1, 600, 2), kit.Spatial(3)
	again := func(at uint32) sent { return single(kit.Init(int64(at), 1000), at) }
	second := kit.Silent(0, 1000)
	for name, tc := range map[string]struct {
		interval time.Duration
		dtx      bool
		units    [][]byte
		want     []sent
	}{
		"before the next independent unit, with the spatial ones": {time.Second, false, [][]byte{texture, key, delta, delta, key}, []sent{
			single(texture, 0), single(key, 0), single(delta, 600), single(delta, 1200), again(1800), single(texture, 1800), single(key, 1800),
		}},
		"before any unit after twice the interval": {time.Second, false, [][]byte{delta, delta, delta, delta, delta}, []sent{
			single(delta, 0), single(delta, 600), single(delta, 1200), single(delta, 1800), again(2400), single(delta, 2400),
		}},
		"the stream's own resets the timer": {time.Second, false, [][]byte{key, kit.Init(600, 1000), key, key}, []sent{
			single(key, 0), again(600), single(key, 600), single(key, 1200),
		}},
		"every independent": {payload.EveryIndependent, false, [][]byte{key, delta, key}, []sent{
			single(key, 0), single(delta, 600), again(1200), single(key, 1200),
		}},
		"through a silence": {time.Second, true, [][]byte{kit.Silent(0, 4000), key}, []sent{
			single(second, 0), again(1000), single(second, 1000), again(2000), single(second, 2000),
			again(3000), single(second, 3000), marked(again(4000)), single(key, 4000),
		}},
	} {
		s := newSender(t, 1000)
		s.ConfigInterval, s.DTX = tc.interval, tc.dtx
		require.Equal(t, tc.want, s.send(start, kit.Join(tc.units...))[1:], name)
	}
}

func TestACopyCarriesMIHSTimeNotTheCallers(t *testing.T) {
	s := newSender(t, 1000)
	require.NoError(t, s.Push(kit.Join(kit.Init(7000, 1000), a), time.Minute))
	s.RequestInitialization()
	require.Equal(t, []sent{single(kit.Init(7100, 1000), 60100), single(b, 60100), single(c, 60200)}, s.send(b, c))
	s.RequestInitialization()
	require.Equal(t, []sent{single(start, 60300), single(a, 60300)}, s.send(start, a), "the stream's own answers it")
}

func TestRepeatedSpatialUnitsAreBounded(t *testing.T) {
	s, big := newSender(t, 1000), kit.Unit(2, 0, 0, 0, kit.Data(1015, 1))
	s.send(start, slices.Repeat(big, 300))
	s.RequestInitialization()
	require.Len(t, s.send(a), 1+primer.MaxSpatialBytes/1024+1)
}

func TestMaxLayerSparesInitialization(t *testing.T) {
	s, layeredStart := newSender(t, 1000), kit.Unit(0, 0, 9, 0, start[9:])
	s.MaxLayer = 2
	kept, dropped := kit.Unit(1, 0, 2, 10, kit.Data(4, 1)), kit.Unit(1, 0, 3, 10, kit.Data(4, 2))
	require.Equal(t, []sent{single(layeredStart, 0), single(kept, 10)}, s.send(layeredStart, dropped, kept))
}

func TestAFailedSendDoesNotCountAsInitialization(t *testing.T) {
	failure := errors.New("no route")
	var payloads [][]byte
	p := payload.NewPacketizer(1000, func(p *payload.Packet) (err error) {
		if err, failure = failure, nil; err == nil {
			payloads = append(payloads, p.AppendPayload(nil))
		}
		return err
	})
	require.EqualError(t, p.Push(start, 0), "no route")
	require.NoError(t, p.Push(a, 0))
	require.Equal(t, [][]byte{kit.Single(start), kit.Single(a)}, payloads)
}

func TestInputThatIsNotWholeUnitsSendsNothing(t *testing.T) {
	s := newSender(t, 1000)
	for _, bad := range [][]byte{a[:19], kit.Join(a, b[:3]), kit.Unit(9, 0, 0, 0), kit.Init(0, 0)} {
		require.ErrorIs(t, s.Push(bad, 0), payload.ErrNotUnits)
	}
	require.Empty(t, s.packets)
}

func ExampleParseHeader() {
	h, _ := payload.ParseHeader([]byte{0xf3, 0x82, 0x05})
	fmt.Println(h.Dependent, h.Layer, h.Type == payload.TypeFragment, h.FragmentOf == payload.TypeTemporal, h.First)
	// Output: true 3 true true true
}
