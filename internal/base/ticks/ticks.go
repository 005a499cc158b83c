// Package ticks converts between clock ticks and nanoseconds.
//
// Ticks round up and nanoseconds round down, as GStreamer's base payloader
// does, so a tick count survives the trip through a buffer timestamp.
package ticks

import (
	"math"
	"time"
)

// MaxTime is where times stop growing: 73 years, so that sums cannot overflow.
const MaxTime time.Duration = 1 << 61

const second = int64(time.Second)

// ToDuration returns how long n ticks last at rate ticks a second.
func ToDuration(n, rate int64) time.Duration {
	if n < 0 {
		return -ToDuration(-n, rate)
	}
	if n <= math.MaxInt32 && rate == 1000 {
		return time.Duration(n) * time.Millisecond // The usual timescale needs no division.
	}
	if n <= math.MaxInt32 {
		return time.Duration(uint64(n*second+rate-1) / uint64(rate))
	}
	seconds := n / rate
	if seconds >= int64(MaxTime)/second {
		return MaxTime
	}
	return time.Duration(seconds*second) + ToDuration(n%rate, rate)
}

// FromDuration returns the whole ticks in d at rate ticks a second.
func FromDuration(d time.Duration, rate int64) int64 {
	return int64(d)/second*rate + int64(d)%second*rate/second
}

// Nearest returns the whole number of ticks that is nearest to d.
func Nearest(d time.Duration, rate int64) int64 {
	if d < 0 {
		return -Nearest(-d, rate)
	}
	return (FromDuration(min(d, MaxTime), 2*rate) + 1) / 2
}
