package simulator

import (
	"errors"
	"slices"
	"time"

	"github.com/gst-haptics/gst-hmpg/codec"
	"github.com/gst-haptics/gst-hmpg/internal/klv"
	"github.com/gst-haptics/gst-hmpg/internal/timeline"
	"github.com/gst-haptics/gst-hmpg/live"
	"github.com/gst-haptics/gst-hmpg/mihs"
	"github.com/gst-haptics/gst-hmpg/payload"
)

// Buffer is a unit, a packet or a KLV item on its way.
type Buffer struct {
	Data []byte
	// Now is when it is handed on, and Stamp its timestamp.
	Now, Stamp time.Duration
}

// Format is what the buffers between two stages hold.
type Format string

// The formats.
const (
	Units   Format = "units"
	Packets Format = "packets"
	Items   Format = "items"
	Samples Format = "samples"
)

// Stage is one process on the path.
type Stage struct {
	From, To Format
	Settings live.Settings
	// Live and Latency are what upstream states.
	Live               bool
	Latency, Lookahead time.Duration

	feedback *feedback
}

// Output is what a stage has done.
type Output struct {
	Buffers  []Buffer
	Warnings []string
	// Lost counts the units, keyframes and effects that its counters give as lost, late or ended.
	Lost uint64

	congested bool // A sender has read a loss or a queue from its reports.

	// The rest is about samples. A sink plays each Latency after its time.
	Latency time.Duration
	signal  signal
	// Some left so long after their time, and some so long before it.
	latest, earliest time.Duration
	// MadeUp counts the frames that are flagged so, and Absences the times that the sender has been announced as lost.
	MadeUp, Absences int
}

// AddSamples takes interleaved samples that leave a decoder now.
func (o *Output) AddSamples(samples []float32, channels int, at, now time.Duration) {
	o.signal.add(at, channels, samples)
	o.latest, o.earliest = max(o.latest, now-at), max(o.earliest, at-now)
}

// Engine runs a stage on its input, up to a time.
type Engine func(s Stage, input []Buffer, until time.Duration) Output

// Core is the Engine of the packages that the elements are made of.
func Core(s Stage, input []Buffer, until time.Duration) Output {
	p := &process{Stage: s}
	p.assemble()
	for _, b := range input {
		p.passTo(b.Now)
		p.take(b)
	}
	if !p.Live {
		p.end()
	}
	p.passTo(until)
	if p.arrival != nil {
		p.Lost += p.arrival.Counters().Lost
	}
	if p.playout != nil {
		c := p.playout.Counters()
		p.Lost += c.LateKeyframes + c.Timeouts
		p.Output.Latency = p.playout.Latency()
	}
	return p.Output
}

// process has one of the first two parts or neither, and one of the other three.
type process struct {
	Stage
	Output
	now time.Duration

	arrival   *live.Arrival
	unwrapper *klv.Unwrapper

	sender  *live.Sender
	wrapper *klv.Wrapper
	playout *live.Playout
}

func (p *process) assemble() {
	switch p.From {
	case Packets:
		p.arrival = live.NewArrival(p.Settings.ClockRate, p.takeUnit)
		p.arrival.OnWarning, p.arrival.Now = p.warn, func() time.Duration { return p.now }
		p.arrival.SetSource(true, p.Stage.Latency)
	case Items:
		p.unwrapper = &klv.Unwrapper{MaxUnitSize: mihs.DefaultMaxUnitSize, Live: true, Deliver: p.takeUnwrapped}
	}
	switch p.To {
	case Packets:
		settings := p.Settings
		settings.Recorded, settings.SourceLatency = !p.Live, p.Stage.Latency
		p.sender = live.NewSender(96, settings, p.sendPacket)
		p.sender.OnHalt = p.warn
	case Items:
		p.wrapper = &klv.Wrapper{Send: p.emit}
	case Samples:
		p.playout = live.NewPlayout(func(b *codec.Block) error {
			p.AddSamples(b.Samples, b.Channels, b.Time, p.now)
			if b.MadeUp {
				p.MadeUp += len(b.Samples) / b.Channels
			}
			return nil
		})
		p.playout.OnSender = func(lost bool, _ time.Duration) {
			if lost {
				p.Absences++
			}
		}
		p.playout.UpstreamLatency, p.playout.Lookahead, p.playout.OnWarning = p.Stage.Latency, p.Lookahead, p.warn
		p.playout.ChooseRate = func(codec.Format) int { return Rate }
	}
}

func (p *process) warn(err error) {
	if err != nil && !errors.Is(err, codec.ErrClipped) { // One of MPEG's streams clips by itself.
		p.Warnings = append(p.Warnings, err.Error())
	}
}

// emit takes the place of a sink, which waits for a buffer that is early.
func (p *process) emit(data []byte, at time.Duration) error {
	p.Buffers = append(p.Buffers, Buffer{slices.Clone(data), max(p.now, at), at})
	return nil
}

func (p *process) sendPacket(packet []byte) error {
	err := p.emit(packet, p.now)
	if p.feedback != nil {
		p.feedback.carry(p.Buffers[len(p.Buffers)-1])
	}
	return err
}

func (p *process) hearReport() {
	p.sender.ReceivedRTCP(p.feedback.report(), p.now)
	state, _ := p.sender.Congestion()
	p.congested = p.congested || state.Bitrate > 0 || state.Loss > 0
}

func (p *process) take(b Buffer) {
	switch p.From {
	case Packets:
		received, err := live.ParseRTP(b.Data)
		check(err)
		received.Time, received.HasTime = b.Stamp, true
		p.arrival.Push(&received)
	case Items:
		p.unwrapper.Arrival, p.unwrapper.Latency = p.now, p.Stage.Latency
		err := p.unwrapper.Push(b.Data, b.Stamp)
		if errors.Is(err, klv.ErrDamaged) {
			p.Lost++ // The unwrapper has no counters.
		}
		p.warn(err)
	default:
		p.takeUnit(payload.Unit{Data: b.Data, Time: b.Stamp})
	}
}

func (p *process) takeUnwrapped(u klv.Unit) {
	origin := payload.ThisPacket
	if u.Filler {
		origin = payload.Filler
	}
	p.takeUnit(payload.Unit{Data: u.Data, Time: u.Time, Discont: u.Discont, Origin: origin})
}

func (p *process) takeUnit(u payload.Unit) {
	filler := u.Origin == payload.Filler && u.Data.Type() == mihs.Silent
	if p.sender != nil && u.Discont {
		p.sender.Packetizer().Resync()
	}
	switch {
	case p.playout != nil:
		p.warn(p.playout.Take(u, p.now))
	case p.sender != nil && filler:
		p.warn(p.sender.Skip(u.Data, u.Time, p.now))
	case p.sender != nil:
		p.warn(p.sender.Push(u.Data, u.Time, p.now))
	case filler:
		p.warn(p.wrapper.Skip(u.Data, u.Time, u.Discont))
	default:
		p.wrapper.Arrive(u.Data, u.Time, p.now)
		p.warn(p.wrapper.Push(u.Data, u.Time, u.Discont))
	}
}

// end is the end of a file.
func (p *process) end() {
	if p.sender != nil {
		p.warn(p.sender.End(p.now))
	} else {
		p.warn(p.wrapper.End())
	}
}

// passTo rings the alarms that are due before a time.
func (p *process) passTo(until time.Duration) {
	for {
		due, wake := p.nextAlarm()
		if due == live.Untimed || due >= until {
			p.now = max(p.now, until)
			return
		}
		p.now = max(p.now, due)
		wake(p)
	}
}

func (p *process) nextAlarm() (due time.Duration, wake func(*process)) {
	switch {
	case p.playout != nil:
		due, wake = p.playout.Due(), func(p *process) { p.warn(p.playout.Wake(p.now)) }
	case p.sender != nil:
		due, wake = p.sender.Due(), func(p *process) { p.warn(p.sender.Wake(p.now)) }
	case p.Live:
		behind := p.now - p.wrapper.IdleUntil(p.now, p.Stage.Latency)
		due = p.wrapper.Due() + behind + timeline.Tick
		wake = func(p *process) { p.warn(p.wrapper.Idle(p.wrapper.IdleUntil(p.now, p.Stage.Latency))) }
	default:
		due = live.Untimed
	}
	if p.feedback != nil && (due == live.Untimed || p.feedback.due < due) {
		return p.feedback.due, (*process).hearReport
	}
	if p.arrival == nil {
		return due, wake
	}
	if held := p.arrival.Due(); held != live.Untimed && (due == live.Untimed || held <= due) {
		return held, func(p *process) { p.arrival.Wake(p.now) }
	}
	return due, wake
}
