package main

import (
	"errors"
	"fmt"
	"io"
	"slices"
	"time"

	"github.com/spf13/pflag"

	"github.com/gst-haptics/gst-hmpg/codec"
	"github.com/gst-haptics/gst-hmpg/internal/format/wav"
	"github.com/gst-haptics/gst-hmpg/internal/motor"
	"github.com/gst-haptics/gst-hmpg/internal/pcm"
	"github.com/gst-haptics/gst-hmpg/internal/rumble"
)

// outlet is where samples play in real time.
type outlet interface {
	// play takes a block, for some motors, that is due at a time.
	play(b *codec.Block, motors motor.Map, due time.Time) error
	close()
}

// outletFlags returns a function that opens standard output if toSound is set, and otherwise a gamepad.
func outletFlags(flags *pflag.FlagSet) func(c *console, toSound bool) (outlet, error) {
	device := flags.String("device", "", "the gamepad's `node`, as hmpg devices lists it (default: the first)")
	return func(c *console, toSound bool) (outlet, error) {
		switch {
		case toSound && *device != "":
			return nil, usagef("--device is for a gamepad, and -o takes its place")
		case toSound && isTerminal(c.stdout):
			return nil, errors.New("standard output is a terminal; add | aplay, or | ffplay -nodisp -autoexit -")
		case toSound:
			return &sound{out: c.stdout, warn: c.warn}, nil
		}
		driver, err := rumble.NewDriver(*device, c.warn)
		if err != nil {
			return nil, fmt.Errorf("%w; to hear it instead, add -o - | aplay, or -o - | ffplay -nodisp -autoexit -", err)
		}
		return pad{driver}, nil
	}
}

type pad struct{ *rumble.Driver }

func (p pad) play(b *codec.Block, motors motor.Map, due time.Time) error {
	p.Play(b.Samples, pcm.Layout{Format: b.Format, Motors: motors}, b.Time, due)
	return nil
}

func (p pad) close() { p.Close() }

// sound is WAV whose length is not known yet. It keeps the format of its first block.
type sound struct {
	out  io.Writer
	warn func(error)
	codec.Format
	size int64
	raw  []byte
}

// keepRate is the ChooseRate of a decoder whose output must not change its rate.
func keepRate() func(codec.Format) int {
	var rate int
	return func(f codec.Format) int {
		if rate == 0 {
			rate = f.Rate
		}
		return rate
	}
}

func (s *sound) play(b *codec.Block, _ motor.Map, _ time.Time) error {
	s.raw = s.raw[:0]
	if s.Rate == 0 {
		s.Format = b.Format
		s.raw = append(s.raw, wav.Header(s.Format, wav.MaxDataSize)...)
	}
	if b.Channels != s.Channels {
		s.warn(fmt.Errorf("the stream changes to %d channels, and the sound keeps its %d", b.Channels, s.Channels))
	}
	header := len(s.raw)
	s.raw = appendFrames(s.raw, b, s.Channels)
	s.size += int64(len(s.raw) - header)
	_, err := s.out.Write(s.raw)
	return err
}

func (*sound) close() {}

// appendFrames appends a block as 16-bit frames of so many channels. Those that it lacks are silent.
func appendFrames(raw []byte, b *codec.Block, channels int) []byte {
	if b.Channels == channels {
		return codec.AppendS16(raw, b.Samples, 1)
	}
	kept := min(b.Channels, channels)
	for frame := range slices.Chunk(b.Samples, b.Channels) {
		raw = codec.AppendS16(raw, frame[:kept], 1)
		raw = append(raw, make([]byte, 2*(channels-kept))...)
	}
	return raw
}
