package main

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"net"
	"slices"
	"strconv"
	"sync/atomic"
	"time"

	"github.com/pion/rtcp"
	"github.com/spf13/pflag"

	"github.com/gst-haptics/gst-hmpg/codec"
	"github.com/gst-haptics/gst-hmpg/internal/motor"
	"github.com/gst-haptics/gst-hmpg/internal/session"
	"github.com/gst-haptics/gst-hmpg/live"
	"github.com/gst-haptics/gst-hmpg/payload"
)

const (
	// patience is how long nothing may come before that is worth a word. A sender repeats itself every second.
	patience = 3 * time.Second
	// maxWaitingPackets bounds the memory for an output that stalls. Further ones are lost, and counted so.
	maxWaitingPackets = 1024
)

var receiveVerb = verb{
	name: "receive", arguments: "[HOST]:PORT", summary: "play or save what comes as RTP", files: [2]int{1, 1},
	needs: "one [HOST]:PORT is needed",
	help: `Plays what comes on a gamepad, or saves it, until Ctrl-C. It answers RTCP on the next port.
Without a host it hears every network, and anyone there can move the gamepad.

  hmpg receive 127.0.0.1:5004
  hmpg receive :5004 -o out.hmpg
  hmpg receive [::1]:5004 -o - | aplay`,
	define: defineReceive,
}

func defineReceive(flags *pflag.FlagSet) func(*console, []string) error {
	name := flags.StringP("output", "o", "", "a .hmpg or WAV file to save, or - for sound on standard output")
	formatOf, open := formatFlag(flags, "wav", "hmpg"), outletFlags(flags)
	reportPort := flags.Uint16("report-port", 0, "the sender's `port` for reports (default: where its RTCP comes from)")
	clockRate := flags.Uint32("clock-rate", 0, "the sender's RTP clock in `Hz` (default: found from the stream)")
	return func(c *console, arguments []string) error {
		host, port, err := splitAddress(arguments[0])
		if err != nil {
			return err
		}
		format, err := formatOf(*name)
		if err != nil {
			return err
		}
		r := newReceiving(c, host, port, int(*clockRate))
		r.listener.ReportPort = int(*reportPort)
		return c.untilInterrupted(func(ctx context.Context) error {
			switch {
			case *name == "" || *name == "-" && format == "wav":
				r.out, err = open(c, *name == "-")
				if err != nil {
					return err
				}
				defer r.out.close()
				return r.run(ctx)
			case flags.Changed("device"):
				return usagef("--device is for a gamepad, and -o takes its place")
			}
			return c.create(*name, func(out output) error { return r.save(ctx, out, format) })
		})
	}
}

// faultsOfPlaying do a file no harm, which has every unit.
var faultsOfPlaying = []error{codec.ErrOverdue, codec.ErrLate, codec.ErrTimeout, payload.ErrInterrupted}

type arrivedPacket struct {
	data []byte
	at   time.Duration
}

// receiving is a port, and what becomes of its packets.
type receiving struct {
	console  *console
	host     string
	port     int
	listener session.Listener
	receiver *live.Receiver
	out      outlet // This is nil if the stream is saved.
	watch    stopwatch
	status

	// The listener's goroutines share these.
	packets   chan arrivedPacket
	clockRate atomic.Int64
	senderBye atomic.Bool
	stuck     atomic.Bool // Packets come, and wait for an initialization unit.

	failure error // This is the first of saving.
	warned  map[error]bool
	// heardAt is when a packet last came, and stuckSince since when none could be played.
	heardAt, stuckSince time.Duration
	toldOfSilence       bool
}

func newReceiving(c *console, host string, port, clockRate int) *receiving {
	r := &receiving{console: c, host: host, port: port, warned: map[error]bool{}}
	r.packets, r.watch.origin = make(chan arrivedPacket, maxWaitingPackets), time.Now()
	r.receiver = live.NewReceiver(clockRate, r.playBlock)
	r.receiver.OnWarning, r.receiver.OnUnit, r.receiver.Playout.ChooseRate = r.warn, r.noteUnit, keepRate()
	r.listener.ClockRate = func() int { return int(r.clockRate.Load()) }
	r.listener.NeedsInitialization = r.stuck.Load
	r.listener.OnPacket = func(datagram []byte) {
		select {
		case r.packets <- arrivedPacket{bytes.Clone(datagram), r.watch.now()}:
		default:
		}
	}
	r.listener.OnRTCP = func(part rtcp.Packet) {
		_, bye := part.(*rtcp.Goodbye)
		r.senderBye.Store(bye)
	}
	r.clockRate.Store(payload.DefaultClockRate)
	return r
}

func (r *receiving) address() string { return net.JoinHostPort(r.host, strconv.Itoa(r.port)) }

// run returns errInterrupted at Ctrl-C.
func (r *receiving) run(ctx context.Context) error {
	if err := r.listener.Listen(r.host, r.port); err != nil {
		return fmt.Errorf("%w; end the program that has the port, or choose another port or address", err)
	}
	defer func() { _ = r.listener.Close() }() // Nothing waits to be written.
	r.console.say(fmt.Sprintf("listening on %s; Ctrl-C ends it", r.address()))
	alarm := time.NewTimer(0)
	defer alarm.Stop()
	for r.failure == nil {
		wait := statusInterval
		if due := r.receiver.Due(); due != live.Untimed {
			wait = min(wait, due-r.watch.now())
		}
		alarm.Reset(wait)
		var err error
		select {
		case <-ctx.Done():
			return r.finish()
		case packet := <-r.packets:
			err = r.take(packet)
		case <-alarm.C:
			err = r.wake()
		}
		if err != nil {
			return err
		}
	}
	return r.failure
}

func (r *receiving) take(packet arrivedPacket) error {
	r.heardAt, r.toldOfSilence = packet.at, false
	r.bytes += len(packet.data)
	err := r.receiver.Push(packet.data, packet.at)
	r.clockRate.Store(int64(r.receiver.Arrival.ClockRate()))
	return err
}

// takeWaiting takes the packets that have come already.
func (r *receiving) takeWaiting() error {
	for range len(r.packets) {
		if err := r.take(<-r.packets); err != nil {
			return err
		}
	}
	return nil
}

func (r *receiving) wake() error {
	now := r.watch.now()
	if err := r.takeWaiting(); err != nil {
		return err
	}
	if now-r.heardAt >= patience && !r.toldOfSilence {
		r.toldOfSilence = true
		r.console.say(r.adviceForSilence())
	}
	c := r.receiver.Arrival.Counters()
	units := c.Lost + c.Initialization + c.Temporal + c.Spatial + c.Silent
	r.remark = lossText(float64(c.Lost) / float64(max(units, 1)))
	r.show(r.console)
	return r.receiver.Wake(now)
}

// finish brings out the packets that wait for others.
func (r *receiving) finish() error {
	if err := r.takeWaiting(); err != nil {
		return err
	}
	if due := r.receiver.Arrival.Due(); due != live.Untimed {
		r.receiver.Arrival.Wake(due + time.Second)
	}
	return errInterrupted
}

func (r *receiving) adviceForSilence() string {
	switch {
	case r.senderBye.Load():
		return "the sender has ended; this waits for another"
	case r.heardAt > 0:
		return fmt.Sprintf("no packet has come for %v; see whether the sender still runs", patience)
	case net.ParseIP(r.host).IsLoopback():
		return fmt.Sprintf("no packet has come for %v; try hmpg send FILE %s, or receive on :%d to hear other machines",
			patience, r.address(), r.port)
	}
	return fmt.Sprintf("no packet has come for %v; try hmpg send FILE THIS_HOST:%d, and let UDP through any firewall",
		patience, r.port)
}

func (r *receiving) noteUnit(u payload.Unit) {
	r.stuck.Store(false)
	r.position += u.Duration
}

func (r *receiving) playBlock(b *codec.Block) error {
	r.measure(b)
	if r.out == nil {
		return nil
	}
	playout := r.receiver.Playout
	return r.out.play(b, motor.Map(playout.Motors()), r.watch.origin.Add(b.Time+playout.Latency()))
}

// warn tells of each kind of fault once.
func (r *receiving) warn(err error) {
	kind := err
	for errors.Unwrap(kind) != nil {
		kind = errors.Unwrap(kind)
	}
	switch {
	case errors.Is(err, payload.ErrNoInitialization):
		// A receiver that has joined late must wait for one, which is no fault.
		if !r.stuck.Load() {
			r.stuckSince = r.heardAt
			r.stuck.Store(true)
		}
		if r.heardAt-r.stuckSince < patience {
			return
		}
		err = fmt.Errorf("%w; set config-interval=1 on the sender, or start it after the receiver", err)
	case errors.Is(err, payload.ErrNotHaptics):
		kind, err = payload.ErrNotHaptics, errors.New("packets come that hold no haptics; is it another codec, or SRTP?")
	case r.out == nil && slices.Contains(faultsOfPlaying, kind):
		return
	}
	if !r.warned[kind] && len(r.warned) <= maxWarnings {
		r.warned[kind] = true
		r.console.warn(err)
	}
}
