package parser

import (
	"bytes"
	"errors"
	"io"
	"math"
	"time"

	"github.com/gst-haptics/gst-hmpg/codec"
	"github.com/gst-haptics/gst-hmpg/internal/gst/bridge"
	"github.com/gst-haptics/gst-hmpg/internal/gst/upstream"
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
func (e *Element) sourceEnded(position time.Duration) bool {
	if !e.Pulling() || (position-e.poll.position).Abs() < pollInterval {
		return false
	}
	e.poll.position = position
	e.Push()
	if time.Since(e.poll.at) < pollInterval {
		return false
	}
	e.poll.at = time.Now()
	_, err := e.ReadAt(e.pollByte[:], e.Chunk().Offset)
	return errors.Is(err, io.EOF)
}

// wholeStream returns the stream from its first byte.
func (e *Element) wholeStream() io.Reader {
	if imported := e.imported.Load(); imported != nil {
		return bytes.NewReader(*imported)
	}
	return io.NewSectionReader(e, 0, math.MaxInt64)
}

// readWhole gives use each valid unit of the file, and reports whether it came to the end.
func (e *Element) readWhole(use func(mihs.Scanned)) (whole bool) {
	scanner := mihs.NewScanner()
	e.configure(scanner)
	for u, err := range scanner.ReadAll(e.wholeStream()) {
		if err == nil {
			use(u)
		} else if !errors.As(err, new(*mihs.Damage)) {
			return false
		}
	}
	return true
}

// measure reads the file once for its duration, which nothing in it states.
func (e *Element) measure() {
	var end time.Duration
	if !e.measured && e.readWhole(func(u mihs.Scanned) { end = u.End }) {
		e.measured = true
		e.SetDuration(end)
	}
}

// Query tells a decoder the look-ahead that the file needs, so that it holds back no more.
func (e *Element) Query(q bridge.Query) bool {
	if !q.Asks(upstream.Lookahead) || !e.Pulling() {
		return q.Forward()
	}
	if e.lookahead.Load() < 0 {
		meter := codec.NewDecoder(nil)
		// The decoder that asks will report what cannot be played.
		if !e.readWhole(func(u mihs.Scanned) { _ = meter.Push(u.Unit) }) {
			return false
		}
		e.lookahead.Store(int64(meter.Needed()))
	}
	return q.Answer(e.lookahead.Load())
}
