package audit

import (
	"bytes"
	"fmt"
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/gst-haptics/gst-hmpg/fmtp"
	"github.com/gst-haptics/gst-hmpg/internal/capture"
	"github.com/gst-haptics/gst-hmpg/internal/session"
	kit "github.com/gst-haptics/gst-hmpg/tests/testkit"
)

// sent is a payload at a time in milliseconds. A nil one is lost.
type sent struct {
	at      int
	payload []byte
	marker  bool
}

var (
	first   = sent{payload: kit.Single(kit.Playable(1, kit.Curve))}
	ramp    = kit.Ramp(50, 0, 0, 200, 50, 255)
	goingOn = kit.Ramp(50, -50, 50, 255, 100, 200)
	silent  = kit.Silent(0, 50)
	pieces  = kit.Fragments(ramp, 12)
)

func at(ms int, unit []byte) sent      { return sent{at: ms, payload: kit.Single(unit)} }
func marked(s sent) sent               { return sent{s.at, s.payload, true} }
func raw(ms int, parts ...[]byte) sent { return sent{at: ms, payload: kit.Join(parts...)} }

// flipped changes bits of one of a payload's bytes.
func flipped(s sent, index int, bits byte) sent {
	s.payload = bytes.Clone(s.payload)
	s.payload[index] ^= bits
	return s
}

// judge returns the findings about RTP. The test kit's streams are not made to conform in all else.
func judge(j Judge, rate int, packets ...sent) (findings []Finding) {
	finder := capture.Finder{Open: func(capture.Stream, *capture.Sequencer) func(*capture.Packet) { return j.Take }}
	for i, s := range packets {
		packet := kit.RTP(1, uint16(i), uint32(s.at*rate/1000), s.payload)
		if s.marker {
			packet[1] |= 0x80
		}
		if s.payload != nil {
			finder.Take(capture.Datagram{Number: int64(i + 1), At: time.Duration(s.at) * time.Millisecond, Data: packet})
		}
	}
	_ = finder.End()
	return slices.DeleteFunc(j.Findings(), func(f Finding) bool { return f.Level == MPEG || f.Rule == durationDeclared })
}

func requireOnly(t *testing.T, rule Rule, packet int64, findings []Finding) {
	t.Helper()
	require.Len(t, findings, 1, "%s: %v", rule.Text, findings)
	require.Equal(t, fmt.Sprint(packet, rule), fmt.Sprint(findings[0].Packet, findings[0].Rule))
}

func TestEachFaultIsNamedOnceWithItsPacket(t *testing.T) {
	require.Len(t, pieces, 3)
	start, middle, end := raw(0, pieces[0]), raw(0, pieces[1]), raw(0, pieces[2])
	stap, mtap := []byte{0x50}, []byte{0x60}
	for _, c := range []struct {
		rule    Rule
		packet  int64
		packets []sent
	}{
		{dIsUnits, 2, []sent{flipped(at(0, ramp), 0, 0x80)}},
		{dIsUnits, 2, []sent{raw(0, []byte{0xe0}, kit.Entry(ramp, 0), kit.Entry(ramp, 400))}},
		{utIsUnits, 2, []sent{flipped(at(0, ramp), 0, 0x60)}},
		{utIsUnits, 2, []sent{flipped(start, 1, 1), flipped(middle, 1, 1), flipped(end, 1, 1)}},
		{lIsUnits, 2, []sent{flipped(at(0, ramp), 0, 7)}},
		{utIsAssigned, 2, []sent{flipped(at(0, ramp), 0, 0x20)}},
		{wholeUnit, 2, []sent{raw(0, kit.Single(ramp), silent)}},
		{intactUnit, 2, []sent{at(0, kit.WithCRC(50, false))}},
		{markerOnlyAtOnset, 3, []sent{at(0, ramp), marked(at(50, ramp))}},
		{markerOnlyAtOnset, 3, []sent{at(0, silent), marked(at(50, silent))}},
		{markerOnlyAtOnset, 3, []sent{start, marked(middle), end}},
		{markerAtOnset, 3, []sent{at(0, silent), at(50, ramp)}},
		{timestampIsStart, 3, []sent{at(0, ramp), at(20, ramp)}},
		{timestampIsStart, 3, []sent{at(0, ramp), at(0, ramp)}},
		{mtapOffsets, 2, []sent{raw(0, mtap, kit.Entry(ramp, 0), kit.Entry(ramp, 0))}},
		{fragmentsAlike, 3, []sent{start, flipped(middle, 0, 1), end}},
		{fragmentsAtOneTime, 4, []sent{start, middle, raw(1, pieces[2])}},
		{fragmentsConsecutive, 3, []sent{start, at(0, silent)}},
		{fragmentsConsecutive, 2, []sent{flipped(start, 1, 0x80), middle, end}},
		{fragmentsConsecutive, 5, []sent{start, middle, flipped(end, 1, 0x40), raw(50, pieces[0])}},
		{fragmentReserved, 3, []sent{start, flipped(middle, 1, 0x08), end}},
		{fragmentNotWhole, 2, []sent{raw(0, []byte{0x70, 0xc2}, ramp)}},
		{fragmentOfUnit, 2, []sent{flipped(start, 1, 5), flipped(middle, 1, 5), flipped(end, 1, 5)}},
		{fragmentsMakeUnit, 3, []sent{start, end}},
		{aggregateWhole, 2, []sent{raw(0, stap, kit.Entry(ramp), []byte{0})}},
		{stapAtOneTime, 2, []sent{raw(0, stap, kit.Entry(ramp), kit.Entry(ramp)), at(100, ramp)}},
		{mtapFromZero, 2, []sent{raw(0, mtap, kit.Entry(ramp, 8), kit.Entry(ramp, 408))}},
		{mtapOffsets, 2, []sent{raw(0, mtap, kit.Entry(ramp, 0), kit.Entry(ramp, 50))}},
		{noCutEffect, 3, []sent{at(0, kit.Steady(50, 80)), at(50, ramp)}},
		{NoResetBeforeUse, 3, []sent{at(0, ramp), raw(50, first.payload), at(50, goingOn)}},
	} {
		requireOnly(t, c.rule, c.packet, judge(Judge{ClockRate: 8000}, 8000, append([]sent{first}, c.packets...)...))
	}
}

func TestWhatALossOrASuppressedSilenceExplainsIsNoFault(t *testing.T) {
	for i, packets := range [][]sent{
		{at(0, ramp), at(50, goingOn), at(100, silent), marked(at(150, ramp))},
		{at(0, ramp), {}, marked(at(100, ramp))},
		{at(0, ramp), raw(20, first.payload), at(20, ramp)},
		{at(0, silent), {}, at(100, ramp)},
		{{}, raw(0, pieces[1]), raw(0, pieces[2]), at(50, ramp)},
		{raw(0, pieces[0]), raw(0, pieces[1]), {}, at(50, ramp)},
		{raw(0, []byte{0x50}, kit.Entry(ramp), kit.Entry(ramp)), at(50, ramp)},
		// Events that are six times their length apart are not a clock of 48,000 Hz.
		{at(0, ramp), marked(at(300, ramp)), marked(at(600, ramp)), marked(at(900, ramp))},
	} {
		require.Empty(t, judge(Judge{ClockRate: 8000}, 8000, append([]sent{first}, packets...)...), i)
	}
}

func TestAWrongClockIsOneFinding(t *testing.T) {
	for _, rate := range []int{1000, 48_000, 90_000} {
		findings := judge(Judge{ClockRate: 8000}, rate, first, at(0, ramp), at(50, ramp), at(100, ramp), at(150, ramp))
		requireOnly(t, clockFitsUnits, 3, findings)
		require.Contains(t, findings[0].Detail, fmt.Sprint(rate, " Hz"))
	}
	sampled := raw(0, kit.Single(kit.Init(0, 1000, kit.Experience("2025", "Main", 1), kit.Perception(6, 16_000))))
	requireOnly(t, ClockIsSamplingRate, 1, judge(Judge{ClockRate: 8000}, 8000, sampled))
}

func TestADurationIsJudgedByTheDeclaredOne(t *testing.T) {
	for ticks, broken := range map[int]bool{47: true, 48: false, 52: false, 53: true} {
		declaring := kit.Unit(0, 0, 0, 0, kit.Packet(11, kit.Bits(32, 0, 32, 1000, 24, 50, 24, 2, 8, 0)))
		var j Judge
		for i, unit := range [][]byte{declaring, kit.Silent(0, ticks)} {
			p := capture.Packet{Number: int64(i + 1)}
			p.Payload = kit.Single(unit)
			j.Take(&p)
		}
		require.Equal(t, broken, slices.ContainsFunc(j.Findings(), func(f Finding) bool { return f.Rule == durationDeclared }))
	}
}

func TestTheStreamIsJudgedByItsSDP(t *testing.T) {
	opening := at(0, kit.Init(0, 1000, kit.Experience("2025", "Main", 2), kit.Perception(6, 0)))
	for _, c := range []struct {
		rule        Rule
		packet      int64
		media, fmtp string
		payloadType uint8
	}{
		{mediaName, 1, "application", "silencesupp=1", 96},
		{noQuotes, 1, "haptics", `silencesupp=1;profile="main"`, 96},
		{lowerCase, 1, "haptics", "silencesupp=1;profile=Main", 96},
		{validValues, 1, "haptics", "silencesupp=1;maxfreq=high", 96},
		{payloadType, 1, "haptics", "silencesupp=1", 97},
		{withinSDP, 1, "haptics", "silencesupp=1;lvl=1", 96},
		{describedBySDP, 1, "haptics", "silencesupp=1;modalities=force", 96},
		{suppression, 3, "haptics", "", 96},
	} {
		d := session.Haptics{MediaName: c.media, FMTP: c.fmtp, Media: fmtp.Media{PayloadType: c.payloadType}}
		d.Params, _, _ = fmtp.Parse(c.fmtp)
		findings := judge(Judge{ClockRate: 8000, Descriptions: []session.Haptics{d}}, 8000, opening, at(0, silent), at(500, silent))
		requireOnly(t, c.rule, c.packet, findings)
	}
}

func FuzzJudge(f *testing.F) {
	f.Add(first.payload, pieces[0], pieces[2], uint16(400))
	f.Add(first.payload, kit.Join([]byte{0x60}, kit.Entry(ramp, 0), kit.Entry(goingOn, 400)), kit.Single(silent), uint16(0))
	f.Fuzz(func(t *testing.T, a, b, c []byte, step uint16) {
		var j Judge
		for i, payload := range [][]byte{a, b, c, b, c} {
			p := capture.Packet{Number: int64(i + 1), Unknown: i == 0}
			p.Payload, p.Timestamp = payload, uint32(i)*uint32(step)
			j.Take(&p)
		}
		for _, finding := range j.Findings() {
			require.True(t, finding.Packet >= 1 && finding.Packet <= 5 && finding.Packets >= 1, finding)
		}
	})
}
