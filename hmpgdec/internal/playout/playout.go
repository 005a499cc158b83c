// Package playout decides when a live decoder stops waiting for input, and plays
// what it knows. Its times are those of the buffers.
package playout

import (
	"time"

	"github.com/gst-haptics/gst-hmpg/codec"
	"github.com/gst-haptics/gst-hmpg/mihs"
)

const (
	// WhilePaused is how often to look whether the pipeline plays again.
	WhilePaused = 20 * time.Millisecond

	// Silence trails the clock, so that the effect that ends it finds its time free.
	silenceLag, silenceStep = 5 * time.Millisecond, 10 * time.Millisecond
	// The rest of an effect runs ahead of the clock, so that a mixer has it in time.
	soundGrace, soundLead, soundStep = 2 * time.Millisecond, 8 * time.Millisecond, 4 * time.Millisecond

	// turn lets input that has waited for a blocked sink go before the clock.
	turn = time.Millisecond
	// A unit that claims more time than this is played on the clock, as the claim may prove untrue.
	maxTrusted, doubtfulLead = 250 * time.Millisecond, 30 * time.Millisecond
)

// Pace follows one stream. The zero value is ready.
type Pace struct {
	lateness         time.Duration // with which units come
	holding          bool          // for more units of the last one's time
	start, holdUntil time.Duration
	doubtful         bool // the last unit
	starved          bool
	busyUntil        time.Duration
	wake             time.Duration
}

// Arrive notes a unit that the decoder has been given.
func (p *Pace) Arrive(u mihs.Unit, d *codec.Decoder, at, now, upstreamLatency time.Duration) {
	// Fillers come when their silence is over, and initialization units may be old.
	if u.Type() == mihs.Temporal {
		p.lateness = now - at
	}
	p.lateness, p.starved = max(p.lateness, upstreamLatency), false
	p.start, p.holdUntil = at, max(now+turn, at+upstreamLatency+d.Delay()-soundLead)
	p.holding, p.doubtful = !d.Complete(), d.Horizon() > max(at, now)+maxTrusted
}

// Release plays what the last unit has completed.
func (p *Pace) Release(d *codec.Decoder, _ time.Duration) error {
	if p.holding || p.doubtful {
		return d.Idle(min(p.start+d.Delay(), d.Horizon())) // up to its start
	}
	return d.Release()
}

// Wake plays what has become due.
func (p *Pace) Wake(d *codec.Decoder, now time.Duration) error {
	due, sounding := p.due(d)
	switch {
	case now < max(due, p.busyUntil+turn):
		return nil
	case p.holding && !p.doubtful:
		p.holding = false
		return d.Release()
	case sounding:
		p.holding, p.starved = false, true
		return d.Idle(now - p.lateness + p.lead(d))
	}
	p.holding = false
	return d.Idle(now - p.lateness - silenceLag)
}

func (p *Pace) lead(d *codec.Decoder) time.Duration {
	if position, _ := d.Position(); p.doubtful && position+d.Delay()+doubtfulLead < d.Horizon() {
		return doubtfulLead
	}
	return soundLead
}

func (p *Pace) due(d *codec.Decoder) (at time.Duration, sounding bool) {
	position, sounding := d.Position()
	switch expected := position + d.Delay() + p.lateness; {
	case position == codec.Untimed:
		return p.busyUntil + WhilePaused, false
	case p.holding:
		return p.holdUntil, sounding
	case !sounding:
		return expected + silenceLag + silenceStep, false
	case p.starved || p.doubtful:
		return expected - p.lead(d) + soundStep, true
	default:
		return expected + soundGrace, true
	}
}

// Next returns how long to wait for Wake, and whether that is sooner than it said before.
func (p *Pace) Next(d *codec.Decoder, now time.Duration) (wait time.Duration, sooner bool) {
	p.busyUntil = now
	due, _ := p.due(d)
	due = max(due, now+turn)
	sooner, p.wake = due < p.wake, due
	return due - now, sooner
}
