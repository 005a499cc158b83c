package session

import (
	"errors"
	"fmt"
	"net"
	"time"

	"github.com/pion/rtcp"

	"github.com/gst-haptics/gst-hmpg/internal/base/ticks"
	"github.com/gst-haptics/gst-hmpg/live"
)

const (
	// SenderReportInterval lets a receiver that joins late answer within a second.
	SenderReportInterval = time.Second
	// ntpEpoch is how many seconds NTP's time began before that of Unix.
	ntpEpoch = 2_208_988_800
)

// Transmitter sends RTP to a port, and RTCP to the next. Only one goroutine may call its methods.
type Transmitter struct {
	// RTCP has the compound packets that come back. One that finds it full is dropped.
	RTCP <-chan []byte

	to             *net.UDPAddr
	media, control *net.UDPConn
	self           member

	// The first packet has had this timestamp, at that time.
	firstTimestamp  uint32
	began           time.Time
	packets, octets uint32
}

// Dial returns a Transmitter to an address. Its RTCP leaves from, and comes back to, a port of its own, or any for 0.
func Dial(to *net.UDPAddr, reportPort int) (*Transmitter, error) {
	network, local := "udp6", net.IP(nil)
	if to.IP.To4() != nil {
		network = "udp4"
	}
	if to.IP.IsLoopback() {
		local = to.IP
	}
	control, err := net.ListenUDP(network, &net.UDPAddr{IP: local, Port: reportPort})
	if err != nil {
		return nil, fmt.Errorf("cannot open a port for reports: %w", err)
	}
	media, err := net.ListenUDP(network, &net.UDPAddr{IP: local})
	if err != nil {
		return nil, errors.Join(err, control.Close())
	}
	received := make(chan []byte, maxSenders)
	go read(control, func(datagram []byte, _ *net.UDPAddr) {
		select {
		case received <- append([]byte(nil), datagram...):
		default:
		}
	})
	return &Transmitter{RTCP: received, to: to, media: media, control: control, self: newMember()}, nil
}

// Send sends an RTP packet whose time is now.
func (t *Transmitter) Send(packet []byte) error {
	fields, err := live.ParseRTP(packet)
	if err != nil {
		return err
	}
	if t.began.IsZero() {
		t.self.ssrc, t.firstTimestamp, t.began = fields.SSRC, fields.Timestamp, time.Now()
	}
	t.packets++
	t.octets += uint32(len(fields.Payload))
	_, err = t.media.WriteToUDP(packet, t.to)
	return err
}

// Delay moves the stream's timestamps later on the clock, after a pause.
func (t *Transmitter) Delay(by time.Duration) {
	if !t.began.IsZero() {
		t.began = t.began.Add(by)
	}
}

// Report sends a sender report, and returns it. Before the first packet there is none.
func (t *Transmitter) Report(clockRate int, more ...rtcp.Packet) (compound []byte) {
	if t.began.IsZero() {
		return nil
	}
	now := time.Now()
	compound = t.self.compound(&rtcp.SenderReport{
		SSRC: t.self.ssrc, PacketCount: t.packets, OctetCount: t.octets,
		NTPTime: uint64(now.Unix()+ntpEpoch)<<32 | uint64(now.Nanosecond())<<32/uint64(time.Second),
		RTPTime: t.firstTimestamp + uint32(ticks.FromDuration(now.Sub(t.began), int64(clockRate))),
	}, more...)
	next := &net.UDPAddr{IP: t.to.IP, Zone: t.to.Zone, Port: t.to.Port + 1}
	_, _ = t.control.WriteToUDP(compound, next) // Send meets the same fault, and tells of it.
	return compound
}

// Close says goodbye, and closes the ports.
func (t *Transmitter) Close(clockRate int) error {
	t.Report(clockRate, &rtcp.Goodbye{Sources: []uint32{t.self.ssrc}})
	return errors.Join(t.media.Close(), t.control.Close())
}

// Feedback is what a receiver's compound packet says to a sender.
type Feedback struct {
	// Loss is the share of packets lost since its last report, if Reported.
	Loss     float64
	Reported bool
	// WantsInitialization is a FIR or a PLI.
	WantsInitialization bool
}

// Read returns the feedback in a compound packet.
func (t *Transmitter) Read(compound []byte) (f Feedback) {
	parts, _ := rtcp.Unmarshal(compound) // One that is damaged says nothing.
	for _, part := range parts {
		switch part := part.(type) {
		case *rtcp.FullIntraRequest, *rtcp.PictureLossIndication:
			f.WantsInitialization = true
		case *rtcp.ReceiverReport:
			for _, block := range part.Reports {
				if block.SSRC == t.self.ssrc {
					f.Loss, f.Reported = float64(block.FractionLost)/256, true
				}
			}
		}
	}
	return f
}
