package main

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"time"

	"github.com/spf13/pflag"

	"github.com/gst-haptics/gst-hmpg/codec"
	"github.com/gst-haptics/gst-hmpg/internal/format/hjif"
	"github.com/gst-haptics/gst-hmpg/internal/format/score"
	"github.com/gst-haptics/gst-hmpg/internal/format/sheet"
	"github.com/gst-haptics/gst-hmpg/internal/format/wav"
	"github.com/gst-haptics/gst-hmpg/mihs"
)

var decodeVerb = verb{
	name: "decode", arguments: "IN -o OUT.wav|.csv|.hjif",
	summary: "play a stream or a design into WAV or CSV, or write it as HJIF", files: [2]int{1, 1},
	help: `Writes the samples that hmpgdec gives, as 16-bit WAV with one channel for each of the
stream's; those as CSV, in their own units; or the stream's effects as HJIF, which MPEG's
tools and hmpg encode read.

  hmpg decode tap.hmpg -o tap.wav --rate 48000
  hmpg decode log.hmpg -o log.csv
  hmpg decode tap.hmpg -o tap.hjif`,
	define: defineDecode, readsStreams: true,
}

func defineDecode(flags *pflag.FlagSet) func(*console, []string) error {
	name, checkOutput := outputFlag(flags, "the file to write")
	formatOf := formatFlag(flags, "wav", "csv", "hjif")
	rate := flags.Int("rate", 0, "for WAV and CSV: samples a second (default: the stream's, or 8000)")
	return func(c *console, files []string) error {
		format, err := formatOf(*name)
		if err := cmp.Or(checkOutput(c), err); err != nil {
			return err
		}
		if flags.Changed("rate") && (*rate < 1 || *rate > codec.MaxRate || format == "hjif") {
			return usagef("--rate is for WAV and CSV, and from 1 to %d", codec.MaxRate)
		}
		return c.withStream(files[0], func(in *input) error {
			if format == "hjif" {
				return c.create(*name, func(out output) error { return writeHJIF(c, in, out) })
			}
			if err := c.spool(in); err != nil {
				return err
			}
			r := rendering{console: c, in: in, format: format}
			if err := r.survey(*rate); err != nil {
				return err
			}
			r.checkAliasing()
			if format == "csv" {
				return c.create(*name, r.writeCSV)
			}
			return c.create(*name, r.writeWAV)
		})
	}
}

func writeHJIF(c *console, in *input, out io.Writer) error {
	var only *score.Score
	err := score.Read(in, c.warn, func(s *score.Score) error {
		if only != nil {
			return errors.New("its metadata changes on the way, and HJIF holds one stream; decode it to WAV, " +
				"or cut it there")
		}
		only = s
		return nil
	})
	if err != nil {
		return err
	}
	return hjif.Write(out, only, c.warn)
}

// rendering plays a stream at its first rate, into as many channels as it ever has.
type rendering struct {
	*console
	in     *input
	format string
	codec.Format
	columns    []sheet.Column
	length     time.Duration
	nativeRate int // This is the highest rate that the stream asks for.
}

// survey finds the format, and refuses what WAV cannot hold before anything is written.
func (r *rendering) survey(rate int) error {
	d := codec.NewDecoder(nil)
	d.ChooseRate = func(f codec.Format) int {
		if r.Channels != 0 && r.Channels != f.Channels {
			r.warn(errors.New("the number of channels changes on the way; those that a part lacks are silent"))
		}
		r.noteColumns(d)
		r.nativeRate = max(r.nativeRate, f.Rate)
		r.Format = codec.Format{Rate: cmp.Or(r.Rate, rate, f.Rate), Channels: max(r.Channels, f.Channels)}
		return r.Rate
	}
	return units(r.in, r.warn, func(u mihs.Scanned) error {
		r.length = u.End
		if err := d.Push(u.Unit); err != nil {
			return err
		}
		return r.checkLength(u.End)
	})
}

func (r *rendering) checkLength(length time.Duration) error {
	if most := float64(wav.MaxDataSize) / float64(2*r.Channels*r.Rate); length.Seconds() > most {
		if r.format == "csv" {
			return fmt.Errorf("it lasts %.0f s or more, and the limit for %d channels at %d Hz is %.0f s; lower --rate",
				length.Seconds(), r.Channels, r.Rate, most)
		}
		return fmt.Errorf("it lasts %.0f s or more, and a WAV file's 4 GiB hold %.0f s of %d channels at %d Hz; "+
			"lower --rate, or use hmpgdec",
			length.Seconds(), most, r.Channels, r.Rate)
	}
	return nil
}

// writeWAV plays the stream twice if it cannot go back to state the size.
func (r *rendering) writeWAV(out output) (err error) {
	var size int64
	if out.file == nil {
		if size, err = r.play(io.Discard); err != nil {
			return err
		}
	}
	_, _ = out.Write(wav.Header(r.Format, size)) // The next write reports.
	if size, err = r.play(out); err != nil || out.file == nil {
		return err
	}
	if err = out.Flush(); err == nil {
		_, err = out.file.WriteAt(wav.Header(r.Format, size), 0)
	}
	return err
}

// play writes the samples of a WAV file.
func (r *rendering) play(out io.Writer) (size int64, err error) {
	var raw []byte
	err = r.render(func(_ *codec.Decoder, b *codec.Block) error {
		raw = appendFrames(raw[:0], b, r.Channels)
		size += int64(len(raw))
		_, err := out.Write(raw)
		return err
	})
	return size, err
}

// render gives use each block of the stream, from its start.
func (r *rendering) render(use func(*codec.Decoder, *codec.Block) error) error {
	var d *codec.Decoder
	d = codec.NewDecoder(func(b *codec.Block) error {
		r.progress(b.Time, r.length)
		return use(d, b)
	})
	d.ChooseRate, d.OnWarning = func(codec.Format) int { return r.Rate }, r.warn
	if err := r.in.rewind(); err != nil {
		return err
	}
	if err := units(r.in, func(error) {}, func(u mihs.Scanned) error { return d.Push(u.Unit) }); err != nil {
		return err
	}
	// Effects may run on far past the last unit.
	if err := r.checkLength(d.EndTime()); err != nil {
		return err
	}
	return d.End()
}
