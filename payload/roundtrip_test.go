package payload_test

import (
	"errors"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/gst-haptics/gst-hmpg/mihs"
	"github.com/gst-haptics/gst-hmpg/payload"
	kit "github.com/gst-haptics/gst-hmpg/tests/testkit"
)

var modes = []payload.AggregateMode{payload.AggregateNone, payload.AggregateSTAP, payload.AggregateMTAP}

func TestEveryModeAndSizeRoundTrips(t *testing.T) {
	kit.EachStream(t, func(t *testing.T, f kit.File) {
		for _, mode := range modes {
			for _, mtu := range []int{28, 29, 40, 64, 100, 577, 1400, 9000, 65000} {
				s, r := newSender(t, 44100), newReceiver(44100)
				s.Aggregate, s.MaxSize = mode, mtu-12
				for _, p := range s.send(f.Bytes) {
					require.LessOrEqual(t, len(p.payload), s.MaxSize)
					require.NoError(t, r.take(p.timestamp-5000, p.payload))
				}
				require.Equal(t, f.Bytes, r.stream(), "mode %d, MTU %d", mode, mtu)
			}
		}
	})
}

// network loses, duplicates and reorders packets, given by their index.
func network(random *rand.Rand, packets int) (arrivals []int) {
	for i := range packets {
		switch random.IntN(10) {
		case 0:
		case 1:
			arrivals = append(arrivals, i, i)
		default:
			arrivals = append(arrivals, i)
		}
		if last := len(arrivals) - 1; last > 3 && random.IntN(10) == 0 {
			other := last - 1 - random.IntN(3)
			arrivals[last], arrivals[other] = arrivals[other], arrivals[last]
		}
	}
	return arrivals
}

// inOrder is the arrivals that no later packet has overtaken.
func inOrder(arrivals []int) (kept []int) {
	for _, i := range arrivals {
		if len(kept) == 0 || i > kept[len(kept)-1] {
			kept = append(kept, i)
		}
	}
	return kept
}

func TestEffectsKeepTheirTimeOnABadNetwork(t *testing.T) {
	kit.EachStream(t, func(t *testing.T, f kit.File) {
		for seed := range uint64(12) {
			random := rand.New(rand.NewPCG(seed, 9993))
			s := newSender(t, 44100)
			s.Aggregate, s.MaxSize = modes[seed%3], []int{100, 1388}[seed/3%2]
			s.ConfigInterval, s.DTX = time.Second, true
			packets := s.send(f.Bytes)
			payloads := make([][]byte, len(packets))
			arrivals := network(random, len(packets))
			usable := inOrder(arrivals)
			if seed >= 6 { // behind a jitter buffer
				slices.Sort(arrivals)
				usable = arrivals
			}
			r := newReceiver(44100)
			for _, i := range arrivals {
				_ = r.Push(&payload.Received{Sequence: uint16(i - 20), Timestamp: packets[i].timestamp, Payload: packets[i].payload})
			}
			for _, i := range usable {
				payloads[i] = packets[i].payload
			}
			kit.RequireOnTime(t, f.Bytes, r.stream(), 44100)
			kit.RequireNoneMissing(t, payloads, r.stream())
		}
	})
}

func TestAnHourWithDTXDoesNotDrift(t *testing.T) {
	for _, timescale := range []int64{1000, 48000} {
		stream := kit.Hour(timescale)
		s, r := newSender(t, 44100), newReceiver(44100)
		s.DTX = true
		for _, p := range s.send(stream) {
			require.NoError(t, r.take(p.timestamp-1e8, p.payload))
		}
		require.Greater(t, s.Counters().Suppressed, uint64(100_000))
		require.Len(t, kit.RequireOnTime(t, stream, r.stream(), 44100), len(kit.Effects(stream)))
	}
}

// loop returns a packetizer that feeds a depacketizer.
func loop(delivered *int) *payload.Packetizer {
	d := payload.NewDepacketizer(8000, func(payload.Unit) { *delivered++ })
	var p *payload.Packetizer
	var packet payload.Received
	p = payload.NewPacketizer(8000, func(out *payload.Packet) error {
		packet.Sequence++
		packet.Timestamp, packet.Payload = p.Timestamp(out.Time), out.AppendPayload(packet.Payload[:0])
		return d.Push(&packet)
	})
	return p
}

func TestSteadyStateAllocatesNothing(t *testing.T) {
	stream := kit.Join(kit.Load(t, "driver-spatial-units").Bytes, kit.WithCRC(5, true), slices.Repeat(silence, 9),
		kit.Unit(1, 0, 0, 1, kit.Data(5000, 1)))
	for _, mode := range modes {
		delivered := 0
		p := loop(&delivered)
		p.Aggregate, p.DTX, p.ConfigInterval = mode, true, time.Second
		var err error
		require.Zero(t, testing.AllocsPerRun(50, func() { err = errors.Join(err, p.Push(stream, payload.Continue)) }))
		require.NoError(t, err)
		require.Greater(t, delivered, 500)
	}
}

func BenchmarkRoundTrip(b *testing.B) {
	for name, size := range map[string]int{"100B": 99, "64KiB": 64 << 10} {
		b.Run(name, func(b *testing.B) {
			p, unit := loop(new(int)), kit.Unit(1, 0, 0, 1, kit.Data(size-9, 1))
			require.NoError(b, p.Push(start, 0))
			b.ReportAllocs()
			for b.Loop() {
				_ = p.Push(unit, payload.Continue)
			}
		})
	}
}

// The script is packets of a length byte, three bytes that move the sequence
// number, the timestamp and the SSRC, and the payload.
func FuzzDepacketizer(f *testing.F) {
	for _, mode := range modes {
		s, script := newSender(f, 8000), []byte{}
		s.Aggregate, s.MaxSize = mode, 60
		for _, p := range s.send(start, a, silence, kit.Unit(1, 1, 2, 9, kit.Data(150, 1)), kit.WithCRC(3, true), start, b) {
			script = kit.Join(script, []byte{byte(len(p.payload)), 1, 3, 0}, p.payload)
		}
		f.Add(script, false)
	}
	f.Fuzz(func(t *testing.T, script []byte, wait bool) {
		r := newReceiver(8000)
		r.WaitForKeyframe = wait
		var packet payload.Received
		for len(script) >= 4 {
			size := min(int(script[0]), len(script)-4)
			step := int32(int8(script[2]))
			packet.Sequence += uint16(int8(script[1]))
			packet.Timestamp += uint32(step * step * step * 16)
			packet.SSRC, packet.Payload, script = uint32(script[3]>>7), script[4:4+size], script[4+size:]
			before := r.Counters().Filled
			_ = r.Push(&packet)
			require.LessOrEqual(t, r.Counters().Filled-before, uint64(512))
		}
		for i, u := range r.units {
			require.NoError(t, errors.Join(u.Data.Check(), u.Data.CheckCRC()))
			require.True(t, i > 0 || u.Data.Type() == mihs.Initialization && u.Discont)
			require.True(t, u.Time >= 0 && u.Duration >= 0)
		}
		// Whatever came before, a new source plays.
		r.ssrc, r.units = 7, nil
		require.NoError(t, r.take(0, kit.Single(start), kit.Single(a)))
		require.Equal(t, kit.Join(start, a), r.stream())
	})
}

// The script is units of four bytes each: type and sync, layer, ticks and size.
func FuzzRoundTrip(f *testing.F) {
	f.Add([]byte{1, 0, 20, 30, 3, 0, 200, 0, 7, 0, 0, 0, 3, 0, 9, 0, 3, 0, 9, 0, 2, 1, 0, 9, 5, 1, 20, 255}, uint16(50), uint8(2), uint8(0))
	f.Add([]byte{3, 0, 255, 0, 3, 0, 255, 0, 3, 0, 255, 0, 0, 0, 0, 0, 1, 3, 1, 1}, uint16(1400), uint8(1), uint8(7))
	f.Fuzz(func(t *testing.T, script []byte, size uint16, mode, options uint8) {
		stream, now := slices.Clone(start), int64(0)
		for step := range slices.Chunk(script[:min(len(script)&^3, 400)], 4) {
			sync, layer, ticks, data := int(step[0]>>2&1), int(step[1]%4), int(step[2])*int(step[2]), kit.Data(3+int(step[3]), step[3])
			unit := [][]byte{
				kit.Init(now, 1000), kit.Unit(1, sync, layer, ticks+1, data), kit.Unit(2, 0, layer, 0, data), kit.Unit(3, sync, layer, ticks),
			}[step[0]%4]
			stream, now = append(stream, unit...), now+kit.Ticks(unit)
		}
		s, r := newSender(t, 44100), newReceiver(44100)
		s.MaxSize, s.Aggregate = max(int(size), payload.MinSize), modes[mode%3]
		s.DTX, s.ConfigInterval = options&1 != 0, []time.Duration{0, 5 * time.Second, payload.EveryIndependent, 0}[options>>1&3]
		for _, p := range s.send(stream) {
			require.LessOrEqual(t, len(p.payload), s.MaxSize)
			require.NoError(t, r.take(p.timestamp, p.payload))
		}
		require.Len(t, kit.RequireOnTime(t, stream, r.stream(), 44100), len(kit.Effects(stream)))
		if !s.DTX && s.ConfigInterval == 0 {
			require.Equal(t, stream, r.stream())
		}
	})
}
