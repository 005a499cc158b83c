// Package simulator runs a sender, a network and a receiver on a virtual clock, and scores
// each tap that comes out. It is seeded and needs no cgo, so hours take seconds.
// The tests of the real elements use its packets and its score too.
package simulator

import (
	"cmp"
	"math"
	"slices"
	"time"

	"github.com/gst-haptics/gst-hmpg/codec"
	"github.com/gst-haptics/gst-hmpg/mihs"
	"github.com/gst-haptics/gst-hmpg/payload"
)

// The signal is a tap in each period, on silence or on a steady hum.
const (
	Rate      = 8000
	TapPeriod = 512 * time.Millisecond // This is a whole number of any unit, and of the hum's period.
	TapLength = 20 * time.Millisecond

	tapStart, tapRamp = 101 * time.Millisecond, time.Millisecond
	tapLevel          = 0.7
	humLevel, humHz   = 0.1, 125
)

// Scenario is a run. Its times are on the receiver's clock.
type Scenario struct {
	Seed         uint64
	Length       time.Duration
	UnitDuration time.Duration // 2 ms if unset
	Hum, DTX     bool
	// Fast is by how many parts in a million the sender's clock runs faster than the receiver's.
	Fast float64
	// The sender starts again, under another SSRC, every so often. That must be whole tap periods.
	RestartEvery time.Duration
	Network
	// JitterBuffer, if not 0, is the latency of one that stamps each packet with its departure.
	JitterBuffer time.Duration
}

// Packet is an RTP packet on its way.
type Packet struct {
	payload.Received
	Departure, Arrival time.Duration
}

func (s Scenario) unitDuration() time.Duration { return cmp.Or(s.UnitDuration, 2*time.Millisecond) }

// onReceiver turns a time on the sender's clock into one on the receiver's.
func (s Scenario) onReceiver(t time.Duration) time.Duration {
	return time.Duration(float64(t) / (1 + s.Fast/1e6))
}

func (s Scenario) sample(t time.Duration) float64 {
	along := min(t-tapStart, tapStart+TapLength-t).Seconds()/tapRamp.Seconds() + 0.5
	value := tapLevel * min(max(along, 0), 1)
	if s.Hum {
		value += humLevel * math.Sin(2*math.Pi*humHz*t.Seconds())
	}
	return value
}

// period encodes one period of the signal, which the sender then repeats.
func (s Scenario) period() (initialization mihs.Unit, units []mihs.Unit) {
	source := codec.Source{Format: codec.Format{Rate: Rate, Channels: 1}, UnitDuration: s.unitDuration(), Modality: mihs.ModalityVibrotactile}
	encoder, err := codec.NewEncoder(source, func(u mihs.Unit, _ time.Duration) error {
		units = append(units, slices.Clone(u))
		return nil
	})
	check(err)
	encoder.Quality, encoder.DTX = 75, s.DTX
	for t := time.Duration(0); t < TapPeriod; t += time.Second / Rate {
		check(encoder.Write([]float32{float32(s.sample(t))}))
	}
	return units[0], units[1:]
}

// send returns the packets as they leave. A unit leaves when it ends, as from a microphone.
func (s Scenario) send() (packets []Packet) {
	initialization, units := s.period()
	var p *payload.Packetizer
	var header payload.Received
	var origin uint32
	var now time.Duration
	send := func(out *payload.Packet) error {
		header.Sequence++
		header.Timestamp, header.Marker, header.Payload = origin+p.Timestamp(out.Time), out.Marker, out.AppendPayload(nil)
		packets = append(packets, Packet{Received: header, Departure: s.onReceiver(now + s.unitDuration())})
		return nil
	}
	for n := 0; s.onReceiver(now) < s.Length; n, now = n+1, now+s.unitDuration() {
		if now == 0 || s.RestartEvery > 0 && now%s.RestartEvery == 0 {
			header.SSRC, header.Sequence, origin = header.SSRC+1, header.Sequence-20_000, origin-3e8
			p = payload.NewPacketizer(Rate, send)
			p.DTX, p.ConfigInterval = s.DTX, time.Second
			check(p.Push(initialization, now))
		}
		check(p.Push(units[n%len(units)], now))
	}
	return packets
}

// check is for errors that only a fault in the core can cause.
func check(err error) {
	if err != nil {
		panic(err)
	}
}
