package octreeroi

import "time"

const (
	// DefaultAttempts is how often a Requester sends one request.
	DefaultAttempts = 3
	// unknownRoundTrip is the initial retransmission timeout of RFC 6298.
	unknownRoundTrip = time.Second
)

// Requester decides when a receiver sends a request again. Requests have no id
// and the sender may choose other regions, so any change of regions counts as
// the answer. The zero value is ready; it is not for concurrent use.
type Requester struct {
	Attempts int // A request is sent at most so often, or DefaultAttempts times if this is 0.

	wanted   Tree
	open     bool
	sent     int
	lastSent time.Time
	applied  *Tree
}

// Request replaces the open request. Nothing is sent if those regions apply already.
func (r *Requester) Request(t Tree) {
	r.wanted, r.sent = t, 0
	r.open = r.applied == nil || !r.applied.Equal(t)
}

// Observe takes the regions that the header extension shows. The first ones
// seen are no change: they may be from before the request.
func (r *Requester) Observe(applied Tree) {
	changed := r.applied != nil && !r.applied.Equal(applied)
	if changed && r.sent > 0 || applied.Equal(r.wanted) {
		r.open = false
	}
	r.applied = &applied
}

// Due returns the request if it is to be sent now, and counts it as sent. A
// round trip that is not known yet is given as 0.
func (r *Requester) Due(now time.Time, roundTrip time.Duration) (Tree, bool) {
	if roundTrip <= 0 {
		roundTrip = unknownRoundTrip
	}
	if !r.Pending() || r.sent > 0 && now.Sub(r.lastSent) < roundTrip {
		return Tree{}, false
	}
	r.sent, r.lastSent = r.sent+1, now
	return r.wanted, true
}

// Pending reports whether a request is unanswered and has attempts left.
func (r *Requester) Pending() bool {
	attempts := r.Attempts
	if attempts <= 0 {
		attempts = DefaultAttempts
	}
	return r.open && r.sent < attempts
}
