package capture

import (
	"bufio"
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/asticode/go-astits"

	"github.com/gst-haptics/gst-hmpg/internal/klv"
	"github.com/gst-haptics/gst-hmpg/mihs"
	"github.com/gst-haptics/gst-hmpg/payload"
)

// Extraction takes one stream out of a file, as a receiver would save it.
type Extraction struct {
	Choice
	// ClockRate is that of RTP. With 0 it is found from the stream.
	ClockRate int
	// PID is that of the stream in a transport stream, or 0 for the only one.
	PID  uint16
	Warn func(error)
}

// Run writes the stream's units. It leaves the errors of writing to the writer's Flush.
func (e Extraction) Run(file *bufio.Reader, out *bufio.Writer) error {
	wrote := false
	write := func(u mihs.Unit) {
		_, _ = out.Write(u)
		wrote = true
	}
	read := e.fromCapture
	if KindOf(file) == Transport {
		read = e.fromTransport
	}
	if err := read(file, write); err != nil || wrote {
		return err
	}
	return errors.New("its haptic stream has no initialization unit, without which nothing can be played")
}

func (e Extraction) warn(err error) {
	if err != nil {
		e.Warn(err)
	}
}

// fromCapture follows one destination, at which one sender may take over from another.
func (e Extraction) fromCapture(file *bufio.Reader, write func(mihs.Unit)) error {
	var streams []Stream
	receiver := payload.NewDepacketizer(e.ClockRate, func(u payload.Unit) { write(u.Data) })
	finder := Finder{Choice: e.Choice, Warn: e.Warn}
	finder.Open = func(s Stream, _ *Sequencer) func(*Packet) {
		streams = append(streams, s)
		if s.To != streams[0].To {
			return func(*Packet) {}
		}
		var next, shift uint16
		return func(p *Packet) {
			if p.Restart {
				e.Warn(fmt.Errorf("the sequence numbers of %v start again", s))
				shift = next - p.Sequence // The receiver would take that for a loss, or wait to believe it.
			}
			p.Sequence += shift
			next = p.Sequence + 1
			e.warn(receiver.Push(&p.Received))
		}
	}
	for d, err := range Datagrams(file, e.Warn) {
		if err != nil {
			return err
		}
		finder.Take(d)
	}
	if err := finder.End(); err != nil {
		return err
	}
	if slices.ContainsFunc(streams, func(s Stream) bool { return s.To != streams[0].To }) {
		return several(streams, "--rtp-port, --ssrc or --sdp")
	}
	if lost := receiver.Counters().Lost; lost > 0 {
		e.Warn(fmt.Errorf("units are missing from the capture, and silence stands in for them: %d", lost))
	}
	return nil
}

func several[T fmt.Stringer](streams []T, flags string) error {
	const mostNamed = 8
	var names []string
	for _, s := range streams[:min(len(streams), mostNamed)] {
		names = append(names, s.String())
	}
	return fmt.Errorf("it holds %d haptic streams (%s); choose one with %s",
		len(streams), strings.Join(names, ", "), flags)
}

type pid uint16

func (p pid) String() string { return fmt.Sprint("PID ", uint16(p)) }

func (e Extraction) fromTransport(file *bufio.Reader, write func(mihs.Unit)) error {
	var streams []pid
	unwrapper := klv.Unwrapper{MaxUnitSize: mihs.DefaultMaxUnitSize, CheckCRC: true}
	unwrapper.Deliver = func(u klv.Unit) { write(u.Data) }
	_, _ = file.Discard(transportStart(file)) // Those bytes have been peeked at.
	demuxer := astits.NewDemuxer(context.Background(), file, astits.DemuxerOptPacketSize(astits.MpegTsPacketSize))
	for {
		var data *astits.DemuxerData
		err := guard(func() (err error) {
			data, err = demuxer.NextData()
			return err
		})
		if errors.Is(err, astits.ErrNoMorePackets) {
			break
		}
		if err != nil {
			e.Warn(fmt.Errorf("the transport stream is damaged: %w", err))
			if _, err := file.Peek(1); errors.Is(err, io.EOF) {
				break
			}
			continue
		}
		if data.PES == nil || !klv.Holds(data.PES.Data) || data.PID != cmp.Or(e.PID, data.PID) {
			continue
		}
		if !slices.Contains(streams, pid(data.PID)) {
			streams = append(streams, pid(data.PID))
		}
		at := klv.Untimed
		if header := data.PES.Header.OptionalHeader; header != nil && header.PTS != nil {
			at = header.PTS.Duration()
		}
		e.warn(unwrapper.Push(data.PES.Data, at))
		if len(streams) > 1 {
			return several(streams, "--pid")
		}
	}
	if len(streams) == 0 && e.PID != 0 {
		return fmt.Errorf("this transport stream holds no haptics with PID %d", e.PID)
	}
	if len(streams) == 0 {
		return errors.New("this transport stream holds no haptics")
	}
	e.warn(unwrapper.End())
	return nil
}
