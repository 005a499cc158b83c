package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/gst-haptics/gst-hmpg/codec"
	"github.com/gst-haptics/gst-hmpg/internal/format/wav"
	"github.com/gst-haptics/gst-hmpg/mihs"
	"github.com/gst-haptics/gst-hmpg/payload"
)

var errWAVFull = errors.New("the WAV file has reached its limit of 4 GiB, and ends here; .hmpg has no limit")

// save receives into a file, which is whole at Ctrl-C.
func (r *receiving) save(ctx context.Context, out output, format string) error {
	var file recorder = streamRecorder{out}
	if format == "wav" {
		file = newWAVRecorder(out, r.warn)
	}
	saved := false
	r.receiver.OnUnit = func(u payload.Unit) {
		r.noteUnit(u)
		saved = true
		if r.failure == nil {
			r.failure = file.add(u.Data)
		}
	}
	err := r.run(ctx)
	if errors.Is(err, errInterrupted) {
		err = r.failure
	}
	if errors.Is(err, errWAVFull) {
		r.console.warn(err)
		err = nil
	}
	if err == nil && !saved && r.stuck.Load() {
		return fmt.Errorf("packets have come to %s, but no initialization unit, so nothing was saved", r.address())
	}
	if err == nil && !saved {
		return fmt.Errorf("no stream has come to %s, so nothing was saved", r.address())
	}
	return cmp.Or(err, file.end())
}

type recorder interface {
	add(mihs.Unit) error
	end() error
}

type streamRecorder struct{ out output }

func (s streamRecorder) add(u mihs.Unit) error {
	_, _ = s.out.Write(u) // Flush reports, and keeps a reader of a pipe up to date.
	return s.out.Flush()
}

func (streamRecorder) end() error { return nil }

// wavRecorder writes what decode would make of the units, whenever they came.
type wavRecorder struct {
	sound
	file    output
	decoder *codec.Decoder
}

func newWAVRecorder(out output, warn func(error)) *wavRecorder {
	w := &wavRecorder{sound: sound{out: out, warn: warn}, file: out}
	w.decoder = codec.NewDecoder(func(b *codec.Block) error {
		if w.size+int64(2*w.Channels*len(b.Samples)/b.Channels) > wav.MaxDataSize {
			return errWAVFull
		}
		return w.play(b, "", time.Time{})
	})
	w.decoder.ChooseRate = keepRate()
	return w
}

func (w *wavRecorder) add(u mihs.Unit) error {
	err := w.decoder.Push(u)
	if errors.Is(err, codec.ErrUnplayable) {
		return nil // The receiver has warned, and another stream may follow.
	}
	return err
}

func (w *wavRecorder) end() error {
	if err := w.decoder.End(); err != nil && !errors.Is(err, errWAVFull) {
		return err
	}
	if w.Rate == 0 {
		return errors.New("what has come holds no samples, so nothing was saved")
	}
	if err := w.file.Flush(); err != nil || w.file.file == nil {
		return err
	}
	_, err := w.file.file.WriteAt(wav.Header(w.Format, w.size), 0)
	return err
}
