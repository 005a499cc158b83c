package mihs

import (
	"time"

	"github.com/gst-haptics/gst-hmpg/internal/base/ticks"
)

// assumedTimescale serves until an initialization unit states one.
const assumedTimescale = 1000

// Span is a unit's place in time.
type Span struct {
	// Start and End count from the first unit and never run backwards. They
	// are rounded up to nanoseconds, and the rounding does not add up.
	Start, End time.Duration
	// Timestamp is Start on the stream's own clock, in ticks: what a timing
	// packet in the unit says, or would say.
	Timestamp uint32
}

// Clock places consecutive units in time. A timing packet that states a later
// time moves it forwards; one that states an earlier time starts a new count
// where the clock stands. The zero value is at the start of a stream.
type Clock struct {
	running   bool
	timescale uint32
	timestamp uint32
	epoch     time.Duration // The timescale last changed at this time.
	elapsed   int64         // So many ticks have passed since epoch.
	now       time.Duration
}

// Timescale returns the ticks a second of the last initialization unit, and
// 1000 before the first.
func (c *Clock) Timescale() uint32 {
	if c.timescale == 0 {
		return assumedTimescale
	}
	return c.timescale
}

// Advance returns the span of u, the stream's next unit.
func (c *Clock) Advance(u Unit) Span {
	if timescale := u.Timescale(); timescale != c.timescale && timescale >= 1 && timescale <= MaxTimescale {
		rescaled := uint64(c.timestamp) * uint64(timescale) / uint64(c.Timescale())
		c.timestamp = uint32(min(rescaled, 1<<32-1))
		c.timescale, c.epoch, c.elapsed = timescale, c.now, 0
	}
	if stated, ok := u.Timestamp(); ok {
		if c.running && stated > c.timestamp {
			c.pass(stated - c.timestamp)
		}
		c.timestamp = stated
	}
	c.running = true
	span := Span{Start: c.now, Timestamp: c.timestamp}
	c.pass(u.Duration())
	span.End = c.now
	return span
}

func (c *Clock) pass(n uint32) {
	c.timestamp += n
	c.elapsed += int64(n)
	c.now = min(c.epoch+ticks.ToDuration(c.elapsed, int64(c.Timescale())), ticks.MaxTime)
}
