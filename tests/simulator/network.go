package simulator

import (
	"cmp"
	"math/rand/v2"
	"slices"
	"time"
)

// Network is what happens to packets. The zero value delivers each one at once.
type Network struct {
	// Loss is the chance that a packet is lost, and with it those that leave within Burst after it.
	Loss  float64
	Burst time.Duration
	// Duplicates is the chance that a packet arrives twice.
	Duplicates float64
	// Each packet takes up to Jitter longer. Unless Reorders, those behind it wait.
	Jitter   time.Duration
	Reorders bool
	// What leaves during a stall arrives in a burst at its end.
	StallAt, Stall time.Duration
}

// wireTime is how long a packet takes to arrive after the one before it, in a burst.
const wireTime = 10 * time.Microsecond

// Packets returns the packets in the order of their arrival.
func (s Scenario) Packets() (arrived []Packet) {
	random := rand.New(rand.NewPCG(s.Seed, 9993))
	var last time.Duration
	lostUntil := time.Duration(-1)
	for _, p := range s.send() {
		if p.Departure < lostUntil {
			continue
		}
		if random.Float64() < s.Loss {
			lostUntil = p.Departure + s.Burst
			continue
		}
		for again := true; again; again = random.Float64() < s.Duplicates {
			if p.Arrival = p.Departure + time.Duration(random.Float64()*float64(s.Jitter)); !s.Reorders {
				p.Arrival = max(p.Arrival, last+wireTime)
			}
			if end := s.StallAt + s.Stall; p.Arrival >= s.StallAt && p.Arrival < end {
				p.Arrival = max(end, last+wireTime)
			}
			last, arrived = p.Arrival, append(arrived, p)
		}
	}
	slices.SortStableFunc(arrived, func(a, b Packet) int { return cmp.Compare(a.Arrival, b.Arrival) })
	return arrived
}
