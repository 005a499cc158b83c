// Package capture finds haptic streams in packet captures and transport streams, in constant memory.
//
//	pcap, pcapng ─► datagrams ─► Finder ─► Sequencer ─► packets in the sender's order ─► units, or package audit
package capture

import (
	"bufio"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"iter"
	"net/netip"
	"regexp"
	"time"
	"unicode/utf8"

	"github.com/gopacket/gopacket"
	"github.com/gopacket/gopacket/layers"
	"github.com/gopacket/gopacket/pcapgo"

	"github.com/gst-haptics/gst-hmpg/mihs"
)

// maxRecord is far more than any link carries in a packet.
const maxRecord = 1 << 20

// Kind is a kind of file.
type Kind int

// The kinds.
const (
	Other Kind = iota
	Pcap
	Pcapng
	Transport
)

var pcapMagic = regexp.MustCompile(`^(a1b2c3d4|a1b23c4d|d4c3b2a1|4d3cb2a1)`)

// KindOf goes by a file's first bytes. It waits for little of a stream, which may be live.
func KindOf(file *bufio.Reader) Kind {
	head, _ := file.Peek(32) // Reading meets the same error.
	switch start := fmt.Sprintf("%.4x", head); {
	case pcapMagic.MatchString(start):
		return Pcap
	case start == "0a0d0d0a":
		return Pcapng
	case !mihs.Sniff(head) && transportStart(file) >= 0:
		return Transport
	}
	return Other
}

// transportStart returns where a transport stream's first whole packet starts, or -1.
func transportStart(file *bufio.Reader) int {
	const size = 188
	head, _ := file.Peek(4 * size)
	for at := 0; at < size && at+3*size < len(head); at++ {
		syncs := string([]byte{head[at], head[at+size], head[at+2*size], head[at+3*size]})
		// Text may have a G in those places too.
		if syncs == "GGGG" && !utf8.Valid(head[at:at+3*size]) {
			return at
		}
	}
	return -1
}

// Datagram is the payload of a UDP packet.
type Datagram struct {
	// Number counts all packets of the capture from 1, as Wireshark does.
	Number int64
	At     time.Duration // This counts from any instant.
	To     netip.AddrPort
	Data   []byte
}

type records interface {
	ReadPacketData() ([]byte, gopacket.CaptureInfo, error)
}

// Datagrams yields those of a pcap or pcapng file. It warns of what it has to leave out, and of a file that is
// cut short or damaged, which it reads up to there.
func Datagrams(file *bufio.Reader, warn func(error)) iter.Seq2[Datagram, error] {
	return func(yield func(Datagram, error) bool) {
		var source records
		var link layers.LinkType
		err := guard(func() (err error) {
			source, link, err = open(file)
			return err
		})
		if err != nil {
			yield(Datagram{}, fmt.Errorf("the header of this capture cannot be read: %w", err))
			return
		}
		for number := int64(1); ; number++ {
			var frame []byte
			var info gopacket.CaptureInfo
			err := guard(func() (err error) {
				frame, info, err = source.ReadPacketData()
				return err
			})
			if err != nil {
				if !errors.Is(err, io.EOF) {
					warn(fmt.Errorf("the capture is cut short or damaged at packet %d: %w", number, err))
				}
				return
			}
			if len(info.AncillaryData) > 0 {
				link, _ = info.AncillaryData[0].(layers.LinkType)
			}
			d, found := unwrap(frame, link, warn)
			d.Number, d.At = number, time.Duration(info.Timestamp.UnixNano())
			if found && !yield(d, nil) {
				return
			}
		}
	}
}

// guard is for the libraries, which trust some fields of a file.
func guard(read func() error) (err error) {
	defer func() {
		if cause := recover(); cause != nil {
			err = fmt.Errorf("a field is out of range (%v)", cause)
		}
	}()
	return read()
}

func open(file *bufio.Reader) (records, layers.LinkType, error) {
	if KindOf(file) == Pcapng {
		r, err := pcapgo.NewNgReader(&boundedBlocks{file: file}, pcapgo.NgReaderOptions{WantMixedLinkType: true})
		return r, 0, err
	}
	r, err := pcapgo.NewReader(file)
	if err != nil {
		return nil, 0, err
	}
	r.SetSnaplen(maxRecord)
	return r, r.LinkType(), nil
}

// boundedBlocks passes pcapng on, up to a block whose sizes would make the library take gigabytes.
type boundedBlocks struct {
	file  *bufio.Reader
	order binary.ByteOrder
	left  int // So many bytes of a block that has been checked are still to come.
}

func (b *boundedBlocks) Read(to []byte) (int, error) {
	if b.left == 0 {
		if err := b.checkBlock(); err != nil {
			return 0, err
		}
	}
	n, err := b.file.Read(to[:min(len(to), b.left)])
	b.left -= n
	if errors.Is(err, io.EOF) {
		err = errors.New("it ends inside a block")
	}
	return n, err
}

func (b *boundedBlocks) checkBlock() error {
	const section, oldPacket, simplePacket, packet, secrets, leastSize = 0x0a0d0d0a, 2, 3, 6, 10, 12
	head, err := b.file.Peek(24)
	if len(head) < leastSize {
		return err
	}
	if binary.BigEndian.Uint32(head) == section {
		b.order = binary.LittleEndian
		if head[8] == 0x1a {
			b.order = binary.BigEndian
		}
	}
	size, content := b.order.Uint32(head[4:]), uint32(0)
	switch kind := b.order.Uint32(head); {
	case kind == simplePacket:
		content = b.order.Uint32(head[8:])
	case kind == secrets && len(head) == 24:
		content = b.order.Uint32(head[12:])
	case (kind == packet || kind == oldPacket) && len(head) == 24:
		content = b.order.Uint32(head[20:])
	}
	if size < leastSize || max(size, content) > 16*maxRecord {
		return fmt.Errorf("a block claims %d bytes", max(size, content))
	}
	b.left = int(size)
	return nil
}

var (
	errSnapped = errors.New("some UDP packets were cut short by the capture, and are left out; capture with -s 0")
	errIPParts = errors.New("some packets are fragments of IP, and are left out; lower the sender's mtu")
)

// unwrap takes the layers off a frame, down to UDP.
func unwrap(frame []byte, link layers.LinkType, warn func(error)) (d Datagram, found bool) {
	switch link {
	case layers.LinkTypeIPv4, layers.LinkTypeIPv6:
		link = layers.LinkTypeRaw
	case layers.LinkTypeEthernet, layers.LinkTypeLinuxSLL, layers.LinkTypeLinuxSLL2:
	case layers.LinkTypeNull, layers.LinkTypeLoop, layers.LinkTypeRaw:
	default:
		warn(fmt.Errorf("packets of link type %d are left out; Ethernet, Linux cooked, loopback and IP are read", link))
		return d, false
	}
	packet := gopacket.NewPacket(frame, link, gopacket.DecodeOptions{Lazy: true, NoCopy: true})
	udp, found := packet.TransportLayer().(*layers.UDP)
	if !found {
		if packet.Layer(gopacket.LayerTypeFragment) != nil {
			warn(errIPParts)
		}
		return d, false
	}
	if int(udp.Length) > len(udp.Contents)+len(udp.Payload) {
		warn(errSnapped)
		return d, false
	}
	address, _ := netip.AddrFromSlice(packet.NetworkLayer().NetworkFlow().Dst().Raw())
	return Datagram{To: netip.AddrPortFrom(address, uint16(udp.DstPort)), Data: udp.Payload}, true
}
