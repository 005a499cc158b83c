package main

import (
	"cmp"
	"fmt"
	"io"
	"path/filepath"
	"time"

	"github.com/spf13/pflag"

	"github.com/gst-haptics/gst-hmpg/cmd/hmpg/internal/chart"
	"github.com/gst-haptics/gst-hmpg/codec"
	"github.com/gst-haptics/gst-hmpg/internal/base/ticks"
	"github.com/gst-haptics/gst-hmpg/internal/body"
	"github.com/gst-haptics/gst-hmpg/internal/format/convert"
	"github.com/gst-haptics/gst-hmpg/internal/format/wav"
	"github.com/gst-haptics/gst-hmpg/internal/physical"
	"github.com/gst-haptics/gst-hmpg/mihs"
)

var plotVerb = verb{
	name: "plot", arguments: "IN [IN2] -o OUT.png|.svg", summary: "draw the signals and the units", files: [2]int{1, 2},
	help: `Draws each channel of anything that hmpg encode reads, and under them a strip of the units.
Two inputs share one time axis, to compare what was sent with what arrived.

  hmpg plot tap.ahap -o tap.png
  hmpg plot sent.hmpg received.hmpg -o both.svg`,
	define: definePlot, readsStreams: true,
}

// maxPlotted bounds the samples that are rendered: a day of six channels.
const maxPlotted = 1 << 32

func definePlot(flags *pflag.FlagSet) func(*console, []string) error {
	name, checkOutput := outputFlag(flags, "the picture to write")
	formatOf := formatFlag(flags, "png", "svg")
	return func(c *console, files []string) error {
		format, err := formatOf(*name)
		if err := cmp.Or(checkOutput(c), err, checkOneStandardInput(files)); err != nil {
			return err
		}
		var traces []*chart.Trace
		for _, file := range files {
			if err := c.withInput(file, func(in *input) error {
				traces = append(traces, chart.NewTrace(printable(filepath.Base(in.label))))
				return trace(c, in, traces[len(traces)-1])
			}); err != nil {
				return err
			}
		}
		return c.create(*name, func(out output) error { return chart.Draw(out, format, traces) })
	}
}

func trace(c *console, in *input, t *chart.Trace) error {
	if in.Format() == convert.WAV {
		return traceWAV(c, in, t)
	}
	if err := c.makeStream(in); err != nil {
		return err
	}
	return traceStream(c, in, t)
}

func traceWAV(c *console, in *input, t *chart.Trace) error {
	file, err := wav.NewReader(in, c.warn)
	if err != nil {
		return err
	}
	for channel := range file.Channels {
		t.Name(channel, fmt.Sprint("channel ", channel))
	}
	var frames int64
	for samples, err := range file.All() {
		if err != nil {
			return err
		}
		t.AddSamples(&codec.Block{Format: file.Format, Samples: samples,
			Time: ticks.ToDuration(frames, int64(file.Rate))})
		frames += int64(len(samples) / file.Channels)
	}
	return nil
}

func traceStream(c *console, stream io.Reader, t *chart.Trace) error {
	d := codec.NewDecoder(func(b *codec.Block) error {
		c.progress(b.Time, 0)
		t.AddSamples(b)
		return nil
	})
	perSecond := 0
	d.OnWarning, d.ChooseRate = c.warn, func(f codec.Format) int {
		nameChannels(t, d.Metadata())
		perSecond = max(perSecond, f.Channels*max(f.Rate, codec.DefaultRate))
		return max(f.Rate, codec.DefaultRate)
	}
	checkLength := func(length time.Duration) error {
		if length.Seconds()*float64(perSecond) > maxPlotted {
			return fmt.Errorf("it lasts %.0f s or more, which is over the limit of %d samples for a picture",
				length.Seconds(), int64(maxPlotted))
		}
		return nil
	}
	err := units(stream, c.warn, func(u mihs.Scanned) error {
		if err := checkLength(u.End); err != nil {
			return err
		}
		t.AddUnit(u)
		return d.Push(u.Unit)
	})
	if err := cmp.Or(err, checkLength(d.EndTime())); err != nil {
		return err
	}
	return d.End()
}

func nameChannels(t *chart.Trace, m mihs.Metadata) {
	n := 0
	for _, p := range m.Perceptions {
		for _, ch := range p.Channels {
			name := fmt.Sprintf("channel %d, %v", n, p.Modality)
			if mask := p.BodyPartsOf(ch); mask != 0 {
				name += fmt.Sprintf(", on %.80s", body.Text(mask))
			}
			if ch.Description != "" {
				name = fmt.Sprintf("%.80s (%s)", printable(ch.Description), name)
			}
			t.Name(n, name)
			if fullScale := physical.FullScale(p, ch); fullScale != 0 {
				_, unit := physical.SplitUnit(ch.Description)
				t.Measure(n, fullScale, fmt.Sprintf("%.12s", printable(unit)))
			}
			n++
		}
	}
}
