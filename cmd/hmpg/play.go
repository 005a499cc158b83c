package main

import (
	"context"
	"time"

	"github.com/spf13/pflag"

	"github.com/gst-haptics/gst-hmpg/codec"
	"github.com/gst-haptics/gst-hmpg/internal/motor"
)

var playVerb = verb{
	name: "play", arguments: "FILE", summary: "play a file on a gamepad, or as sound", files: [2]int{1, 1},
	help: `Plays anything that encode reads, in real time. Ctrl-C stops the motors.

  hmpg play tap.ahap
  hmpg play tap.ahap -o - | aplay`,
	define: definePlay, readsStreams: true,
}

func definePlay(flags *pflag.FlagSet) func(*console, []string) error {
	name := flags.StringP("output", "o", "", "- for sound on standard output, as WAV, in place of a gamepad")
	open := outletFlags(flags)
	loop := flags.Bool("loop", false, "start again at the end, until Ctrl-C")
	return func(c *console, files []string) error {
		if *name != "" && *name != "-" {
			return usagef("play takes only -o -; to write a file, use hmpg decode")
		}
		return c.withSource(files[0], *loop, func(s *source) error {
			out, err := open(c, *name == "-")
			if err != nil {
				return notAboutInput{err}
			}
			defer out.close()
			return c.untilInterrupted(func(ctx context.Context) error { return playSource(ctx, c, s, out) })
		})
	}
}

// player gives an outlet each block at its time.
type player struct {
	console *console
	source  *source
	out     outlet
	decoder *codec.Decoder
	watch   stopwatch
	end     time.Duration // The blocks so far end here.
	status
}

func playSource(ctx context.Context, c *console, s *source, out outlet) error {
	p := &player{console: c, source: s, out: out}
	p.decoder = codec.NewDecoder(func(b *codec.Block) error { return p.playBlock(ctx, b) })
	p.decoder.ChooseRate, p.decoder.OnWarning = keepRate(), c.warn
	p.decoder.Lookahead = codec.LiveLookahead // The source needs no more.
	each, failure := s.start(ctx)
	for {
		select {
		case <-ctx.Done():
			return errInterrupted
		case u, more := <-each:
			if !more {
				return p.finish(ctx, failure())
			}
			p.bytes += len(u.Unit)
			if err := p.decoder.Push(u.Unit); err != nil {
				return err
			}
		}
	}
}

func (p *player) finish(ctx context.Context, failure error) error {
	if failure != nil {
		return failure
	}
	if err := p.decoder.End(); err != nil {
		return err
	}
	return p.waitUntil(ctx, p.end)
}

func (p *player) waitUntil(ctx context.Context, due time.Duration) error {
	select {
	case <-ctx.Done():
		return errInterrupted
	case <-time.After(due - p.watch.now()):
	}
	p.watch.skipPause(due)
	return nil
}

func (p *player) playBlock(ctx context.Context, b *codec.Block) error {
	if p.watch.origin.IsZero() {
		p.watch.origin = time.Now()
	}
	if err := p.waitUntil(ctx, b.Time); err != nil {
		return err
	}
	p.end = b.Time + b.Duration
	p.position, p.length = b.Time, time.Duration(p.source.length.Load())
	if p.source.loop && p.length > 0 {
		p.position %= p.length
	}
	p.measure(b)
	p.show(p.console)
	return p.out.play(b, motor.Map(p.decoder.Motors()), p.watch.origin.Add(b.Time))
}
