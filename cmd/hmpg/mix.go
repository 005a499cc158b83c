package main

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"io"
	"math"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/spf13/pflag"

	"github.com/gst-haptics/gst-hmpg/codec"
	"github.com/gst-haptics/gst-hmpg/internal/format/convert"
	"github.com/gst-haptics/gst-hmpg/internal/format/mix"
	"github.com/gst-haptics/gst-hmpg/internal/format/score"
	"github.com/gst-haptics/gst-hmpg/internal/physical"
	"github.com/gst-haptics/gst-hmpg/mihs"
)

var mixVerb = verb{
	name: "mix", arguments: "-o OUT.hmpg [flags] IN...", summary: "put several files into one stream",
	files: [2]int{1, math.MaxInt},
	help: `Puts anything that hmpg encode reads on one time line. --at, --from, --to, --gain, --description
and --layer apply to the one input that follows them. Each input gets channels of its own, but
those with the same description share its channels. A time is 2.5, 1:02.5 or 300ms.

  hmpg mix -o film.hmpg --description seat engine.wav --description vest --at 1:30 --layer 1 hit.ahap`,
	define: defineMix, readsStreams: true,
}

// clip is an input of mix, with the flags before it.
type clip struct {
	mix.Placement
	file, description string
	flags             []string
}

// clipFlag sets a field of the clip whose file has yet to come.
type clipFlag struct {
	kind string
	set  func(string) error
}

func (f clipFlag) String() string        { return "" }
func (f clipFlag) Type() string          { return f.kind }
func (f clipFlag) Set(text string) error { return f.set(text) }

func defineMix(flags *pflag.FlagSet) func(*console, []string) error {
	o := convert.Defaults
	name, checkOutput := outputFlag(flags, "the stream to write")
	flags.DurationVar(&o.UnitDuration, "unit-duration", o.UnitDuration, "how long a unit lasts")
	flags.BoolVar(&o.Resilient, "resilient", false, "make a lost unit cost only its own time")
	clipAt := defineClips(flags)
	return func(c *console, files []string) error {
		if stray := clipAt(len(files)).flags; stray != nil {
			return usagef("--%s applies to the input that follows it, and none does", stray[0])
		}
		var clips []*clip
		for i, file := range files {
			clips = append(clips, clipAt(i))
			clips[i].file = file
			if to, from := clips[i].To, clips[i].From; to != 0 && to <= from {
				return usagef("--to %v is not after --from %v, for %s", to, from, file)
			}
		}
		if err := cmp.Or(checkEncoding(o, *name), checkOutput(c), checkOneStandardInput(files)); err != nil {
			return err
		}
		return c.mix(c.encoding(o), clips, *name)
	}
}

// defineClips adds the flags of an input, and returns the way to the clip with a number.
func defineClips(flags *pflag.FlagSet) (clipAt func(int) *clip) {
	clips := map[int]*clip{}
	clipAt = func(n int) *clip {
		if clips[n] == nil {
			clips[n] = &clip{Placement: mix.Placement{Gain: 1, Layer: mix.OwnLayers}}
		}
		return clips[n]
	}
	define := func(name, kind, usage string, set func(*clip, string) error) {
		flags.Var(clipFlag{kind, func(text string) error {
			next := clipAt(flags.NArg()) // While flags are parsed, that counts the files so far.
			if slices.Contains(next.flags, name) {
				return errors.New("it is there twice for one input; is a file missing between?")
			}
			next.flags = append(next.flags, name)
			return set(next, text)
		}}, name, usage)
	}
	define("at", "time", "where the next input starts in the result", func(c *clip, text string) (err error) {
		c.At, err = parseTime(text)
		return err
	})
	define("from", "time", "where in the next input to start", func(c *clip, text string) (err error) {
		c.From, err = parseTime(text)
		return err
	})
	define("to", "time", "where in the next input to stop (default: its end)", (*clip).setTo)
	define("gain", "factor", "multiply the next input's amplitudes by this (default 1)", (*clip).setGain)
	define("layer", "number", "the next input's importance, from 0, which is the most, to 15", (*clip).setLayer)
	define("description", "file", "where on the body the next input plays: "+descriptionNames,
		func(c *clip, text string) error {
			c.description = text
			return nil
		})
	return clipAt
}

func (c *clip) setTo(text string) (err error) {
	c.To, err = parseTime(text)
	if err == nil && c.To < time.Millisecond {
		return errors.New("it must be 1ms or more")
	}
	return err
}

func (c *clip) setGain(text string) (err error) {
	c.Gain, err = strconv.ParseFloat(text, 64)
	if err == nil && c.Gain >= convert.MinGain && c.Gain <= convert.MaxGain {
		return nil
	}
	return fmt.Errorf("it must be a factor from %g to %d, not decibels", convert.MinGain, convert.MaxGain)
}

func (c *clip) setLayer(text string) (err error) {
	c.Layer, err = strconv.Atoi(text)
	if err != nil || c.Layer < 0 || c.Layer > mihs.MaxLayer {
		return fmt.Errorf("it must be a whole number from 0 to %d", mihs.MaxLayer)
	}
	return nil
}

// parseTime reads a time with its unit, or as sox and ffmpeg do: seconds, after any hours and minutes.
func parseTime(text string) (time.Duration, error) {
	t, err := time.ParseDuration(text)
	if parts := strings.Split(text, ":"); err != nil && len(parts) <= 3 && strings.Trim(text, "0123456789.:") == "" {
		for i, unit := range []string{"h", "m", "s"}[3-len(parts):] {
			parts[i] += unit
		}
		t, err = time.ParseDuration(strings.Join(parts, ""))
	}
	if err != nil || t < 0 || t > score.MaxDuration {
		return 0, errors.New("it must be a time of up to 24 hours, such as 2.5, 1:02.5 or 300ms")
	}
	return t, nil
}

func (c *console) mix(o convert.Options, clips []*clip, name string) error {
	var mixer mix.Mixer
	descriptions := map[string]*mihs.Metadata{"": nil}
	// A file is read once, and kept until its last clip.
	read := map[string][]*score.Score{}
	for i, next := range clips {
		var err error
		if _, known := descriptions[next.description]; !known {
			descriptions[next.description], err = c.readDescription(next.description)
		}
		next.Description = descriptions[next.description]
		if err == nil && read[next.file] == nil {
			read[next.file], err = c.readScores(o, next)
		}
		if err != nil {
			return err
		}
		if err := mixer.Add(read[next.file], next.Placement); err != nil {
			return fmt.Errorf("%s: %w", next.file, err)
		}
		if !slices.ContainsFunc(clips[i+1:], func(later *clip) bool { return later.file == next.file }) {
			delete(read, next.file)
		}
	}
	mixed, err := mixer.Score(c.warn)
	if err != nil {
		return err
	}
	return c.create(name, func(out output) error {
		return mixed.Write(out, score.Options{UnitDuration: o.UnitDuration, Resilient: o.Resilient, Warn: c.warn})
	})
}

// readScores returns the parts of the stream that encode would make of a clip's file.
func (c *console) readScores(o convert.Options, next *clip) (parts []*score.Score, err error) {
	err = c.withInput(next.file, func(in *input) error {
		defer in.release()
		o.Warn = func(err error) { c.warn(fmt.Errorf("%s: %w", in.label, err)) }
		o.Note = func(text string) { c.say(in.label + ": " + text) }
		o.Resilient = false // The result is cut where its own units end.
		if next.Description != nil && physical.HasLevel(*next.Description) {
			o.Quality = codec.LevelQuality
		}
		var stream io.Reader = in
		if in.Format() != convert.Stream {
			encoded, err := o.Bytes(in.Input)
			if err != nil {
				return err
			}
			stream = bytes.NewReader(encoded)
		}
		return score.Read(stream, o.Warn, func(part *score.Score) error {
			parts = append(parts, part)
			return nil
		})
	})
	return parts, err
}
