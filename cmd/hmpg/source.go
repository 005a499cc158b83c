package main

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"sync/atomic"
	"time"

	"github.com/gst-haptics/gst-hmpg/codec"
	"github.com/gst-haptics/gst-hmpg/internal/format/convert"
	"github.com/gst-haptics/gst-hmpg/mihs"
)

// liveUnitDuration is that of a file that is converted to play in real time. A lost packet costs so much of it.
const liveUnitDuration = 16 * time.Millisecond

// source is the stream of any file that encode reads, with the times of its units.
type source struct {
	console *console
	in      *input
	loop    bool

	// A WAV file is encoded as it plays, so that its bit rate can follow the network.
	bitrate, leastBitrate atomic.Int64
	length                atomic.Int64 // This is 0 while it is not known.
}

// timedUnit has its start in the file, and the length of the loops before it.
type timedUnit struct {
	mihs.Unit
	start, looped time.Duration
}

func (c *console) withSource(name string, loop bool, use func(*source) error) error {
	return c.withInput(name, func(in *input) error {
		s, err := c.newSource(in, loop)
		if err != nil {
			return err
		}
		return use(s)
	})
}

func (c *console) newSource(in *input, loop bool) (*source, error) {
	s := &source{console: c, in: in, loop: loop}
	if loop {
		if err := c.spool(in); err != nil {
			return nil, err
		}
	}
	if format := in.Format(); format == convert.JSON || format == convert.CSV {
		if err := s.convert(); err != nil {
			return nil, err
		}
	}
	if in.Format() == convert.WAV || in.file == nil {
		return s, nil // What comes through a pipe may be live, and never end.
	}
	needed, err := s.survey()
	if err != nil || needed <= codec.LiveLookahead {
		return s, err
	}
	c.say(fmt.Sprintf("%s needs %v of look-ahead, so it is rewritten to need none", in.label, needed))
	return s, s.convert()
}

func (s *source) options() convert.Options {
	o := s.console.encoding(convert.Defaults)
	o.UnitDuration, o.Resilient = liveUnitDuration, true
	return o
}

// convert puts a stream of our own making in the input's place.
func (s *source) convert() error {
	o := s.options()
	if s.in.Format() == convert.Stream {
		o.UnitDuration, o.Resilient = convert.Defaults.UnitDuration, false // That keeps every sample.
	}
	stream, err := o.Bytes(s.in.Input)
	if err != nil {
		return err
	}
	s.in.file, s.in.start = bytes.NewReader(stream), 0
	return s.in.rewind()
}

// survey finds a stream's length, and returns the look-ahead that it needs.
func (s *source) survey() (needed time.Duration, err error) {
	meter := codec.NewDecoder(nil)
	err = units(s.in, s.console.warn, func(u mihs.Scanned) error {
		s.length.Store(int64(u.End))
		_ = meter.Push(u.Unit) // A stream that we cannot play may still be sent.
		return nil
	})
	if err != nil {
		return 0, err
	}
	return meter.Needed(), s.in.rewind()
}

// start returns the units, each as soon as it is taken, and a function that tells why they have ended.
func (s *source) start(ctx context.Context) (each <-chan timedUnit, failure func() error) {
	out := make(chan timedUnit)
	var err error
	go func() {
		defer close(out)
		err = s.run(ctx, out)
	}()
	return out, func() error { return err }
}

func (s *source) run(ctx context.Context, out chan<- timedUnit) error {
	var looped, end time.Duration
	give := func(u mihs.Scanned) error {
		end = u.End
		select {
		case out <- timedUnit{bytes.Clone(u.Unit), u.Start, looped}:
			return nil
		case <-ctx.Done():
			return errInterrupted
		}
	}
	for {
		if err := s.read(give); err != nil || !s.loop {
			return err
		}
		if end == 0 {
			return errors.New("it lasts no time, so it cannot loop")
		}
		looped += end
		if err := s.in.rewind(); err != nil {
			return err
		}
	}
}

// read gives each unit of the file once.
func (s *source) read(give func(mihs.Scanned) error) error {
	if s.in.Format() != convert.WAV {
		return units(s.in, s.console.warn, give)
	}
	o := s.options()
	o.Note = func(string) {}
	o.Progress = func(_, total time.Duration) { s.length.Store(int64(total)) }
	o.Pace = func(least int) (bitrate int) {
		s.leastBitrate.Store(int64(least))
		return int(s.bitrate.Load())
	}
	stream, encoded := io.Pipe()
	go func() { encoded.CloseWithError(o.Encode(s.in.Input, encoded)) }()
	defer func() { _ = stream.Close() }() // It never fails.
	return units(stream, s.console.warn, give)
}
