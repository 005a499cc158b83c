package gateway

import (
	"encoding/binary"
	"fmt"
	"io"
	"net"
	"net/http"
	"strings"
	"testing"

	"github.com/pion/stun/v4"
	"github.com/stretchr/testify/require"

	kit "github.com/gst-haptics/gst-hmpg/tests/testkit"
)

const offer = "v=0\r\no=- 1 1 IN IP4 127.0.0.1\r\ns=-\r\nt=0 0\r\na=group:BUNDLE 0\r\n" +
	"m=application 9 UDP/DTLS/SCTP webrtc-datachannel\r\nc=IN IP4 0.0.0.0\r\na=mid:0\r\na=ice-ufrag:abcd\r\n" +
	"a=ice-pwd:abcdefghijklmnopqrstuvwx\r\na=fingerprint:sha-256 AB:CD\r\na=setup:actpass\r\na=sctp-port:5000\r\n"

func TestAnAnswerNamesTheAddressThatTheViewerHasUsed(t *testing.T) {
	s := newStage(t, Config{MaxViewers: 1, Token: "secret"})
	_, answer := s.post("/offer?token=secret", offer, func(r *http.Request) { r.Host = "198.51.100.7:9000" })
	require.Contains(t, answer, " 198.51.100.7 9000 typ ")
}

func TestAPublicURLGivesTheOriginTheFolderAndTheAddress(t *testing.T) {
	public, err := ParsePublicURL("https://198.51.100.7:443/touch")
	require.NoError(t, err)
	s := newStage(t, Config{MaxViewers: 2, Token: "secret", PublicURL: public})
	from := func(origin string) func(*http.Request) {
		return func(r *http.Request) { r.Header.Set("Origin", origin) }
	}
	for _, path := range []string{"/offer", "/touch/offer"} {
		_, answer := s.post(path+"?token=secret", offer, from("https://198.51.100.7"))
		require.Contains(t, answer, fmt.Sprintf(" 198.51.100.7 %d typ ", s.media.bound.Port))
	}
	for path, origin := range map[string]string{"/haptics": "https://198.51.100.7", "/haptics?token=secret": "http://198.51.100.7"} {
		status, _ := s.post(path, "", from(origin))
		require.Equal(t, http.StatusForbidden, status)
	}
}

func TestSTUNIsAskedFromTheOnePort(t *testing.T) {
	server, err := net.ListenPacket("udp", "127.0.0.1:0")
	require.NoError(t, err)
	defer func() { require.NoError(t, server.Close()) }()
	go func() {
		request := &stun.Message{Raw: make([]byte, 1500)}
		n, from, err := server.ReadFrom(request.Raw)
		request.Raw = request.Raw[:n]
		if err == nil && request.Decode() == nil {
			mapped := &stun.XORMappedAddress{IP: net.IPv4(203, 0, 113, 9), Port: from.(*net.UDPAddr).Port}
			_, _ = server.WriteTo(stun.MustBuild(request, stun.BindingSuccess, mapped).Raw, from)
		}
	}()
	address, err := ResolveSTUN(fmt.Sprint("stun:", server.LocalAddr()))
	require.NoError(t, err)
	s := newStage(t, Config{MaxViewers: 1, STUN: address})
	_, answer := s.post("/offer", offer, func(*http.Request) {})
	require.Contains(t, answer, fmt.Sprintf(" 203.0.113.9 %d typ ", s.media.bound.Port))
	require.Equal(t, 1, strings.Count(answer, "203.0.113.9"))
}

func TestAPageMayFallBackToHTTPInItsOwnPlace(t *testing.T) {
	s := newStage(t, Config{MaxViewers: 1})
	status, _ := s.post("/offer?page=a", offer, func(*http.Request) {})
	require.Equal(t, http.StatusOK, status)
	status, _ = s.post("/haptics?page=b", "", func(*http.Request) {})
	require.Equal(t, http.StatusServiceUnavailable, status)

	response, err := s.server.Client().Post(s.server.URL+"/haptics?page=a", "", nil)
	require.NoError(t, err)
	defer func() { require.NoError(t, response.Body.Close()) }()
	status, _ = s.post("/haptics?page=a", "", func(*http.Request) {})
	require.Equal(t, http.StatusServiceUnavailable, status, "a place holds one of each way")

	packet := kit.RTP(1, 1, 0, kit.Single(kit.Silent(0, 5)))
	_, err = s.dial(s.Haptics.Port).Write(packet)
	require.NoError(t, err)
	for channel := uint32(controlChannel); channel != hapticsChannel; {
		var header uint32
		require.NoError(t, binary.Read(response.Body, binary.BigEndian, &header))
		message, err := io.ReadAll(io.LimitReader(response.Body, int64(header&0xffffff)))
		require.NoError(t, err)
		channel = header >> 24
		require.Equal(t, channel == hapticsChannel, string(message) == string(packet))
	}
}

func TestThePortBesideLoopbackHearsNoOtherAddress(t *testing.T) {
	socket, err := net.ListenPacket("udp", "127.0.0.1:0")
	require.NoError(t, err)
	defer func() { require.NoError(t, socket.Close()) }()
	for _, source := range []byte{2, 1} {
		sender, err := net.DialUDP("udp", &net.UDPAddr{IP: net.IPv4(127, 0, 0, source)}, socket.LocalAddr().(*net.UDPAddr))
		require.NoError(t, err)
		_, err = sender.Write([]byte{source})
		require.NoError(t, err)
		require.NoError(t, sender.Close())
	}
	heard := make([]byte, 1)
	_, _, err = ownOnly{socket, net.IPv4(127, 0, 0, 1)}.ReadFrom(heard)
	require.NoError(t, err)
	require.Equal(t, []byte{1}, heard)
}
