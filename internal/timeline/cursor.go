package timeline

import "time"

// Relation is how a unit stands to the units before it.
type Relation int

// The relations.
const (
	Follows  Relation = iota // It starts where they end.
	Together                 // It starts with the last one.
	Gap                      // It starts after their end.
	Overlap                  // It starts before their end.
	Restart                  // It is the first, or lies so far back that it begins another stream.
)

// Cursor is the running total of a stream: where its units so far end. It snaps
// each timestamp to that end, unless the two are more than [Wobble] apart.
//
//	              │◄─ Wobble ─►│◄─ Wobble ─►│
//	──────────────┴────────────┼────────────┴──────────►  the next timestamp
//	    Overlap              Follows              Gap
//	                           ▲ End
//
// Placing what a Cursor has placed changes nothing, so a stream may pass through
// any number of them. The zero value is at time 0, before the first unit.
type Cursor struct {
	begun bool
	// wobbles is set once a timestamp has been snapped, until the next one that is
	// believed. A small error is then chance, and says nothing about drift.
	wobbles    bool
	stamp      time.Duration // The last unit was given this timestamp.
	start, end time.Duration
	length     time.Duration // This is the duration of the last unit that had one, since the last jump.
	drift      time.Duration
}

// Place returns the start of a unit with a timestamp. An exact timestamp was not
// measured, or follows a discontinuity, and is never snapped.
func (c *Cursor) Place(stamp time.Duration, exact bool) (start time.Duration, r Relation) {
	if !c.begun || stamp != c.stamp {
		return c.PlaceAfter(stamp, exact)
	}
	if exact {
		c.end = c.start // A step back may have taken the last unit's time away.
	}
	return c.start, Together
}

// PlaceAfter is Place for samples, which cannot play together with earlier ones.
func (c *Cursor) PlaceAfter(stamp time.Duration, exact bool) (start time.Duration, r Relation) {
	// Before the first sample there is no signal to keep whole.
	exact = exact || c.length == 0
	c.stamp = stamp
	switch off := stamp - c.end; {
	case !c.begun || stamp < c.start-MaxStepBack:
		r = Restart
	case exact && off.Abs() < Tick, !c.wobbles && off.Abs() <= drift(c.length):
		c.drift += off
	case !exact && off.Abs() <= Wobble:
		c.wobbles, c.start = true, c.end
		return c.start, Follows
	case off > 0:
		r = Gap
	default:
		r = Overlap
	}
	if r != Follows {
		c.length = 0
	}
	c.begun, c.wobbles, c.start, c.end = true, false, stamp, stamp
	return stamp, r
}

// Outruns reports whether a timestamp overlaps only because those before it, which were snapped, have run ever
// further ahead. That is drift too fast to follow: the unit belongs after the others, and not on top of them.
func (c *Cursor) Outruns(stamp time.Duration) bool {
	overlap := c.end - stamp
	return c.wobbles && overlap > Wobble && (stamp-c.stamp-c.length).Abs() <= Wobble
}

// Resume lets the stream go on from its end at a timestamp, and counts the difference as drift.
func (c *Cursor) Resume(stamp time.Duration) {
	if c.begun {
		c.drift += stamp - c.end
		c.end, c.start = stamp, stamp
	}
}

// Start returns where the last unit starts.
func (c *Cursor) Start() time.Duration { return c.start }

// Continue returns the start of a unit without a timestamp, which the stream itself puts after a gap.
func (c *Cursor) Continue(gap time.Duration) (start time.Duration) {
	c.end += gap
	c.begun, c.stamp, c.start = true, c.end, c.end
	return c.start
}

// Cover moves the end past the unit that was placed last.
func (c *Cursor) Cover(duration time.Duration) {
	if duration > 0 {
		c.end = max(c.end, c.start+duration)
		c.length = c.end - c.start
	}
}

// Forget makes the next timestamp a restart. A unit without one still goes at the end.
func (c *Cursor) Forget() { *c = Cursor{end: c.end} }

// End returns where the units so far end.
func (c *Cursor) End() time.Duration { return c.end }

// Drift returns how much further the timestamps have run than the units' durations and gaps.
func (c *Cursor) Drift() time.Duration { return c.drift }
