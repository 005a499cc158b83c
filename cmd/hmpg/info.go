package main

import (
	"encoding/json"
	"fmt"
	"io"
	"strings"
	"text/tabwriter"

	"github.com/spf13/pflag"

	"github.com/gst-haptics/gst-hmpg/internal/body"
	"github.com/gst-haptics/gst-hmpg/internal/physical"
	"github.com/gst-haptics/gst-hmpg/mihs"
)

var infoVerb = verb{
	name: "info", arguments: "FILE", summary: "describe a stream or a design", files: [2]int{1, 1},
	help: `Prints a stream's metadata, clock rate, length and bit rate, and the look-ahead that it
needs to play exactly when it is streamed live.

  hmpg info tap.hmpg --units`,
	define: defineInfo, readsStreams: true,
}

func defineInfo(flags *pflag.FlagSet) func(*console, []string) error {
	units := flags.Bool("units", false, "list each unit")
	asJSON := flags.Bool("json", false, "print JSON, for scripts")
	return func(c *console, files []string) error {
		e := wholeStream
		if *units {
			e = eachUnit
		}
		s, err := describeFile(c, files[0], e)
		if err != nil {
			return err
		}
		return writeTo(c.stdout, nil, func(out output) error {
			if *asJSON {
				encoder := json.NewEncoder(out)
				encoder.SetIndent("", "  ")
				return encoder.Encode(s)
			}
			table := tabwriter.NewWriter(out, 0, 0, 2, ' ', 0)
			printMetadata(table, s.Metadata)
			printSummary(table, s)
			printUnits(table, s.Units)
			return table.Flush()
		})
	}
}

// printMetadata quotes the stream's text, which could hold terminal escapes.
func printMetadata(w io.Writer, m metadata) {
	fmt.Fprintf(w, "Version:\t%q\nProfile:\t%q, level %d\nDate:\t%q\nDescription:\t%q\n",
		m.Version, m.Profile, m.Level, m.Date, m.Description)
	for _, a := range m.Avatars {
		fmt.Fprintf(w, "Avatar %d:\t%s, level of detail %d\n", a.ID, a.Type, a.LOD)
	}
	for _, p := range m.Perceptions {
		fmt.Fprintf(w, "Perception %d:\t%s\n", p.ID, p.Modality)
		for _, d := range p.Devices {
			// A device that only carries a full scale shows in its channel.
			if physical.BareName(d.Name) != "" || d.Actuator != "" || d.BodyPartMask != 0 {
				name := strings.TrimSpace(fmt.Sprintf("%q %s", d.Name, d.Actuator))
				fmt.Fprintf(w, "  Device %d:\t%s%s\n", d.ID, name, bodyText(d.BodyPartMask, nil))
			}
		}
		for _, c := range p.Channels {
			fmt.Fprintf(w, "  Channel %d:\t%s\n", c.Number, channelText(c))
		}
	}
}

func channelText(c channel) (text string) {
	if c.Description != "" {
		text = fmt.Sprintf("%q; ", c.Description)
	}
	text += "bands: " + strings.Join(c.Bands, ", ")
	if c.SampleRate != 0 {
		text += fmt.Sprintf("; sampled at %d Hz", c.SampleRate)
	}
	text += fmt.Sprintf("; gain %g", c.Gain)
	if c.FullScale != 0 {
		_, unit := physical.SplitUnit(c.Description)
		text += strings.TrimSpace(fmt.Sprintf("; full scale %g %s", c.FullScale, printable(unit)))
	}
	if int(c.ID) != c.Number {
		text += fmt.Sprint("; id ", c.ID)
	}
	return text + bodyText(c.BodyPartMask, c.BodyParts)
}

func bodyText(mask uint32, targets []string) (text string) {
	if len(targets) > 0 {
		text = "; on: " + strings.Join(targets, " ")
	}
	if mask != 0 {
		text += fmt.Sprintf("; body part mask %#x (%s)", mask, body.Text(mask))
	}
	return text
}

func printSummary(w io.Writer, s *stream) {
	var byType []string
	for t := mihs.Initialization; t <= mihs.Silent; t++ {
		if n := s.Summary.ByType[t.String()]; n > 0 {
			byType = append(byType, fmt.Sprint(n, " ", t))
		}
	}
	fmt.Fprintf(w, "Timescale:\t%d ticks a second\nClock rate:\t%d Hz\nfmtp:\t%s\n", s.Timescale, s.ClockRate, s.FMTP)
	fmt.Fprintf(w, "Duration:\t%.3f s\nBit rate:\t%.0f bit/s\n", s.Seconds, s.BitRate)
	if s.Lookahead != nil {
		fmt.Fprintf(w, "Look-ahead:\t%.3f s\n", *s.Lookahead)
	}
	fmt.Fprintf(w, "Units:\t%d (%s), %d dependent\n", s.Summary.Units, strings.Join(byType, ", "), s.Summary.Dependent)
	fmt.Fprintf(w, "Size:\t%d bytes, the largest unit %d\n", s.Summary.Bytes, s.Summary.Largest)
}

func printUnits(w io.Writer, units []unit) {
	if len(units) > 0 {
		fmt.Fprintln(w, "\noffset\tbytes\ttype\tsync\tlayer\tstart (s)\tticks")
	}
	for _, u := range units {
		sync := "independent"
		if u.Dependent {
			sync = "dependent"
		}
		fmt.Fprintf(w, "%d\t%d\t%s\t%s\t%d\t%.6f\t%d\n", u.Offset, u.Size, u.Type, sync, u.Layer, u.Start, u.Ticks)
	}
}
