// Package elements_test runs the elements in this process, among real GStreamer
// elements, where the race detector and the allocation counter can see them.
package elements_test

import (
	"testing"
	"time"

	"github.com/pion/rtp"
	"github.com/stretchr/testify/require"

	"github.com/gst-haptics/gst-hmpg/tests/rig"
	kit "github.com/gst-haptics/gst-hmpg/tests/testkit"
)

func TestMain(m *testing.M) { rig.Main(m) }

const (
	ms = time.Millisecond

	parsed   = "haptics/hmpg,parsed=true"
	rtpCaps  = "application/x-rtp,media=haptics,encoding-name=HMPG,clock-rate=8000"
	out      = "appsink name=out sync=false"
	keyUnit  = "GstForceKeyUnit,all-headers=true"
	pushMode = "queue ! " // hides the file's random access
)

var (
	start   = kit.Init(0, 1000)
	a, b, c = kit.Temporal(0, 100, 0xaa), kit.Temporal(1, 100, 0xbb), kit.Temporal(0, 100, 0xcc)
	quiet   = kit.Silent(0, 100)
)

func payloader(t *testing.T, properties string) *rig.Harness {
	return rig.NewHarness(t, "rtphmpgpay name=it timestamp-offset=0 "+properties, parsed, "")
}

func depayloader(t *testing.T, properties string) *rig.Harness {
	return rig.NewHarness(t, "rtphmpgdepay name=it "+properties, rtpCaps, "")
}

// packet is what matters of an RTP packet.
type packet struct {
	payload   []byte
	timestamp uint32
	marker    bool
}

func single(unit []byte, timestamp uint32) packet { return packet{kit.Single(unit), timestamp, false} }

func marked(unit []byte, timestamp uint32) packet { return packet{kit.Single(unit), timestamp, true} }

func decode(t *testing.T, buffer rig.Buffer) (p rtp.Packet) {
	require.NoError(t, p.Unmarshal(buffer.Data))
	return p
}

// packets decodes buffers, whose sequence numbers must be continuous.
func packets(t *testing.T, buffers []rig.Buffer) (all []packet) {
	for i, buffer := range buffers {
		p := decode(t, buffer)
		require.Equal(t, decode(t, buffers[0]).SequenceNumber+uint16(i), p.SequenceNumber)
		all = append(all, packet{p.Payload, p.Timestamp, p.Marker})
	}
	return all
}

// stream makes the RTP packets of consecutive units at 8000 Hz; a nil unit is a
// lost one of 100 ticks. Both counters wrap soon after the start.
func stream(units ...[]byte) (all [][]byte) {
	timestamp := uint32(1<<32 - 1000)
	for i, unit := range units {
		if unit == nil {
			timestamp += 800
			continue
		}
		all = append(all, kit.RTP(1, uint16(65534+i), timestamp, kit.Single(unit)))
		timestamp += 8 * uint32(kit.Ticks(unit))
	}
	return all
}

// timed returns the buffers that a stream without jumps in time must give.
func timed(file []byte) (buffers []rig.Buffer) {
	at := func(ticks int64) time.Duration {
		return time.Duration((ticks*1e9 + kit.Timescale(file) - 1) / kit.Timescale(file))
	}
	var now int64
	for i, unit := range kit.Split(file) {
		buffer := rig.Buffer{Data: unit, PTS: at(now), Duration: at(now+kit.Ticks(unit)) - at(now)}
		for flag, set := range map[uint]bool{rig.Discont: i == 0, rig.Header: kit.Type(unit) == kit.TypeInit, rig.Delta: unit[0]&1 == 1} {
			if set {
				buffer.Flags |= flag
			}
		}
		buffers, now = append(buffers, buffer), now+kit.Ticks(unit)
	}
	return buffers
}

// received is timed after RTP, whose marker flags the first unit after a silence.
func received(file []byte) []rig.Buffer {
	buffers, silence := timed(file), false
	for i, buffer := range buffers {
		silent := kit.Type(buffer.Data) == kit.TypeSilent
		buffers[i].Resync, silence = silence && !silent, silent && (silence || buffer.Duration > 0)
	}
	return buffers
}

// relay pushes packets into a depayloader, with their times, and returns its output.
func relay(depay *rig.Harness, sent []rig.Buffer) []rig.Buffer {
	for _, buffer := range sent {
		depay.PushAt(buffer.PTS, buffer.Data)
	}
	return depay.Pull()
}
