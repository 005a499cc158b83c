package simulator

import (
	"cmp"
	"math"
	"math/rand/v2"
	"slices"
	"time"

	"github.com/pion/rtcp"

	"github.com/gst-haptics/gst-hmpg/codec"
	"github.com/gst-haptics/gst-hmpg/internal/timeline"
	"github.com/gst-haptics/gst-hmpg/live"
	"github.com/gst-haptics/gst-hmpg/mihs"
	"github.com/gst-haptics/gst-hmpg/payload"
	kit "github.com/gst-haptics/gst-hmpg/tests/testkit"
)

const (
	unitDuration = 8 * time.Millisecond
	// frameOverhead is the bytes of Ethernet, IP and UDP, which a shaper counts.
	frameOverhead = 42
	pathDelay     = 10 * time.Millisecond
	maxQueueing   = 300 * time.Millisecond
)

// Bottleneck is a link with a queue, which some congestion-controlled encoders share.
type Bottleneck struct {
	// Capacity returns the link's bits a second.
	Capacity func(now time.Duration) float64
	Loss     float64
	// Longer, if set, returns what the route adds to the delay.
	Longer func(now time.Duration) time.Duration
	// DropsCopies makes the receiver drop copies before it counts, as one behind SRTP does.
	DropsCopies    bool
	Redundancy     int
	ReportInterval time.Duration
	// Starts has the time at which each sender begins.
	Starts []time.Duration
	// Tamper, if set, returns the compound packets that arrive in place of a true report.
	Tamper func(now time.Duration, report rtcp.ReceiverReport) []rtcp.Packet
	Seed   uint64

	random *rand.Rand
	freeAt time.Duration
}

// Datagram is the fate of a packet or a copy.
type Datagram struct {
	Sent, Queued, Arrives time.Duration
	Bytes                 int
	Lost                  bool

	sequence int
	units    int
}

// Flow is one sender and its receiver.
type Flow struct {
	Datagrams []Datagram
	// Units has what was decided for each unit, from the sender's start on.
	Units []UnitRecord
	// Unanswered counts the warnings that no report has ever come.
	Unanswered int

	link       *Bottleneck
	encoder    *codec.Encoder
	sender     *live.Sender
	halt       error
	now        time.Duration
	unitCounts []int // This has the number of units in each packet.

	// These are the receiver's counts of RFC 3550.
	read, first, highest, received int
	counted                        map[int]bool
	reportAt                       time.Duration
	reports                        []arrivingReport
}

// UnitRecord is a unit as the encoder wrote it.
type UnitRecord struct {
	At    time.Duration
	Blank bool
	live.Congestion
	Halt error
}

type arrivingReport struct {
	at       time.Duration
	compound []byte
}

// Run returns the flows after so long.
func (b Bottleneck) Run(length time.Duration) (flows []*Flow) {
	b.random = rand.New(rand.NewPCG(b.Seed, 8083))
	for range b.Starts {
		flows = append(flows, newFlow(&b))
	}
	for now := time.Duration(0); now < length; now += time.Millisecond {
		for i, f := range flows {
			if now >= b.Starts[i] {
				f.step(now, now-b.Starts[i])
			}
		}
	}
	return flows
}

func newFlow(link *Bottleneck) *Flow {
	f := &Flow{link: link, highest: -1, counted: map[int]bool{}}
	source := codec.Source{Format: codec.Format{Rate: codec.DefaultRate, Channels: 1}, UnitDuration: unitDuration}
	encoder, err := codec.NewEncoder(source, f.take)
	check(err)
	f.encoder, encoder.Complexity = encoder, 0
	f.sender = live.NewSenderOn(f, live.Settings{
		ConfigInterval: live.None, Copies: link.Redundancy, CongestionControl: true,
		LeastBitrate: encoder.LeastBitrate(),
	})
	f.sender.OnBitrate = func(bitsPerSecond int) { encoder.Bitrate = bitsPerSecond }
	f.sender.OnHalt = func(cause error) { f.halt = cause }
	f.sender.OnUnanswered = func() { f.Unanswered++ }
	return f
}

func (f *Flow) step(now, age time.Duration) {
	f.now = now
	for len(f.reports) > 0 && f.reports[0].at <= now {
		f.sender.ReceivedRTCP(f.reports[0].compound, now)
		f.reports = f.reports[1:]
	}
	check(f.sender.Wake(now))
	samples := make([]float32, codec.DefaultRate/1000)
	for n := range samples {
		at := age.Seconds() + float64(n)/codec.DefaultRate
		samples[n] = float32(0.5*math.Sin(2*math.Pi*90*at) + 0.2*math.Sin(2*math.Pi*237*at) +
			0.02*f.link.random.NormFloat64())
	}
	_ = f.encoder.Write(samples) // Nothing downstream fails.
	if now >= f.reportAt {
		f.report()
	}
}

func (f *Flow) take(u mihs.Unit, _ time.Duration) error {
	err := f.sender.Push(u, max(f.now-unitDuration, 0), f.now)
	state, _ := f.sender.Congestion()
	f.Units = append(f.Units, UnitRecord{f.now, timeline.Blank(u), state, f.halt})
	return err
}

// Send implements live.Wire.
func (f *Flow) Send(p *payload.Packet, _ bool) (whole []byte, err error) {
	packet := kit.RTP(1, uint16(len(f.unitCounts)), 0, p.AppendPayload(nil))
	units := p.Units
	if p.Initialization && units == 1 {
		units = 0 // It is sent even in a halt, and is no part of the signal.
	}
	f.unitCounts = append(f.unitCounts, units)
	f.transmit(packet)
	return packet, nil
}

// SendCopy implements live.Wire.
func (f *Flow) SendCopy(c payload.Copy) { f.transmit(c.Packet) }

func (f *Flow) transmit(packet []byte) {
	link, latest := f.link, len(f.unitCounts)-1
	d := Datagram{Sent: f.now, Queued: max(link.freeAt-f.now, 0), Bytes: len(packet) + frameOverhead}
	d.sequence = latest - int(uint16(latest)-uint16(packet[2])<<8-uint16(packet[3]))
	d.units, d.Lost = f.unitCounts[d.sequence], d.Queued > maxQueueing || link.Capacity(f.now) == 0
	d.Arrives = d.Sent + d.Queued + pathDelay
	if link.Longer != nil {
		d.Arrives += link.Longer(f.now)
	}
	if !d.Lost {
		link.freeAt = f.now + d.Queued + time.Duration(8*float64(d.Bytes)/link.Capacity(f.now)*float64(time.Second))
		d.Lost = link.random.Float64() < link.Loss
	}
	f.Datagrams = append(f.Datagrams, d)
}

func (f *Flow) report() {
	f.reportAt = f.now + time.Duration((0.5+f.link.random.Float64())*float64(f.link.ReportInterval))
	for ; f.read < len(f.Datagrams); f.read++ {
		if d := f.Datagrams[f.read]; !d.Lost && d.Arrives > f.now {
			break
		} else if !d.Lost && (!f.link.DropsCopies || !f.counted[d.sequence]) {
			f.counted[d.sequence] = true
			if f.received == 0 {
				f.first = d.sequence
			}
			f.highest, f.received = max(f.highest, d.sequence), f.received+1
		}
	}
	reports := []rtcp.ReceiverReport{{SSRC: 2}}
	if lost := f.highest - f.first + 1 - f.received; f.received > 0 {
		block := rtcp.ReceptionReport{SSRC: 1, LastSequenceNumber: uint32(f.highest)}
		block.TotalLost = uint32(lost) & (1<<24 - 1)
		reports[0].Reports = []rtcp.ReceptionReport{block}
	}
	arriving := []rtcp.Packet{&reports[0]}
	if f.link.Tamper != nil {
		arriving = f.link.Tamper(f.now, reports[0])
	}
	for _, r := range arriving {
		compound, _ := r.Marshal() // One that cannot be written does not arrive.
		f.reports = append(f.reports, arrivingReport{f.now + pathDelay, compound})
	}
}

// Outcome sums up a stretch of a flow.
type Outcome struct {
	Units         float64 // So many were sent.
	Lost          float64 // This is the share of datagrams.
	InTime        float64 // This is the share of units that arrive within 20 ms of their first sending.
	MedianQueue   time.Duration
	Sent, Arrived float64 // These are bits a second.
}

// Between returns the outcome of what was sent from one time up to another.
func (f *Flow) Between(from, to time.Duration) (o Outcome) {
	var queues []time.Duration
	var all, units, inTime float64
	firstSent, arrived := map[int]time.Duration{}, map[int]bool{}
	for _, d := range f.Datagrams {
		firstSent[d.sequence] = cmp.Or(firstSent[d.sequence], d.Sent)
		if firstSent[d.sequence] < from || firstSent[d.sequence] >= to {
			continue
		}
		bits := 8 * float64(d.Bytes) / (to - from).Seconds()
		all, o.Sent = all+1, o.Sent+bits
		if firstSent[d.sequence] == d.Sent {
			units += float64(d.units)
		}
		if d.Lost {
			o.Lost++
			continue
		}
		o.Arrived, queues = o.Arrived+bits, append(queues, d.Queued)
		if !arrived[d.sequence] && d.Sent+d.Queued-firstSent[d.sequence] <= 20*time.Millisecond {
			arrived[d.sequence], inTime = true, inTime+float64(d.units)
		}
	}
	o.Units = units
	slices.Sort(queues)
	if len(queues) > 0 {
		o.Lost, o.InTime, o.MedianQueue = o.Lost/all, inTime/units, queues[len(queues)/2]
	}
	return o
}
