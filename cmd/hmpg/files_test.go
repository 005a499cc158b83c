package main

import (
	"bytes"
	"encoding/xml"
	"fmt"
	"image/png"
	"os"
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/require"

	kit "github.com/gst-haptics/gst-hmpg/tests/testkit"
)

// must runs the command on standard input and output, and allows no warning.
func must(t testing.TB, input []byte, args ...string) []byte {
	t.Helper()
	out, errs, code := hmpg(input, append(args, "-", "-o", "-")...)
	require.Equal(t, []any{"", 0}, []any{errs, code})
	return []byte(out)
}

// play allows no warning but that of a stream whose own gain clips.
func play(t testing.TB, stream []byte) []int16 {
	t.Helper()
	out, errs, code := hmpg(stream, "decode", "-", "-o", "-")
	require.Zero(t, code, errs)
	require.Regexp(t, `^(hmpg: warning: the signal is clipped: the gain .*\n)?$`, errs)
	return kit.ReadWAV([]byte(out)).Samples
}

// requireSameSignal allows either to end in more silence.
func requireSameSignal(t *testing.T, want, got []int16) {
	t.Helper()
	padding := make([]int16, max(len(want), len(got)))
	kit.RequireSamples(t, append(want, padding[len(want):]...), append(got, padding[len(got):]...))
}

func requireNoLookahead(t *testing.T, stream []byte) {
	t.Helper()
	out, _, _ := hmpg(stream, "info", "--json", "-")
	require.Zero(t, *info(t, out).Lookahead)
}

func TestDecodeWritesTheCases(t *testing.T) {
	for _, f := range kit.Glob(t, "effects/*.hmpg") {
		path := filepath.Join(t.TempDir(), "out.wav")
		_, errs, _ := hmpg(nil, "decode", f.Path, "-o", path)
		if f.Name == "gain-and-channels" {
			require.Contains(t, errs, "the gain of channel 1 takes it to 1.27 times full scale")
		} else {
			require.Empty(t, errs)
		}
		got, want := kit.Read(t, path), f.Beside(t, ".wav")
		require.Equal(t, want[:44], got[:44], f.Name)
		kit.RequireSamples(t, kit.S16(want[44:]), kit.S16(got[44:]))
		piped, pipedErrs, code := hmpg(f.Bytes, "decode", "-", "-o", "-")
		require.Equal(t, []any{string(got), errs, 0}, []any{piped, pipedErrs, code})
	}
}

func TestDecodeFollowsChangesOfFormat(t *testing.T) {
	out, errs, _ := hmpg(kit.Join(kit.Playable(1, kit.Transient), kit.Tap(30, 0), kit.Playable(2, kit.Transient), kit.Tap(30, 1)),
		"decode", "-", "-o", "-", "--rate", "1000")
	require.Contains(t, errs, "number of channels changes")
	want := make([]int16, 120)
	for i, sample := range kit.Sampled(1000, 30, func(s float64) float64 { return kit.Pulse(1, s) }) {
		want[2*i], want[61+2*i] = sample, sample
	}
	kit.RequireSamples(t, want, kit.ReadWAV([]byte(out)).Samples)
}

func TestAFailureLeavesTheOldFile(t *testing.T) {
	farEffect := kit.Join(kit.Playable(1, kit.Curve), kit.Ramp(10, 1<<24-1, 0, 0, 9, 9))
	for want, tc := range map[string]struct {
		input []byte
		args  []string
	}{
		"4 GiB hold 268435 s": {kit.Join(kit.Init(0, 1), kit.Silent(0, 1<<24-1)), []string{"decode", "--format=wav"}},
		"4 GiB hold 2796 s":   {farEffect, []string{"decode", "--format=wav", "--rate=768000"}},
		"limit of 24h":        {kit.Join(kit.Init(0, 1), kit.Silent(0, 1<<24-1)), []string{"encode"}},
		"for a picture":       {kit.Join(kit.Init(0, 1), kit.Silent(0, 1<<24-1)), []string{"plot", "--format=png"}},
		"metadata changes":    {kit.Join(kit.Playable(1, kit.Curve), kit.Playable(2, kit.Curve)), []string{"decode", "--format=hjif"}},
		"is a WAV file":       {kit.Signal{Rate: 8000, Channels: 1}.WAV(), []string{"decode", "--format=wav"}},
		"hmpg reads WAV":      {[]byte("\x01 some bytes that are long enough"), []string{"encode"}},
		"not a MIHS stream":   {[]byte("\x01 some bytes that are long enough"), []string{"encode"}},
	} {
		path := kit.Write(t, []byte("old"))
		_, errs, code := hmpg(tc.input, append(tc.args, "-", "-o", path)...)
		require.Contains(t, errs, want)
		require.Equal(t, 1, code)
		require.Equal(t, "old", string(kit.Read(t, path)))
		left, _ := os.ReadDir(filepath.Dir(path))
		require.Len(t, left, 1)
	}
}

func TestRewritingKeepsTheSignalAndNeedsNoLookahead(t *testing.T) {
	for _, f := range append(kit.Streams(t), kit.Glob(t, "effects/*.hmpg")...) {
		t.Run(f.Name, func(t *testing.T) {
			want := play(t, f.Bytes)
			before, _, _ := hmpg(f.Bytes, "info", "--json", "-")
			for _, duration := range []string{"7ms", "128ms", "1s"} {
				out, errs, code := hmpg(f.Bytes, "encode", "-", "-o", "-", "--unit-duration", duration)
				require.Zero(t, code, errs)
				kit.RequireSamples(t, want, play(t, []byte(out)))
				requireNoLookahead(t, []byte(out))
				after, _, _ := hmpg([]byte(out), "info", "--json", "-")
				require.Equal(t, info(t, before).Metadata, info(t, after).Metadata)
			}
		})
	}
}

func TestRewritingJoinedAndBeheadedStreams(t *testing.T) {
	a, b := kit.Load(t, "ahap-transient-continuous").Bytes, kit.Load(t, "curve-dependent-20ms").Bytes
	sweep := kit.Split(kit.Load(t, "effects/sweep-envelope").Bytes)
	padded := must(t, kit.Signal{Rate: 8000, Channels: 1, Samples: tone(8000, 8000, 90)}.WAV(), "encode")
	for _, stream := range [][]byte{kit.Join(a, a, b, a), kit.Join(padded, padded), kit.Join(sweep[0], kit.Join(sweep[2:]...))} {
		kit.RequireSamples(t, play(t, stream), play(t, must(t, stream, "encode")))
	}
	out, _, _ := hmpg(a, "info", "-")
	require.Regexp(t, `Look-ahead: +[0-9.]*[1-9]`, out)
}

const oneTap = `{"band_type": "Transient", "effects": [{"position": 0, "keyframes": [{"relative_position": 0, "amplitude_modulation": 1, "frequency_modulation": 90}]}]}`

func TestPlot(t *testing.T) {
	named := must(t, []byte(`{"perceptions": [{"channels": [{"description": "<script>&\u001b[2J $x$", "bands": []}, {"id": 1, "bands": [`+oneTap+`]}]}]}`), "encode")
	svg := must(t, named, "plot", "--format=svg")
	require.NoError(t, xml.Unmarshal(svg, new(struct{})))
	require.Contains(t, string(svg), "&lt;script&gt;&amp;?[2J $x$")

	// One tap in an hour reaches full scale, at its place.
	hour := kit.Join(kit.Playable(1, kit.Transient), kit.Silent(0, 2_700_000), kit.Tap(900_000, 0))
	picture, err := png.Decode(bytes.NewReader(must(t, hour, "plot")))
	require.NoError(t, err)
	tallest, at := 0, 0
	for x := range picture.Bounds().Dx() {
		inked := 0
		for y := range 180 {
			if r, _, b, _ := picture.At(x, y).RGBA(); b > r+0x1000 {
				inked++
			}
		}
		if inked > tallest {
			tallest, at = inked, x
		}
	}
	require.Greater(t, tallest, 110)
	require.InDelta(t, 0.75, float64(at)/float64(picture.Bounds().Dx()), 0.02)
}

func TestAPlotScalesToItsSignalAndShowsEveryLetter(t *testing.T) {
	for amplitude, top := range map[float32]string{0.004: ">-0.005<", 0.5: ">-1<", 4: ">-5<"} {
		require.Contains(t, string(must(t, floatWAV(amplitude), "plot", "--format=svg")), top)
	}
	titled := func(title string) []byte {
		return must(t, fmt.Appendf(nil, `{"perceptions": [{"channels": [{"description": %q, "bands": [%s]}]}]}`, title, oneTap), "plot")
	}
	require.Equal(t, titled("é[U+632F]"), titled("é振"))
}

func TestEveryVerbHasHelpWithAnExample(t *testing.T) {
	for _, v := range verbs {
		out, _, code := hmpg(nil, "help", v.name)
		require.Zero(t, code)
		require.Contains(t, out, "\n  hmpg "+v.name)
	}
}

func fuzzEncode(f *testing.F, patterns ...string) {
	for _, pattern := range patterns {
		for _, file := range kit.Glob(f, pattern) {
			f.Add(file.Bytes[:min(len(file.Bytes), 6000)], false)
		}
	}
	f.Fuzz(func(t *testing.T, input []byte, resilient bool) {
		out, errs, code := hmpg(input, "encode", "-", "-o", "-", fmt.Sprint("--resilient=", resilient))
		if code != 0 {
			require.NotEmpty(t, errs)
			return
		}
		described, errs, _ := hmpg([]byte(out), "info", "--json", "-")
		if needed := info(t, described).Lookahead; needed != nil {
			require.Empty(t, errs)
			require.Zero(t, *needed)
		}
	})
}

func FuzzAHAP(f *testing.F)   { fuzzEncode(f, "designs/*.ahap") }
func FuzzHaptic(f *testing.F) { fuzzEncode(f, "designs/*.haptic") }
func FuzzHJIF(f *testing.F)   { fuzzEncode(f, "effects/*.hjif") }
func FuzzStream(f *testing.F) { fuzzEncode(f, "effects/*.hmpg", "mixed-*.hmpg") }
func FuzzWAV(f *testing.F)    { fuzzEncode(f, "signals/taps.wav") }
