package session

import (
	"net"
	"testing"
	"time"

	"github.com/pion/rtcp"
	"github.com/stretchr/testify/require"

	kit "github.com/gst-haptics/gst-hmpg/tests/testkit"
)

const ms = time.Millisecond

func TestAReportHoldsTheCountsOfRFC3550(t *testing.T) {
	var r Reception
	// Of the eight from 65532 to 3, two are lost. The last is 16 ms late, which is 128 ticks.
	for i, sequence := range []uint16{65532, 65533, 65535, 0, 2} {
		r.Packet(sequence, uint32(80*i), 8000, time.Duration(i)*10*ms)
	}
	r.Packet(3, 400, 8000, 66*ms)
	r.SenderReport(0x1111_2222_3333_4444, 100*ms)
	require.Equal(t, rtcp.ReceptionReport{
		SSRC: 7, FractionLost: 64, TotalLost: 2, LastSequenceNumber: 1<<16 + 3, Jitter: 128 / 16,
		LastSenderReport: 0x2222_3333, Delay: 1 << 15,
	}, r.Report(7, 600*ms))
	require.False(t, r.Due(849*ms))
	require.True(t, r.Due(850*ms))

	for range 4 {
		r.Packet(4, 480, 8000, 700*ms)
	}
	copies := r.Report(7, time.Second)
	require.Equal(t, []uint32{0, 1<<24 - 1}, []uint32{uint32(copies.FractionLost), copies.TotalLost})

	r.Packet(30_000, 0, 8000, time.Second)
	require.Zero(t, r.Report(7, time.Second).TotalLost, "a sender that starts again has lost nothing")
}

func listen(t *testing.T, l *Listener) (port int, packets chan []byte) {
	port, packets = kit.FreePort(t), make(chan []byte, 100)
	l.OnPacket = func(datagram []byte) { packets <- append([]byte(nil), datagram...) }
	l.ClockRate = func() int { return 8000 }
	require.NoError(t, l.Listen("127.0.0.1", port))
	t.Cleanup(func() { require.NoError(t, l.Close()) })
	return port, packets
}

func socket(t *testing.T) *net.UDPConn {
	s, err := net.ListenUDP("udp", &net.UDPAddr{IP: net.IPv4(127, 0, 0, 1)})
	require.NoError(t, err)
	t.Cleanup(func() { _ = s.Close() })
	require.NoError(t, s.SetReadDeadline(time.Now().Add(time.Minute)))
	return s
}

func sendTo(t *testing.T, s *net.UDPConn, port int, datagram []byte) {
	_, err := s.WriteToUDP(datagram, &net.UDPAddr{IP: net.IPv4(127, 0, 0, 1), Port: port})
	require.NoError(t, err)
}

func nextRTCP(t *testing.T, s *net.UDPConn) []rtcp.Packet {
	buffer := make([]byte, 1500)
	n, err := s.Read(buffer)
	require.NoError(t, err)
	var compound rtcp.CompoundPacket
	require.NoError(t, compound.Unmarshal(buffer[:n]))
	return compound
}

func TestReportsGoWhereTheSendersComeFrom(t *testing.T) {
	heard := make(chan rtcp.Packet, 1)
	port, _ := listen(t, &Listener{OnRTCP: func(p rtcp.Packet) { heard <- p }})
	media, control := socket(t), socket(t)
	report, err := (&rtcp.SenderReport{SSRC: 7, NTPTime: 5 << 32}).Marshal()
	require.NoError(t, err)
	sendTo(t, control, port+1, report)
	<-heard
	sendTo(t, media, port, kit.RTP(7, 100, 0, []byte{1}))
	block := nextRTCP(t, control)[0].(*rtcp.ReceiverReport).Reports[0]
	require.Equal(t, []uint32{7, 100, 5 << 16}, []uint32{block.SSRC, block.LastSequenceNumber, block.LastSenderReport})
}

func TestReportsGoToAChosenPortAndStrangersTakeNoRoom(t *testing.T) {
	media, control := socket(t), socket(t)
	l := &Listener{ReportPort: control.LocalAddr().(*net.UDPAddr).Port}
	port, packets := listen(t, l)
	for ssrc := range uint32(50) {
		sendTo(t, media, port, []byte("no RTP"))
		sendTo(t, media, port, kit.RTP(ssrc, 1, 0, []byte{1}))
		require.Equal(t, ssrc, nextRTCP(t, control)[0].(*rtcp.ReceiverReport).Reports[0].SSRC)
	}
	require.Len(t, packets, 100)
	l.mutex.Lock()
	defer l.mutex.Unlock()
	require.Len(t, l.senders, maxSenders)
}

func TestAPortInUseIsNamed(t *testing.T) {
	port, _ := listen(t, new(Listener))
	require.ErrorContains(t, new(Listener).Listen("127.0.0.1", port), "cannot receive RTP and RTCP on ports")
}
