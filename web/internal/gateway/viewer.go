package gateway

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"sync"
	"time"

	"github.com/pion/rtcp"
	"github.com/pion/webrtc/v4"
)

const (
	// handshakeTime is how long a viewer may hold a place without being connected.
	handshakeTime = 10 * time.Second
	// maxQueued messages and maxBuffered bytes may wait for one viewer. More would only be late.
	maxQueued, maxBuffered = 256, 64 << 10

	// Both ends make the data channels, with these ids.
	hapticsChannel, controlChannel = 0, 1
)

var errFull = errors.New("the gateway has as many viewers as it allows")

type viewer struct {
	connection       *webrtc.PeerConnection
	haptics, control outbox
	ssrcs            map[*track]uint32 // This does not change once the viewer is known to the gateway.
	close            func()
}

// outbox takes messages to a data channel. It drops what the viewer cannot keep up with, so that it never holds up another.
type outbox chan []byte

func (o outbox) offer(message []byte) {
	select {
	case o <- message:
	default:
	}
}

func (o outbox) run(channel *webrtc.DataChannel, done <-chan struct{}) {
	for {
		select {
		case <-done:
			return
		case message := <-o:
			if channel.ReadyState() == webrtc.DataChannelStateOpen && channel.BufferedAmount() < maxBuffered {
				_ = channel.Send(message) // A connection that has failed closes by itself.
			}
		}
	}
}

// report passes on a sender report, by which the browser lines audio and video up.
func (v *viewer) report(t *track, r rtcp.SenderReport) {
	r.SSRC, r.Reports = v.ssrcs[t], nil
	_ = v.connection.WriteRTCP([]rtcp.Packet{&r}) // It may not be connected yet.
}

// answer admits a viewer, and returns the answer to its offer.
func (g *Gateway) answer(ctx context.Context, offer string) (answer string, err error) {
	var config webrtc.Configuration
	if g.STUN != "" {
		config.ICEServers = []webrtc.ICEServer{{URLs: []string{g.STUN}}}
	}
	connection, err := g.api.NewPeerConnection(config)
	if err != nil {
		return "", err
	}
	v := &viewer{connection: connection, haptics: make(outbox, maxQueued), control: make(outbox, maxQueued), ssrcs: map[*track]uint32{}}
	done := make(chan struct{})
	v.close = sync.OnceFunc(func() {
		g.mutex.Lock()
		delete(g.viewers, v)
		g.mutex.Unlock()
		close(done)
		go func() { _ = connection.Close() }() // This may be one of its own handlers.
	})
	if err = cmp.Or(g.equip(v, done), g.admit(v)); err == nil {
		answer, err = negotiate(ctx, connection, offer)
	}
	if err != nil {
		v.close()
	}
	return answer, err
}

func (g *Gateway) admit(v *viewer) error {
	g.mutex.Lock()
	defer g.mutex.Unlock()
	if len(g.viewers) >= g.MaxViewers {
		return errFull
	}
	g.viewers[v] = true
	return nil
}

// equip gives a viewer its channels and tracks.
func (g *Gateway) equip(v *viewer, done <-chan struct{}) error {
	yes, no, never, hapticsID, controlID := true, false, uint16(0), uint16(hapticsChannel), uint16(controlChannel)
	haptics, err := v.connection.CreateDataChannel("haptics", &webrtc.DataChannelInit{Negotiated: &yes, ID: &hapticsID, Ordered: &no, MaxRetransmits: &never})
	control, controlErr := v.connection.CreateDataChannel("control", &webrtc.DataChannelInit{Negotiated: &yes, ID: &controlID})
	if err = cmp.Or(err, controlErr); err != nil {
		return err
	}
	go v.haptics.run(haptics, done)
	go v.control.run(control, done)
	unconnected := time.AfterFunc(handshakeTime, v.close)
	control.OnOpen(func() {
		unconnected.Stop()
		g.mutex.Lock()
		defer g.mutex.Unlock()
		v.control.offer(g.state())
	})
	control.OnClose(v.close)
	v.connection.OnDataChannel(func(*webrtc.DataChannel) { v.close() }) // A viewer has nothing to send.
	v.connection.OnConnectionStateChange(func(state webrtc.PeerConnectionState) {
		if state == webrtc.PeerConnectionStateFailed || state == webrtc.PeerConnectionStateClosed {
			v.close()
		}
	})
	for _, t := range g.tracks {
		sender, err := v.connection.AddTrack(t.TrackLocalStaticRTP)
		if err != nil {
			return err
		}
		v.ssrcs[t] = uint32(sender.GetParameters().Encodings[0].SSRC)
		// Reading is what answers the viewer's requests to send a packet again.
		go func() {
			for buffer := make([]byte, 1500); ; {
				if _, _, err := sender.Read(buffer); err != nil {
					return
				}
			}
		}()
	}
	return nil
}

func negotiate(ctx context.Context, connection *webrtc.PeerConnection, offer string) (string, error) {
	if err := connection.SetRemoteDescription(webrtc.SessionDescription{Type: webrtc.SDPTypeOffer, SDP: offer}); err != nil {
		return "", fmt.Errorf("the offer cannot be used: %w", err)
	}
	gathered := webrtc.GatheringCompletePromise(connection)
	answer, err := connection.CreateAnswer(nil)
	if err == nil {
		err = connection.SetLocalDescription(answer)
	}
	if err != nil {
		return "", fmt.Errorf("the offer cannot be answered; does this browser have the sender's codecs? %w", err)
	}
	select {
	case <-gathered:
		return connection.LocalDescription().SDP, nil
	case <-ctx.Done():
		return "", ctx.Err()
	}
}
