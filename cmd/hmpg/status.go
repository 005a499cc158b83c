package main

import (
	"fmt"
	"math"
	"strings"
	"time"

	"github.com/gst-haptics/gst-hmpg/codec"
)

const (
	statusInterval = 100 * time.Millisecond
	// rateMemory is the time over which the rate that is shown follows the true one.
	rateMemory = time.Second
	levelCells = 10
)

// status is the one live line of a verb that runs in real time.
type status struct {
	position, length time.Duration // A length of 0 is not known.
	remark           string

	peak  float32 // These two count from the last line on.
	bytes int
	rate  float64
	shown time.Time
}

func (s *status) measure(b *codec.Block) {
	for _, sample := range b.Samples {
		s.peak = max(s.peak, sample, -sample)
	}
}

// show draws the line, if it is time.
func (s *status) show(c *console) {
	if s.shown.IsZero() {
		s.shown = time.Now()
	}
	if elapsed := time.Since(s.shown); elapsed >= statusInterval {
		s.shown = time.Now()
		c.showLine(s.line(elapsed))
	}
}

// line returns the text for the time that has elapsed since the last.
func (s *status) line(elapsed time.Duration) string {
	kept := math.Exp(-elapsed.Seconds() / rateMemory.Seconds())
	s.rate = kept*s.rate + (1-kept)*8*float64(s.bytes)/elapsed.Seconds()
	progress := clockText(s.position)
	if s.length > 0 {
		progress += " of " + clockText(s.length)
	}
	lit := int(math.Round(float64(s.peak) * levelCells))
	s.peak, s.bytes = 0, 0
	level := strings.Repeat("#", lit) + strings.Repeat("-", levelCells-lit)
	return strings.TrimSpace(fmt.Sprintf("%s  [%s]  %.1f kbit/s  %s", progress, level, s.rate/1000, s.remark))
}

func lossText(share float64) string { return fmt.Sprintf("%.1f%% lost", 100*share) }
