package gateway

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/pion/ice/v4"
	"github.com/pion/interceptor"
	"github.com/pion/rtcp"
	"github.com/pion/webrtc/v4"
)

const (
	// handshakeTime is how long a viewer may hold a place without being connected.
	handshakeTime = 10 * time.Second
	// SCTP shrinks its window after a loss, and waits a second, even on a channel that sends nothing again. With
	// a window for all that may wait, and a short timeout, fresh packets flow as soon as a dropout ends.
	sctpWindow, sctpTimeout = 4 * maxBuffered, 400 * time.Millisecond

	// Both ends make the data channels, with these ids.
	hapticsChannel, controlChannel = 0, 1
)

func newAPI(media ice.UDPMux) (*webrtc.API, error) {
	var settings webrtc.SettingEngine
	settings.SetICEUDPMux(media)
	settings.SetIncludeLoopbackCandidate(true)
	settings.SetNetworkTypes([]webrtc.NetworkType{webrtc.NetworkTypeUDP4, webrtc.NetworkTypeUDP6})
	settings.SetICEMulticastDNSMode(ice.MulticastDNSModeDisabled)
	// A lite agent only answers, so no viewer can make it send to an address of another's.
	settings.SetLite(true)
	settings.SetICETimeouts(handshakeTime/2, handshakeTime/2, heartbeat)
	settings.SetSCTPMaxReceiveBufferSize(maxBuffered)
	settings.SetSCTPMinCwnd(sctpWindow)
	settings.SetSCTPRTOMax(sctpTimeout)
	engine, interceptors := new(webrtc.MediaEngine), new(interceptor.Registry)
	if err := errors.Join(engine.RegisterDefaultCodecs(), webrtc.ConfigureNack(engine, interceptors)); err != nil {
		return nil, fmt.Errorf("cannot set WebRTC up: %w", err)
	}
	return webrtc.NewAPI(
		webrtc.WithSettingEngine(settings), webrtc.WithMediaEngine(engine), webrtc.WithInterceptorRegistry(interceptors),
	), nil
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
	ssrc, receives := v.ssrcs[t]
	if receives {
		r.SSRC, r.Reports = ssrc, nil
		_ = v.connection.WriteRTCP([]rtcp.Packet{&r}) // It may not be connected yet.
	}
}

// answer admits a viewer, and returns the answer to its offer.
func (g *Gateway) answer(ctx context.Context, page, offer string) (answer string, err error) {
	connection, err := g.api.NewPeerConnection(webrtc.Configuration{})
	if err != nil {
		return "", err
	}
	v := g.newViewer(page, connection)
	defer func() {
		if err != nil {
			v.close()
		}
	}()
	if err := g.addChannels(v); err != nil {
		return "", err
	}
	if err := g.addTracks(v, offer); err != nil {
		return "", err
	}
	if err := g.admit(v); err != nil {
		return "", err
	}
	return negotiate(ctx, connection, offer)
}

func (g *Gateway) addChannels(v *viewer) error {
	yes, no, never := true, false, uint16(0)
	hapticsID, controlID := uint16(hapticsChannel), uint16(controlChannel)
	haptics, err := v.connection.CreateDataChannel("haptics",
		&webrtc.DataChannelInit{Negotiated: &yes, ID: &hapticsID, Ordered: &no, MaxRetransmits: &never})
	if err != nil {
		return err
	}
	control, err := v.connection.CreateDataChannel("control", &webrtc.DataChannelInit{Negotiated: &yes, ID: &controlID})
	if err != nil {
		return err
	}
	go v.haptics.run(haptics, v.done)
	go v.control.run(control, v.done)
	unconnected := time.AfterFunc(handshakeTime, v.close)
	control.OnOpen(func() {
		unconnected.Stop()
		g.greet(v)
	})
	control.OnClose(v.close)
	v.connection.OnDataChannel(func(*webrtc.DataChannel) { v.close() }) // A viewer has nothing to send.
	v.connection.OnConnectionStateChange(func(state webrtc.PeerConnectionState) {
		if state == webrtc.PeerConnectionStateFailed || state == webrtc.PeerConnectionStateClosed {
			v.close()
		}
	})
	return nil
}

// addTracks leaves out those whose codec the browser lacks, so that it gets the rest.
func (g *Gateway) addTracks(v *viewer, offer string) error {
	v.ssrcs = map[*track]uint32{}
	for _, t := range g.tracks {
		if !strings.Contains(strings.ToLower(offer), " "+t.codec+"/") {
			continue
		}
		sender, err := v.connection.AddTrack(t.TrackLocalStaticRTP)
		if err != nil {
			return err
		}
		v.ssrcs[t] = uint32(sender.GetParameters().Encodings[0].SSRC)
		go answerRequests(sender)
	}
	return nil
}

// answerRequests reads a track's RTCP, which is what sends a packet again when the viewer asks.
func answerRequests(sender *webrtc.RTPSender) {
	buffer := make([]byte, 1500)
	for {
		if _, _, err := sender.Read(buffer); err != nil {
			return
		}
	}
}

func negotiate(ctx context.Context, connection *webrtc.PeerConnection, offer string) (string, error) {
	err := connection.SetRemoteDescription(webrtc.SessionDescription{Type: webrtc.SDPTypeOffer, SDP: offer})
	if err != nil {
		return "", fmt.Errorf("the offer cannot be used: %w", err)
	}
	gathered := webrtc.GatheringCompletePromise(connection)
	answer, err := connection.CreateAnswer(nil)
	if err == nil {
		err = connection.SetLocalDescription(answer)
	}
	if err != nil {
		return "", fmt.Errorf("the offer cannot be answered: %w", err)
	}
	select {
	case <-gathered:
		return connection.LocalDescription().SDP, nil
	case <-ctx.Done():
		return "", ctx.Err()
	}
}
