// Package gateway passes one sender's RTP on to browsers.
//
//	RTP, RTCP ─► Gateway ─┬─► haptics: an unordered data channel, without retransmission
//	                      ├─► control: a reliable one, with the State
//	                      └─► audio and video: ordinary tracks
package gateway

import (
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net"
	"sync"
	"time"

	"github.com/pion/ice/v4"
	"github.com/pion/interceptor"
	"github.com/pion/webrtc/v4"

	"github.com/gst-haptics/gst-hmpg/payload"
)

// heartbeat is how often each viewer is sent the State, by which it also knows that the gateway lives.
const heartbeat = time.Second

// Config says what a Gateway takes in, and whom it lets watch.
type Config struct {
	Streams
	// ReportPort is where on the sender's machine the haptics' receiver reports go, or 0 for the source of its RTCP.
	ReportPort int
	// Token, unless it is empty, must be in a viewer's address.
	Token      string
	STUN       string // This is the URL of a STUN server, or empty.
	MaxViewers int
	Log        func(format string, args ...any)
}

// Gateway serves the viewers of one sender.
type Gateway struct {
	Config
	api     *webrtc.API
	sockets []io.Closer
	tracks  []*track
	done    chan struct{}

	mutex   sync.Mutex
	viewers map[*viewer]bool
	haptics haptics
	video   senderReport
}

// New starts a Gateway. All WebRTC traffic goes through one UDP socket, which it closes in the end.
func New(c Config, media net.PacketConn) (*Gateway, error) {
	g := &Gateway{Config: c, viewers: map[*viewer]bool{}, done: make(chan struct{})}
	g.haptics.depacketizer = payload.NewDepacketizer(payload.DefaultClockRate, g.noteUnit)
	if err := errors.Join(g.makeAPI(media), g.listen()); err != nil {
		g.Close()
		return nil, err
	}
	go g.beat()
	return g, nil
}

func (g *Gateway) makeAPI(media net.PacketConn) error {
	var settings webrtc.SettingEngine
	mux := webrtc.NewICEUDPMux(nil, media)
	g.sockets = append(g.sockets, mux)
	settings.SetICEUDPMux(mux)
	settings.SetIncludeLoopbackCandidate(true)
	settings.SetNetworkTypes([]webrtc.NetworkType{webrtc.NetworkTypeUDP4, webrtc.NetworkTypeUDP6})
	settings.SetICEMulticastDNSMode(ice.MulticastDNSModeDisabled)
	// A lite agent only answers, so no viewer can make it send to an address of another's.
	settings.SetLite(g.STUN == "")
	settings.SetSCTPMaxReceiveBufferSize(maxBuffered)
	settings.SetICETimeouts(handshakeTime/2, handshakeTime/2, heartbeat)
	engine, interceptors := new(webrtc.MediaEngine), new(interceptor.Registry)
	if err := errors.Join(engine.RegisterDefaultCodecs(), webrtc.ConfigureNack(engine, interceptors)); err != nil {
		return fmt.Errorf("cannot set WebRTC up: %w", err)
	}
	g.api = webrtc.NewAPI(webrtc.WithSettingEngine(settings), webrtc.WithMediaEngine(engine), webrtc.WithInterceptorRegistry(interceptors))
	return nil
}

// Close ends every connection.
func (g *Gateway) Close() {
	close(g.done)
	for _, v := range g.currentViewers() {
		v.close()
	}
	for _, socket := range g.sockets {
		_ = socket.Close() // Nothing waits to be written.
	}
}

func (g *Gateway) currentViewers() (viewers []*viewer) {
	g.mutex.Lock()
	defer g.mutex.Unlock()
	for v := range g.viewers {
		viewers = append(viewers, v)
	}
	return viewers
}

// State is what a player needs besides the packets.
type State struct {
	SSRC      uint32 `json:"ssrc"`
	ClockRate int    `json:"clockRate"`
	// Initialization is the sender's last initialization unit, from which a late viewer starts.
	Initialization []byte `json:"initialization,omitempty"`
	// Sync is an RTP timestamp of the haptics and one of the video, for the same instant.
	Sync *[2]uint32 `json:"sync,omitempty"`
}

// state returns the State as JSON. The caller holds the mutex.
func (g *Gateway) state() []byte {
	h := &g.haptics
	s := State{SSRC: h.ssrc, ClockRate: h.clockRate, Initialization: h.initialization}
	if h.report.ssrc == h.ssrc && h.report.ntp != 0 && g.video.ntp != 0 {
		s.Sync = &[2]uint32{h.report.rtp, g.video.videoTimeAt(h.report.ntp)}
	}
	text, _ := json.Marshal(s) // Numbers and bytes cannot fail.
	return text
}

// announce sends the State to every viewer. The caller holds the mutex.
func (g *Gateway) announce() {
	state := g.state()
	for v := range g.viewers {
		v.control.offer(state)
	}
}

func (g *Gateway) beat() {
	ticker := time.NewTicker(heartbeat)
	defer ticker.Stop()
	for {
		select {
		case <-g.done:
			return
		case <-ticker.C:
			g.mutex.Lock()
			g.announce()
			g.mutex.Unlock()
		}
	}
}
