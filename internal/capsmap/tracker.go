package capsmap

import (
	"bytes"
	"fmt"

	"github.com/gst-haptics/gst-hmpg/fmtp"
	"github.com/gst-haptics/gst-hmpg/mihs"
)

// Tracker follows what a stream's initialization units state. A unit that
// repeats the last one's metadata costs no allocation.
type Tracker struct {
	Stream Stream

	metadata, scratch []byte
}

// Update reads an initialization unit and reports whether its metadata is new. The
// error is a warning: Stream has what could be read.
func (t *Tracker) Update(u mihs.Unit) (changed bool, warning error) {
	t.scratch = u.AppendMetadata(t.scratch[:0])
	if int(u.Timescale()) == t.Stream.Timescale && bytes.Equal(t.scratch, t.metadata) {
		return false, nil
	}
	t.metadata, t.scratch = t.scratch, t.metadata

	m, err := mihs.ReadMetadata(u)
	if err != nil {
		warning = fmt.Errorf("some parameters are left out, because the stream's metadata cannot be read: %w", err)
	}
	t.Stream = Stream{
		Params:     fmtp.FromMetadata(m),
		Timescale:  int(u.Timescale()),
		SampleRate: m.SampleRate(),
		Header:     bytes.Clone(u),
	}
	return true, warning
}

// RateMismatch returns a warning if the stream is sampled at another rate than
// the RTP clock's.
func (s Stream) RateMismatch(clockRate int) error {
	if s.SampleRate == 0 || s.SampleRate == clockRate {
		return nil
	}
	return fmt.Errorf("the stream is sampled at %d Hz, but clock-rate is %d: "+
		"effects are mistimed unless sender and receiver use the same clock-rate", s.SampleRate, clockRate)
}
