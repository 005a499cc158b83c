package congestion

import (
	"math"
	"time"
)

const (
	// backoff is the share of the delivered rate to go on with. What is left drains the queue.
	backoff = 0.85
	// recovery is how long the target takes to grow by the stream's full rate.
	recovery = 11 * time.Second
	// maxProbeStep is the most of that time that one report stands for. So with few reports the
	// target grows more slowly, and never far before the next one can tell of a queue.
	maxProbeStep = time.Second
)

// rates are the bits a second on the wire that a stream can be sent at.
type rates struct {
	least float64 // This is with all given up that can be.
	full  float64 // This is at full quality, without copies.
	most  float64 // This is with every copy.
}

// rate is the target for one path. After congestion it grows with the cube of time, as in TCP's CUBIC: it stays
// long near the rate that fitted, and soon finds a link that is free again. It grows by the same amount
// from any base, and falls by a share, so senders on one link come to equal rates.
type rate struct {
	target, base float64 // These are infinite while nothing limits the sender.
	loweredAt    time.Duration
	probed       time.Duration
	// atLeast says that the base was the least rate when it was set. That rate moves with the stream.
	atLeast bool
}

func (r *rate) lower(delivered float64, queue time.Duration, of rates, now time.Duration) {
	drain := min(queue.Seconds()/2, backoff/3)
	r.base = max(min(delivered*(backoff-drain), r.target*backoff), of.least)
	r.target, r.loweredAt, r.probed, r.atLeast = r.base, now, 0, r.base == of.least
}

func (r *rate) probe(step time.Duration, queued bool, of rates) {
	if queued {
		return
	}
	r.probed += step
	r.target = r.base + of.full*math.Pow(r.probed.Seconds()/recovery.Seconds(), 3)
	if r.target > 2*of.most {
		r.target, r.base = math.Inf(1), math.Inf(1)
	}
}
