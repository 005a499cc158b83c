package timeline

import (
	"errors"
	"fmt"
	"time"

	"github.com/gst-haptics/gst-hmpg/internal/physical"
)

// ErrEarly says that a live stream has run so far ahead of the clock that a part of it is skipped.
var ErrEarly = errors.New("units keep coming before their time")

// Arrival is a receiver's one estimate of the delay: the offset that it adds to a unit's
// time in the stream to get its time on the clock.
//
// Its target is the delay that the latest effects ask for, and no less than any have lately needed.
// The offset follows the target without harm to an effect: it steps in silence, and otherwise slews.
// A level may never be silent, and a playout blends over what it skips, so there it also steps down.
//
//	delay ▲      ·            a stall: the delay does not hold, and is ignored
//	      │       ·
//	      │        ·    ┌──────────┐
//	      │──────────·──┘·         └───  the offset
//	      │ · ·  ·    · ·  ·   ·    · ·  jitter
//	      └────────────────────────────► time
//
// The zero value has measured nothing.
type Arrival struct {
	offset, target time.Duration
	recent         peak
	stall          Stall
	doubt          doubt
	stream         physical.Watch
	hasEffects     bool
	// least is the least offset at which the latest effects were in time.
	least time.Duration
	// keptUpAt is when a packet last came that was at most MaxAhead early.
	keptUpAt time.Duration

	// heardAt is when effects last came.
	heardAt time.Duration

	room
}

// Measurement is what one packet says of the delay.
type Measurement struct {
	Now time.Duration
	// Delay is the offset that the packet asks for: its time on the clock, less its time in the stream.
	Delay time.Duration
	// Slack is by how much the offset may fall short of Delay with the packet still in time.
	Slack time.Duration
	// Lead is by how much Delay exceeds that of the packet's arrival; see [Smoothed].
	Lead time.Duration
	// Span is how much of Delay the packet may have spent at its sender: a silent unit's
	// length is known only at its end, and an aggregate waits for its last unit.
	Span time.Duration
	// Gap is the time without units before the packet.
	Gap time.Duration
	// Effects says that it holds a temporal unit. Only those have deadlines.
	Effects bool
	// Onset says that its effects end a silence, and that no backlog has come with it.
	Onset bool
}

func (m Measurement) least() time.Duration { return m.Delay - m.Slack }

// Offset returns the offset in use.
func (a *Arrival) Offset() time.Duration { return a.offset }

// Start begins a stream at a packet's delay. Its first effects will choose the delay again.
func (a *Arrival) Start(m Measurement) {
	*a = Arrival{doubt: a.doubt, stream: a.stream}
	a.least, a.keptUpAt, a.heardAt, a.hasEffects = m.least(), m.Now, m.Now, m.Effects
	a.adopt(m)
	a.offset = a.target
	if !a.doubt.active {
		a.doubt.began = m.Now
	}
}

// IsLate reports whether a packet is later than jitter explains.
func (a *Arrival) IsLate(m Measurement) bool {
	return a.hasEffects && max(m.Delay, m.least())-m.Span > max(a.target, a.offset)+MaxJitter
}

// Measure takes a packet's delay. It returns [ErrEarly] if the stream has
// run so far ahead of the clock that the offset skips a part of it.
func (a *Arrival) Measure(m Measurement) error {
	m, ok := a.doubt.correct(m, a.offset)
	if !ok {
		return nil
	}
	early := a.offset - m.Delay
	if early <= MaxAhead {
		a.keptUpAt = m.Now
	}
	switch {
	case early > MaxAhead && m.Gap >= early-MaxAhead:
		// The timestamps have jumped ahead. A gap that the clock does not show is no gap.
		a.keptUpAt = m.Now
		a.adopt(m)
		a.offset = max(m.Delay, a.offset-m.Gap)
		return skipError(early)
	case m.Now-a.keptUpAt >= Settling:
		// Units would wait ever longer, and play on after their sender.
		a.Start(m)
		return skipError(early)
	case !a.hasEffects && m.Effects:
		a.adopt(m)
	case a.IsLate(m) || a.stall.drains(m.Delay) && m.Delay-m.Span > a.target:
		a.measureLate(m)
		return nil
	case m.Effects:
		a.stall = Stall{}
		a.target = max(m.Delay, a.recent.add(m.Now, m.least()))
	case m.Delay <= a.target+MaxJitter:
		a.stall = Stall{}
		if m.Now-a.heardAt >= Memory {
			a.target = min(a.target, m.Delay) // No effect would take longer than this packet has.
		}
	}
	if m.Effects {
		a.hasEffects, a.least, a.heardAt = true, m.least(), m.Now
	}
	return nil
}

func skipError(skipped time.Duration) error {
	return fmt.Errorf("%w, so %v of the stream are skipped", ErrEarly, skipped.Round(time.Millisecond))
}

// measureLate tells a new delay from a stall. A new delay holds, or begins with an effect that comes alone.
func (a *Arrival) measureLate(m Measurement) {
	draining := a.stall.drains(m.Delay+MaxJitter) && m.Now-a.stall.since < Memory
	holds := a.stall.Held(m.Now, m.Delay-m.Span, m.Delay) >= Settling
	switch {
	case m.Effects && (holds || m.Onset && !draining):
		a.adopt(m)
		a.least, a.heardAt = m.least(), m.Now
	case holds:
		a.adopt(m)
		a.hasEffects = false // The next ones choose the delay again, as for a new receiver.
	}
}

func (a *Arrival) adopt(m Measurement) {
	a.target, a.recent, a.stall = max(m.Delay, m.least()), peakOf(m.Now, m.least()), Stall{}
}

// Widen takes the delay of a packet that was overtaken, and came too late to be used.
func (a *Arrival) Widen(m Measurement) {
	if a.hasEffects && m.least() > a.target && !a.IsLate(m) && !a.stall.begun {
		a.target = a.recent.add(m.Now, m.least())
	}
}

// peakPackets is how many packets show the worst delay well enough. A dense stream so forgets a spike the sooner.
const peakPackets = 128

// peak is the longest delay of the last half or whole of Memory, or of peakPackets if those come sooner.
type peak struct {
	since             time.Duration
	packets           int
	current, previous time.Duration
}

func peakOf(now, delay time.Duration) peak { return peak{since: now, current: delay, previous: delay} }

// add takes a delay, and returns the peak.
func (p *peak) add(now, delay time.Duration) time.Duration {
	switch age := now - p.since; {
	case age >= Memory:
		*p = peakOf(now, delay)
	case age >= Memory/2 || p.packets >= peakPackets/2:
		*p = peak{since: min(p.since+Memory/2, now), current: delay, previous: p.current}
	}
	p.packets++
	p.current = max(p.current, delay)
	return max(p.current, p.previous)
}

// Stall is a run of late packets with about the same delay. The backlog after a
// stall never makes a long one, since each packet has waited less than the last.
type Stall struct {
	begun       bool
	since       time.Duration
	least, most time.Duration // The first packet's delay lay between these.
}

// Held takes a packet whose delay lies between least and most, and returns how long that delay has held.
func (s *Stall) Held(now, least, most time.Duration) time.Duration {
	if !s.begun || most < s.least-MaxJitter || least > s.most+MaxJitter {
		*s = Stall{true, now, least, most}
	}
	return now - s.since
}

// drains reports whether a packet has waited less than those of the run.
func (s *Stall) drains(delay time.Duration) bool { return s.begun && delay < s.least }
