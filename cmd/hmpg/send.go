package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"net"
	"strconv"
	"time"

	"github.com/spf13/pflag"

	"github.com/gst-haptics/gst-hmpg/codec"
	"github.com/gst-haptics/gst-hmpg/internal/session"
	"github.com/gst-haptics/gst-hmpg/live"
	"github.com/gst-haptics/gst-hmpg/mihs"
	"github.com/gst-haptics/gst-hmpg/payload"
)

const (
	payloadType = 96
	maxCopies   = 16
	// sendLead is how far the file is read ahead of the clock. It is enough to fill an aggregate on a full link.
	sendLead = 50 * time.Millisecond
	// requestInterval bounds how often receivers can have the initialization unit sent again.
	requestInterval = 500 * time.Millisecond
)

var sendVerb = verb{
	name: "send", arguments: "FILE HOST:PORT", summary: "send a file as RTP", files: [2]int{2, 2},
	needs: "a FILE and a HOST:PORT are needed",
	help: `Sends anything that encode reads, in real time, with RTCP on the next port.
A receiver that starts late joins within two seconds.

  hmpg send tap.ahap 127.0.0.1:5004
  hmpg send engine.wav [::1]:5004 --loop --copies 2 --congestion-control`,
	define: defineSend, readsStreams: true,
}

func defineSend(flags *pflag.FlagSet) func(*console, []string) error {
	settings := live.Settings{Recorded: true, RTCP: true}
	loop := flags.Bool("loop", false, "start again at the end, until Ctrl-C")
	flags.IntVar(&settings.Copies, "copies", 0, "send each packet again so often, against loss")
	flags.BoolVar(&settings.CongestionControl, "congestion-control", false,
		"fit the stream and its copies to the receiver's reports, as the Internet needs")
	reportPort := flags.Uint16("report-port", 0, "the `port` here for a receiver that sends its reports to a fixed one")
	return func(c *console, arguments []string) error {
		if settings.Copies < 0 || settings.Copies > maxCopies {
			return usagef("--copies %d is outside 0 to %d", settings.Copies, maxCopies)
		}
		to, err := resolve(arguments[1])
		if err != nil {
			return err
		}
		return c.withSource(arguments[0], *loop, func(s *source) error {
			wire, err := session.Dial(to, int(*reportPort))
			if err != nil {
				return notAboutInput{err}
			}
			return c.untilInterrupted(newSending(c, s, wire, settings).run)
		})
	}
}

func resolve(address string) (*net.UDPAddr, error) {
	host, port, err := splitAddress(address)
	if err != nil {
		return nil, err
	}
	if host == "" {
		return nil, usagef("say where to send it, as in 127.0.0.1:%d", port)
	}
	to, err := net.ResolveUDPAddr("udp", net.JoinHostPort(host, strconv.Itoa(port)))
	if err != nil {
		return nil, fmt.Errorf("cannot find %s: %w", host, err)
	}
	return to, nil
}

// sending is a file on its way. A unit's time on its stopwatch is sendLead after that in the file.
type sending struct {
	console  *console
	source   *source
	wire     *session.Transmitter
	sender   *live.Sender
	settings live.Settings
	meter    *codec.Decoder // This finds the level, and is nil unless that is shown.
	watch    stopwatch
	status

	next                   *timedUnit // This waits for its time.
	ended, hasSent         bool
	reportDue, requestedAt time.Duration
}

func newSending(c *console, source *source, wire *session.Transmitter, settings live.Settings) *sending {
	s := &sending{console: c, source: source, wire: wire, settings: settings, requestedAt: -requestInterval}
	s.remark = "no reports"
	s.sender = live.NewSender(payloadType, settings, s.sendPacket)
	s.sender.OnBitrate = func(bitsPerSecond int) { source.bitrate.Store(int64(bitsPerSecond)) }
	s.sender.OnUnanswered = func() {
		c.warn(errors.New("no receiver report has come for 15 s, so --congestion-control has no effect"))
	}
	s.sender.OnHalt = func(cause error) {
		if cause != nil {
			c.say(fmt.Sprintf("a circuit breaker has stopped the stream until the link works, since %v", cause))
		}
	}
	if isTerminal(c.stderr) {
		s.meter = codec.NewDecoder(func(b *codec.Block) error {
			s.measure(b)
			return nil
		})
		s.meter.Lookahead = codec.LiveLookahead
	}
	return s
}

// sendPacket goes on through a fault of a network that has worked, since that may return.
func (s *sending) sendPacket(packet []byte) error {
	s.bytes += len(packet)
	err := s.wire.Send(packet)
	switch {
	case err == nil:
		s.hasSent = true
	case s.hasSent:
		s.console.warn(fmt.Errorf("packets cannot be sent, and are lost: %w", err))
	default:
		return notAboutInput{fmt.Errorf("cannot send: %w", err)}
	}
	return nil
}

func (s *sending) run(ctx context.Context) error {
	defer func() { _ = s.wire.Close(s.settings.ClockRate) }() // Nothing waits to be written.
	each, failure := s.source.start(ctx)
	alarm := time.NewTimer(0)
	defer alarm.Stop()
	s.watch.origin = time.Now()
	for !s.ended || s.sender.Due() != live.Untimed {
		wanted, due := each, s.due()
		if s.next != nil || s.ended {
			wanted = nil
		}
		alarm.Reset(due - s.watch.now())
		var err error
		select {
		case <-ctx.Done():
			return errInterrupted
		case compound := <-s.wire.RTCP:
			s.hear(compound)
		case <-alarm.C:
			s.wire.Delay(s.watch.skipPause(due))
			err = s.wake()
		case u, more := <-wanted:
			if more {
				s.take(u)
			} else {
				s.ended, err = true, cmp.Or(failure(), s.sender.End(s.watch.now()))
			}
		}
		if err != nil {
			return err
		}
	}
	return nil
}

func (s *sending) due() time.Duration {
	due := s.watch.now() + statusInterval
	if s.next != nil {
		due = min(due, s.next.looped+s.next.start)
	}
	if packet := s.sender.Due(); packet != live.Untimed {
		due = min(due, packet)
	}
	return due
}

func (s *sending) take(u timedUnit) {
	s.next = &u
	if s.settings.ClockRate != 0 {
		return
	}
	m, _ := mihs.ReadMetadata(u.Unit) // What can be read will do.
	s.settings.ClockRate = cmp.Or(m.SampleRate(), payload.DefaultClockRate)
	s.settings.LeastBitrate = int(s.source.leastBitrate.Load())
	s.sender.Configure(s.settings)
	s.watch.origin = time.Now()
}

func (s *sending) wake() error {
	now := s.watch.now()
	if u := s.next; u != nil && u.looped+u.start <= now {
		s.next = nil
		if err := s.push(u, now); err != nil {
			return err
		}
	}
	if err := s.sender.Wake(now); err != nil {
		return err
	}
	if s.hasSent && now >= s.reportDue {
		s.reportDue = now + session.SenderReportInterval
		s.sender.SentRTCP(s.wire.Report(s.settings.ClockRate), now)
	}
	s.position, s.length = now, time.Duration(s.source.length.Load())
	if s.source.loop && s.length > 0 {
		s.position %= s.length
	}
	s.show(s.console)
	return nil
}

func (s *sending) push(u *timedUnit, now time.Duration) error {
	if s.meter != nil {
		_ = s.meter.Push(u.Unit) // A stream that we cannot play may still be sent.
	}
	return s.sender.Push(u.Unit, sendLead+u.looped+u.start, now)
}

func (s *sending) hear(compound []byte) {
	now := s.watch.now()
	s.sender.ReceivedRTCP(compound, now)
	feedback := s.wire.Read(compound)
	if feedback.WantsInitialization && now-s.requestedAt >= requestInterval {
		s.requestedAt = now
		s.sender.Packetizer().RequestInitialization()
	}
	if feedback.Reported {
		controlled, _ := s.sender.Congestion() // That is the true loss, which copies hide from a report.
		s.remark = lossText(math.Max(feedback.Loss, controlled.Loss))
	}
}
