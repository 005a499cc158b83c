package gateway

import (
	"bytes"
	"cmp"
	"errors"
	"strconv"
	"sync"

	"github.com/pion/rtcp"
	"github.com/pion/rtp"
	"github.com/pion/webrtc/v4"

	"github.com/gst-haptics/gst-hmpg/internal/capsmap"
	"github.com/gst-haptics/gst-hmpg/internal/session"
	"github.com/gst-haptics/gst-hmpg/mihs"
	"github.com/gst-haptics/gst-hmpg/payload"
)

const (
	// maxPacket is the largest message that every browser takes on a data channel.
	maxPacket = 16 << 10
	// maxInitialization fits the State into a message of 64 KiB.
	maxInitialization = 32 << 10

	audioRate, videoRate = 48_000, 90_000
)

// haptics is what the gateway knows of the haptic stream. It depacketizes it only to find the initialization units, and to check the clock rate.
type haptics struct {
	depacketizer   *payload.Depacketizer
	inHand         uint32 // This is the SSRC of the packet that is being depacketized.
	ssrc           uint32
	clockRate      int
	initialization mihs.Unit
	report         senderReport
}

// senderReport ties a stream's RTP time to the sender's wall clock.
type senderReport struct {
	ssrc, rtp uint32
	ntp       uint64
}

func (r senderReport) videoTimeAt(ntp uint64) uint32 {
	const ntpSecond = 1 << 32
	return r.rtp + uint32(int64(float64(int64(ntp-r.ntp))/ntpSecond*videoRate))
}

func (g *Gateway) listen() error {
	h := &g.haptics
	clockRate := func() int { return cmp.Or(h.clockRate, payload.DefaultClockRate) }
	err := g.receive(g.Haptics, &session.Listener{ClockRate: clockRate, ReportPort: g.ReportPort},
		g.passHaptics, func(r *rtcp.SenderReport) { g.noteReport(&h.report, r) })
	if err != nil {
		return err
	}
	if err := g.addTrack(g.Audio, "audio", "opus", audioRate); err != nil {
		return err
	}
	return g.addTrack(g.Video, "video", g.VideoCodec, videoRate)
}

func (g *Gateway) addTrack(stream Stream, kind, codec string, clockRate int) error {
	if stream.Port == 0 {
		return nil
	}
	local, err := webrtc.NewTrackLocalStaticRTP(codecs[codec], kind, "hmpg")
	if err != nil {
		return err
	}
	t := &track{TrackLocalStaticRTP: local, codec: codec}
	for _, set := range g.ParameterSets {
		t.sets.note(set)
	}
	g.tracks = append(g.tracks, t)
	pass := func(packet *rtp.Packet, _ []byte) {
		for _, p := range t.forward(packet) {
			_ = t.WriteRTP(p) // A viewer that has gone is dropped by its own connection.
		}
	}
	listener := &session.Listener{ClockRate: func() int { return clockRate }}
	return g.receive(stream, listener, pass, func(r *rtcp.SenderReport) {
		if kind == "video" {
			g.noteReport(&g.video, r)
		}
		for _, v := range g.currentViewers() {
			v.report(t, *r)
		}
	})
}

// receive reads a stream's two ports until the gateway closes. Only one call of onPacket or onReport runs at a time.
func (g *Gateway) receive(
	stream Stream, l *session.Listener, onPacket func(*rtp.Packet, []byte), onReport func(*rtcp.SenderReport),
) error {
	warn := sync.OnceFunc(func() {
		g.Log("port %d: dropped a packet that is not RTP, or is over %d bytes", stream.Port, maxPacket)
	})
	warnOfType := sync.OnceFunc(func() {
		g.Log("port %d: dropped a packet whose payload type is not the description's %s", stream.Port, stream.PayloadType)
	})
	l.OnPacket = func(datagram []byte) {
		data := bytes.Clone(datagram)
		var packet rtp.Packet
		err := packet.Unmarshal(data)
		if err != nil || packet.Version != 2 || len(data) > maxPacket {
			warn()
			return
		}
		if stream.PayloadType != "" && stream.PayloadType != strconv.Itoa(int(packet.PayloadType)) {
			warnOfType()
			return
		}
		onPacket(&packet, data)
	}
	l.OnRTCP = func(part rtcp.Packet) {
		if report, ok := part.(*rtcp.SenderReport); ok {
			onReport(report)
		}
	}
	if err := l.Listen(stream.Address, stream.Port); err != nil {
		return err
	}
	g.sockets = append(g.sockets, l)
	return nil
}

func (g *Gateway) noteReport(into *senderReport, r *rtcp.SenderReport) {
	g.mutex.Lock()
	defer g.mutex.Unlock()
	*into = senderReport{r.SSRC, r.RTPTime, r.NTPTime}
	g.announce()
}

func (g *Gateway) passHaptics(packet *rtp.Packet, data []byte) {
	g.mutex.Lock()
	defer g.mutex.Unlock()
	h := &g.haptics
	h.inHand = packet.SSRC
	h.depacketizer.SetClockRate(cmp.Or(h.clockRate, payload.DefaultClockRate))
	// Each player reports the stream's faults. The clock rate is logged too, since only the gateway's user can mend it.
	err := h.depacketizer.Push(&payload.Received{SSRC: packet.SSRC, Timestamp: packet.Timestamp, Sequence: packet.SequenceNumber, Payload: packet.Payload})
	if errors.Is(err, payload.ErrClockRate) {
		g.logClockRate(err)
	}
	for v := range g.viewers {
		v.haptics.offer(data)
	}
}

func (g *Gateway) noteUnit(u payload.Unit) {
	if u.Data.Type() != mihs.Initialization {
		return
	}
	h := &g.haptics
	m, _ := mihs.ReadMetadata(u.Data) // What can be read will do.
	another := h.initialization == nil || h.ssrc != h.inHand
	h.ssrc, h.clockRate, h.initialization = h.inHand, cmp.Or(g.ClockRate, m.SampleRate(), payload.DefaultClockRate), nil
	if len(u.Data) <= maxInitialization {
		h.initialization = bytes.Clone(u.Data)
	}
	if !another {
		return
	}
	if mismatch := (capsmap.Stream{SampleRate: m.SampleRate()}).RateMismatch(h.clockRate); mismatch != nil {
		g.logClockRate(mismatch)
	}
	g.announce()
}

func (g *Gateway) logClockRate(fault error) {
	g.Log("%v (give it with --clock-rate, or in the session description)", fault)
}
