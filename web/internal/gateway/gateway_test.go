package gateway

import (
	"bytes"
	"encoding/binary"
	"encoding/json"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/http/httptest"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"syscall"
	"testing"
	"testing/fstest"
	"time"

	"github.com/pion/ice/v4"
	"github.com/pion/rtcp"
	"github.com/pion/webrtc/v4"
	"github.com/stretchr/testify/require"

	kit "github.com/gst-haptics/gst-hmpg/tests/testkit"
)

const patience, poll = time.Minute, time.Millisecond

type stage struct {
	*Gateway
	t      testing.TB
	server *httptest.Server
}

func newStage(t testing.TB, c Config) *stage {
	media, err := net.ListenPacket("udp", "127.0.0.1:0")
	require.NoError(t, err)
	port := kit.FreePort(t)
	c.Streams, c.Log = Streams{Haptics: Stream{Address: "127.0.0.1", Port: port}, Video: Stream{Address: "127.0.0.1", Port: port + 2}, VideoCodec: "vp8"}, t.Logf
	g, err := New(c, media)
	require.NoError(t, err)
	s := &stage{g, t, httptest.NewServer(g.Handler(fstest.MapFS{"index.html": {}}))}
	t.Cleanup(func() { s.server.Close(); g.Close() })
	return s
}

func (s *stage) dial(port int) net.Conn {
	socket, err := net.Dial("udp", fmt.Sprint("127.0.0.1:", port))
	require.NoError(s.t, err)
	s.t.Cleanup(func() { _ = socket.Close() })
	return socket
}

func (s *stage) post(path, body string, change func(*http.Request)) (status int, answer string) {
	request, err := http.NewRequest(http.MethodPost, s.server.URL+path, strings.NewReader(body))
	require.NoError(s.t, err)
	change(request)
	response, err := s.server.Client().Do(request)
	require.NoError(s.t, err)
	defer func() { _ = response.Body.Close() }()
	text, err := io.ReadAll(response.Body)
	require.NoError(s.t, err)
	return response.StatusCode, string(text)
}

// client does what the page does.
type client struct {
	*webrtc.PeerConnection
	status int
	state  atomic.Pointer[State]
}

func (s *stage) connect(onPacket func([]byte)) *client {
	var settings webrtc.SettingEngine
	settings.SetIncludeLoopbackCandidate(true)
	settings.SetIPFilter(net.IP.IsLoopback)
	settings.SetICEMulticastDNSMode(ice.MulticastDNSModeDisabled)
	settings.SetSCTPMaxReceiveBufferSize(maxBuffered)
	peer, err := webrtc.NewAPI(webrtc.WithSettingEngine(settings)).NewPeerConnection(webrtc.Configuration{})
	require.NoError(s.t, err)
	s.t.Cleanup(func() { _ = peer.Close() })
	c, yes := &client{PeerConnection: peer}, true
	for id, take := range []func([]byte){onPacket, func(text []byte) {
		if state := new(State); json.Unmarshal(text, state) == nil {
			c.state.Store(state)
		}
	}} {
		number := uint16(id)
		channel, err := peer.CreateDataChannel("", &webrtc.DataChannelInit{Negotiated: &yes, ID: &number})
		require.NoError(s.t, err)
		channel.OnMessage(func(m webrtc.DataChannelMessage) { take(m.Data) })
	}
	_, err = peer.AddTransceiverFromKind(webrtc.RTPCodecTypeVideo, webrtc.RTPTransceiverInit{Direction: webrtc.RTPTransceiverDirectionRecvonly})
	require.NoError(s.t, err)
	offer, err := peer.CreateOffer(nil)
	require.NoError(s.t, err)
	require.NoError(s.t, peer.SetLocalDescription(offer))
	var answer string
	if c.status, answer = s.post("/offer", offer.SDP, func(*http.Request) {}); c.status == http.StatusOK {
		require.NoError(s.t, peer.SetRemoteDescription(webrtc.SessionDescription{Type: webrtc.SDPTypeAnswer, SDP: answer}))
		require.Eventually(s.t, func() bool { return c.state.Load() != nil }, patience, poll)
	}
	return c
}

func TestWhoMayConnect(t *testing.T) {
	open, guarded := newStage(t, Config{MaxViewers: 1}), newStage(t, Config{MaxViewers: 1, Token: "secret"})
	plain := func(*http.Request) {}
	for _, c := range []struct {
		*stage
		path, body string
		change     func(*http.Request)
		status     int
	}{
		{open, "/offer", "no SDP", plain, http.StatusBadRequest},
		{open, "/offer", strings.Repeat("a", maxOffer+1), plain, http.StatusRequestEntityTooLarge},
		{open, "/offer", "", func(r *http.Request) { r.Header.Set("Origin", "http://other.test") }, http.StatusForbidden},
		{open, "/offer", "", func(r *http.Request) { r.Header.Set("Origin", "null") }, http.StatusForbidden},
		{open, "/offer", "", func(r *http.Request) { r.Host = "rebound.test" }, http.StatusForbidden},
		{guarded, "/offer", "", plain, http.StatusForbidden},
		{guarded, "/offer?token=secre", "", plain, http.StatusForbidden},
		{guarded, "/offer?token=secret", "no SDP", func(r *http.Request) { r.Host = "lan.test" }, http.StatusBadRequest},
	} {
		status, answer := c.post(c.path, c.body, c.change)
		require.Equal(t, c.status, status, answer)
	}

	first := open.connect(func([]byte) {})
	require.Equal(t, http.StatusOK, first.status, "a refused offer holds no place")
	require.Equal(t, http.StatusServiceUnavailable, open.connect(nil).status)
	require.NoError(t, first.Close())
	require.Eventually(t, func() bool { return len(open.currentViewers()) == 0 }, patience, poll)
}

func TestTheStateHasTheInitializationUnitAndTheSameInstant(t *testing.T) {
	s := newStage(t, Config{MaxViewers: 1})
	start := kit.Init(0, 1000, kit.Perception(6, 16000))
	for i, fragment := range kit.Fragments(start, 20) {
		_, _ = s.dial(s.Haptics.Port).Write(kit.RTP(7, uint16(i), 0, fragment))
	}
	// The haptics' report is half a second after the video's, whose timestamp is about to wrap.
	for port, report := range map[int]rtcp.SenderReport{s.Haptics.Port + 1: {SSRC: 7, NTPTime: 21 << 31, RTPTime: 500}, s.Video.Port: {NTPTime: 10 << 32, RTPTime: 1<<32 - 5000}} {
		packet, _ := report.Marshal()
		_, _ = s.dial(port).Write(packet)
	}
	c, want := s.connect(func([]byte) {}), State{7, 16000, start, &[2]uint32{500, 40_000}, "vp8", false}
	require.Eventually(t, func() bool { return c.state.Load().Sync != nil }, patience, poll)
	require.Equal(t, want, *c.state.Load())
}

func TestASlowViewerHarmsNoOther(t *testing.T) {
	s, stuck, arrivals := newStage(t, Config{MaxViewers: 2}), make(chan bool), make(chan []byte)
	defer close(stuck)
	s.connect(func([]byte) { <-stuck })
	s.connect(func(packet []byte) { arrivals <- packet })
	socket := s.dial(s.Haptics.Port)
	for n := range 1000 { // This is ten times what the stuck viewer can buffer.
		packet := kit.RTP(1, uint16(n), 0, bytes.Repeat([]byte{byte(n)}, 1000))
		_, _ = socket.Write(packet)
		select {
		case got := <-arrivals:
			require.Equal(t, packet, got)
		case <-time.After(patience):
			t.Fatal("packet", n, "did not arrive")
		}
	}
}

// BenchmarkFiftyViewers sends 250 haptic packets a second and 500 kbit/s of video for 20 s. The viewers share the gateway's process.
func BenchmarkFiftyViewers(b *testing.B) {
	const viewers, packets = 50, 5000
	s, began := newStage(b, Config{MaxViewers: viewers}), time.Now()
	var mutex sync.Mutex
	var delays []time.Duration
	for range viewers {
		s.connect(func(packet []byte) {
			delay := time.Since(began) - time.Duration(binary.BigEndian.Uint64(packet[12:]))
			mutex.Lock()
			defer mutex.Unlock()
			delays = append(delays, delay)
		})
	}
	cpu := func() float64 {
		var used syscall.Rusage
		require.NoError(b, syscall.Getrusage(syscall.RUSAGE_SELF, &used))
		return time.Duration(used.Utime.Nano() + used.Stime.Nano()).Seconds()
	}
	haptics, video, start, before := s.dial(s.Haptics.Port), s.dial(s.Video.Port), time.Now(), cpu()
	for n := range packets {
		time.Sleep(time.Until(start.Add(time.Duration(n) * 4 * time.Millisecond)))
		_, _ = haptics.Write(kit.RTP(1, uint16(n), 0, append(binary.BigEndian.AppendUint64(nil, uint64(time.Since(began))), make([]byte, 40)...)))
		if n%4 == 0 {
			_, _ = video.Write(kit.RTP(2, uint16(n/4), uint32(n*360), make([]byte, 1000)))
		}
	}
	b.ReportMetric((cpu()-before)/time.Since(start).Seconds(), "cores")
	time.Sleep(time.Second)
	mutex.Lock()
	defer mutex.Unlock()
	slices.Sort(delays)
	b.ReportMetric(100-100*float64(len(delays))/viewers/packets, "%lost")
	b.ReportMetric(delays[len(delays)/2].Seconds()*1000, "ms-median")
	b.ReportMetric(delays[len(delays)*99/100].Seconds()*1000, "ms-99%")
}

func TestASenderGetsReceiverReports(t *testing.T) {
	s := newStage(t, Config{MaxViewers: 1})
	socket := s.dial(s.Haptics.Port)
	report, err := (&rtcp.SenderReport{SSRC: 7, NTPTime: 1 << 32}).Marshal()
	require.NoError(t, err)
	for _, datagram := range [][]byte{report, kit.RTP(7, 100, 0, kit.Single(kit.Init(0, 1000)))} {
		_, err = socket.Write(datagram)
		require.NoError(t, err)
	}
	answer := make([]byte, 1500)
	require.NoError(t, socket.SetReadDeadline(time.Now().Add(patience)))
	n, err := socket.Read(answer)
	require.NoError(t, err)
	parts, err := rtcp.Unmarshal(answer[:n])
	require.NoError(t, err)
	require.EqualValues(t, 100, parts[0].(*rtcp.ReceiverReport).Reports[0].LastSequenceNumber)
}
