package main

import (
	"fmt"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"

	kit "github.com/gst-haptics/gst-hmpg/tests/testkit"
)

func requireConformingStreams(t *testing.T, inputs []kit.File) {
	for _, f := range inputs {
		for _, flag := range []string{"--resilient", "--dtx", "--taps=transient"} {
			stream, errs, code := hmpg(f.Bytes, "encode", "-", "-o", "-", flag)
			require.Zero(t, code, errs)
			out, errs, code := hmpg([]byte(stream), "check", "-")
			require.Equal(t, []any{"-: no rule is broken\n" + whoseRules + "\n", "", 0}, []any{out, errs, code}, f.Name)
		}
	}
}

func TestWhatWeMakeConforms(t *testing.T) {
	requireConformingStreams(t, append(kit.Glob(t, "designs/*.*ha*p*"), kit.Glob(t, "signals/taps.wav")...))
}

func TestPublishedDesignsMakeConformingStreams(t *testing.T) {
	refused := func(f kit.File) bool { return f.Name == "lofelt-version-2.haptic" }
	requireConformingStreams(t, slices.DeleteFunc(kit.Corpus(t, "authoring/*-*.*ha*p*"), refused))
}

func TestTheLevelIsTheOneThatIsNeeded(t *testing.T) {
	for channels, level := range map[int]uint8{127: 1, 128: 2} {
		stream := must(t, kit.Signal{Rate: 8000, Channels: channels, Samples: make([]int16, channels)}.WAV(), "encode")
		out, _, _ := hmpg(stream, "info", "--json", "-")
		require.Equal(t, []any{"2025", level}, []any{info(t, out).Metadata.Version, info(t, out).Metadata.Level})
	}
}

func TestCheckListsEachRuleWithItsOffset(t *testing.T) {
	start := kit.Split(must(t, ahap(event(0, 0, 1, 0)), "encode", "--taps=transient"))[0]
	first, at := "byte 0: breaks the rule that ", fmt.Sprintf("byte %d: breaks the rule that ", len(start))
	for want, stream := range map[string][]byte{
		first + "the version is a year":                      kit.Init(0, 1000, kit.Experience("one", "Main", 1)),
		first + "the date is in the form of ISO 8601":        kit.Init(0, 1000, kit.Experience("2025", "Main", 1)),
		first + "the profile is Main or":                     kit.Init(0, 1000, kit.Experience("2025", "High", 1)),
		first + "the level is 1 or 2 (it is 3)":              kit.Init(0, 1000, kit.Experience("2025", "Main", 3)),
		at + "a temporal or silent unit has a duration, and": kit.Join(start, kit.Silent(0, 0), kit.Silent(0, 0)),
		at + "a temporal or spatial unit has an effect":      kit.Join(start, kit.Unit(kit.TypeTemporal, 0, 0, 5)),
		at + "a silent unit holds no packet but timing":      kit.Join(start, kit.Unit(kit.TypeSilent, 0, 0, 5, kit.Data(3, 1))),
		at + "a stream is whole, valid units":                kit.Join(start, kit.Tap(10, 0)[:12]),
	} {
		out, errs, code := hmpg(stream, "check", kit.Write(t, start), "-")
		require.Contains(t, out, ": no rule is broken\n")
		require.Contains(t, out, "-: "+want)
		require.Equal(t, []any{"hmpg: 1 of 2 failed\n", 1}, []any{errs, code})
	}
}
