// Package simulator searches for live streams that break the six laws of docs/time.md. A seed
// picks a source, the settings, a path and some troubles, and the production code plays them
// on a virtual clock. It needs no cgo. The real elements are judged by it too, as an [Engine].
//
//	source ─► sender ─► troubles ─► [jitter buffer] ─► [relay] ─► receiver ─► the laws
package simulator

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"time"

	"github.com/gst-haptics/gst-hmpg/live"
	"github.com/gst-haptics/gst-hmpg/payload"
)

const ms = time.Millisecond

// Case is all that decides a run.
type Case struct {
	Seed     uint64
	Source   Source
	Settings live.Settings
	// Reporter goes with the setting CongestionControl.
	Reporter Reporter
	Path     Path
	// Latency is that of each jitter buffer or demuxer on the path.
	Latency  time.Duration
	Troubles []Trouble
}

// Path is the way from the sender to the decoder.
type Path string

// The paths.
const (
	Direct       Path = "direct"
	JitterBuffer Path = "jitter buffer"
	Relay        Path = "relay"      // A jitter buffer, a depayloader and a payloader, and a jitter buffer again.
	KLV          Path = "KLV"        // A transport stream.
	Recorder     Path = "RTP to KLV" // A jitter buffer, a depayloader and a wrapper, and a transport stream.
)

// Paths has all of them.
var Paths = []Path{Direct, JitterBuffer, Relay, KLV, Recorder}

// Trouble is something that goes wrong at a time on the wall clock, with a size.
type Trouble struct {
	Kind     Kind
	At, Size time.Duration
}

// Kind is a kind of trouble.
type Kind string

// These last throughout a run.
const (
	Jitter     Kind = "jitter"      // Each packet takes up to Size longer, and may be overtaken.
	Duplicates Kind = "duplicates"  // Some packets come again, Size later.
	LateOnsets Kind = "late onsets" // The packet that ends a silence takes Size longer.
	LostOnsets Kind = "lost onsets" // Its first sending is lost.
	Drift      Kind = "drift"       // The sender's clock gains Size in each second.
	Wobble     Kind = "wobble"      // The source's timestamps stray by up to Size either way.
)

// These happen once.
const (
	Stall   Kind = "stall"  // What leaves within Size arrives in a burst at its end.
	Queue   Kind = "queue"  // The same, but the backlog drains at four times real time.
	Outage  Kind = "outage" // What leaves within Size is lost.
	Slower  Kind = "slower" // From then on packets take Size longer.
	Faster  Kind = "faster" // Until then they took Size longer.
	Jump    Kind = "jump"   // RTP timestamps jump by Size.
	Pause   Kind = "pause"
	Seek    Kind = "seek"    // The sender's running time starts from 0.
	Restart Kind = "restart" // Another sender starts, Size later.
	Death   Kind = "death"
)

func (t Trouble) lasts() bool { return t.At == 0 }

// end returns the time from which the trouble is over.
func (t Trouble) end() time.Duration {
	switch t.Kind {
	case Queue:
		return t.At + t.Size*4/3
	case Jump, Seek, Death:
		return t.At
	}
	return t.At + t.Size
}

func (c Case) String() string {
	s := c.Settings
	return fmt.Sprintf("seed %d: %+v | %s %v | "+
		"dtx=%v copies=%d/%v aggregate=%d/%v config=%v size=%d rate=%d rtcp=%v control=%q | %v",
		c.Seed, c.Source, c.Path, c.Latency, s.DTX, s.Copies, s.CopyInterval, s.Aggregate, s.MaxPTime,
		s.ConfigInterval, s.MaxSize, s.ClockRate, s.RTCP, c.Reporter, c.Troubles)
}

// trouble returns the case's trouble of a kind.
func (c Case) trouble(kind Kind) (t Trouble, found bool) {
	i := slices.IndexFunc(c.Troubles, func(t Trouble) bool { return t.Kind == kind })
	if i < 0 {
		return Trouble{}, false
	}
	return c.Troubles[i], true
}

// size returns that of the case's trouble of a kind, or 0.
func (c Case) size(kind Kind) time.Duration {
	t, _ := c.trouble(kind)
	return t.Size
}

func (c Case) has(kinds ...Kind) bool {
	return slices.ContainsFunc(c.Troubles, func(t Trouble) bool { return slices.Contains(kinds, t.Kind) })
}

func pick[T any](r *rand.Rand, choices ...T) T { return choices[r.IntN(len(choices))] }

func between(r *rand.Rand, least, most time.Duration) time.Duration {
	return (least + time.Duration(r.Int64N(int64(most-least)))).Truncate(100 * time.Microsecond)
}

// Draw returns the case of a seed.
func Draw(seed uint64) Case {
	r := rand.New(rand.NewPCG(seed, 9993))
	c := Case{Seed: seed, Source: drawSource(r), Path: pick(r, Paths...), Latency: pick(r, 40*ms, 200*ms)}
	c.Settings = live.Settings{
		ClockRate:      pick(r, c.Source.rate(), c.Source.rate(), 48_000, 90_000),
		MaxSize:        pick(r, 0, 0, 60),
		ConfigInterval: pick(r, time.Second, time.Second, time.Second, live.None, payload.EveryIndependent),
		DTX:            pick(r, false, true),
		Aggregate: pick(r, payload.AggregateNone, payload.AggregateNone,
			payload.AggregateSTAP, payload.AggregateMTAP),
		MaxPTime:     pick(r, 0, 40*ms),
		Copies:       pick(r, 0, 0, 1, 2),
		CopyInterval: pick(r, 0, 0, 8*ms),
		RTCP:         pick(r, false, true),
	}
	// Law 3 is about the troubles that last, so a third of the cases have no others.
	onlyLasting := r.IntN(3) == 0
	if late := (Trouble{LateOnsets, 0, 10 * ms}); onlyLasting && c.Settings.DTX && c.allows(late) && r.IntN(2) == 0 {
		c.Troubles = append(c.Troubles, late) // The end of a suppressed silence is where a jitter buffer is weakest.
	}
	for range r.IntN(4) {
		t := drawTrouble(r)
		for onlyLasting && !t.lasts() {
			t = drawTrouble(r)
		}
		if !c.has(t.Kind) && c.allows(t) {
			c.Troubles = append(c.Troubles, t)
		}
	}
	// A file is read ahead here, since no sink holds it back, and reports would come too late for it.
	if c.Path != KLV && !c.Source.Recorded() && c.Settings.RTCP {
		c = c.Controlled(pick(r, NoControl, NoControl, CountsCopies, CountsCopies, DropsCopies, DropsCopies, Mute))
	}
	outage := slices.IndexFunc(c.Troubles, func(t Trouble) bool { return t.Kind == Outage })
	if outage >= 0 && c.Reporter != NoControl {
		c.Troubles[outage].Size = pick(r, c.Troubles[outage].Size, 3*time.Second) // That trips a circuit breaker.
	}
	return c
}

// Controlled returns the case with another kind of congestion control.
func (c Case) Controlled(by Reporter) Case {
	c.Reporter, c.Settings.CongestionControl = by, by != NoControl
	return c
}

func drawTrouble(r *rand.Rand) Trouble {
	at, long, short := between(r, 1200*ms, 3000*ms), between(r, 30*ms, 1500*ms), between(r, 20*ms, 300*ms)
	return pick(r,
		Trouble{Jitter, 0, between(r, ms, 12*ms)}, Trouble{Duplicates, 0, between(r, 0, 30*ms)},
		Trouble{LateOnsets, 0, 10 * ms}, Trouble{LostOnsets, 0, 0},
		Trouble{Drift, 0, pick(r, -ms/5, ms/5)}, Trouble{Wobble, 0, 3 * ms},
		Trouble{Stall, at, long}, Trouble{Queue, at, long}, Trouble{Outage, at, long},
		Trouble{Slower, at, short}, Trouble{Faster, at, short},
		Trouble{Jump, at, pick(r, short, long, 2*time.Second, 10*time.Minute, -long, -10*time.Minute)},
		Trouble{Pause, at, long}, Trouble{Seek, at, 0}, Trouble{Restart, at, long}, Trouble{Death, at, 0},
	)
}

// allows reports whether a trouble can happen in the case.
func (c Case) allows(t Trouble) bool {
	switch t.Kind {
	case Duplicates, LateOnsets, LostOnsets, Jump:
		return c.Path != KLV // These are about RTP.
	case Wobble:
		return c.Source.Kind == Microphone || c.Source.Kind == Force
	case Seek, Restart, Death:
		return !c.has(Seek, Restart, Death)
	}
	return true
}

// Smallest returns the simplest variant of a case that still fails.
func Smallest(c Case, fails func(Case) bool) Case {
	for {
		i := slices.IndexFunc(c.simpler(), fails)
		if i < 0 {
			return c
		}
		c = c.simpler()[i]
	}
}

// simpler returns the variants that have one trouble or setting less.
func (c Case) simpler() (variants []Case) {
	for i := range c.Troubles {
		v := c
		v.Troubles = slices.Delete(slices.Clone(c.Troubles), i, i+1)
		variants = append(variants, v)
	}
	if c.Reporter != NoControl {
		variants = append(variants, c.Controlled(NoControl))
	}
	for _, reset := range []func(*live.Settings){
		func(s *live.Settings) { s.DTX = false },
		func(s *live.Settings) { s.Copies, s.CopyInterval = 0, 0 },
		func(s *live.Settings) { s.Aggregate, s.MaxPTime = payload.AggregateNone, 0 },
		func(s *live.Settings) { s.MaxSize = 0 },
		func(s *live.Settings) { s.ClockRate = c.Source.rate() },
		func(s *live.Settings) { s.RTCP = s.CongestionControl },
		func(s *live.Settings) { s.ConfigInterval = time.Second },
	} {
		v := c
		reset(&v.Settings)
		if v.Settings != c.Settings {
			variants = append(variants, v)
		}
	}
	shorter := map[Path]Path{Relay: JitterBuffer, Recorder: JitterBuffer, JitterBuffer: Direct}
	if path, found := shorter[c.Path]; found {
		v := c
		v.Path = path
		variants = append(variants, v)
	}
	return variants
}
