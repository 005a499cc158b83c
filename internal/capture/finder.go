package capture

import (
	"errors"
	"fmt"
	"net/netip"
	"slices"
	"time"

	"github.com/gst-haptics/gst-hmpg/internal/session"
	"github.com/gst-haptics/gst-hmpg/live"
	"github.com/gst-haptics/gst-hmpg/mihs"
	"github.com/gst-haptics/gst-hmpg/payload"
)

const (
	// So many streams are followed at once, of haptics and of what may yet prove to be.
	maxStreams = 256
	// So many of a stream's packets are kept while none has shown it to be haptics.
	maxDoubtful = 8
)

// Stream tells one RTP stream from the others.
type Stream struct {
	To   netip.AddrPort
	SSRC uint32
}

func (s Stream) String() string { return fmt.Sprintf("SSRC 0x%08x to %v", s.SSRC, s.To) }

// Packet is an RTP packet of a haptic stream.
type Packet struct {
	payload.Received
	Number      int64
	At          time.Duration
	PayloadType uint8
	// Unknown says that what came before it is not known: it is the first, or follows a loss or a restart.
	Unknown bool
	// Restart says that its sequence number has nothing to do with the last, and Reused that it is the same.
	Restart, Reused bool
}

// Choice narrows the streams down. Its zero value takes all.
type Choice struct {
	Port uint16
	// A stream that has the SSRC or the payload type counts as haptics, whatever it holds.
	SSRC        *uint32
	PayloadType *uint8
}

// Finder picks the haptic streams out of any traffic.
type Finder struct {
	Choice
	// Open is told of each stream, and returns what takes its packets, in the sender's order.
	Open func(Stream, *Sequencer) func(*Packet)
	Warn func(error)

	found    map[Stream]*Sequencer
	inOrder  []*Sequencer
	doubtful map[Stream][]*Packet
}

// Take keeps the datagram's data.
func (f *Finder) Take(d Datagram) {
	for _, s := range f.inOrder {
		s.Wake(d.At)
	}
	received, err := live.ParseRTP(d.Data)
	if err != nil || session.IsRTCP(d.Data) || f.Port != 0 && f.Port != d.To.Port() {
		return
	}
	if f.SSRC != nil && *f.SSRC != received.SSRC {
		return
	}
	stream := Stream{d.To, received.SSRC}
	p := &Packet{Received: received, Number: d.Number, At: d.At, PayloadType: d.Data[1] & 0x7f}
	switch named := f.SSRC != nil || f.PayloadType != nil && *f.PayloadType == p.PayloadType; {
	case f.found[stream] != nil:
		f.found[stream].Push(p)
	case !named && !holdsUnit(p.Payload):
		f.doubt(stream, p)
	case len(f.found) == maxStreams:
		f.Warn(fmt.Errorf("haptic streams after the first %d are left out", maxStreams))
	default:
		f.admit(stream, p)
	}
}

func (f *Finder) doubt(stream Stream, p *Packet) {
	if f.doubtful == nil || len(f.doubtful) > maxStreams {
		f.doubtful = map[Stream][]*Packet{}
	}
	kept := append(f.doubtful[stream], p)
	f.doubtful[stream] = slices.Delete(kept, 0, max(len(kept)-maxDoubtful, 0))
}

func (f *Finder) admit(stream Stream, p *Packet) {
	if f.found == nil {
		f.found = map[Stream]*Sequencer{}
	}
	s := new(Sequencer)
	s.Deliver = f.Open(stream, s)
	f.found[stream], f.inOrder = s, append(f.inOrder, s)
	for _, earlier := range append(f.doubtful[stream], p) {
		s.Push(earlier)
	}
	delete(f.doubtful, stream)
}

// End delivers the packets that wait. It fails if there has been no stream.
func (f *Finder) End() error {
	for _, s := range f.inOrder {
		s.Flush()
	}
	switch {
	case len(f.found) > 0:
		return nil
	case f.SSRC != nil:
		return fmt.Errorf("no RTP stream with the SSRC 0x%08x was found", *f.SSRC)
	case f.Port != 0:
		return fmt.Errorf("no haptic RTP stream to port %d was found; --rtp-port names another", f.Port)
	}
	return errors.New("no haptic RTP stream was found; SRTP cannot be read, and --ssrc takes any stream for haptics")
}

// holdsUnit does not trust the payload header, which may be what a sender has got wrong.
// A unit that states its own size is a sign that no other codec gives by chance.
func holdsUnit(data []byte) bool {
	const single, fragment, stap, mtap = 1, 2, 3, 5 // A unit starts at these bytes.
	if len(data) <= mtap {
		return false
	}
	if mihs.Unit(data[single:]).Check() == nil || opensInitialization(data[fragment:]) {
		return true
	}
	size := int(data[1])<<8 | int(data[2])
	return slices.ContainsFunc([]int{stap, mtap}, func(at int) bool {
		return at+size <= len(data) && mihs.Unit(data[at:at+size]).Check() == nil
	})
}

// opensInitialization goes by the headers of the unit and of its timing packet, which the smallest fragment has.
func opensInitialization(piece []byte) bool {
	if len(piece) < mihs.HeaderSize+3 {
		return false
	}
	u, timing := mihs.Unit(piece), mihs.Packet(piece[mihs.HeaderSize:])
	isOpening := u.Type() == mihs.Initialization && !u.Dependent() && u.Duration() == 0
	return isOpening && timing.Type() == mihs.PacketInitTiming
}
