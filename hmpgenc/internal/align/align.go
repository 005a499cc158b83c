// Package align keeps each sample at its time on the way into an encoder.
package align

import (
	"fmt"
	"time"

	"github.com/gst-haptics/gst-hmpg/codec"
	"github.com/gst-haptics/gst-hmpg/internal/base/ticks"
	"github.com/gst-haptics/gst-hmpg/internal/pcm"
	"github.com/gst-haptics/gst-hmpg/internal/timeline"
	"github.com/gst-haptics/gst-hmpg/mihs"
)

// pieceFrames is how many frames are converted at a time.
const pieceFrames = 4096

// Buffer is raw audio.
type Buffer struct {
	Bytes           []byte
	Time            time.Duration
	Discont, Silent bool
}

// Source is what an encoder is made of.
type Source struct {
	codec.Source
	Description *mihs.Metadata // This may be nil.
	FullScales  []float64      // This may be nil too.
}

func (s Source) newEncoder(emit func(mihs.Unit, time.Duration) error) (*codec.Encoder, error) {
	encoder, err := codec.NewEncoder(s.Source, emit)
	if err != nil {
		return nil, fmt.Errorf("%w; add audioresample", err)
	}
	if s.Description != nil {
		err = encoder.Describe(*s.Description)
	}
	if err == nil && s.FullScales != nil {
		err = encoder.SetFullScale(s.FullScales...)
	}
	return encoder, err
}

// Aligner feeds PCM of one format to an encoder. It fills gaps in the
// timestamps, and drops overlaps. Where they drift, so do the times of the units.
type Aligner struct {
	Layout pcm.Layout

	source    Source
	configure func(*codec.Encoder)
	emit      func(u mihs.Unit, at time.Duration, discont bool) error

	encoder *codec.Encoder // This is nil between streams.
	cursor  timeline.Cursor
	origin  time.Duration
	frames  int64 // These count from origin.
	// drift follows the cursor's a little with each unit, since one buffer may hold many.
	drift          time.Duration
	emitted        time.Duration
	discontPending bool
	samples        []float32
}

// New returns an Aligner whose Next goes on from an earlier one, which may be nil.
// It calls configure before each use of the encoder.
func New(source Source, layout pcm.Layout, earlier *Aligner, configure func(*codec.Encoder),
	emit func(u mihs.Unit, at time.Duration, discont bool) error,
) (*Aligner, error) {
	source.Format = layout.Format
	a := &Aligner{Layout: layout, source: source, configure: configure, emit: emit}
	if earlier != nil {
		a.origin = earlier.Next()
	}
	if _, err := source.newEncoder(nil); err != nil {
		return nil, err
	}
	return a, nil
}

// Next returns the time at which the samples so far end.
func (a *Aligner) Next() time.Duration {
	return a.origin + a.cursor.Drift() + a.Layout.Duration(a.frames)
}

// Emitted returns the time at which the units so far end, if a stream has begun.
func (a *Aligner) Emitted() (end time.Duration, begun bool) { return a.emitted, a.encoder != nil }

// Write takes the part of a buffer that lies between start and stop. A negative stop is none.
func (a *Aligner) Write(b Buffer, start, stop time.Duration) error {
	size := a.Layout.FrameSize()
	from, to := a.Layout.Clip(b.Time, len(b.Bytes)/size, start, stop)
	if from == to {
		return nil
	}
	fresh, err := a.take(b.Time+a.Layout.Duration(int64(from)), int64(to-from), b.Discont)
	if b.Silent && err == nil {
		return a.encoder.Skip(fresh)
	}
	for from = to - int(fresh); from < to && err == nil; from += pieceFrames {
		a.samples = a.Layout.AppendSamples(a.samples[:0], b.Bytes[from*size:min(from+pieceFrames, to)*size])
		a.scaleIntegers()
		err = a.encoder.Write(a.samples)
	}
	return err
}

// scaleIntegers puts samples that were integers, whose range is the full scale, into the units of that.
func (a *Aligner) scaleIntegers() {
	fullScales := a.source.FullScales
	for i := 0; i < len(a.samples) && a.Layout.S16 && fullScales != nil; i++ {
		a.samples[i] *= float32(fullScales[i%len(fullScales)])
	}
}

// Gap takes silence, as far as it lies between start and stop.
func (a *Aligner) Gap(at, length, start, stop time.Duration) error {
	end := at + min(length, ticks.MaxTime)
	if stop >= 0 {
		end = min(end, stop)
	}
	if at = max(at, start); a.encoder != nil {
		at = max(at, a.Next()-timeline.Wobble) // A gap that began long ago is no step back.
	}
	if end <= at {
		return nil
	}
	fresh, err := a.take(at, a.Layout.Frames(end-at), false)
	if err != nil {
		return err
	}
	return a.encoder.Skip(fresh)
}

// take brings the stream up to some frames' time, and returns how many at their end are no overlap.
func (a *Aligner) take(at time.Duration, frames int64, exact bool) (fresh int64, err error) {
	start, relation := a.cursor.PlaceAfter(at, exact)
	a.cursor.Cover(a.Layout.Duration(frames))
	if relation == timeline.Restart {
		if err := a.endStream(); err != nil {
			return 0, err
		}
		if a.encoder, err = a.source.newEncoder(a.send); err != nil {
			return 0, err
		}
		a.drift = a.cursor.Drift()
		a.origin, a.frames, a.emitted, a.discontPending = start-a.drift, 0, start, true
	}
	a.configure(a.encoder)
	gap := a.Layout.Frames(start - a.Next())
	fresh = max(frames+min(gap, 0), 0)
	a.frames += max(gap, 0) + fresh
	return fresh, a.encoder.Miss(gap)
}

func (a *Aligner) send(u mihs.Unit, start time.Duration) error {
	at, duration, discont := a.origin+a.drift+start, time.Duration(u.Duration())*time.Millisecond, a.discontPending
	a.drift += timeline.Slew(a.cursor.Drift()-a.drift, duration)
	a.emitted, a.discontPending = a.origin+a.drift+start+duration, false
	return a.emit(u, at, discont)
}

// End finishes the stream, if one has begun. The next samples begin another.
func (a *Aligner) End() error {
	defer func() { a.origin, a.frames, a.cursor = a.Next(), 0, timeline.Cursor{} }()
	return a.endStream()
}

func (a *Aligner) endStream() error {
	encoder := a.encoder
	if a.encoder = nil; encoder == nil {
		return nil
	}
	return encoder.End()
}

// Forget drops the stream and its time.
func (a *Aligner) Forget() { a.encoder, a.origin, a.frames, a.cursor = nil, 0, 0, timeline.Cursor{} }
