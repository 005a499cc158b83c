package payload

import (
	"math"
	"slices"

	"github.com/gst-haptics/gst-hmpg/mihs"
)

// agreeingSteps is how many steps must show the same rate.
const agreeingSteps = 3

// usualRates are those that a sender is likely to have. Evenly spaced events
// also keep one ratio to their durations, but seldom one of these.
var usualRates = []int64{
	125, 250, 500, 1000, 2000, 4000, 8000, 11025, 12000, 16000, 22050, 24000, 32000, 44100, 48000, 64000, 90000, 96000,
}

// rateCheck compares RTP steps with the durations of the units between them.
type rateCheck struct {
	done bool

	rtpTime  uint32
	duration int64 // The longest unit at rtpTime lasts so long.
	silent   bool

	rate, rateDuration int64 // The steps show this rate, and the first such unit had this duration.
	steps              int
	varied, continued  bool
}

// take returns the sender's rate, once, if it is not the given one.
func (c *rateCheck) take(u mihs.Unit, rtpTime uint32, lossy bool, timescale, given int64) (likely int64) {
	if step := int64(int32(rtpTime - c.rtpTime)); step != 0 {
		if step > 0 && c.duration > 0 && !lossy {
			likely = c.measure(step, timescale, given, u.Dependent())
		}
		c.rtpTime, c.duration = rtpTime, 0
	}
	if duration := int64(u.Duration()); duration > c.duration {
		c.duration, c.silent = duration, u.Type() == mihs.Silent
	}
	return likely
}

func (c *rateCheck) measure(step, timescale, given int64, dependent bool) (likely int64) {
	fits := func(rate int64) bool {
		expected := float64(c.duration) * float64(rate) / float64(timescale)
		return math.Abs(float64(step)-expected) <= 1+expected/100
	}
	switch i := slices.IndexFunc(usualRates, fits); {
	case fits(given) && (c.steps == 0 || !fits(c.rate)):
		c.done = true
		return 0
	case c.steps > 0 && fits(c.rate):
		c.steps++
		c.varied, c.continued = c.varied || c.duration != c.rateDuration, c.continued && dependent
	case c.steps > 0 && c.silent: // The rest of the silence may be suppressed.
	case i >= 0:
		c.rate, c.rateDuration, c.steps, c.varied, c.continued = usualRates[i], c.duration, 1, false, dependent
	default:
		c.steps = 0
	}
	// Equal units at a whole multiple of their length may be events, or one layer of a few.
	const fewLayers = 4
	multiple := c.rate%given == 0 && !c.varied && c.rate != DefaultClockRate
	spaced := multiple && (!c.continued || c.rate <= fewLayers*given)
	c.done = c.steps >= agreeingSteps && !spaced
	if c.done {
		return c.rate
	}
	return 0
}
