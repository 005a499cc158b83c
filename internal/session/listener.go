package session

import (
	"crypto/rand"
	"encoding/binary"
	"errors"
	"fmt"
	"net"
	"strconv"
	"sync"
	"time"

	"github.com/pion/rtcp"

	"github.com/gst-haptics/gst-hmpg/live"
)

const (
	// maxDatagram is the most that UDP carries.
	maxDatagram = 1 << 16
	// maxSenders bounds the memory that strangers can take. The one that has been quiet longest makes room.
	maxSenders = 8
)

// Listener receives RTP on a port, and RTCP on that or the next. It answers a sender with receiver reports:
// at most one for each packet, so that nobody can make it send more than it is sent.
// Only one of its functions runs at a time.
type Listener struct {
	// OnPacket is given each datagram that is not RTCP, which is valid until it returns.
	OnPacket func(datagram []byte)
	// OnRTCP, if set, is given each part of a compound packet.
	OnRTCP func(rtcp.Packet)
	// ClockRate returns that of the stream, in which a report states the jitter.
	ClockRate func() int
	// NeedsInitialization, if set and true, makes each report ask for the initialization unit, as for a key frame.
	NeedsInitialization func() bool
	// ReportPort is where on a sender's machine reports go. With 0 they go where its own come from.
	ReportPort int

	self    member
	began   time.Time
	sockets []*net.UDPConn

	mutex   sync.Mutex
	senders map[uint32]*sender
}

type sender struct {
	Reception
	heardAt time.Duration
	// Reports go from this socket to that address, which is nil until it is known.
	socket  *net.UDPConn
	address *net.UDPAddr
}

// member is a participant's name in a session.
type member struct {
	ssrc  uint32
	cname string
}

func newMember() member {
	var ssrc [4]byte
	_, _ = rand.Read(ssrc[:]) // It never fails.
	return member{binary.BigEndian.Uint32(ssrc[:]), rand.Text()}
}

// compound returns a report with the member's name, and anything else after those.
func (m member) compound(report rtcp.Packet, more ...rtcp.Packet) []byte {
	parts := append([]rtcp.Packet{report, rtcp.NewCNAMESourceDescription(m.ssrc, m.cname)}, more...)
	data, _ := rtcp.Marshal(parts) // Each field is within its range.
	return data
}

// Listen opens the two ports. An empty host stands for all of the machine's addresses.
func (l *Listener) Listen(host string, port int) error {
	l.self, l.began, l.senders = newMember(), time.Now(), map[uint32]*sender{}
	for _, p := range []int{port, port + 1} {
		socket, err := open(net.JoinHostPort(host, strconv.Itoa(p)))
		if err != nil {
			_ = l.Close() // The first error says more.
			return fmt.Errorf("cannot receive RTP and RTCP on ports %d and %d: %w", port, port+1, err)
		}
		l.sockets = append(l.sockets, socket)
	}
	for _, socket := range l.sockets {
		go read(socket, func(datagram []byte, from *net.UDPAddr) { l.take(datagram, socket, from) })
	}
	return nil
}

func open(address string) (*net.UDPConn, error) {
	local, err := net.ResolveUDPAddr("udp", address)
	switch {
	case err != nil:
		return nil, err
	case local.IP.IsMulticast():
		return net.ListenMulticastUDP("udp", nil, local)
	}
	return net.ListenUDP("udp", local)
}

// Close closes the ports.
func (l *Listener) Close() (err error) {
	for _, socket := range l.sockets {
		err = errors.Join(err, socket.Close())
	}
	return err
}

// read hands on a socket's datagrams until it is closed.
func read(socket *net.UDPConn, take func(datagram []byte, from *net.UDPAddr)) {
	buffer := make([]byte, maxDatagram)
	for {
		n, from, err := socket.ReadFromUDP(buffer)
		if errors.Is(err, net.ErrClosed) {
			return
		}
		// Windows tells here of an earlier datagram that nobody took.
		if err == nil {
			take(buffer[:n], from)
		}
	}
}

// IsRTCP goes by the packet type, as RFC 5761 does.
func IsRTCP(datagram []byte) bool {
	return len(datagram) > 1 && datagram[1] >= 192 && datagram[1] <= 223
}

func (l *Listener) take(datagram []byte, socket *net.UDPConn, from *net.UDPAddr) {
	l.mutex.Lock()
	defer l.mutex.Unlock()
	now := time.Since(l.began)
	if IsRTCP(datagram) {
		l.takeRTCP(datagram, socket, from, now)
		return
	}
	l.OnPacket(datagram)
	packet, err := live.ParseRTP(datagram)
	if err != nil {
		return
	}
	s := l.sender(packet.SSRC, now)
	s.Packet(packet.Sequence, packet.Timestamp, l.ClockRate(), now)
	if l.ReportPort != 0 {
		s.socket, s.address = l.sockets[1], &net.UDPAddr{IP: from.IP, Zone: from.Zone, Port: l.ReportPort}
	}
	if s.address == nil || !s.Due(now) {
		return
	}
	report := &rtcp.ReceiverReport{SSRC: l.self.ssrc, Reports: []rtcp.ReceptionReport{s.Report(packet.SSRC, now)}}
	var requests []rtcp.Packet
	if l.NeedsInitialization != nil && l.NeedsInitialization() {
		requests = append(requests, &rtcp.PictureLossIndication{SenderSSRC: l.self.ssrc, MediaSSRC: packet.SSRC})
	}
	_, _ = s.socket.WriteToUDP(l.self.compound(report, requests...), s.address) // The next report will do.
}

func (l *Listener) takeRTCP(compound []byte, socket *net.UDPConn, from *net.UDPAddr, now time.Duration) {
	parts, _ := rtcp.Unmarshal(compound) // One that is damaged says nothing.
	for _, part := range parts {
		if report, ok := part.(*rtcp.SenderReport); ok {
			s := l.sender(report.SSRC, now)
			s.SenderReport(report.NTPTime, now)
			s.socket, s.address = socket, from
		}
		if l.OnRTCP != nil {
			l.OnRTCP(part)
		}
	}
}

// sender returns the one that has just been heard.
func (l *Listener) sender(ssrc uint32, now time.Duration) *sender {
	s := l.senders[ssrc]
	if s == nil {
		l.makeRoom()
		s = new(sender)
		l.senders[ssrc] = s
	}
	s.heardAt = now
	return s
}

func (l *Listener) makeRoom() {
	if len(l.senders) < maxSenders {
		return
	}
	var quietest *sender
	var itsSSRC uint32
	for ssrc, s := range l.senders {
		if quietest == nil || s.heardAt < quietest.heardAt {
			quietest, itsSSRC = s, ssrc
		}
	}
	delete(l.senders, itsSSRC)
}
