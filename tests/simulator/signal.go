package simulator

import (
	"math"
	"slices"
	"time"
)

const (
	frame = time.Second / Rate
	// apart is the silence that parts one effect from the next.
	apart = 15 * ms
	// quiet is the most that a sample of silence may be. A codec leaves some noise.
	quiet = 0.004
)

func frames(d time.Duration) int { return int((d + frame/2) / frame) }

// signal is samples from time 0 on, with all channels mixed into one.
type signal []float32

// add puts interleaved samples at a time, on top of whatever is there.
func (s *signal) add(at time.Duration, channels int, samples []float32) {
	first := frames(at)
	if end := first + len(samples)/channels; end > len(*s) {
		*s = append(*s, make(signal, end-len(*s))...)
	}
	for n, sample := range samples {
		if channels > 1 {
			sample = max(sample, -sample) / float32(channels) // One channel must not hide another.
		}
		(*s)[first+n/channels] += sample
	}
}

func (s signal) peak() (peak float64) {
	for _, sample := range s {
		peak = max(peak, math.Abs(float64(sample)))
	}
	return peak
}

func (s signal) energy() (sum float64) {
	for _, sample := range s {
		sum += float64(sample * sample)
	}
	return sum
}

// effect is a stretch of a signal between silences.
type effect struct {
	start   time.Duration
	samples signal
}

func (e effect) length() time.Duration { return time.Duration(len(e.samples)) * frame }

func (e effect) end() time.Duration { return e.start + e.length() }

func (s signal) effects() (all []effect) {
	first, last := -1, -1
	for n := range len(s) + 1 {
		sounds := n < len(s) && math.Abs(float64(s[n])) > quiet
		if first >= 0 && (n == len(s) || n-last > frames(apart)) {
			all = append(all, effect{time.Duration(first) * frame, s[first : last+1]})
			first = -1
		}
		if sounds && first < 0 {
			first = n
		}
		if sounds {
			last = n
		}
	}
	return all
}

// same reports whether two effects have the same samples.
func (e effect) same(other effect) bool {
	return slices.EqualFunc(e.samples, other.samples, func(a, b float32) bool { return math.Abs(float64(a-b)) < 1e-4 })
}

// like reports whether an effect is another but for some stretching, which is how a receiver follows a change of delay.
func (e effect) like(other effect) bool {
	slack := ms + e.length()/100
	share := float64(slack) / float64(e.length())
	gain := other.samples.energy() / e.samples.energy()
	return (e.length()-other.length()).Abs() <= slack && math.Abs(gain-1) <= 0.02+share
}
