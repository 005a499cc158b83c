package codec

import (
	"time"

	"github.com/gst-haptics/gst-hmpg/internal/base/ticks"
)

// grid relates ticks to samples, in integers, so that a span includes its start
// and excludes its end at any rate. Tick 0 is sample 0, which plays at origin.
type grid struct {
	origin          time.Duration
	timescale, rate int64
	slipped         int64 // By so many samples the scene plays later than origin says.
}

// floorDivide returns a remainder that is never negative.
func floorDivide(n, by int64) (quotient, remainder int64) {
	quotient, remainder = n/by, n%by
	if remainder < 0 {
		return quotient - 1, remainder + by
	}
	return quotient, remainder
}

func ceilDivide(n, by int64) int64 {
	quotient, _ := floorDivide(n+by-1, by)
	return quotient
}

// scale returns n × to / from as a whole number and a remainder, without overflow on the way.
func scale(n, to, from int64) (whole, remainder int64) {
	seconds, rest := floorDivide(n, from)
	return seconds*to + rest*to/from, rest * to % from
}

// sampleAt returns the first sample at or after tick.
func (g *grid) sampleAt(tick int64) int64 {
	whole, remainder := scale(tick, g.rate, g.timescale)
	return whole + min(remainder, 1)
}

// sampleAfter returns the first sample at or after n/hz seconds from tick.
func (g *grid) sampleAfter(tick, n, hz int64) int64 {
	if n == 0 {
		return g.sampleAt(tick)
	}
	first, ofTick := scale(tick, g.rate, g.timescale)
	second, ofHz := scale(n, g.rate, hz)
	return first + second + ceilDivide(ofTick*hz+ofHz*g.timescale, g.timescale*hz)
}

func (g *grid) sampleAtTime(t time.Duration) int64 {
	return ticks.FromDuration(t-g.origin, g.rate) - g.slipped
}

func (g *grid) timeOf(sample int64) time.Duration {
	return g.origin + ticks.ToDuration(sample+g.slipped, g.rate)
}

func (g *grid) duration(n int64) time.Duration { return ticks.ToDuration(n, g.timescale) }

func (g *grid) timeOfTick(tick int64) time.Duration { return g.timeOf(0) + g.duration(tick) }

func (g *grid) ticksIn(d time.Duration) int64 { return ticks.Nearest(d, g.timescale) }

func (g *grid) nearestTickTo(t time.Duration) int64 { return g.ticksIn(t - g.timeOf(0)) }

// tickAt returns the first tick that starts at or after a sample.
func (g *grid) tickAt(sample int64) int64 {
	before, _ := scale(sample-1, g.timescale, g.rate)
	return before + 1
}

func (g *grid) framesIn(d time.Duration) int64 { return ticks.Nearest(d, g.rate) }

// since returns how long after tick a sample is, in units of which a tick has
// rate and a sample has timescale. The products may wrap; their difference is right.
func (g *grid) since(sample, tick int64) int64 { return sample*g.timescale - tick*g.rate }

func (g *grid) seconds(ticks int64) float64 { return float64(ticks) / float64(g.timescale) }

func (g *grid) secondsSince(sample, tick int64) float64 {
	return float64(g.since(sample, tick)) / float64(g.timescale*g.rate)
}
