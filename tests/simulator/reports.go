package simulator

import (
	"slices"
	"time"

	"github.com/pion/rtcp"

	"github.com/gst-haptics/gst-hmpg/internal/session"
)

// Reporter is the kind of receiver from whose reports a sender controls congestion.
type Reporter string

// The kinds.
const (
	NoControl    Reporter = ""
	CountsCopies Reporter = "counts copies" // As rtpsession does.
	DropsCopies  Reporter = "drops copies"  // As one behind SRTP does.
	Mute         Reporter = "mute"          // As an RTSP server over TCP seems to be.
)

const reportInterval = 250 * ms

// feedback is the way back to a sender. The stages run one after another, so it
// finds for itself what becomes of each packet, by the troubles that happen once.
type feedback struct {
	Case
	run
	reception session.Reception
	underWay  []Buffer // Their times are on the wall clock.
	counted   map[header]bool
	last      time.Duration
	ssrc      uint32
	due       time.Duration // This is the sender's running time.
}

func newFeedback(c Case, r run) *feedback {
	if c.Reporter == NoControl || c.Reporter == Mute {
		return nil
	}
	return &feedback{Case: c, run: r, counted: map[header]bool{}, due: reportInterval}
}

// carry takes a packet that leaves at a running time.
func (f *feedback) carry(packet Buffer) {
	at, lost := f.arrivalOf(f.wall(f.run, packet.Now), f.last)
	h := headerOf(packet.Data)
	again := f.counted[h]
	f.counted[h] = again || !lost
	if lost || again && f.Reporter == DropsCopies {
		return
	}
	f.last, f.underWay = at, append(f.underWay, Buffer{Data: slices.Clone(packet.Data), Now: at})
}

// report returns the one that is due.
func (f *feedback) report() []byte {
	written := f.wall(f.run, f.due) - networkDelay
	f.due += reportInterval
	for len(f.underWay) > 0 && f.underWay[0].Now <= written {
		h := headerOf(f.underWay[0].Data)
		f.reception.Packet(h.sequence, h.timestamp, f.Settings.ClockRate, f.underWay[0].Now)
		f.ssrc, f.underWay = h.ssrc, f.underWay[1:]
	}
	blocks := []rtcp.ReceptionReport{f.reception.Report(f.ssrc, written)}
	compound, err := (&rtcp.ReceiverReport{SSRC: f.ssrc + 1, Reports: blocks}).Marshal()
	check(err)
	return compound
}
