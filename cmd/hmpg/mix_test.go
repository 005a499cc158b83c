package main

import (
	"bytes"
	"encoding/json"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/gst-haptics/gst-hmpg/codec"
	"github.com/gst-haptics/gst-hmpg/internal/format/convert"
	"github.com/gst-haptics/gst-hmpg/internal/format/score"
	"github.com/gst-haptics/gst-hmpg/mihs"
	kit "github.com/gst-haptics/gst-hmpg/tests/testkit"
)

var (
	knock  = kit.Root("testdata", "designs", "knock.ahap")
	swell  = kit.Root("testdata", "designs", "swell.haptic")
	engine = kit.Root("testdata", "signals", "engine.wav")
)

// mixed runs mix, and allows no warning.
func mixed(t *testing.T, format string, args ...any) []byte {
	t.Helper()
	out, errs, code := hmpg(nil, strings.Fields("mix -o - "+fmt.Sprintf(format, args...))...)
	require.Equal(t, []any{"", 0}, []any{errs, code})
	return []byte(out)
}

func encoded(t *testing.T, path string) []byte {
	t.Helper()
	out, errs, code := hmpg(nil, "encode", path, "-o", "-")
	require.Zero(t, code, errs)
	return []byte(out)
}

// channelsOf plays a stream at 16 kHz, so 16 samples are a millisecond.
func channelsOf(t *testing.T, stream []byte) (channels [][]float32) {
	t.Helper()
	d := codec.NewDecoder(func(b *codec.Block) error {
		channels = append(channels, make([][]float32, b.Channels-len(channels))...)
		for i, sample := range b.Samples {
			channels[i%b.Channels] = append(channels[i%b.Channels], sample)
		}
		return nil
	})
	d.ChooseRate = func(codec.Format) int { return 16_000 }
	for _, u := range kit.Split(stream) {
		require.NoError(t, d.Push(u))
	}
	require.NoError(t, d.End())
	return channels
}

// placed adds the milliseconds from..to of a signal to a sum, at a time.
func placed(sum, signal []float32, at, from, to int, gain float32) []float32 {
	signal = signal[min(16*from, len(signal)):min(16*to, len(signal))]
	sum = append(sum, make([]float32, max(16*at+len(signal)-len(sum), 0))...)
	for n, sample := range signal {
		sum[16*at+n] += gain * sample
	}
	return sum
}

func requireNear(t *testing.T, want, got []float32, tolerance float64) {
	t.Helper()
	padding := make([]float32, max(len(want), len(got)))
	want, got = append(slices.Clone(want), padding[len(want):]...), append(slices.Clone(got), padding[len(got):]...)
	for n := range want {
		if math.Abs(float64(want[n]-got[n])) > tolerance {
			require.Failf(t, "a sample differs", "at %.4f s it is %.4f, not %.4f", float64(n)/16_000, got[n], want[n])
		}
	}
}

func requireConforming(t *testing.T, stream []byte) {
	t.Helper()
	out, _, code := hmpg(stream, "check", "-")
	require.Zero(t, code, out)
	require.Contains(t, out, "no rule is broken")
	requireNoLookahead(t, stream)
}

func scoreOf(t *testing.T, stream []byte) (only *score.Score) {
	t.Helper()
	require.NoError(t, score.Read(bytes.NewReader(stream), func(err error) { t.Error(err) }, func(s *score.Score) error {
		only = s
		return nil
	}))
	return only
}

func TestEachInputOfAMixPlaysAsItDoesAlone(t *testing.T) {
	files := []string{knock, swell}
	for _, f := range slices.Concat(kit.Glob(t, "effects/*.hmpg"), kit.Glob(t, "signals/*.wav")) {
		files = append(files, f.Path)
	}
	random := rand.New(rand.NewPCG(36, 1))
	for _, file := range files {
		own := encoded(t, file)
		s := scoreOf(t, own)
		if s.Timescale != 1000 || s.Length() > 20_000 {
			continue // The first kind moves by parts of a millisecond, and has a test of its own.
		}
		alone := channelsOf(t, own)
		length := len(alone[0]) / 16
		hasTransients := slices.ContainsFunc(s.Bands(), func(b score.Band) bool { return b.Type == mihs.BandTransient })
		for round := range 3 {
			at, from, to := random.IntN(3000), random.IntN(length/2+1), length/2+1+random.IntN(length/2+1)
			if round == 0 || hasTransients { // A transient is taken whole or not at all.
				from, to = 0, length+1
			}
			t.Run(fmt.Sprint(file[len(kit.Root()):], " at ", at, " from ", from, " to ", to), func(t *testing.T) {
				out, errs, code := hmpg(nil, strings.Fields(fmt.Sprintf(
					"mix -o - %s --at %dms --from %dms --to %dms --gain 0.5 %s", knock, at, from, to, file))...)
				require.Zero(t, code, errs)
				requireConforming(t, []byte(out))
				got := channelsOf(t, []byte(out))
				require.Len(t, got, 1+len(alone))
				requireNear(t, channelsOf(t, encoded(t, knock))[0], got[0], 1e-4)
				for c := range alone {
					if slices.Max(alone[c]) < 1 && slices.Min(alone[c]) > -1 { // Half the gain would not clip alike.
						requireNear(t, placed(nil, alone[c], at, from, to, 0.5), got[1+c], 0.01)
					}
				}
			})
		}
	}
}

func TestClipsWithOneDescriptionShareItsChannels(t *testing.T) {
	stream := mixed(t, "--description gamepad --gain 0.3 %s --description seat %s --description %s --at 0.7 --gain 0.4 %s "+
		"--description gamepad --at 1:00.001 %[4]s", knock, swell, kit.Root("descriptions", "gamepad.hjif"), engine)
	requireConforming(t, stream)
	alone := func(file string) []float32 { return channelsOf(t, encoded(t, file))[0] }
	want := placed(nil, alone(knock), 0, 0, 1e6, 0.3)
	want = placed(placed(want, alone(engine), 700, 0, 1e6, 0.4), alone(engine), 60_001, 0, 1e6, 1)
	got := channelsOf(t, stream)
	require.Len(t, got, 4)
	require.Len(t, got[0], len(want))
	for c, want := range [][]float32{want, want, alone(swell), alone(swell)} {
		requireNear(t, want, got[c], 0.02)
	}
	out, _, _ := hmpg(stream, "info", "-")
	require.Regexp(t, `(?s)Channel 0: +"left grip".*\(left-palm\).*Perception 1:.*Channel 3: +"seat right"`, out)
}

func TestAMixKeepsKeyframesAndTheBlocksThatStayOnTheGrid(t *testing.T) {
	blocks := func(s *score.Score, band int) (all [][]byte) {
		for _, e := range s.Tracks[band].Effects {
			all = append(all, e.Block)
		}
		return all
	}
	own := blocks(scoreOf(t, encoded(t, engine)), 0)
	kept := scoreOf(t, mixed(t, "--at 1.28 --gain 0.5 %s --at 0.01 %s", engine, knock))
	require.Equal(t, own, blocks(kept, 0))
	require.EqualValues(t, 1280, kept.Tracks[0].Effects[0].Start)
	for _, b := range kept.Bands()[1:] {
		require.Equal(t, mihs.BandVectorial, b.Type)
	}
	cut := blocks(scoreOf(t, mixed(t, "--at 0.2 --from 0.2 --to 0.7 %s", engine)), 0)
	require.Equal(t, own[2:5], cut[1:4])
	require.NotEqual(t, own[1], cut[0])
	require.Len(t, cut, 5)
}

func TestAMixHasTheTimescaleOfMilliseconds(t *testing.T) {
	file := kit.Write(t, []byte(`{"timescale": 8000, "perceptions": [{"id": 0, "perception_modality": "Force", "channels": [{"id": 0,
		"bands": [{"band_type": "Curve", "curve_type": "Linear", "effects": [{"effect_type": "Basis", "position": 803, "keyframes": [
		{"relative_position": 0, "amplitude_modulation": 0}, {"relative_position": 1601, "amplitude_modulation": 1},
		{"relative_position": 3205, "amplitude_modulation": 0}]}]}]}]}]}`))
	stream := mixed(t, "--at 1 %s", file)
	requireConforming(t, stream)
	requireNear(t, placed(nil, channelsOf(t, encoded(t, file))[0], 1000, 0, 1e6, 1), channelsOf(t, stream)[0], 0.006)
}

// The effect of layer 0 has two keyframes, 3 s apart, so most units that it plays through hold only other layers.
func TestDroppingHigherLayersNeverHarmsALowerOne(t *testing.T) {
	long := kit.Write(t, []byte(`{"perceptions": [{"id": 0, "perception_modality": "Vibrotactile", "channels": [{"id": 0, "bands": [
		{"band_type": "VectorialWave", "effects": [{"effect_type": "Basis", "position": 0, "keyframes": [
		{"relative_position": 0, "amplitude_modulation": 0.5, "frequency_modulation": 90},
		{"relative_position": 3000, "amplitude_modulation": 0.5, "frequency_modulation": 90}]}]}]}]}]}`))
	stream := mixed(t, "--at 1 %s --layer 1 --at 5.05 %s --layer 7 %s --layer 7 --at 2 %[3]s --layer 7 --at 4 %[3]s --layer 7 --at 7 %[3]s",
		long, knock, engine)
	whole := channelsOf(t, stream)
	for most, kept := range map[uint8]int{0: 1, 1: 2} {
		var thinned []byte
		var at, dropped uint32
		for _, bytes := range kit.Split(stream) {
			u := mihs.Unit(bytes)
			if u.Layer() > most {
				require.False(t, at < 4000 && at+u.Duration() > 1000, "a receiver would time the long effect out at %d ms", at)
				u, dropped = mihs.AppendSilent(nil, u.Duration(), false), dropped+u.Duration()
			}
			thinned, at = append(thinned, u...), at+u.Duration()
		}
		require.Greater(t, dropped, uint32(3000))
		require.Equal(t, whole[:kept], channelsOf(t, thinned)[:kept])
	}
	layers := func(stream []byte) (all []uint8) {
		for _, u := range kit.Split(stream) {
			all = append(all, mihs.Unit(u).Layer())
		}
		return all
	}
	require.Equal(t, layers(stream), layers(must(t, stream, "encode")))
	require.Equal(t, layers(stream), layers(mixed(t, "%s", kit.Write(t, stream))))
}

func TestLogsKeepTheirValuesOnASharedChannel(t *testing.T) {
	wheel := kit.Write(t, []byte(`{"perceptions": [{"id": 0, "perception_modality": "Force", "channels": [{"id": 0, "description": "wheel"}]}]}`))
	log := func(header string, value int) string {
		return kit.Write(t, fmt.Appendf(nil, "t [ms],%s\n0,%d\n1,%[2]d\n2,%[2]d\n", header, value))
	}
	stream := mixed(t, "--description %s %s --description %[1]s --at 5ms %[3]s", wheel, log("a [N]", 3), log("b [N]", 40))
	names, rows := table(t, stream)
	require.Equal(t, []string{"time [s]", "wheel [N]"}, names)
	require.InDeltaSlice(t, []float64{3, 3, 3, 0, 0, 40, 40, 40}, column(rows, 1), 0.05)

	_, errs, code := hmpg(nil, "mix", "-o", "-", "--description", wheel, log("a [N]", 3), "--description", wheel, log("b [kN]", 3))
	require.Equal(t, 1, code)
	require.Contains(t, errs, `"b [kN]" would play on "wheel [N]"`)
	_, errs, _ = hmpg(nil, "mix", "-o", "-", "--description", wheel, log("a [N]", 3), "--description", wheel, "--at", "1", knock)
	require.Contains(t, errs, "the amplitudes of the others are shares of that")
}

func TestMixSaysWhatIsWrong(t *testing.T) {
	stereo := kit.Write(t, mixed(t, "%s %[1]s", knock))
	for args, want := range map[string]string{
		"K --gain 2":                   "2 --gain applies to the input that follows it",
		"--from 2 --to 1 K":            "2 --to 1s is not after --from 2s",
		"--at -1 K":                    "2 a time of up to 24 hours",
		"--at 1:2:3:4 K":               "2 a time of up to 24 hours",
		"--layer 16 K":                 "2 from 0 to 15",
		"--gain -6 K":                  "2 not decibels",
		"--from 1:00 K":                "1 it ends at 2.515s, so nothing of it is left from 1m0s on",
		"--at 1 --at 2 K":              "2 it is there twice for one input",
		"--at 24:00:00 K":              "1 over the limit of 24h",
		"--description vest " + stereo: "1 the description has 6 channels, and the input has 2",
		strings.Repeat("K ", 256):      "1 inputs with the same --description share theirs",
		"--gain 3 K":                   "0 channel 0 reaches 3.00",
		"--description seat K --description seat K": "0 channel 0 reaches 2.00",
	} {
		words := strings.Fields("mix -o - " + args)
		for i := range words {
			words[i] = strings.ReplaceAll(" "+words[i]+" ", " K ", knock)
			words[i] = strings.TrimSpace(words[i])
		}
		_, errs, code := hmpg(nil, words...)
		require.Equal(t, want[:1], fmt.Sprint(code), errs)
		require.Contains(t, errs, want[2:])
	}
}

func TestAFileOfOneChannelPlaysOnAllOfADescriptions(t *testing.T) {
	for _, file := range []string{knock, engine} {
		stream := must(t, kit.Read(t, file), "encode", "--description=vest")
		requireConforming(t, stream)
		require.Equal(t, slices.Repeat(channelsOf(t, encoded(t, file)), 6), channelsOf(t, stream))
	}
}

func TestPlotsAndThePageNameTheBodyParts(t *testing.T) {
	stream := mixed(t, "--description gamepad %s --description vest %[1]s --description seat %[1]s", knock)
	require.Contains(t, string(must(t, stream, "plot", "--format=svg")), "left grip (channel 0, vibrotactile, on left-palm)")
	clip, err := convert.NewInput(bytes.NewReader(stream)).Clip(1e6, func(err error) { t.Error(err) })
	require.NoError(t, err)
	require.Equal(t, []string{"left grip (left palm)", "upper back", "seat right"}, []string{clip.Names[0], clip.Names[6], clip.Names[9]})
}

func TestAWaveletEffectPlaysAtItsPosition(t *testing.T) {
	stream := encoded(t, engine)
	signal := channelsOf(t, stream)[0]
	for _, c := range []struct {
		position func(n int) int
		at       int
		warning  string
	}{
		{func(n int) int { return 128 * n }, 0, ""},
		{func(n int) int { return 2048 + 128*n }, 2048, ""},
		{func(n int) int { return 2001 + 128*n }, 2001, ""},
		{func(n int) int { return 16 * n }, 0, "MPEG's decoder writes by mistake"},
		{func(n int) int { return 2000 + 16*n }, 2000, "wavelet effects overlap"},
	} {
		var file map[string]any
		require.NoError(t, json.Unmarshal(must(t, stream, "decode", "--format=hjif"), &file))
		first := func(of any, key string) any { return of.(map[string]any)[key].([]any)[0] }
		band := first(first(first(file, "perceptions"), "channels"), "bands")
		for n, e := range band.(map[string]any)["effects"].([]any) {
			e.(map[string]any)["position"] = c.position(n)
		}
		text, err := json.Marshal(file)
		require.NoError(t, err)
		out, errs, _ := hmpg(text, "encode", "-", "-o", "-")
		require.Equal(t, c.warning == "", errs == "", errs)
		require.Contains(t, errs, c.warning)
		requireConforming(t, []byte(out))
		moved := channelsOf(t, []byte(out))[0]
		require.Equal(t, placed(nil, signal, c.at, 0, 1e6, 1), moved[:16*c.at+len(signal)])
	}
}

func TestEveryStreamCanBeMixed(t *testing.T) {
	kit.EachStream(t, func(t *testing.T, f kit.File) {
		out, errs, code := hmpg(f.Bytes, "mix", "-o", "-", "--at", "37ms", "-")
		require.Zero(t, code, errs)
		alone, got := channelsOf(t, f.Bytes), channelsOf(t, []byte(out))
		for c := 0; c < len(alone) && kit.Timescale(f.Bytes) == 1000; c++ {
			requireNear(t, placed(nil, alone[c], 37, 0, 1e6, 1), got[c], 0.02)
		}
	})
}

func FuzzMix(f *testing.F) {
	for _, file := range slices.Concat(kit.Glob(f, "effects/*.hmpg"), kit.Glob(f, "mixed-*.hmpg")) {
		f.Add(file.Bytes, uint16(37), uint16(20), uint8(90))
	}
	f.Fuzz(func(t *testing.T, stream []byte, at, from uint16, length uint8) {
		file := kit.Write(t, stream)
		clip := fmt.Sprintf("--description seat --at %dms --from %dms --to %dms", at, from, int(from)+1+int(length))
		out, errs, code := hmpg(nil, strings.Fields(fmt.Sprintf("mix -o - %s %s %[1]s --gain 0.5 %[2]s", clip, file))...)
		if code != 0 {
			require.NotEmpty(t, errs)
			return
		}
		for _, err := range mihs.NewScanner().ReadAll(strings.NewReader(out)) {
			require.NoError(t, err)
		}
	})
}
