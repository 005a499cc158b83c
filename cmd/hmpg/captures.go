package main

import (
	"bufio"
	"cmp"
	"errors"
	"fmt"
	"io"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/pion/sdp/v3"
	"github.com/spf13/pflag"

	"github.com/gst-haptics/gst-hmpg/internal/capture"
	"github.com/gst-haptics/gst-hmpg/internal/session"
)

// maxDescription is far more than any session needs.
const maxDescription = 1 << 20

// selection is the flags that choose a stream in a capture.
type selection struct {
	flags           *pflag.FlagSet
	port, pid       uint16
	ssrc, clockRate uint32
	description     string
}

func (s *selection) define(flags *pflag.FlagSet) {
	s.flags = flags
	flags.Uint16Var(&s.port, "rtp-port", 0, "for a capture: the `port` that the stream goes to")
	flags.Var(ssrcValue{&s.ssrc}, "ssrc", "for a capture: the stream's SSRC, in decimal or after 0x")
	flags.StringVar(&s.description, "sdp", "", "for a capture: the stream's session description `file`")
	flags.Uint32Var(&s.clockRate, "clock-rate", 0, "for a capture: the RTP clock in `Hz` (default: the stream's)")
	flags.Uint16Var(&s.pid, "pid", 0, "for a transport stream: the `PID` of the haptics")
}

type ssrcValue struct{ ssrc *uint32 }

func (ssrcValue) Type() string   { return "number" }
func (ssrcValue) String() string { return "" }

func (v ssrcValue) Set(text string) error {
	base := 10
	digits, isHex := strings.CutPrefix(strings.ToLower(text), "0x")
	if isHex {
		base = 16
	}
	ssrc, err := strconv.ParseUint(digits, base, 32)
	if err != nil {
		return errors.New("an SSRC has 32 bits, such as 1234 or 0x04d2")
	}
	*v.ssrc = uint32(ssrc)
	return nil
}

// extraction returns what the flags choose, and the stream's payload types in the SDP if one is given.
func (c *console) extraction() (e capture.Extraction, described []session.Haptics, err error) {
	s := &c.selection
	e = capture.Extraction{PID: s.pid, ClockRate: int(s.clockRate), Warn: c.warn}
	e.Port = s.port
	if s.flags.Changed("ssrc") {
		e.SSRC = &s.ssrc
	}
	if s.description == "" {
		return e, nil, nil
	}
	description, err := c.readSDP(s.description)
	if err != nil {
		return e, nil, err
	}
	var all []session.Haptics
	for _, m := range description.MediaDescriptions {
		formats, err := session.HapticsOf(m)
		if err != nil {
			return e, nil, notAboutInput{fmt.Errorf("%s: %w", s.description, err)}
		}
		all = append(all, formats...)
	}
	if len(all) == 0 {
		return e, nil, notAboutInput{fmt.Errorf("%s has no stream with the encoding hmpg", s.description)}
	}
	first := all[max(slices.IndexFunc(all, func(h session.Haptics) bool { return h.Port == s.port }), 0)]
	described = slices.DeleteFunc(all, func(h session.Haptics) bool { return h.Port != first.Port })
	e.Port, e.PayloadType = cmp.Or(e.Port, first.Port), &first.PayloadType
	if !slices.ContainsFunc(described, func(h session.Haptics) bool { return h.ClockRate != first.ClockRate }) {
		e.ClockRate = cmp.Or(e.ClockRate, first.ClockRate)
	}
	return e, described, nil
}

func (c *console) readSDP(name string) (*sdp.SessionDescription, error) {
	in, err := c.open(name)
	if err != nil {
		return nil, err
	}
	text, err := io.ReadAll(io.LimitReader(in, maxDescription))
	if err != nil {
		return nil, err
	}
	description, err := session.ParseDescription(text)
	if err != nil {
		return nil, notAboutInput{fmt.Errorf("%s: %w", in.label, err)}
	}
	return description, nil
}

// extract puts the stream that a capture holds in the capture's place.
func (c *console) extract(in *input) error {
	e, _, err := c.extraction()
	if err != nil {
		return err
	}
	file, err := c.temporaryFile()
	if err != nil {
		return err
	}
	out := bufio.NewWriter(file)
	if err := e.Run(c.withProgress(in), out); err != nil {
		return err
	}
	if err := out.Flush(); err != nil {
		return err
	}
	in.file, in.start, in.extracted = file, 0, true
	return in.rewind()
}

// prepare leaves something to be read from in that package convert takes, or says what the file is.
func (c *console) prepare(in *input) error {
	if capture.KindOf(in.Reader) != capture.Other {
		return c.extract(in)
	}
	for _, name := range []string{"rtp-port", "ssrc", "sdp", "clock-rate", "pid"} {
		if c.selection.flags.Changed(name) {
			c.warn(fmt.Errorf("--%s has no effect on %s, which is no capture", name, in.label))
		}
	}
	return in.CheckKind()
}

// withProgress shows how much of a long file has been read.
func (c *console) withProgress(in *input) *bufio.Reader {
	return bufio.NewReaderSize(&meteredInput{console: c, input: in, shown: time.Now()}, 64<<10)
}

type meteredInput struct {
	console *console
	input   *input
	read    int64
	shown   time.Time
}

func (m *meteredInput) Read(to []byte) (int, error) {
	n, err := m.input.Read(to)
	m.read += int64(n)
	if time.Since(m.shown) >= progressInterval {
		m.shown = time.Now()
		text := fmt.Sprintf("%d MB", m.read/1e6)
		if file := m.input.stored; file != nil && file.Mode().IsRegular() {
			text += fmt.Sprintf(" of %d", file.Size()/1e6)
		}
		m.console.showLine(text)
	}
	return n, err
}
