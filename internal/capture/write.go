package capture

import (
	"io"
	"net"
	"time"

	"github.com/gopacket/gopacket"
	"github.com/gopacket/gopacket/layers"
	"github.com/gopacket/gopacket/pcapgo"
)

// Write writes datagrams to IPv4 addresses as a pcap file of Ethernet frames. Each comes from its own address.
func Write(file io.Writer, datagrams []Datagram) error {
	w := pcapgo.NewWriter(file)
	if err := w.WriteFileHeader(1<<16, layers.LinkTypeEthernet); err != nil {
		return err
	}
	for _, d := range datagrams {
		nobody, address, port := make(net.HardwareAddr, 6), d.To.Addr().AsSlice(), layers.UDPPort(d.To.Port())
		link := &layers.Ethernet{SrcMAC: nobody, DstMAC: nobody, EthernetType: layers.EthernetTypeIPv4}
		ip := &layers.IPv4{Version: 4, TTL: 64, Protocol: layers.IPProtocolUDP, SrcIP: address, DstIP: address}
		udp := &layers.UDP{SrcPort: port + 1000, DstPort: port}
		_ = udp.SetNetworkLayerForChecksum(ip) // It takes any IP layer.
		frame, options := gopacket.NewSerializeBuffer(), gopacket.SerializeOptions{FixLengths: true, ComputeChecksums: true}
		if err := gopacket.SerializeLayers(frame, options, link, ip, udp, gopacket.Payload(d.Data)); err != nil {
			return err
		}
		size := len(frame.Bytes())
		info := gopacket.CaptureInfo{Timestamp: time.Unix(0, int64(d.At)), CaptureLength: size, Length: size}
		if err := w.WritePacket(info, frame.Bytes()); err != nil {
			return err
		}
	}
	return nil
}
