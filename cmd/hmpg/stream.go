package main

import (
	"cmp"
	"errors"
	"fmt"

	"github.com/gst-haptics/gst-hmpg/codec"
	"github.com/gst-haptics/gst-hmpg/fmtp"
	"github.com/gst-haptics/gst-hmpg/mihs"
	"github.com/gst-haptics/gst-hmpg/payload"
)

// stream is what is known of a file, in the shape that --json prints.
type stream struct {
	Metadata  metadata `json:"metadata"`
	Timescale uint32   `json:"timescale"`
	ClockRate int      `json:"clock_rate"`
	FMTP      string   `json:"fmtp"`
	Seconds   float64  `json:"duration_seconds"`
	BitRate   float64  `json:"bits_per_second"`
	Lookahead *float64 `json:"lookahead_seconds,omitempty"` // This is nil if the stream cannot be played.
	Summary   summary  `json:"summary"`
	Units     []unit   `json:"units,omitempty"`
	Warnings  []string `json:"warnings"`

	params fmtp.Params
}

type summary struct {
	Units     int            `json:"units"`
	ByType    map[string]int `json:"by_type"`
	Dependent int            `json:"dependent"`
	Largest   int            `json:"largest_unit"`
	Bytes     int64          `json:"unit_bytes"`
}

type unit struct {
	Offset    int64   `json:"offset"`
	Size      int     `json:"size"`
	Type      string  `json:"type"`
	Dependent bool    `json:"dependent"`
	Layer     uint8   `json:"layer"`
	Start     float64 `json:"start_seconds"`
	Ticks     uint32  `json:"duration_ticks"`
}

// extent is how much of a stream to take in.
type extent int

const (
	firstUnit extent = iota
	wholeStream
	eachUnit
)

var errEnough = errors.New("no more is needed")

func describeFile(c *console, name string, e extent) (*stream, error) {
	s, meter := &stream{Summary: summary{ByType: map[string]int{}}}, codec.NewDecoder(nil)
	playable := true
	err := c.withStream(name, func(in *input) error {
		return units(in, c.warn, func(u mihs.Scanned) error {
			if s.Summary.Units == 0 {
				s.describe(u.Unit, c.warn)
			}
			if s.add(u, e == eachUnit); e == firstUnit {
				return errEnough
			}
			if err := meter.Push(u.Unit); err != nil {
				playable = false
				c.warn(fmt.Errorf("the look-ahead is not known, since %w", err))
			}
			return nil
		})
	})
	if err != nil && !errors.Is(err, errEnough) {
		return nil, err
	}
	if s.Seconds > 0 {
		s.BitRate = float64(8*s.Summary.Bytes) / s.Seconds
	}
	if needed := meter.Needed().Seconds(); playable {
		s.Lookahead = &needed
	}
	s.Warnings = append([]string{}, c.warnings...)
	return s, nil
}

func (s *stream) add(scanned mihs.Scanned, keepUnits bool) {
	u := scanned.Unit
	s.Seconds = scanned.End.Seconds()
	s.Summary.Units++
	s.Summary.ByType[u.Type().String()]++
	s.Summary.Largest = max(s.Summary.Largest, len(u))
	s.Summary.Bytes += int64(len(u))
	if u.Dependent() {
		s.Summary.Dependent++
	}
	if keepUnits {
		s.Units = append(s.Units, unit{
			scanned.Offset, len(u), u.Type().String(), u.Dependent(), u.Layer(), scanned.Start.Seconds(), u.Duration(),
		})
	}
}

// describe reads the first initialization unit, which a session is set up from.
func (s *stream) describe(u mihs.Unit, warn func(error)) {
	m, err := mihs.ReadMetadata(u)
	if err != nil {
		warn(fmt.Errorf("some parameters are left out, because the metadata cannot be read: %w", err))
	}
	s.Metadata, s.Timescale, s.params = metadataOf(m), u.Timescale(), fmtp.FromMetadata(m)
	s.ClockRate, s.FMTP = cmp.Or(m.SampleRate(), payload.DefaultClockRate), s.params.String()
}
