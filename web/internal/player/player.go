// Package player plays RTP packets on a page's clock. It is all of the browser's
// player that decides anything, and is compiled to WebAssembly.
//
//	packets ─► wait for their frame ─► live.Arrival ─► live.Playout ─► samples ─► Follower ─► motor levels
//
// Without video a packet waits for nothing, and the offset covers the jitter.
package player

import (
	"bytes"
	"errors"
	"fmt"
	"time"

	"github.com/gst-haptics/gst-hmpg/codec"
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
	// maxSleep is the longest pause between calls that is played through. After more, the page has been frozen.
	maxSleep = time.Second
)

// Player plays one stream, or a clip in its place. Its times are on the page's clock.
type Player struct {
	// OnBlock is given the samples, at or before their time.
	OnBlock   func(*codec.Block)
	OnWarning func(error)
	Motors
	Video

	arrival   *live.Arrival
	playout   *live.Playout
	clockRate int
	// clock is the playout's. With video, it runs ahead of the page's by lead.
	clock, lastCall  time.Duration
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
	p := &Player{clockRate: clockRate, OnBlock: func(*codec.Block) {}, OnWarning: func(error) {}, Motors: newMotors()}
	p.arrival = live.NewArrival(clockRate, p.decode)
	p.playout = live.NewPlayout(func(b *codec.Block) error {
		if !p.clip.playing() {
			p.emit(b, p.playout.Motors())
		}
		return nil
	})
	p.arrival.OnWarning, p.playout.OnWarning = p.check, p.check
	p.playout.Lookahead, p.playout.Timeout, p.playout.UpstreamLatency = lookahead, timeout, timerSlack
	return p
}

func (p *Player) emit(b *codec.Block, motors string) {
	p.follow(b, motor.Map(motors))
	p.OnBlock(b)
}

func (p *Player) check(err error) {
	// A viewer who joins late gets some packets before Join, which is no fault. The page shows losses from Stats.
	beforeJoin := errors.Is(err, payload.ErrNoInitialization) && p.offered.initialization != nil
	if err != nil && !beforeJoin && !errors.Is(err, live.ErrLost) {
		p.OnWarning(err)
	}
}

// Join gives the player a sender's initialization unit, so that it need not wait for one.
func (p *Player) Join(ssrc uint32, clockRate int, initialization mihs.Unit) {
	if u, _, err := mihs.Cut(initialization); err != nil || u.Check() != nil {
		p.OnWarning(errors.New("the initialization unit to join with is damaged"))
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
		p.OnWarning(fmt.Errorf("dropped a message of %d bytes, which is not RTP", len(packet)))
		return
	}
	p.wake(now)
	received.HasTime = true
	p.hold(received, p.clockRate, now)
	p.Advance(now)
}

// wake sets the playout's clock.
func (p *Player) wake(now time.Duration) {
	if now-p.lastCall > maxSleep {
		p.Flush()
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
	if horizon := p.playout.Horizon(); p.sounding && horizon != codec.Untimed {
		p.check(p.playout.Idle(min(horizon, now+lead)))
	}
	p.check(p.playout.Wake(p.clock))
	p.clip.playUpTo(now+lead, func(b *codec.Block) { p.emit(b, "") })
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
		p.delay = max(p.unitStart-packet.arrival, 0)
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
	p.halt()
}

// Stats is how the stream fares.
type Stats struct {
	Packets, Lost uint64
	// Delay is how long after its arrival the latest effect plays.
	Delay time.Duration
}

// Stats returns the counts since the player was made.
func (p *Player) Stats() Stats {
	c := p.arrival.Counters()
	return Stats{c.Single + c.STAP + c.MTAP + c.Fragments, c.Lost, p.delay}
}
