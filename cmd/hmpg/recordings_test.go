package main

import (
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/gst-haptics/gst-hmpg/effects"
	"github.com/gst-haptics/gst-hmpg/mihs"
	kit "github.com/gst-haptics/gst-hmpg/tests/testkit"
)

func TestEncodeLeavesARecordingOneInitializationUnitAndTrueSampleCounts(t *testing.T) {
	var now time.Duration
	mixer, err := effects.NewMixer(effects.Options{Clock: func() time.Duration { return now }})
	require.NoError(t, err)
	require.NoError(t, mixer.Vibrate(0, 0.5, 80, 700*time.Millisecond, 100*time.Millisecond))
	require.NoError(t, mixer.Tap(0, 1, 40, 996*time.Millisecond))
	var recording, initialization mihs.Unit
	for ; now <= time.Second; now += time.Millisecond {
		for u, start := mixer.Next(); u != nil; u, start = mixer.Next() {
			if initialization == nil {
				initialization = append(initialization, u...)
			} else if start%(200*time.Millisecond) == 0 {
				initialization.SetTimestamp(uint32(start.Milliseconds()))
				recording = append(recording, initialization...)
			}
			recording = append(recording, u...)
		}
	}
	report, _, code := hmpg(recording, "check", "-")
	require.Zero(t, code)
	require.Regexp(t, "one initialization unit.*less sure", report)

	file := must(t, recording, "encode")
	report, _, _ = hmpg(file, "check", "-")
	require.Contains(t, report, "no rule is broken")
	kit.RequireSamples(t, play(t, recording), play(t, file))
	metadata, err := mihs.ReadMetadata(kit.Split(file)[0])
	require.NoError(t, err)
	// The recording ends within a tap, which is two periods of 40 Hz.
	require.EqualValues(t, 8*(996+50), metadata.Perceptions[0].Channels[0].SampleCount)
}

func TestTheRulesOfMPEGsLaterReaderAreMarkedAndFailNothing(t *testing.T) {
	valid := func() mihs.Metadata {
		channels := []mihs.Channel{{Gain: 1}}
		return mihs.Metadata{Version: "2025", Profile: "Main", Level: 1, Date: "2025", Perceptions: []mihs.Perception{{Channels: channels}}}
	}
	for rule, change := range map[string]func(*mihs.Metadata, *mihs.Perception, *mihs.Channel){
		"id is above 0": func(m *mihs.Metadata, _ *mihs.Perception, _ *mihs.Channel) { m.Avatars = []mihs.Avatar{{Type: 1}} },
		"mesh is a URI": func(m *mihs.Metadata, _ *mihs.Perception, _ *mihs.Channel) {
			m.Avatars = []mihs.Avatar{{ID: 1, Mesh: "a b"}}
		},
		"is declared":   func(_ *mihs.Metadata, p *mihs.Perception, _ *mihs.Channel) { p.AvatarID = 3 },
		"with urn:":     func(_ *mihs.Metadata, p *mihs.Perception, _ *mihs.Channel) { p.Scheme = "mine" },
		"different ids": func(_ *mihs.Metadata, p *mihs.Perception, _ *mihs.Channel) { p.Devices = make([]mihs.Device, 2) },
		"a unit vector": func(_ *mihs.Metadata, _ *mihs.Perception, c *mihs.Channel) { c.Direction = &mihs.Vector{X: 100} },
		"not negative":  func(_ *mihs.Metadata, _ *mihs.Perception, c *mihs.Channel) { c.Resolution = &mihs.Vector{X: -1} },
		"code is defined": func(_ *mihs.Metadata, _ *mihs.Perception, c *mihs.Channel) {
			c.Resolution, c.BodyParts = new(mihs.Vector), []uint8{9}
		},
		"its resolution": func(_ *mihs.Metadata, _ *mihs.Perception, c *mihs.Channel) {
			c.Resolution, c.Actuators = &mihs.Vector{X: 2}, []mihs.Vector{{X: 3}}
		},
	} {
		m := valid()
		change(&m, &m.Perceptions[0], &m.Perceptions[0].Channels[0])
		writer, err := mihs.NewWriter(m, 1000, 128)
		require.NoError(t, err)
		report, _, code := hmpg(writer.AppendInitialization(nil), "check", "-")
		require.Zero(t, code, report)
		require.Regexp(t, "^-: byte 0: [^\n]*"+rule+"[^\n]*less sure\n-: no sure rule", report)
	}
}
