package congestion

import (
	"math"
	"time"
)

const (
	// maxQueue is the delay above the path's least that counts as a queue. It is more than a
	// busy LAN's jitter, and leaves room to react before the queue reaches 40 ms.
	maxQueue = 25 * time.Millisecond
	// leastDelayLife is how long a least delay holds, since routes change.
	leastDelayLife = time.Minute
	// routeProof is how long a longer delay must stay the same, though the rate has been lowered, to be no
	// queue of ours. The least lowering would drain 150 ms of one meanwhile.
	routeProof = time.Second
)

// delays tells a queue from the length of a route.
//
// A report names the highest sequence number received. That packet's age is at least the
// path's delay, and the next one's age at most, or it would have arrived too. So the
// first gives the least delay, and the second a queue that is never overestimated.
type delays struct {
	leasts     [2]time.Duration // These are of this life and of the one before.
	leastSince time.Duration

	// From steadySince on, every report has allowed a delay from steadyLow to steadyHigh.
	steady                             bool
	steadySince, steadyLow, steadyHigh time.Duration
}

func newDelays() delays { return delays{leasts: [2]time.Duration{math.MaxInt64, math.MaxInt64}} }

func (d *delays) least() time.Duration { return min(d.leasts[0], d.leasts[1]) }

func (d *delays) note(delay, now time.Duration) {
	if now-d.leastSince > leastDelayLife/2 {
		d.leasts, d.leastSince = [2]time.Duration{delay, d.leasts[0]}, now
	}
	d.leasts[0] = min(d.leasts[0], delay)
}

// isNewRoute takes the bounds of a delay that looks like a queue, measured after a lowering and
// without a loss. It reports whether that delay has stayed, and then takes it for the least.
func (d *delays) isNewRoute(low, high, now time.Duration) bool {
	const jitter = maxQueue / 2
	if !d.steady || low > d.steadyHigh+jitter || high < d.steadyLow-jitter {
		d.steady, d.steadySince, d.steadyLow, d.steadyHigh = true, now, low, high
	}
	d.steadyLow, d.steadyHigh = max(d.steadyLow, low), min(d.steadyHigh, high)
	if now-d.steadySince < routeProof || d.steadyLow-d.least() <= maxQueue {
		return false
	}
	d.leasts, d.leastSince, d.steady = [2]time.Duration{d.steadyHigh, d.steadyHigh}, now, false
	return true
}
