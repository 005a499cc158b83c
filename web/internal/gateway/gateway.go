// Package gateway passes one sender's RTP on to browsers.
//
//	RTP, RTCP ─► Gateway ─┬─► haptics: an unordered data channel, without retransmission
//	                      ├─► control: a reliable one, with the State
//	                      └─► audio and video: ordinary tracks
//
// Where WebRTC does not connect, the first two go over HTTP.
package gateway

import (
	"encoding/json"
	"io"
	"net"
	"net/url"
	"sync"
	"time"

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
	Token string
	// PublicURL, if set, is where viewers reach the page, and STUN a server that tells the public address.
	PublicURL  *url.URL
	STUN       *net.UDPAddr
	MaxViewers int
	Log        func(format string, args ...any)
}

// Gateway serves the viewers of one sender.
type Gateway struct {
	Config
	api        *webrtc.API
	media      *mediaPort
	warnOfSTUN func()
	sockets    []io.Closer
	tracks     []*track
	done       chan struct{}

	mutex   sync.Mutex
	viewers map[*viewer]bool
	haptics haptics
	video   senderReport
}

// New starts a Gateway. All WebRTC traffic goes through one UDP socket, which it closes in the end.
func New(c Config, media net.PacketConn) (g *Gateway, err error) {
	g = &Gateway{Config: c, media: newMediaPort(media), viewers: map[*viewer]bool{}, done: make(chan struct{})}
	g.sockets = []io.Closer{g.media}
	g.haptics.depacketizer = payload.NewDepacketizer(payload.DefaultClockRate, g.noteUnit)
	g.warnOfSTUN = sync.OnceFunc(func() { g.Log("the STUN server at %v does not answer", g.STUN) })
	g.api, err = newAPI(g.media)
	if err == nil {
		err = g.listen()
	}
	if err != nil {
		g.Close()
		return nil, err
	}
	go g.beat()
	return g, nil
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
	// Video is the codec of the video, if there is any, and Audio says that there is sound.
	Video string `json:"video,omitempty"`
	Audio bool   `json:"audio,omitempty"`
}

// state returns the State as JSON. The caller holds the mutex.
func (g *Gateway) state() []byte {
	h := &g.haptics
	s := State{SSRC: h.ssrc, ClockRate: h.clockRate, Initialization: h.initialization}
	s.Audio = g.Audio.Port != 0
	if g.Video.Port != 0 {
		s.Video = g.VideoCodec
	}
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
