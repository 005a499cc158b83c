// Package player plays RTP packets on a page's clock. It is all of the browser's
// player that decides anything, and is compiled to WebAssembly.
//
//	packets ─► wait for their frame ─► live.Arrival ─► live.Playout ─► samples ─► Follower ─► motor levels
//
// Without video a packet waits for nothing, and the offset covers the jitter.
package player

import (
	"bytes"
	"fmt"
	"time"

	"github.com/gst-haptics/gst-hmpg/codec"
	"github.com/gst-haptics/gst-hmpg/internal/conformance"
	"github.com/gst-haptics/gst-hmpg/internal/motor"
	"github.com/gst-haptics/gst-hmpg/internal/timeline"
	"github.com/gst-haptics/gst-hmpg/live"
	"github.com/gst-haptics/gst-hmpg/mihs"
	"github.com/gst-haptics/gst-hmpg/payload"
)

const (
	// timerSlack is how late a browser's timer may run. The player leaves a unit that long to come.
	timerSlack = 4 * time.Millisecond
	// lead is how far ahead samples are rendered where that is possible, so that a sound output never runs dry.
	lead = 30 * time.Millisecond
	// timeout leaves time for the fade and for a motor's update, within the time in which effects must end.
	timeout = timeline.Timeout - timeline.Fade - 2*motorInterval
	// maxStale is how late an effect may be for a page that was busy. Later, it would no longer belong to its cause.
	maxStale = 120 * time.Millisecond
	// maxSleep is the longest pause between calls that is played through. After more, the page has been frozen.
	maxSleep = time.Second
)

// Player plays one stream, or a clip in its place. Its times are on the page's clock.
type Player struct {
	// OnBlock is given the samples, at or before their time.
	OnBlock func(*codec.Block)
	// OnWarning is given a sentence for the viewer.
	OnWarning func(string)
	// Muted keeps the stream from the outputs, as a clip does while it plays.
	Muted bool
	Motors
	Video

	arrival   *live.Arrival
	playout   *live.Playout
	clockRate int
	// clock is the playout's. With video, it runs ahead of the page's by lead.
	clock, lastCall  time.Duration
	busyAt           time.Duration // This is when the page has last paused for as long as the playout now waits.
	sounding         bool          // The last unit was a temporal one.
	unitStart, delay time.Duration // These are those of the last unit.
	playing          source        // This is the stream whose initialization unit has been played.
	offered          source        // This is one that Join has offered, until a packet of it comes.
	ssrc             uint32        // This is that of the packet in hand.
	clip             clip
}

type source struct {
	ssrc           uint32
	initialization mihs.Unit
}

// New returns a Player for a stream with an RTP clock rate, which renders with a look-ahead.
func New(clockRate int, lookahead time.Duration) *Player {
	p := &Player{clockRate: clockRate, OnBlock: func(*codec.Block) {}, OnWarning: func(string) {}, Motors: newMotors()}
	p.arrival = live.NewArrival(clockRate, p.decode)
	p.playout = live.NewPlayout(p.emitStream)
	p.arrival.OnWarning, p.playout.OnWarning = p.check, p.check
	p.playout.Lookahead, p.playout.Timeout, p.playout.UpstreamLatency = lookahead, timeout, timerSlack
	return p
}

// SetLookahead changes the look-ahead, which may be codec.AutoLookahead.
func (p *Player) SetLookahead(lookahead time.Duration) { p.playout.Lookahead = lookahead }

// emitStream takes a block of the stream, which plays later than its time by the look-ahead.
func (p *Player) emitStream(b *codec.Block) error {
	if !p.clip.playing() && !p.Muted {
		delayed := *b
		delayed.Time += p.playout.Delay()
		p.emit(&delayed, motor.Map(p.playout.Motors()))
	}
	return nil
}

func (p *Player) emit(b *codec.Block, motors motor.Map) {
	p.follow(b, motors)
	p.OnBlock(b)
}

// ChannelNames returns those of the stream that plays, with their body parts.
func (p *Player) ChannelNames() []string { return conformance.ChannelLabels(p.playout.Metadata()) }

// Join gives the player a sender's initialization unit, so that it need not wait for one.
func (p *Player) Join(ssrc uint32, clockRate int, initialization mihs.Unit) {
	if u, _, err := mihs.Cut(initialization); err != nil || u.Check() != nil {
		p.OnWarning("The initialization unit to join with is damaged.")
		return
	}
	p.clockRate = clockRate
	p.arrival.SetClockRate(clockRate)
	p.offered = source{ssrc, bytes.Clone(initialization)}
}

// Receive takes an RTP packet that arrives now.
func (p *Player) Receive(packet []byte, now time.Duration) {
	received, err := live.ParseRTP(bytes.Clone(packet))
	if err != nil {
		p.OnWarning(fmt.Sprintf("A message of %d bytes was dropped, since it is not RTP.", len(packet)))
		return
	}
	p.wake(now)
	received.HasTime = true
	p.hold(received, p.clockRate, p.playout.Delay(), now)
	p.Advance(now)
}

// wake sets the playout's clock.
func (p *Player) wake(now time.Duration) {
	pause := now - p.lastCall
	if pause > maxSleep {
		p.Flush()
		pause = 0
	}
	// Packets wait as long as the page is busy, and must find their time free.
	pause = min(max(pause, timerSlack), maxStale)
	if pause >= p.playout.UpstreamLatency || now-p.busyAt > timeline.Memory {
		p.playout.UpstreamLatency, p.busyAt = pause, now
	}
	p.lastCall, p.clock = now, now
	if p.InStep(now) {
		p.clock += lead
	}
}

// Advance plays what is due. Call it every few milliseconds.
func (p *Player) Advance(now time.Duration) {
	p.wake(now)
	for packet, due := p.release(p.clock); due; packet, due = p.release(p.clock) {
		p.depacketize(&packet)
	}
	p.arrival.Wake(p.clock)
	_, effectsRemain := p.playout.Position()
	if horizon := p.playout.Horizon(); (p.sounding || effectsRemain) && horizon != codec.Untimed {
		p.check(p.playout.Idle(min(horizon, now+lead)))
	}
	p.check(p.playout.Wake(p.clock))
	p.clip.playUpTo(now, p.emit)
	p.update(now)
}

func (p *Player) depacketize(packet *heldPacket) {
	d := p.arrival
	d.Timing, p.ssrc = payload.OnArrival, packet.SSRC
	if packet.framed {
		d.Timing = payload.FromJitterBuffer
	}
	if offer := p.offered; offer.initialization != nil && offer.ssrc == packet.SSRC {
		p.offered = source{}
		if !offer.same(p.playing) {
			// It stands in for a packet that was missed just before this one.
			missed := packet.Received
			missed.Sequence, missed.Marker = packet.Sequence-1, false
			missed.Payload = append((&payload.Header{Type: payload.TypeInitialization}).Append(nil), offer.initialization...)
			d.Reset()
			d.Push(&missed)
		}
	}
	d.Push(&packet.Received)
	if p.sounding {
		p.delay = max(p.unitStart+p.playout.Delay()-packet.arrival, 0)
	}
}

func (s source) same(other source) bool {
	return other.initialization != nil && s.ssrc == other.ssrc &&
		bytes.Equal(s.initialization.AppendMetadata(nil), other.initialization.AppendMetadata(nil))
}

func (p *Player) decode(u payload.Unit) {
	if u.Data.Type() == mihs.Initialization {
		p.playing = source{p.ssrc, bytes.Clone(u.Data)}
	}
	if u.Duration > 0 {
		p.sounding, p.unitStart = u.Data.Type() == mihs.Temporal, u.Time
	}
	p.check(p.playout.Take(u, p.clock))
}

// Flush ends the stream's effects at once. It plays on with the next packet.
func (p *Player) Flush() {
	p.arrival.Flush()
	p.playout.Reset()
	p.held, p.sounding = nil, false
	if !p.clip.playing() {
		p.halt()
	}
}

// Stats is how the stream fares.
type Stats struct {
	Packets, Lost uint64
	// Delay is how long after its arrival the latest effect plays.
	Delay time.Duration
	// Initialized says that the stream's initialization unit has come.
	Initialized bool
}

// Stats returns the counts since the player was made.
func (p *Player) Stats() Stats {
	c := p.arrival.Counters()
	return Stats{c.Single + c.STAP + c.MTAP + c.Fragments, c.Lost, p.delay, p.playing.initialization != nil}
}
