// Package take feeds an encoder from timestamped buffers, so that each sample
// keeps its time through jitter, gaps and overlaps.
package take

import (
	"time"

	"github.com/gst-haptics/gst-hmpg/codec"
	"github.com/gst-haptics/gst-hmpg/internal/base/ticks"
	"github.com/gst-haptics/gst-hmpg/internal/pcm"
	"github.com/gst-haptics/gst-hmpg/mihs"
)

const (
	// jitter is how far a timestamp may stray before it is believed.
	jitter = 15 * time.Millisecond
	// jitterAtDiscont is the same for a buffer that says that it does not follow on.
	jitterAtDiscont = time.Millisecond
	// maxOverlap is the most that is dropped. A longer step back starts another stream.
	maxOverlap = time.Second

	pieceFrames = 4096 // converted at a time
)

// Buffer is raw audio.
type Buffer struct {
	Bytes           []byte
	Time            time.Duration // negative if it has none
	Discont, Silent bool
}

// Take writes streams of one format.
type Take struct {
	Layout pcm.Layout

	source    codec.Source
	configure func(*codec.Encoder)
	emit      func(u mihs.Unit, at time.Duration, discont bool) error

	encoder *codec.Encoder // nil between streams
	origin  time.Duration
	frames  int64 // since origin
	discont bool
	samples []float32
}

// New returns a Take whose buffers without a time follow on from an earlier one, which
// may be nil. It calls configure before each use of the encoder.
func New(source codec.Source, layout pcm.Layout, earlier *Take, configure func(*codec.Encoder),
	emit func(u mihs.Unit, at time.Duration, discont bool) error,
) (*Take, error) {
	source.Format = layout.Format
	t := &Take{Layout: layout, source: source, configure: configure, emit: emit}
	if earlier != nil {
		t.origin = earlier.next()
	}
	if _, err := codec.NewEncoder(source, nil); err != nil {
		return nil, err
	}
	return t, nil
}

func (t *Take) next() time.Duration { return t.origin + t.Layout.Duration(t.frames) }

// Write takes the part of a buffer that lies between start and stop. A negative stop is none.
func (t *Take) Write(b Buffer, start, stop time.Duration) error {
	if b.Time < 0 {
		b.Time = max(t.next(), start)
	}
	size := t.Layout.FrameSize()
	from, to := t.Layout.Clip(b.Time, len(b.Bytes)/size, start, stop)
	if from == to {
		return nil
	}
	overlap, err := t.moveTo(b.Time+t.Layout.Duration(int64(from)), b.Discont)
	for from += int(min(overlap, int64(to-from))); from < to && err == nil; from += pieceFrames {
		frames := min(to-from, pieceFrames)
		if t.frames += int64(frames); b.Silent {
			err = t.encoder.Skip(int64(frames))
		} else {
			t.samples = t.Layout.AppendSamples(t.samples[:0], b.Bytes[from*size:][:frames*size])
			err = t.encoder.Write(t.samples)
		}
	}
	return err
}

// Gap takes silence, as far as it lies between start and stop.
func (t *Take) Gap(at, length, start, stop time.Duration) error {
	end := at + min(length, ticks.MaxTime)
	if stop >= 0 {
		end = min(end, stop)
	}
	if at = max(at, start); end <= at || t.encoder != nil && end <= t.next() {
		return nil
	}
	if t.encoder == nil {
		if _, err := t.moveTo(at, true); err != nil {
			return err
		}
	}
	_, err := t.moveTo(end, true)
	return err
}

// moveTo brings the stream up to a time, and returns by how many frames it is past that.
func (t *Take) moveTo(at time.Duration, discont bool) (overlap int64, err error) {
	if t.encoder != nil && at < t.next()-maxOverlap {
		if err := t.End(); err != nil {
			return 0, err
		}
	}
	if t.encoder == nil {
		if t.encoder, err = codec.NewEncoder(t.source, t.send); err != nil {
			return 0, err
		}
		t.origin, t.frames, t.discont = at, 0, true
	}
	t.configure(t.encoder)
	ahead := at - t.next()
	if ahead.Abs() < jitterAtDiscont || !discont && ahead.Abs() <= jitter {
		return 0, nil
	}
	frames := t.Layout.Frames(ahead)
	if frames < 0 {
		return -frames, nil
	}
	t.frames += frames
	return 0, t.encoder.Skip(frames)
}

func (t *Take) send(u mihs.Unit, start time.Duration) error {
	discont := t.discont
	t.discont = false
	return t.emit(u, t.origin+start, discont)
}

// End finishes the stream, if one has begun.
func (t *Take) End() error {
	encoder := t.encoder
	if t.encoder = nil; encoder == nil {
		return nil
	}
	return encoder.End()
}

// Forget drops the stream and its time.
func (t *Take) Forget() { t.encoder, t.origin, t.frames = nil, 0, 0 }
