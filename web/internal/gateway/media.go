package gateway

import (
	"errors"
	"net"
	"sync"

	"github.com/pion/ice/v4"
)

// mediaPort is the one UDP port of all WebRTC traffic. It looks for the machine's addresses anew for each
// viewer, since a laptop's change.
type mediaPort struct {
	*ice.UniversalUDPMuxDefault
	bound *net.UDPAddr

	mutex sync.Mutex
	// beside has the port on the machine's other addresses, by address, if it is bound to loopback.
	beside map[string]*ice.UDPMuxDefault
}

func newMediaPort(socket net.PacketConn) *mediaPort {
	return &mediaPort{
		UniversalUDPMuxDefault: ice.NewUniversalUDPMuxDefault(ice.UniversalUDPMuxParams{UDPConn: socket}),
		bound:                  socket.LocalAddr().(*net.UDPAddr),
		beside:                 map[string]*ice.UDPMuxDefault{},
	}
}

// MachineAddresses returns those that the machine has now, but for the ones of a single link.
func MachineAddresses() (ips []net.IP) {
	addresses, _ := net.InterfaceAddrs() // None is as good an answer.
	for _, address := range addresses {
		if network, ok := address.(*net.IPNet); ok && !network.IP.IsLinkLocalUnicast() {
			ips = append(ips, network.IP)
		}
	}
	return ips
}

// GetListenAddresses implements ice.UDPMux.
func (m *mediaPort) GetListenAddresses() (addresses []net.Addr) {
	m.mutex.Lock()
	defer m.mutex.Unlock()
	if !m.bound.IP.IsUnspecified() {
		addresses = append(addresses, m.bound)
	}
	for _, ip := range MachineAddresses() {
		address := &net.UDPAddr{IP: ip, Port: m.bound.Port}
		if m.bound.IP.IsUnspecified() || m.beside[address.String()] != nil {
			addresses = append(addresses, address)
		}
	}
	return addresses
}

// openBesideLoopback is for Firefox, which sends nothing to loopback. No other machine is heard there.
func (m *mediaPort) openBesideLoopback() {
	m.mutex.Lock()
	defer m.mutex.Unlock()
	if !m.bound.IP.IsLoopback() {
		return
	}
	for _, ip := range MachineAddresses() {
		address := &net.UDPAddr{IP: ip, Port: m.bound.Port}
		if ip.IsLoopback() || m.beside[address.String()] != nil {
			continue
		}
		// Without the port, the haptics still come over HTTP.
		if socket, err := net.ListenUDP("udp", address); err == nil {
			m.beside[address.String()] = ice.NewUDPMuxDefault(ice.UDPMuxParams{UDPConn: ownOnly{socket, ip}})
		}
	}
}

// ownOnly is a socket that hears only its own address.
type ownOnly struct {
	net.PacketConn
	ip net.IP
}

func (o ownOnly) ReadFrom(into []byte) (int, net.Addr, error) {
	for {
		n, from, err := o.PacketConn.ReadFrom(into)
		if err != nil || from.(*net.UDPAddr).IP.Equal(o.ip) {
			return n, from, err
		}
	}
}

// GetConn implements ice.UDPMux.
func (m *mediaPort) GetConn(ufrag string, address net.Addr) (net.PacketConn, error) {
	m.mutex.Lock()
	defer m.mutex.Unlock()
	if other := m.beside[address.String()]; other != nil {
		return other.GetConn(ufrag, address)
	}
	return m.UDPMuxDefault.GetConn(ufrag, address)
}

// RemoveConnByUfrag implements ice.UDPMux.
func (m *mediaPort) RemoveConnByUfrag(ufrag string) {
	m.mutex.Lock()
	defer m.mutex.Unlock()
	m.UDPMuxDefault.RemoveConnByUfrag(ufrag)
	for _, other := range m.beside {
		other.RemoveConnByUfrag(ufrag)
	}
}

// Close implements ice.UDPMux.
func (m *mediaPort) Close() error {
	m.mutex.Lock()
	defer m.mutex.Unlock()
	err := m.UDPMuxDefault.Close()
	for _, other := range m.beside {
		err = errors.Join(err, other.Close())
	}
	return err
}
