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

// mostRounds is how many reports, each about 100 datagrams, the sender may take to settle.
const mostRounds = 40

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
		require.Less(r.t, rounds, mostRounds, "%v", r.Child("it").Counters())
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

func TestTheRoundTripIsTheTimeSinceASenderReportLessTheReceiversWait(t *testing.T) {
	port := kit.FreePort(t)
	socket, err := net.ListenPacket("udp", fmt.Sprint("127.0.0.1:", port+1))
	require.NoError(t, err)
	defer func() { require.NoError(t, socket.Close()) }()
	p := rig.Launch(t, "hmpgtestsrc is-live=true ! rtphmpgpay name=it congestion-control=true ! rtp.send_rtp_sink "+
		"rtpsession name=rtp rtcp-min-interval=50000000 bandwidth=10000000 rtp.send_rtp_src ! fakesink "+
		"rtp.send_rtcp_src ! udpsink host=127.0.0.1 port=%d sync=false async=false "+
		"udpsrc address=127.0.0.1 port=%d ! rtp.recv_rtcp_sink", port+1, port)
	began := time.Now()
	p.Go(rig.Playing)

	var sent *rtcp.SenderReport
	for buffer := make([]byte, 1500); sent == nil || sent.PacketCount < 2; {
		n, _, err := socket.ReadFrom(buffer)
		require.NoError(t, err)
		parts, err := rtcp.Unmarshal(buffer[:n])
		require.NoError(t, err)
		sent, _ = parts[0].(*rtcp.SenderReport)
	}
	time.Sleep(300 * ms)
	const quarterSecond = 1 << 14
	answer, err := (&rtcp.ReceiverReport{SSRC: 2, Reports: []rtcp.ReceptionReport{
		{SSRC: sent.SSRC, LastSenderReport: uint32(sent.NTPTime >> 16), Delay: quarterSecond},
	}}).Marshal()
	require.NoError(t, err)
	_, err = socket.WriteTo(answer, &net.UDPAddr{IP: net.IPv4(127, 0, 0, 1), Port: port})
	require.NoError(t, err)

	roundTrip := func() time.Duration { return time.Duration(p.Child("it").Counters()["round-trip"]) }
	require.Eventually(t, func() bool { return roundTrip() > 0 }, time.Minute, ms)
	require.GreaterOrEqual(t, roundTrip(), 50*ms)
	require.LessOrEqual(t, roundTrip(), time.Since(began)-250*ms)
}

func TestReportsAreHeardFromAnyBranchOfATee(t *testing.T) {
	for _, first := range []string{"fakesink async=false", "other.send_rtp_sink rtpsession name=other other.send_rtp_src ! fakesink async=false"} {
		r := newReporter(t, "tee name=t t. ! "+first+" t. !")
		r.until("loss-ppm", func(n int) bool { return n > 0 }, 5)
		r.RequireWarnings()
	}
}

// The noise is new in each run, and a bit rate holds for the units together. So their sizes are compared as means.
func TestAFullLinkCostsCopiesQualityAndDelayButNoSignal(t *testing.T) {
	r := newReporter(t, "")
	first := r.take(100, 0)
	initialization := decode(t, first[0]).Payload[1:]
	unitsOf := func(sent []rig.Buffer) []rig.Buffer {
		next := decode(t, sent[0])
		opening := rig.Buffer{Data: kit.RTP(1, next.SequenceNumber-1, next.Timestamp, kit.Single(initialization))}
		return relay(depayloader(t, ""), append([]rig.Buffer{opening}, sent...))[1:]
	}
	meanSize := func(units []rig.Buffer) int { return len(rig.Bytes(units)) / len(units) }
	full := meanSize(unitsOf(first[30:]))

	// Short of the longest aggregate, the headers that are saved go back into quality.
	for rounds := 0; r.take(100, 90)[99].Duration < 32*ms; rounds++ {
		require.Less(t, rounds, mostRounds)
	}
	last := r.Pull("out", 10)
	require.Equal(t, 10, distinct(t, last))
	units := unitsOf(last)
	require.Len(t, units, 40)
	require.Less(t, meanSize(units), full*3/4)
	decoded := rig.Launch(t, "filesrc location=%s ! hmpgparse ! hmpgdec ! %s ! %s", kit.Write(t, initialization, rig.Bytes(units)), s16, out)
	samples := kit.S16(rig.Bytes(decoded.Run()))
	require.Len(t, samples, 64*len(units))
	for unit := range slices.Chunk(samples, 64) {
		require.NotEqual(t, make([]int16, 64), unit, "the signal has a hole")
	}

	r.Child("it").Set("congestion-control", "false")
	r.take(30, 0)
	require.InEpsilon(t, full, meanSize(unitsOf(r.take(60, 0))), 0.1)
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
