package simulator

import (
	"fmt"
	"math"
	"slices"
	"time"
)

const frame = time.Second / Rate

// Tap is a tap as it was felt.
type Tap struct {
	Number        int // It is the nth that was sent, or a piece of that.
	Onset, Length time.Duration
	Delay         time.Duration // This is from its capture.
}

// Whole reports whether the tap has its length, within a millisecond.
func (t Tap) Whole() bool { return (t.Length - TapLength).Abs() <= time.Millisecond }

// Score is what a sink that keeps time has played.
type Score struct {
	Sent int
	Taps []Tap
	// Flaws are the times of the holes and steps in a hum.
	Flaws []time.Duration
	// Overdue is the most that a buffer left later than the latency allows.
	Overdue time.Duration
}

// WholeShare returns the share of the taps sent that came whole.
func (s Score) WholeShare() float64 { return float64(len(s.whole())) / float64(s.Sent) }

func (s Score) whole() []Tap {
	return slices.DeleteFunc(slices.Clone(s.Taps), func(t Tap) bool { return !t.Whole() })
}

// SpacedShare returns the share of the whole taps whose delay is within a millisecond of the one before.
func (s Score) SpacedShare() float64 {
	taps, spaced := s.whole(), 0
	for i := 1; i < len(taps); i++ {
		if (taps[i].Delay - taps[i-1].Delay).Abs() <= time.Millisecond {
			spaced++
		}
	}
	return float64(spaced) / float64(len(taps)-1)
}

// Delays returns the least and the greatest delay of the whole taps from a time on.
func (s Score) Delays(from time.Duration) (least, most time.Duration) {
	least = math.MaxInt64
	for _, t := range s.whole() {
		if t.Onset >= from {
			least, most = min(least, t.Delay), max(most, t.Delay)
		}
	}
	return least, most
}

// Meter scores a receiver's output as it comes.
type Meter struct {
	scenario Scenario
	score    Score
	last     float32
	zeros    int
	inTap    bool
	tapEdge  time.Duration // This is the time at which a tap last began or ended.
}

// NewMeter returns a Meter for the scenario's signal.
func (s Scenario) NewMeter() *Meter { return &Meter{scenario: s} }

// Take takes samples that a sink plays from a time on, and that left the decoder at another.
func (m *Meter) Take(samples []float32, at, left time.Duration) {
	// Slewing makes the hum's slope at most a seventh steeper.
	const steepest = 1.25 * humLevel * 2 * math.Pi * humHz / Rate
	m.score.Overdue = max(m.score.Overdue, left-at)
	for _, sample := range samples {
		if inTap := sample > tapLevel/2; inTap != m.inTap {
			m.crossEdge(at, inTap)
		}
		if m.zeros++; sample != 0 {
			m.zeros = 0
		}
		flawed := m.zeros == 3 || math.Abs(float64(sample-m.last)) > steepest
		if m.scenario.Hum && flawed && len(m.score.Taps) > 0 && at-m.tapEdge > tapRamp && at < m.scenario.Length {
			m.score.Flaws = append(m.score.Flaws, at)
		}
		m.last, at = sample, at+frame
	}
}

func (m *Meter) crossEdge(at time.Duration, inTap bool) {
	m.inTap, m.tapEdge = inTap, at
	for flaws := &m.score.Flaws; len(*flaws) > 0 && at-(*flaws)[len(*flaws)-1] <= tapRamp; {
		*flaws = (*flaws)[:len(*flaws)-1] // That was the tap's own ramp.
	}
	if !inTap {
		t := &m.score.Taps[len(m.score.Taps)-1]
		t.Length = at - t.Onset
		return
	}
	n := int((at + TapLength - m.scenario.onReceiver(tapStart)) * 1000 / m.scenario.onReceiver(1000*TapPeriod))
	m.score.Taps = append(m.score.Taps, Tap{Number: n, Onset: at, Delay: at - m.scenario.captured(n)})
}

func (s Scenario) captured(tap int) time.Duration {
	return s.onReceiver(tapStart + time.Duration(tap)*TapPeriod)
}

// Score returns the score so far. A tap that was sent too near the end to be played does not count.
func (m *Meter) Score() Score {
	score := m.score
	for m.scenario.captured(score.Sent) < m.scenario.Length-TapPeriod/2 {
		score.Sent++
	}
	score.Taps = slices.DeleteFunc(score.Taps, func(t Tap) bool { return t.Number >= score.Sent })
	return score
}

// Recovers returns an error unless every tap from a time on is whole, and has the first tap's delay within a bound.
func (s Score) Recovers(from, within time.Duration) error {
	next := -1
	for _, t := range s.Taps {
		switch {
		case t.Onset < from:
			continue
		case !t.Whole() || (t.Delay-s.Taps[0].Delay).Abs() > within || next >= 0 && t.Number != next:
			return fmt.Errorf("the first tap is %+v, and a later one %+v", s.Taps[0], t)
		case next < 0 && t.Onset > from+TapPeriod+within:
			return fmt.Errorf("no tap comes from %v to %v", from, t.Onset)
		}
		next = t.Number + 1
	}
	if next != s.Sent {
		return fmt.Errorf("the taps end at %d of %d", next, s.Sent)
	}
	return nil
}
