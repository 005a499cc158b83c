package main

import (
	"fmt"
	"math"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	kit "github.com/gst-haptics/gst-hmpg/tests/testkit"
)

// event is an AHAP event, which is a tap if it has no length.
func event(at, length, intensity, sharpness float64) string {
	kind := `"HapticTransient"`
	if length > 0 {
		kind = fmt.Sprintf(`"HapticContinuous", "EventDuration": %g`, length)
	}
	return fmt.Sprintf(`{"Event": {"Time": %g, "EventType": %s, "EventParameters": [{"ParameterID": "HapticIntensity", "ParameterValue": %g},
		{"ParameterID": "HapticSharpness", "ParameterValue": %g}]}}`, at, kind, intensity, sharpness)
}

func ahap(events ...string) []byte { return []byte(`{"Pattern": [` + strings.Join(events, ",") + `]}`) }

func peak(samples []int16) float64 {
	return max(float64(slices.Max(samples)), -float64(slices.Min(samples))) / 32768
}

func TestATapIsTwoPeriodsAtItsSharpness(t *testing.T) {
	// 80 Hz takes 25 ms. 230 Hz would take 8.7, and so becomes the 222 Hz of 9 ms.
	for sharpness, length := range map[float64]float64{0: 0.025, 1: 0.009} {
		got := play(t, ahap(event(0.1, 0, 1, sharpness)))
		require.InDeltaSlice(t, kit.Sampled(8000, len(got), func(s float64) float64 {
			if s -= 0.1; s < 0 || s >= length {
				return 0
			}
			return math.Sin(4 * math.Pi * s / length)
		}), got, 0.02*32768)
	}
	asTransient := play(t, must(t, ahap(event(0, 0, 1, 1)), "encode", "--taps=transient"))
	requireSameSignal(t, kit.Sampled(8000, 200, func(s float64) float64 { return kit.Pulse(1, s) }), asTransient)
}

func TestEventsJoinInPhase(t *testing.T) {
	whole := play(t, ahap(event(0, 1, 0.6, 0)))
	require.InDeltaSlice(t, whole, play(t, ahap(event(0, 0.503, 0.6, 0), event(0.503, 0.497, 0.6, 0))), 40)

	// At 125 Hz, the second starts half a period after the first.
	sharpness := math.Log(125.0/80) / math.Log(230.0/80)
	both := play(t, ahap(event(0, 1, 0.6, sharpness), event(0.004, 0.996, 0.6, sharpness)))
	require.InDelta(t, 2*0.36, peak(both[800:]), 0.01)
}

func TestDesignedSilenceIsSilent(t *testing.T) {
	got := play(t, []byte(`{"version": {"major": 1}, "signals": {"continuous": {"envelopes": {"amplitude": [
		{"time": 0, "amplitude": 1}, {"time": 0.1, "amplitude": 0}, {"time": 1.9, "amplitude": 0}, {"time": 2, "amplitude": 1}]}}}}`))
	require.Len(t, got, 2*8000)
	require.Zero(t, peak(got[8*110:8*1890]))
	require.Greater(t, peak(got[8*1950:]), 0.8)
}

func TestDesignsAreMixed(t *testing.T) {
	taps, hum := event(0.5, 0, 0.5, 1), event(0, 1, 0.5, 0)
	out, errs, _ := hmpg(nil, "encode", kit.Write(t, ahap(taps)), kit.Write(t, ahap(hum)), "-o", "-", "--modality=force")
	require.Empty(t, errs)
	require.Equal(t, play(t, ahap(taps, hum)), play(t, []byte(out)))
	described, _, _ := hmpg([]byte(out), "info", "-")
	require.Contains(t, described, "modalities=force")

	_, errs, code := hmpg([]byte(out), "encode", kit.Write(t, ahap(taps)), "-", "-o", filepath.Join(t.TempDir(), "mix.hmpg"))
	require.Equal(t, 1, code)
	require.Contains(t, errs, "use hmpg mix for any others")
}

func floatWAV(amplitude float32) []byte {
	samples := make([]float32, 8000)
	for i := range samples {
		samples[i] = amplitude * float32(math.Sin(2*math.Pi*float64(i)/80))
	}
	return riff(kit.Chunk("fmt ", kit.WAVFormat(3, 1, 8000, 32)), kit.Chunk("data", kit.Little(samples)))
}

func TestTheGainThatAWarningNamesCuresIt(t *testing.T) {
	square := kit.Sampled(48000, 48000, func(s float64) float64 { return math.Copysign(0.98, math.Sin(2*math.Pi*100*s)) })
	for want, file := range map[string][]byte{
		"reaches 3.00 at":       ahap(event(0, 1, 1, 0), event(0, 1, 1, 0), event(0, 1, 1, 0)),
		"reaches 5.00 at 0.003": floatWAV(5),
		"reaches 1.1":           kit.Signal{Rate: 48000, Channels: 1, Samples: square}.WAV(),
		"reaches only 0.0005":   floatWAV(0.0005),
	} {
		_, errs, _ := hmpg(file, "encode", "-", "-o", "-")
		require.Contains(t, errs, want)
		gain := regexp.MustCompile(`--gain ([0-9.]+)`).FindStringSubmatch(errs)[1]
		out, errs, _ := hmpg(file, "encode", "-", "-o", "-", "--gain", gain)
		require.NotContains(t, errs, "warning")
		require.InDelta(t, 0.98, peak(play(t, []byte(out))), 0.03, want)
	}
}

func TestWhatAWAVFileLosesIsNamed(t *testing.T) {
	var uneven []int16
	for _, s := range tone(8000, 8000, 200) {
		uneven = append(uneven, s, s/1000)
	}
	for _, c := range []struct {
		signal     kit.Signal
		flag, want string
	}{
		{kit.Signal{Rate: 8000, Channels: 2, Samples: uneven}, "--gain=1", "channel 1 reaches only 0.000488"},
		{kit.Signal{Rate: 48000, Channels: 1, Samples: tone(48000, 48000, 6000)}, "--gain=1", "100% of the signal lies above the 4000 Hz"},
		{kit.Signal{Rate: 8000, Channels: 1, Samples: tone(8000, 8000, 200)}, "--bitrate=1k", "raise --bitrate"},
		{kit.Signal{Rate: 48000, Channels: 1, Samples: slices.Repeat([]int16{1, 0, -1}, 16000)}, "--gain=1", ""},
	} {
		_, errs, _ := hmpg(c.signal.WAV(), "encode", "-", "-o", "-", c.flag)
		require.Contains(t, errs, c.want)
		require.Equal(t, min(len(c.want), 1), strings.Count(errs, "warning"), errs)
	}
}

func TestGainScalesAStream(t *testing.T) {
	stream := must(t, ahap(event(0, 1, 1, 0)), "encode")
	require.InDelta(t, 0.25, peak(play(t, must(t, stream, "encode", "--gain=0.25"))), 0.001)
}

func TestWhatWouldChangeInSilenceWarns(t *testing.T) {
	_, errs, _ := hmpg(ahap(event(0, 1, 1, 90)), "encode", "-", "-o", "-")
	require.Contains(t, errs, "it is not in hertz")

	sharp := ahap(event(0, 1, 1, 1), event(1.5, 0, 1, 1))
	_, errs, _ = hmpg(sharp, "decode", "-", "-o", "-", "--rate=400")
	require.Regexp(t, `(99|100)% of the signal is too high for 400 samples a second`, errs)
	require.Equal(t, 600, kit.ReadWAV(must(t, sharp, "decode", "--rate=0.6k")).Rate)
}
