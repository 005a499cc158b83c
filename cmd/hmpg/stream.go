package main

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"os"

	"github.com/gst-haptics/gst-hmpg/fmtp"
	"github.com/gst-haptics/gst-hmpg/mihs"
	"github.com/gst-haptics/gst-hmpg/payload"
)

// maxWarnings keeps the report on a ruined file short.
const maxWarnings = 10

// stream is what is known of a file, in the shape that --json prints.
type stream struct {
	Metadata  metadata `json:"metadata"`
	Timescale uint32   `json:"timescale"`
	ClockRate int      `json:"clock_rate"`
	FMTP      string   `json:"fmtp"`
	Seconds   float64  `json:"duration_seconds"`
	BitRate   float64  `json:"bits_per_second"`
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

func readFile(name string, stdin io.Reader, e extent) (*stream, error) {
	input, label := stdin, "standard input"
	if name != "-" {
		file, err := os.Open(name)
		if err != nil {
			return nil, err
		}
		defer file.Close()
		input, label = file, name
	}
	s := &stream{Summary: summary{ByType: map[string]int{}}, Warnings: []string{}}
	if err := s.read(input, e); err != nil {
		return nil, fmt.Errorf("%s: %w", label, err)
	}
	if s.Seconds > 0 {
		s.BitRate = float64(8*s.Summary.Bytes) / s.Seconds
	}
	return s, nil
}

func (s *stream) read(input io.Reader, e extent) error {
	scanner := mihs.NewScanner()
	for u, err := range scanner.ReadAll(input) {
		switch {
		case err == nil:
			if s.add(u, e == eachUnit); e == firstUnit {
				return nil
			}
		case errors.As(err, new(*mihs.Damage)):
			s.warn(err)
		default:
			return err
		}
	}
	return nil
}

func (s *stream) warn(err error) {
	switch {
	case len(s.Warnings) < maxWarnings:
		s.Warnings = append(s.Warnings, err.Error())
	case len(s.Warnings) == maxWarnings:
		s.Warnings = append(s.Warnings, "more damage follows")
	}
}

func (s *stream) add(scanned mihs.Scanned, keepUnits bool) {
	u := scanned.Unit
	if s.Summary.Units == 0 {
		s.describe(u)
	}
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
func (s *stream) describe(u mihs.Unit) {
	m, err := mihs.ReadMetadata(u)
	if err != nil {
		s.warn(fmt.Errorf("some parameters are left out, because the metadata cannot be read: %w", err))
	}
	s.Metadata, s.Timescale, s.params = metadataOf(m), u.Timescale(), fmtp.FromMetadata(m)
	s.ClockRate, s.FMTP = cmp.Or(m.SampleRate(), payload.DefaultClockRate), s.params.String()
}
