// Package audit judges a sender's RTP packets by RFC 9993. It shares no code with the depacketizer, which
// forgives what it can, and it blames a sender for nothing that a loss could explain.
package audit

import (
	"fmt"
	"slices"

	"github.com/gst-haptics/gst-hmpg/internal/capture"
	"github.com/gst-haptics/gst-hmpg/internal/conformance"
	"github.com/gst-haptics/gst-hmpg/internal/session"
	"github.com/gst-haptics/gst-hmpg/mihs"
)

// Finding is a rule that a sender breaks.
type Finding struct {
	Rule
	// Packet is the first that breaks it, and Detail describes that case.
	Packet  int64  `json:"packet"`
	Detail  string `json:"detail,omitempty"`
	Packets int    `json:"packets"`
	// LessSure marks a rule that is known only from reading a later program of MPEG's.
	LessSure bool `json:"less_sure,omitempty"`

	last int64
}

// Judge takes the packets of one stream, in the sender's order. The zero value is ready.
type Judge struct {
	// ClockRate is the stated one, or 0.
	ClockRate int
	// Descriptions, if there are any, are the payload types that the SDP offers for the stream.
	Descriptions []session.Haptics

	description *session.Haptics
	findings    []Finding
	number      int64 // This is the packet in hand.
	content     conformance.Checker
	reader      mihs.Reader
	fragments
	markers
	timing
	continuity
}

// placed is a unit, and its offset from its packet's timestamp.
type placed struct {
	mihs.Unit
	offset uint16
}

func (j *Judge) require(holds bool, rule Rule, detail string, args ...any) {
	j.requireAt(j.number, holds, rule, detail, args...)
}

func (j *Judge) requireAt(packet int64, holds bool, rule Rule, detail string, args ...any) {
	if holds {
		return
	}
	i := slices.IndexFunc(j.findings, func(f Finding) bool { return f.Rule == rule })
	if i < 0 {
		first := Finding{Rule: rule, Packet: packet, Detail: fmt.Sprintf(detail, args...), Packets: 1, last: packet}
		j.findings = append(j.findings, first)
	} else if f := &j.findings[i]; f.last != packet {
		f.Packets, f.last = f.Packets+1, packet
	}
}

// Take judges the next packet.
func (j *Judge) Take(p *capture.Packet) {
	isFirst := j.number == 0
	j.number = p.Number
	if isFirst {
		j.chooseDescription(p.PayloadType)
	}
	j.require(!p.Reused, ownSequence, "%d comes again with another payload", p.Sequence)
	if j.description != nil {
		j.checkAgainstDescription(p, isFirst)
	}
	if p.Unknown {
		j.fragments = fragments{excused: true}
		j.loseTrack()
	}
	opening, units := j.unpack(p)
	if len(units) == 0 {
		return
	}
	j.number = opening.Number
	afterGap := j.checkTimes(opening, units)
	j.checkMarker(opening, units, afterGap)
	for _, u := range units {
		j.checkUnit(u.Unit, afterGap)
	}
}

// loseTrack is for a loss, or a packet that cannot be read. The next packet is not compared with earlier ones.
func (j *Judge) loseTrack() {
	j.markers, j.previous, j.follows = markers{mayMark: true}, extent{}, follows{}
}

// Notes says what could not be judged.
func (j *Judge) Notes() []string {
	switch {
	case !j.initialized:
		return []string{"no initialization unit has come, so only the form of the packets is judged"}
	case j.expected() == 0 && j.elected() == 0:
		return []string{"no clock rate is stated, and the timestamps show none, so they are hardly judged"}
	case j.expected() == 0:
		return []string{fmt.Sprintf("no clock rate is stated, and the timestamps show %d Hz", j.elected())}
	}
	return nil
}

// Findings returns what has been found so far, in the order of the packets.
func (j *Judge) Findings() []Finding {
	findings := slices.Clone(j.findings)
	if wrong, found := j.judgeClock(); found {
		// Times that were measured with the wrong clock say nothing more.
		findings = slices.DeleteFunc(findings, func(f Finding) bool { return slices.Contains(timeRules, f.Rule) })
		findings = append(findings, wrong)
	}
	for _, f := range j.content.Findings {
		rule := Rule{Level: MPEG, Text: f.Rule}
		findings = append(findings, Finding{rule, f.Offset, f.Detail, f.Units, f.LessSure, 0})
	}
	slices.SortStableFunc(findings, func(a, b Finding) int { return int(a.Packet - b.Packet) })
	return findings
}
