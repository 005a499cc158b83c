package main

import (
	"encoding/json"
	"fmt"
	"maps"
	"math"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/gst-haptics/gst-hmpg/mihs"
	kit "github.com/gst-haptics/gst-hmpg/tests/testkit"
)

func TestHJIFCasesPlayTheirSamples(t *testing.T) {
	for _, f := range kit.Glob(t, "effects/*.hjif") {
		t.Run(f.Name, func(t *testing.T) {
			stream := must(t, f.Bytes, "encode")
			requireSameSignal(t, kit.ReadWAV(f.Beside(t, ".wav")).Samples, play(t, stream))
			requireNoLookahead(t, stream)
			requireAlike(t, "", exported(t, f.Beside(t, ".hmpg")), exported(t, stream), "syncs", "effects")
		})
	}
}

func exported(t *testing.T, stream []byte) (tree any) {
	out, errs, _ := hmpg(stream, "decode", "-", "-o", "-", "--format=hjif")
	require.Regexp(t, `^(.* outside MPEG's published schemas.*\n)?$`, errs)
	require.NoError(t, json.Unmarshal([]byte(out), &tree))
	return tree
}

func TestHJIFOutsideTheSchemasWarnsAndBothSpellingsAreRead(t *testing.T) {
	stream := kit.Load(t, "effects/curve-splines").Bytes
	out, errs, _ := hmpg(stream, "decode", "-", "-o", "-", "--format=hjif")
	require.Contains(t, errs, "spell Bspline as BSpline")
	respelled := strings.ReplaceAll(out, "Bspline", "BSpline")
	require.NotEqual(t, out, respelled)
	require.Equal(t, must(t, []byte(out), "encode"), must(t, []byte(respelled), "encode"))
}

func requireAlike(t *testing.T, path string, want, got any, except ...string) {
	t.Helper()
	switch want := want.(type) {
	case map[string]any:
		got := got.(map[string]any)
		if _, isBlock := want["wavelet_stream"]; isBlock {
			got["position"] = want["position"] // MPEG's is wrong
		}
		require.ElementsMatch(t, slices.Collect(maps.Keys(want)), slices.Collect(maps.Keys(got)), path)
		for key := range want {
			if !slices.Contains(except, key) {
				requireAlike(t, path+"."+key, want[key], got[key], except...)
			}
		}
	case []any:
		if strings.HasSuffix(path, "avatars") || strings.HasSuffix(path, "effect_library") {
			want = slices.CompactFunc(want, reflect.DeepEqual)
		}
		require.Len(t, got, len(want), path)
		for i := range want {
			requireAlike(t, fmt.Sprint(path, ".", i), want[i], got.([]any)[i], except...)
		}
	case float64:
		require.InDelta(t, want, got, 0.002, path)
	default:
		require.Equal(t, want, got, path)
	}
}

func TestHJIFAgreesWithMPEGsDecoder(t *testing.T) {
	for _, f := range kit.Corpus(t, "effects/decoded/*/*.hjif") {
		t.Run(f.Name, func(t *testing.T) {
			var want any
			require.NoError(t, json.Unmarshal(f.Bytes, &want))
			if f.Name == "sync-entries-repeated-init.hjif" { // MPEG's decoder makes these up at a repeated unit
				perception := want.(map[string]any)["perceptions"].([]any)[0].(map[string]any)
				delete(perception, "effect_semantic_scheme")
				perception["avatar_id"] = 1.0
			}
			stream := kit.Load(t, filepath.Base(filepath.Dir(f.Path))+"/"+strings.TrimSuffix(f.Name, ".hjif")).Bytes
			requireAlike(t, "", want, exported(t, stream), "version", "date")
			out, errs, code := hmpg(f.Bytes, "encode", "-", "-o", "-")
			require.Zero(t, code, errs)
			requireSameSignal(t, play(t, stream), play(t, []byte(out)))
		})
	}
}

func TestHJIFPlaysTheSameWhenEncodedAgain(t *testing.T) {
	for _, f := range append(kit.Streams(t), kit.Glob(t, "effects/*.hmpg")...) {
		t.Run(f.Name, func(t *testing.T) {
			text, errs, code := hmpg(f.Bytes, "decode", "-", "-o", "-", "--format=hjif")
			require.Zero(t, code, errs)
			stream, errs, code := hmpg([]byte(text), "encode", "-", "-o", "-")
			require.Zero(t, code, errs)
			requireSameSignal(t, play(t, f.Bytes), play(t, []byte(stream)))
		})
	}
}

func TestOlderSpellingsOfHJIF(t *testing.T) {
	old := `{"version": 1, "perceptions": [{"id": 621, "avatar_id": -1, "perception_modality": "Vibration",
		"effect_library": [{"id": -1, "keyframes": [{"relative_position": 0.4, "amplitude_modulation": 1}]}],
		"tracks": [{"id": 0.0, "mixing_weight": 0.5, "bands": [{"band_type": "Transient", "curve_type": "Unknown", "block_length": 0.0, "effects": [
			{"effect_type": "Timeline", "position": 9.6, "composition": [{"effect_type": "Reference", "id": -1, "position": 30}]},
			{"semantic": "UX/Nonsense", "phase": 0.0, "base_signal": "Sine", "keyframes": [{"amplitude_modulation": -1}]}]}]}]}]}`
	out, errs, _ := hmpg([]byte(old), "encode", "-", "-o", "-")
	for _, want := range []string{"perception 621 is renumbered 0", "library effect -1", "avatar_id -1", `skipped the semantic "UX/Nonsense"`} {
		require.Contains(t, errs, want)
	}
	requireSameSignal(t, kit.Sampled(8000, 500, func(s float64) float64 { return kit.Pulse(-1, s) + kit.Pulse(1, s-0.04) }), play(t, []byte(out)))
}

func TestALongSineIsCutWithoutAClick(t *testing.T) {
	stream := must(t, []byte(`{"perceptions": [{"channels": [{"bands": [{"band_type": "VectorialWave", "effects": [{"keyframes": [
		{"amplitude_modulation": 1, "frequency_modulation": 7}, {"relative_position": 140000, "amplitude_modulation": 1}]}]}]}]}]}`), "encode")
	got := kit.ReadWAV(must(t, stream, "decode", "--rate=100")).Samples
	kit.RequireSamples(t, kit.Sampled(100, 14000, func(s float64) float64 { return math.Sin(2 * math.Pi * 7 * s) }), got)
}

func TestALongCubicKeepsItsShape(t *testing.T) {
	out, errs, _ := hmpg([]byte(`{"perceptions": [{"channels": [{"bands": [{"band_type": "Curve", "effects": [{"keyframes": [
		{"amplitude_modulation": -1}, {"relative_position": 100000, "amplitude_modulation": 1}]}]}]}]}]}`), "encode", "-", "-o", "-")
	require.Contains(t, errs, "had to be cut")
	want := kit.Sampled(10, 1000, func(s float64) float64 { return 2*s*s*(300-2*s)/1e6 - 1 })
	require.InDeltaSlice(t, want, kit.ReadWAV(must(t, []byte(out), "decode", "--rate=10")).Samples, 250)
}

func TestALongSweepThatIsCutStaysWithinTwoHundredths(t *testing.T) {
	out, _, _ := hmpg([]byte(`{"perceptions": [{"channels": [{"bands": [{"band_type": "VectorialWave", "effects": [{"keyframes": [
		{"amplitude_modulation": 1, "frequency_modulation": 10}, {"relative_position": 100000, "amplitude_modulation": 1, "frequency_modulation": 47}]}]}]}]}]}`),
		"encode", "-", "-o", "-")
	want := kit.Sampled(1000, 100_000, func(s float64) float64 { return math.Sin(2 * math.Pi * (10*s + 0.37*s*s/2)) })
	require.InDeltaSlice(t, want, kit.ReadWAV(must(t, []byte(out), "decode", "--rate=1000")).Samples, 0.02*32768)
}

func TestAStreamThatWasCutShortGetsItsTrueSampleCount(t *testing.T) {
	units := kit.Split(must(t, kit.Signal{Rate: 8000, Channels: 1, Samples: tone(8000, 8000, 90)}.WAV(), "encode"))
	m, err := mihs.ReadMetadata(kit.Split(must(t, kit.Join(units[:3]...), "encode"))[0])
	require.NoError(t, err)
	require.EqualValues(t, 2*1024, m.Perceptions[0].Channels[0].SampleCount)
}

func TestAnEarlySampleCountCutsNothingWhateverTheUnits(t *testing.T) {
	file := []byte(`{"perceptions": [{"channels": [{"frequency_sampling": 8000, "sample_count": 4000, "bands": [{"band_type": "VectorialWave",
		"effects": [{"keyframes": [{"frequency_modulation": 50}, {"relative_position": 1000}]}]}]}]}]}`)
	for _, flag := range []string{"--resilient", "--unit-duration=20ms", "--unit-duration=2s"} {
		require.Len(t, play(t, must(t, file, "encode", flag)), 8000, flag)
	}
}
