package main

import (
	"bytes"
	"context"
	"fmt"
	"net/netip"
	"sync"
	"time"

	"github.com/gst-haptics/gst-hmpg/internal/audit"
	"github.com/gst-haptics/gst-hmpg/internal/capture"
	"github.com/gst-haptics/gst-hmpg/internal/session"
	"github.com/gst-haptics/gst-hmpg/payload"
)

// sender is one RTP stream that is judged, in the shape that --json prints.
type sender struct {
	SSRC uint32         `json:"ssrc"`
	To   netip.AddrPort `json:"to"`
	*capture.Counts
	Findings []audit.Finding `json:"findings"`
	Notes    []string        `json:"notes,omitempty"`

	judge audit.Judge
}

func (s *sender) lines() []string {
	lines := []string{fmt.Sprintf("%v: %d packets, %d lost, %d copies, %d overtaken",
		capture.Stream{To: s.To, SSRC: s.SSRC}, s.Packets, s.Lost, s.Copies, s.Overtaken)}
	for _, f := range s.Findings {
		source := fmt.Sprintf("%s, section %s", f.Level, f.Section)
		if f.Level == audit.MPEG {
			source = "MPEG's software"
		}
		broken := fmt.Sprintf("packet %d: %s: breaks the rule that %s", f.Packet, source, f.Text)
		lines = append(lines, broken+particulars(f.Detail, f.Packets, f.LessSure))
	}
	lines = append(lines, s.Notes...)
	if len(s.Findings) == 0 {
		lines = append(lines, "no rule is broken")
	}
	return lines
}

// audit judges each haptic stream among the datagrams that feed gives to the finder.
func (c *console) audit(v *verdict, feed func(*capture.Finder) error) error {
	e, described, err := c.extraction()
	if err != nil {
		return err
	}
	finder := &capture.Finder{Choice: e.Choice, Warn: c.warn}
	finder.Open = func(stream capture.Stream, sequencer *capture.Sequencer) func(*capture.Packet) {
		s := &sender{SSRC: stream.SSRC, To: stream.To, Counts: &sequencer.Counts}
		s.judge.ClockRate, s.judge.Descriptions = int(c.selection.clockRate), described
		v.Senders = append(v.Senders, s)
		return s.judge.Take
	}
	if err := feed(finder); err != nil {
		return err
	}
	if err := finder.End(); err != nil {
		return err
	}
	for _, s := range v.Senders {
		s.Findings = append([]audit.Finding{}, s.judge.Findings()...)
		s.Notes = s.judge.Notes()
	}
	return nil
}

func (c *console) checkCapture(v *verdict, in *input) error {
	return c.audit(v, func(finder *capture.Finder) error {
		for d, err := range capture.Datagrams(c.withProgress(in), c.warn) {
			if err != nil {
				return err
			}
			finder.Take(d)
		}
		return nil
	})
}

func (c *console) checkPort(v *verdict) error {
	host, port, err := splitAddress(v.Input)
	if err != nil {
		return err
	}
	err = c.audit(v, func(finder *capture.Finder) error {
		finder.Port = 0 // An SDP may name another, behind NAT.
		return c.untilInterrupted(func(ctx context.Context) error { return c.overhear(ctx, host, port, finder) })
	})
	if err != nil {
		return fmt.Errorf("%s: %w", v.Input, err)
	}
	return nil
}

// overhear gives the finder what arrives, until Ctrl-C.
func (c *console) overhear(ctx context.Context, host string, port int, finder *capture.Finder) error {
	address, err := netip.ParseAddr(host)
	if err != nil {
		address = netip.IPv4Unspecified()
	}
	var mutex sync.Mutex
	var shown time.Time
	d, began := capture.Datagram{To: netip.AddrPortFrom(address, uint16(port))}, time.Now()
	listener := session.Listener{ClockRate: func() int { return payload.DefaultClockRate }}
	listener.OnPacket = func(datagram []byte) {
		mutex.Lock()
		defer mutex.Unlock()
		if ctx.Err() != nil {
			return
		}
		d.Number, d.At, d.Data = d.Number+1, time.Since(began), bytes.Clone(datagram)
		finder.Take(d)
		if time.Since(shown) >= statusInterval {
			shown = time.Now()
			c.showLine(fmt.Sprintf("%d packets", d.Number))
		}
	}
	if err := listener.Listen(host, port); err != nil {
		return err
	}
	c.say(fmt.Sprintf("listening on %v; Ctrl-C gives the verdict", d.To))
	<-ctx.Done()
	mutex.Lock() // The packet in hand is the last.
	defer mutex.Unlock()
	return listener.Close()
}
