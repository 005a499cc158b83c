package elements_test

import (
	"fmt"
	"net"
	"slices"
	"testing"
	"time"

	"github.com/pion/rtcp"
	"github.com/stretchr/testify/require"

	"github.com/gst-haptics/gst-hmpg/tests/rig"
	kit "github.com/gst-haptics/gst-hmpg/tests/testkit"
)

// reporter is a receiver whose loss the test decides. It takes a controlled sender's packets from an appsink.
type reporter struct {
	*rig.Pipeline
	t              *testing.T
	socket         net.Conn
	highest        uint16
	expected, seen int
}

// newReporter puts some elements, if any, between the payloader and the session.
func newReporter(t *testing.T, between string) *reporter {
	port := kit.FreePort(t)
	socket, err := net.Dial("udp", fmt.Sprint("127.0.0.1:", port))
	require.NoError(t, err)
	t.Cleanup(func() { _ = socket.Close() })
	// With a pause of the test's own thread in it, a delay would mean nothing. So the source runs ahead of the clock, and the sink holds it back.
	p := rig.Launch(t, "audiotestsrc wave=pink-noise samplesperbuffer=64 ! %s ! hmpgenc unit-duration=8000000 "+
		"! rtphmpgpay name=it ssrc=1 seqnum-offset=0 redundancy=2 congestion-control=true ! %s rtp.send_rtp_sink_0 rtpbin name=rtp "+
		"rtp.send_rtp_src_0 ! %s max-buffers=1 udpsrc address=127.0.0.1 port=%d ! rtp.recv_rtcp_sink_0", mono, between, out, port).Go(rig.Playing)
	return &reporter{Pipeline: p, t: t, socket: socket}
}

// take reads so many datagrams, reports that some were lost, and returns them all.
func (r *reporter) take(datagrams, lost int) []rig.Buffer {
	buffers := r.Pull("out", datagrams)
	for _, b := range buffers {
		r.highest = max(r.highest, decode(r.t, b).SequenceNumber)
	}
	r.expected, r.seen = int(r.highest)+1, r.seen+datagrams-lost
	report, err := (&rtcp.ReceiverReport{SSRC: 2, Reports: []rtcp.ReceptionReport{
		{SSRC: 1, LastSequenceNumber: uint32(r.highest), TotalLost: uint32(r.expected-r.seen) & (1<<24 - 1)},
	}}).Marshal()
	require.NoError(r.t, err)
	_, err = r.socket.Write(report)
	require.NoError(r.t, err)
	time.Sleep(5 * ms)
	return buffers
}

// until goes on reporting until a counter satisfies a condition.
func (r *reporter) until(counter string, holds func(int) bool, lost int) {
	for rounds := 0; !holds(r.Child("it").Counters()[counter]); rounds++ {
		require.Less(r.t, rounds, 200, "%v", r.Child("it").Counters())
		r.take(100, lost)
	}
}

func distinct(t *testing.T, buffers []rig.Buffer) int {
	sequences := map[uint16]bool{}
	for _, b := range buffers {
		sequences[decode(t, b).SequenceNumber] = true
	}
	return len(sequences)
}

func TestCopiesFollowTheTrueLoss(t *testing.T) {
	r := newReporter(t, "")
	r.until("copies", func(n int) bool { return n == 0 && r.seen > 0 }, 0)
	r.take(20, 0)
	require.Equal(t, 100, distinct(t, r.take(100, 0)))

	r.until("loss-ppm", func(n int) bool { return n > 45_000 }, 5)
	require.InDelta(t, 33, distinct(t, r.take(99, 5)), 2)
	require.Zero(t, r.Child("it").Counters()["target-bitrate"])
	r.RequireWarnings()
}

func TestReportsAreHeardFromAnyBranchOfATee(t *testing.T) {
	for _, first := range []string{"fakesink async=false", "other.send_rtp_sink rtpsession name=other other.send_rtp_src ! fakesink async=false"} {
		r := newReporter(t, "tee name=t t. ! "+first+" t. !")
		r.until("loss-ppm", func(n int) bool { return n > 0 }, 5)
		r.RequireWarnings()
	}
}

func TestAFullLinkCostsCopiesQualityAndDelayButNoSignal(t *testing.T) {
	r := newReporter(t, "")
	full := len(r.take(100, 0)[99].Data)
	r.until("packets-mtap", func(n int) bool { return n > 0 }, 90)
	r.take(10, 0)
	last := r.take(10, 0)
	require.Equal(t, 10, distinct(t, last))
	units := relay(depayloader(t, ""), append([]rig.Buffer{{Data: kit.RTP(1, decode(t, last[0]).SequenceNumber-1, decode(t, last[0]).Timestamp, kit.Single(start))}}, last...))[1:]
	require.Greater(t, len(units), 19)
	for _, u := range units {
		require.True(t, len(u.Data) > 23+4 && len(u.Data) < full*2/3, "%d bytes, and %d at first", len(u.Data), full)
	}

	r.Child("it").Set("congestion-control", "false")
	r.take(30, 0)
	require.Greater(t, len(r.take(1, 0)[0].Data), full*3/4)
}

func TestThePayloaderNeverAsksForMoreThanTheUsersBitrate(t *testing.T) {
	for asked, want := range map[int]int{0: 50_000, 40_000: 40_000, 90_000: 50_000, 1: 35_000} {
		p := rig.Launch(t, "audiotestsrc wave=white-noise samplesperbuffer=64 ! %s ! hmpgenc unit-duration=8000000 bitrate=50000 ! %s max-buffers=1", mono, out).Go(rig.Playing).Settle()
		p.CustomUpstream(fmt.Sprintf("GstHmpgBitrate,bitrate=%d", asked))
		const headers = 23 * 8 * 125
		second := p.Pull("out", 250)[125:]
		rate := 8 * len(rig.Bytes(second))
		require.True(t, rate <= want && rate > (headers+want)/2, "%d for %d", rate, asked)
		require.False(t, slices.ContainsFunc(second, func(u rig.Buffer) bool { return len(u.Data) == 23 }), "a unit is empty")
	}
}

func TestCongestionControlWarnsOnceWithoutASessionAndReportsItsHold(t *testing.T) {
	h := payloader(t, "congestion-control=true")
	h.SetLive()
	h.Push(start, a, b, c)
	require.Equal(t, 32*ms, h.Latency())
	require.True(t, slices.EqualFunc([][]byte{start, a, b, c}, packets(t, h.Pull()), func(u []byte, p packet) bool { return slices.Equal(kit.Single(u), p.payload) }))
	h.RequireWarnings("no rtpsession or rtpbin follows")
}
