// Package session is the part of an RTP session (RFC 3550) that programs without GStreamer need: a pair of
// ports, and the reports from which a sender's congestion control learns.
package session

import (
	"time"

	"github.com/pion/rtcp"

	"github.com/gst-haptics/gst-hmpg/internal/base/ticks"
)

const (
	// reportInterval lets a sender react to a full link before its queue is long. It costs 3 kbit/s.
	reportInterval = 250 * time.Millisecond
	// A sequence number that is further ahead, or further behind, is of a sender that has started again.
	maxDropout, maxMisorder = 3000, 1000
	// mostLost is the largest total that a report can hold, either way.
	mostLost = 1<<23 - 1
)

// Reception counts what has come from one sender. As in rtpsession, a copy counts as a packet.
type Reception struct {
	begun            bool
	first, highest   int64 // These go on where sequence numbers wrap.
	received         int64
	transit          uint32
	jitter           float64
	senderReport     uint32
	senderReportAt   time.Duration
	reportedAt       time.Duration
	reportedExpected int64
	reportedReceived int64
}

// Packet counts one that has just arrived.
func (r *Reception) Packet(sequence uint16, timestamp uint32, clockRate int, now time.Duration) {
	transit := uint32(ticks.FromDuration(now, int64(clockRate))) - timestamp
	ahead := int64(int16(sequence - uint16(r.highest)))
	if !r.begun || ahead > maxDropout || ahead < -maxMisorder {
		*r = Reception{
			begun: true, first: int64(sequence), highest: int64(sequence), transit: transit,
			senderReport: r.senderReport, senderReportAt: r.senderReportAt, reportedAt: now - reportInterval,
		}
		ahead = 0
	}
	r.received++
	if ahead <= 0 {
		return // A copy is late on purpose, which is no jitter.
	}
	r.highest += ahead
	change := float64(int32(transit - r.transit))
	r.jitter += (max(change, -change) - r.jitter) / 16
	r.transit = transit
}

// SenderReport notes one that has just arrived, from which the sender will find the round trip.
func (r *Reception) SenderReport(ntp uint64, now time.Duration) {
	r.senderReport, r.senderReportAt = uint32(ntp>>16), now
}

// Due reports whether it is time for a report.
func (r *Reception) Due(now time.Duration) bool { return r.begun && now-r.reportedAt >= reportInterval }

// Report returns the block about a sender, and starts the next interval.
func (r *Reception) Report(ssrc uint32, now time.Duration) rtcp.ReceptionReport {
	expected := r.highest - r.first + 1
	lost := min(max(expected-r.received, -mostLost-1), mostLost)
	block := rtcp.ReceptionReport{
		SSRC: ssrc, LastSequenceNumber: uint32(r.highest), TotalLost: uint32(lost) & (1<<24 - 1),
		Jitter: uint32(r.jitter), LastSenderReport: r.senderReport,
	}
	newlyExpected, newlyReceived := expected-r.reportedExpected, r.received-r.reportedReceived
	if newlyExpected > newlyReceived {
		block.FractionLost = uint8(min(256*(newlyExpected-newlyReceived)/newlyExpected, 255))
	}
	if r.senderReport != 0 {
		block.Delay = uint32(ticks.FromDuration(now-r.senderReportAt, 1<<16))
	}
	r.reportedAt, r.reportedExpected, r.reportedReceived = now, expected, r.received
	return block
}
