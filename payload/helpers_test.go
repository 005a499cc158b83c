package payload_test

import (
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/gst-haptics/gst-hmpg/payload"
	kit "github.com/gst-haptics/gst-hmpg/tests/testkit"
)

const ms = time.Millisecond

var (
	start   = kit.Init(0, 1000)
	a, b, c = kit.Temporal(0, 100, 0xaa), kit.Temporal(1, 100, 0xbb), kit.Temporal(0, 100, 0xcc)
	silence = kit.Hex("0c 00 00 10 00 00 00 00 00") // 256 ticks
)

type sent struct {
	payload   []byte
	timestamp uint32
	marker    bool
}

type sender struct {
	*payload.Packetizer
	t       testing.TB
	packets []sent
}

func newSender(t testing.TB, clockRate int) *sender {
	s := &sender{t: t}
	s.Packetizer = payload.NewPacketizer(clockRate, func(p *payload.Packet) error {
		s.packets = append(s.packets, sent{p.AppendPayload(nil), s.Timestamp(p.Time), p.Marker})
		return nil
	})
	return s
}

// send pushes units, ends the stream and returns the new packets.
func (s *sender) send(units ...[]byte) []sent {
	s.packets = nil
	require.NoError(s.t, s.Push(kit.Join(units...), payload.Continue))
	require.NoError(s.t, s.End())
	return s.packets
}

func single(unit []byte, timestamp uint32) sent { return sent{kit.Single(unit), timestamp, false} }

func marked(s sent) sent {
	s.marker = true
	return s
}

type receiver struct {
	*payload.Depacketizer
	units    []payload.Unit
	ssrc     uint32
	sequence uint16
}

func newReceiver(clockRate int) *receiver {
	r := &receiver{sequence: 65534}
	r.Depacketizer = payload.NewDepacketizer(clockRate, func(u payload.Unit) {
		u.Data = slices.Clone(u.Data)
		r.units = append(r.units, u)
	})
	return r
}

// primed returns a receiver at 8000 Hz that has had start, and forgotten it.
func primed() *receiver {
	r := newReceiver(8000)
	_ = r.take(0, kit.Single(start))
	r.units = nil
	return r
}

// take pushes the next packets, nil for a lost one, and returns the last error.
func (r *receiver) take(timestamp uint32, payloads ...[]byte) (last error) {
	for _, p := range payloads {
		if r.sequence++; p != nil {
			if err := r.Push(&payload.Received{SSRC: r.ssrc, Sequence: r.sequence, Timestamp: timestamp, Payload: p}); err != nil {
				last = err
			}
		}
	}
	return last
}

func (r *receiver) stream() []byte {
	var stream []byte
	for _, u := range r.units {
		stream = append(stream, u.Data...)
	}
	return stream
}
