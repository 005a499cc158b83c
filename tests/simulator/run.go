package simulator

import (
	"math/rand/v2"
	"slices"
	"time"

	"github.com/gst-haptics/gst-hmpg/codec"
	"github.com/gst-haptics/gst-hmpg/internal/base/ticks"
	"github.com/gst-haptics/gst-hmpg/mihs"
)

// firstStart is when the first sender starts, on the wall clock.
const firstStart = 50 * ms

// run is one sender's life, or that up to a seek.
type run struct {
	content
	start, stop time.Duration // These are on the wall clock.
}

func (c Case) senders() []run {
	first := run{c.Source.content(), firstStart, ticks.MaxTime}
	for _, t := range c.Troubles {
		switch t.Kind {
		case Death:
			first.stop = t.At
			return []run{first}
		case Restart:
			first.stop = t.At
			return []run{first, {c.Source.content(), t.end(), ticks.MaxTime}}
		case Seek:
			first.stop = t.At
			return []run{first, {c.Source.afterSeek(t.At), t.At, ticks.MaxTime}}
		}
	}
	return []run{first}
}

// wall turns a running time of a run into the time on the wall clock.
func (c Case) wall(r run, running time.Duration) time.Duration {
	at := r.start + running - running/1000*c.size(Drift)/ms
	if pause, found := c.trouble(Pause); found && r.start <= pause.At && at >= pause.At {
		at += pause.Size
	}
	return at
}

// outcome is what has become of a case.
type outcome struct {
	Output
	runs []run
	// made is the time up to which the last sender has said what plays.
	made time.Duration
	// faults are the rules of RFC 9993 that a sender or a relay has broken.
	faults []error
}

func (c Case) play(engine Engine) outcome {
	o := outcome{runs: c.senders()}
	sent := c.send(engine, &o)
	until := c.wall(o.runs[len(o.runs)-1], length) + 3*time.Second
	stage := func(from, to Format, input []Buffer) []Buffer {
		s := Stage{From: from, To: to, Settings: c.Settings, Live: true, Latency: c.Latency, Lookahead: c.lookahead()}
		s.Settings.CongestionControl = false // A relay has none.
		switch {
		case c.Path == Direct:
			s.Latency = 0
			for i := range input {
				input[i].Stamp = input[i].Now
			}
		case from == Packets:
			input = smooth(input, c.Latency, c.Settings.ClockRate)
		default:
			// A muxer waits for the heartbeats, which trail by the latency before it.
			s.Latency += c.Source.Latency() + 200*ms
			input = demux(input)
		}
		out := engine(s, input, until)
		out.Warnings, out.Lost = append(o.Warnings, out.Warnings...), o.Lost+out.Lost
		out.congested = o.congested
		o.Output = out
		return out.Buffers
	}
	calm := Case{Seed: c.Seed}
	switch c.Path {
	case KLV:
		stage(Items, Samples, c.carry(sent, false))
	case Relay:
		relayed := stage(Packets, Packets, c.carry(sent, true))
		o.faults = append(o.faults, c.audit(relayed)...)
		renumber(relayed, header{ssrc: 2})
		stage(Packets, Samples, calm.carry(relayed, true))
	case Recorder:
		stage(Items, Samples, calm.carry(stage(Packets, Items, c.carry(sent, true)), false))
	default:
		stage(Packets, Samples, c.carry(sent, true))
	}
	return o
}

// lookahead returns the one that a user of the source would set.
func (c Case) lookahead() time.Duration {
	if needed := c.Source.content().lookahead; needed > codec.LiveLookahead {
		return needed
	}
	return codec.AutoLookahead
}

// send returns what the senders send, on the wall clock.
func (c Case) send(engine Engine, o *outcome) (sent []Buffer) {
	random := rand.New(rand.NewPCG(c.Seed, 1))
	first := header{sequence: uint16(random.Uint32()), timestamp: random.Uint32(), ssrc: 1}
	s := Stage{From: Units, To: Packets, Settings: c.Settings, Live: !c.Source.Recorded(), Latency: c.Source.Latency()}
	if c.Path == KLV {
		s.To = Items
	}
	for _, r := range o.runs {
		s.feedback = newFeedback(c, r)
		out := engine(s, c.input(r.units, random), length+time.Second)
		o.Warnings = append(o.Warnings, out.Warnings...)
		o.congested = o.congested || out.congested
		if s.To == Packets {
			o.faults = append(o.faults, c.audit(out.Buffers)...)
		}
		for i := range out.Buffers {
			out.Buffers[i].Now = c.wall(r, out.Buffers[i].Now)
		}
		buffers := slices.DeleteFunc(out.Buffers, func(b Buffer) bool { return b.Now >= r.stop })
		if s.To == Packets {
			first.sequence = renumber(buffers, first)
		}
		if c.has(Restart) {
			first = header{sequence: first.sequence + 20_000, timestamp: random.Uint32(), ssrc: 3}
		}
		sent = append(sent, buffers...)
		o.made = c.madeUntil(r)
	}
	if t, found := c.trouble(Jump); found {
		jump(sent, t, c.Settings.ClockRate)
	}
	return sent
}

// madeUntil returns where the last unit ends that a run has sent. A sender cuts a long silence into pieces.
func (c Case) madeUntil(r run) (until time.Duration) {
	var clock mihs.Clock
	for _, u := range r.units {
		if c.wall(r, u.Now) >= r.stop {
			break
		}
		span := clock.Advance(u.Data)
		until = c.wall(r, u.Stamp) + span.End - span.Start
	}
	switch {
	case c.Path != KLV && c.sendsAhead():
		return max(until, r.stop) + time.Second
	case c.Path == KLV:
		return min(until, r.stop+250*ms)
	case c.Settings.ConfigInterval > 0:
		return min(until, r.stop+c.Settings.ConfigInterval)
	}
	return until
}

// input returns the units as they reach the sender. A file is read ahead of the clock.
func (c Case) input(units []Buffer, random *rand.Rand) []Buffer {
	units = slices.Clone(units)
	for i := range units {
		if c.Source.Recorded() {
			units[i].Now = 0
		}
		if most := c.size(Wobble); most > 0 && i > 1 {
			units[i].Stamp += time.Duration(random.Int64N(int64(2*most))) - most
		}
	}
	return units
}
