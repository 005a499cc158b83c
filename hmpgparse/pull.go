package hmpgparse

import (
	"errors"
	"io"
	"math"
	"time"

	"github.com/gst-haptics/gst-hmpg/mihs"
)

// pollInterval is how often, in both stream and wall-clock time, to ask whether
// the source has been told to end.
const pollInterval = 100 * time.Millisecond

// poll is when that was last considered, and last done.
type poll struct {
	position time.Duration
	at       time.Time
}

// sourceEnded notices an EOS that the application has sent, as gst-launch-1.0 -e
// does on Ctrl-C. A source shows it only when pulled, and one read plays for minutes.
func (e *element) sourceEnded(position time.Duration) bool {
	if !e.Pulling() || (position-e.poll.position).Abs() < pollInterval {
		return false
	}
	e.poll.position = position
	if e.Push(); time.Since(e.poll.at) < pollInterval {
		return false
	}
	e.poll.at = time.Now()
	_, err := e.ReadAt(e.pollByte[:], e.Chunk().Offset)
	return errors.Is(err, io.EOF)
}

// measure reads the file once for its duration, which nothing in it states.
func (e *element) measure() {
	if e.measured {
		return
	}
	scanner := mihs.NewScanner()
	e.configure(scanner)
	var end time.Duration
	for u, err := range scanner.ReadAll(io.NewSectionReader(e, 0, math.MaxInt64)) {
		if err == nil {
			end = u.End
		} else if !errors.As(err, new(*mihs.Damage)) {
			return
		}
	}
	e.measured = true
	e.SetDuration(end)
}
