// Package vectors makes the test suite for receivers. Each vector is built from the units that a receiver must
// find, with its bytes laid out here from the RFC: neither the packetizer nor the depacketizer has a part in it.
package vectors

import (
	"encoding/binary"
	"math"
	"net/netip"
	"slices"
	"time"

	"github.com/gst-haptics/gst-hmpg/internal/capture"
	"github.com/gst-haptics/gst-hmpg/mihs"
)

const (
	// Port is that of every vector.
	Port = 5004
	// PayloadType is that of every vector.
	PayloadType = 96
	// epoch is when each capture has its first initialization unit, from 1970.
	epoch = 20_089 * 24 * time.Hour

	timescale = 1000
	// A unit holds four periods of its tone.
	unitTicks, toneHz = 32, 125

	stap, mtap, fragment = 5, 6, 7
	start, end           = 0x80, 0x40
)

// Vector is a short stream, and what a receiver must make of it.
type Vector struct {
	Name, Section, Tests string
	ClockRate            int
	Suppresses           bool
	Datagrams            []capture.Datagram
	// Units are those that a receiver must hand on, without the silence that it puts into gaps.
	Units []Unit
	// Faulty says that the sender breaks a rule on purpose.
	Faulty bool
}

// Unit has its start in milliseconds from the first, and as an RTP timestamp.
type Unit struct {
	mihs.Unit
	Start     int
	Timestamp uint32
}

// builder makes a vector. Its units follow each other in the order in which they are made.
type builder struct {
	Vector
	writer *mihs.Writer
	tones  int
	now    int

	ssrc, firstTimestamp uint32
	sequence             uint16
	marker               bool
	// dress, if set, may change each packet.
	dress func(packet []byte) []byte
}

func must[T any](value T, err error) T {
	if err != nil {
		panic(err) // The vectors are constants.
	}
	return value
}

func newBuilder(v Vector, ssrc uint32) *builder {
	band := []mihs.Band{{Type: mihs.BandVectorial, UpperFrequency: 1000}}
	channel := []mihs.Channel{{Gain: 1, MixingWeight: 1, Bands: band}}
	metadata := mihs.Metadata{Version: "2025", Profile: "Main", Level: 1, Date: "2025-01-01"}
	metadata.Perceptions = []mihs.Perception{{Modality: mihs.ModalityVibrotactile, UnitExponent: -3, Channels: channel}}
	writer := must(mihs.NewWriter(metadata, timescale, unitTicks))
	return &builder{Vector: v, writer: writer, ssrc: ssrc, sequence: 100, firstTimestamp: 1000}
}

func (b *builder) place(data []byte) Unit {
	u := Unit{data, b.now, b.firstTimestamp + uint32(b.now*b.ClockRate/timescale)}
	b.now += int(u.Duration())
	return u
}

func (b *builder) initialization() Unit {
	u := mihs.Unit(b.writer.AppendInitialization(nil))
	u.SetTimestamp(uint32(b.now))
	return b.place(u)
}

func (b *builder) silence() Unit { return b.place(mihs.AppendSilent(nil, unitTicks, false)) }

// tone returns a unit that is 0.05 stronger than the last, so that the samples show which have been played.
func (b *builder) tone() Unit { return b.longTone(1)[0] }

// longTone returns one effect in units, of which all but the first are dependent.
func (b *builder) longTone(units int) (made []Unit) {
	b.tones++
	key := func(unit int) mihs.Keyframe {
		amplitude := math.Min(0.2+0.05*float64(b.tones), 1)
		return mihs.Keyframe{Position: uint16(unit * unitTicks), Amplitude: amplitude, Frequency: toneHz}
	}
	for n := range units {
		keys := []mihs.Keyframe{key(n), key(n + 1)}
		effect := mihs.Effect{ID: uint16(b.tones), Position: int32(-n * unitTicks), Keyframes: keys}
		data := mihs.BandData{Effects: []mihs.Effect{effect}}
		made = append(made, b.place(must(b.writer.AppendTemporal(nil, unitTicks, 0, data))))
	}
	return made
}

// header returns the payload header for a unit, with a UT.
func header(u Unit, ut byte) byte {
	if u.Dependent() {
		ut |= 8
	}
	return ut<<4 | u.Layer()
}

func unitType(u Unit) byte { return byte(u.Type()) + 1 }

func singlePayload(u Unit) []byte { return append([]byte{header(u, unitType(u))}, u.Unit...) }

func fragmentPayloads(u Unit, count int) (payloads [][]byte) {
	for piece := range slices.Chunk(u.Unit, (len(u.Unit)+count-1)/count) {
		payloads = append(payloads, append([]byte{header(u, fragment), unitType(u)}, piece...))
	}
	payloads[0][1] |= start
	payloads[len(payloads)-1][1] |= end
	return payloads
}

func aggregatePayload(ut byte, units ...Unit) []byte {
	payload := []byte{header(units[0], ut)}
	for _, u := range units {
		payload = binary.BigEndian.AppendUint16(payload, uint16(len(u.Unit)))
		if ut == mtap {
			payload = binary.BigEndian.AppendUint16(payload, uint16(u.Timestamp-units[0].Timestamp))
		}
		payload = append(payload, u.Unit...)
	}
	return payload
}

// send sends payloads at the time of a unit. A nil one is lost on the way.
func (b *builder) send(at Unit, payloads ...[]byte) {
	for _, payload := range payloads {
		packet := []byte{0x80, PayloadType}
		if b.marker {
			packet[1] |= 0x80
		}
		packet = binary.BigEndian.AppendUint16(packet, b.sequence)
		packet = binary.BigEndian.AppendUint32(packet, at.Timestamp)
		packet = append(binary.BigEndian.AppendUint32(packet, b.ssrc), payload...)
		b.sequence, b.marker = b.sequence+1, false
		if b.dress != nil {
			packet = b.dress(packet)
		}
		if payload != nil {
			to := netip.AddrPortFrom(netip.AddrFrom4([4]byte{127, 0, 0, 1}), Port)
			at := epoch + time.Duration(at.Start)*time.Millisecond
			b.Datagrams = append(b.Datagrams, capture.Datagram{At: at, To: to, Data: packet})
		}
	}
}

func (b *builder) expect(units ...Unit) { b.Units = append(b.Units, units...) }

func (b *builder) singles(units ...Unit) {
	for _, u := range units {
		b.send(u, singlePayload(u))
	}
	b.expect(units...)
}

func (b *builder) fragmented(u Unit, count int) {
	b.send(u, fragmentPayloads(u, count)...)
	b.expect(u)
}

func (b *builder) aggregated(ut byte, units ...Unit) {
	b.send(units[0], aggregatePayload(ut, units...))
	b.expect(units...)
}
