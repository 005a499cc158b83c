package main

import (
	"encoding/binary"
	"encoding/json"
	"fmt"
	"math"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/gst-haptics/gst-hmpg/mihs"
	kit "github.com/gst-haptics/gst-hmpg/tests/testkit"
)

// heard is what a stream's keyframes say, read back through HJIF.
type heard struct {
	taps  map[int]float64
	sines []heardEffect
}

type heardEffect struct {
	Position  int
	Keyframes []struct {
		Offset    int     `json:"relative_position"`
		Amplitude float64 `json:"amplitude_modulation"`
		Hz        float64 `json:"frequency_modulation"`
	}
}

func hear(t *testing.T, stream []byte) heard {
	var file struct {
		Perceptions []struct {
			Channels []struct {
				Bands []struct {
					Type    string `json:"band_type"`
					Effects []heardEffect
				}
			}
		}
	}
	require.NoError(t, json.Unmarshal(must(t, stream, "decode", "--format=hjif"), &file))
	h := heard{taps: map[int]float64{}}
	for _, band := range file.Perceptions[0].Channels[0].Bands {
		for _, e := range band.Effects {
			if band.Type == "Transient" {
				h.taps[e.Position] = e.Keyframes[0].Amplitude
			} else {
				h.sines = append(h.sines, e)
			}
		}
	}
	return h
}

func (h heard) sineAt(ms int) (amplitude, hz float64) {
	for _, e := range h.sines {
		for i := 1; i < len(e.Keyframes); i++ {
			if from, to, at := e.Keyframes[i-1], e.Keyframes[i], ms-e.Position; at >= from.Offset && at < to.Offset {
				along := float64(at-from.Offset) / float64(to.Offset-from.Offset)
				return from.Amplitude + along*(to.Amplitude-from.Amplitude), from.Hz + along*(to.Hz-from.Hz)
			}
		}
	}
	return 0, 0
}

// expected has amplitudes, and for sines frequencies, by the millisecond.
type expected struct {
	taps  map[int]float64
	sines map[int][2]float64
}

func (want expected) check(t *testing.T, design []byte) {
	t.Helper()
	for _, flag := range []string{"--resilient=false", "--resilient"} {
		out, errs, code := hmpg(design, "encode", "-", "-o", "-", "--unit-duration=50ms", "--taps=transient", flag)
		require.Zero(t, code, errs)
		requireNoLookahead(t, []byte(out))
		got := hear(t, []byte(out))
		for ms, amplitude := range want.taps {
			require.InDelta(t, amplitude, got.taps[ms], 0.01, "the tap at %d ms, of %v", ms, got.taps)
		}
		for ms, sine := range want.sines {
			amplitude, hz := got.sineAt(ms)
			require.InDelta(t, sine[0], amplitude, 0.02, "at %d ms", ms)
			if sine[0] >= 0.005 { // What rounds to silence is left out, and has no pitch.
				require.InDelta(t, sine[1], hz, 2, "at %d ms", ms)
			}
		}
	}
}

func ours(t testing.TB, name string) []byte {
	return kit.Read(t, kit.Root("testdata", "designs", name))
}

func TestOurDesignsAtEveryMillisecond(t *testing.T) {
	knock := expected{map[int]float64{100: 0.49, 300: 0.64, 500: 0.81, 2500: 1}, map[int][2]float64{899: {}, 2200: {}}}
	for ms := 900; ms < 2200; ms++ {
		envelope := min(float64(ms-900)/600, 1, float64(2200-ms)/300)
		knock.sines[ms] = [2]float64{0.81 * envelope * envelope, 80 * math.Pow(2.875, 0.6*min(float64(ms-900)/1000, 1))}
	}
	knock.check(t, ours(t, "knock.ahap"))

	swell := expected{map[int]float64{500: 0.7}, map[int][2]float64{99: {}, 1000: {}}}
	for ms := 100; ms < 1000; ms++ {
		sine := [2]float64{min(0.1+float64(ms)/1000, 0.6), 55 + 145*min(float64(ms-200)/600, 1)}
		if ms >= 500 && ms < 522 {
			sine[0] /= 2
		} else if ms < 200 {
			sine[1] = 127.5
		}
		swell.sines[ms] = sine
	}
	swell.check(t, ours(t, "swell.haptic"))
}

func TestRulesOfAHAP(t *testing.T) {
	const event = `{"Event": {"EventType": "HapticContinuous", "EventDuration": 1, "EventParameters": [{"ParameterID": "HapticIntensity", "ParameterValue": 9}%s]}}`
	plain := fmt.Sprintf(event, "")
	curve := func(at, from, to float64) string {
		return fmt.Sprintf(`,{"ParameterCurve": {"ParameterID": "HapticIntensityControl", "Time": %g, "ParameterCurveControlPoints":
			[{"Time": %g, "ParameterValue": 0}, {"Time": %g, "ParameterValue": 1}]}}`, at, from, to)
	}
	for pattern, sines := range map[string]map[int][2]float64{
		`{"Event": {"EventType": "HapticContinuous", "Time": -1, "EventDuration": 99}}`: {0: {0.36, 125}, 98_999: {0.36, 125}},
		plain + curve(0.2, 0.2, 0.6):                    {100: {1, 125}, 300: {0, 125}, 600: {0.25, 125}, 900: {1, 125}},
		plain + curve(0.4, 0.4, 0.8) + curve(0, 0, 0.4): {200: {0.25, 125}, 600: {0.25, 125}},
		plain + curve(0.5, 0, 0.2) + curve(0, 0, 1):     {499: {0.25, 125}, 500: {0, 125}, 800: {1, 125}},
		fmt.Sprintf(event, `,{"ParameterID": "Sustained", "ParameterValue": 0}, {"ParameterID": "DecayTime", "ParameterValue": 0.1}`) +
			`,{"Parameter": {"ParameterID": "HapticDecayTimeControl", "ParameterValue": 0.3}}`: {200: {0.25, 125}, 400: {}},
	} {
		expected{sines: sines}.check(t, []byte(`{"Pattern": [`+pattern+`]}`))
	}
}

func TestPublishedDesigns(t *testing.T) {
	values := map[string]expected{
		"apple-recoil.ahap":              {nil, map[int][2]float64{50: {0.25, 84.3}, 300: {0.25, 109.8}}},
		"apple-jump.ahap":                {map[int]float64{0: 1, 40: 1}, map[int][2]float64{100: {1, 105.8}, 290: {0.25, 163.3}}},
		"haptify-release-parameter.ahap": {nil, map[int][2]float64{300: {0.562, 98.8}, 450: {0.25, 98.8}}},
		"hapticlabs-button.ahap":         {map[int]float64{46: 0.548, 146: 1}, map[int][2]float64{300: {0.054, 150.5}}},
		"lofelt-chained.ahap":            {map[int]float64{642: 0.285}, map[int][2]float64{2000: {0.233, 98.2}}},
		"lofelt-minimal.haptic":          {nil, map[int][2]float64{150: {0.25, 127.5}}},
		"phanto-voice.haptic":            {map[int]float64{255: 0.634, 1088: 0.555}, map[int][2]float64{1000: {0.486, 176.3}}},
		"meta-70s.haptic":                {map[int]float64{5000: 0.75}, map[int][2]float64{68000: {0.9, 185.5}}},
	}
	messages := map[string]string{
		"apple-spawn.ahap": `skipped events of the type "Audio`, "hapticlabs-button.ahap": "Audio", "lofelt-misspelt-key.ahap": `"ParameterCurves"`,
		"ahappy-success.ahap": "HapticSharpness is 1849.16", "lofelt-unknown-keys.haptic": "skipped the key", "lofelt-version-2.haptic": "major version is 2", "wmtlab-2023.hjif": "older layout",
	}
	// Public designs do overflow. Their taps overlap each other, or play over a strong sine.
	clips := regexp.MustCompile(`hmpg: warning: the signal reaches 1\.\d+ at .*\n`)
	clipping := []string{
		"ahappy-success.ahap", "apple-texture.ahap", "haptify-piano.ahap", "lofelt-chained.ahap", "lofelt-chained.haptic", "lofelt-emphasis.haptic",
	}
	for _, f := range kit.Corpus(t, "authoring/*-*") {
		t.Run(f.Name, func(t *testing.T) {
			_, errs, code := hmpg(f.Bytes, "encode", "-", "-o", "-")
			require.Equal(t, slices.Contains(clipping, f.Name), clips.MatchString(errs), errs)
			errs = clips.ReplaceAllString(errs, "")
			require.Contains(t, errs, messages[f.Name])
			require.Equal(t, min(len(messages[f.Name]), 1), strings.Count(errs, "\n"), errs)
			if code == 0 {
				values[f.Name].check(t, f.Bytes)
			}
		})
	}
}

func TestAResilientStreamLosesOnlyTheLostUnit(t *testing.T) {
	units := kit.Split(must(t, ours(t, "knock.ahap"), "encode", "--resilient", "--unit-duration=20ms"))
	want, at := play(t, kit.Join(units...)), int64(0)
	for i, u := range units {
		require.False(t, mihs.Unit(u).Dependent())
		if at == 1400 {
			units[i] = kit.Silent(0, 20)
		}
		at += kit.Ticks(u)
	}
	require.Greater(t, slices.Max(want[8*1400:8*1420]), int16(15000))
	clear(want[8*1400 : 8*1420])
	require.Equal(t, want, play(t, kit.Join(units...)))
}

func TestFilesAsPeopleSaveThem(t *testing.T) {
	text := string(ours(t, "knock.ahap"))
	wide := func(order binary.AppendByteOrder, text string) (file []byte) {
		for _, r := range text {
			file = order.AppendUint16(file, uint16(r))
		}
		return file
	}
	for i, file := range [][]byte{
		[]byte("\ufeff" + text), wide(binary.LittleEndian, "\ufeff"+text), wide(binary.BigEndian, "\ufeff"+text), wide(binary.LittleEndian, text),
		[]byte(strings.ReplaceAll("// a door\n"+text, "\n", "\r\n")), []byte(strings.ReplaceAll("// a door\n"+text, "\n", "\r")),
		[]byte(strings.ReplaceAll(text, "}]", "}, /* more? */ ]")),
	} {
		require.Equal(t, must(t, []byte(text), "encode"), must(t, file, "encode"), i)
	}
}

func TestRefusalsNameThePlaceAndTheRule(t *testing.T) {
	swell := func(from, to string) string { return strings.Replace(string(ours(t, "swell.haptic")), from, to, 1) }
	const long = `{"Event": {"EventType": "HapticContinuous", "EventDuration": %d}},`
	for input, want := range map[string]string{
		"{\n\"Pattern\": [\n{} {}]}":                                              "standard input: line 3: not valid JSON",
		`{"Pattern": [{"Event": {"EventType": "AudioCustom"}}]}`:                  "no haptic event",
		`{"Pattern": {}}`:                                                         `"Pattern" must be a list`,
		`{"Pattern": [{"Event": {"EventType": "HapticTransient", "Time": "1"}}]}`: `"Time" must be a number`,
		`{"Pattern": [{"Event": {"EventType": "HapticTransient", "Time": 1e9}}]}`: "limit of 3600 s",
		`{"Pattern": [` + strings.Repeat(fmt.Sprintf(long, 3000), 5) + `]}`:       "limit of 14400 s",
		`{"Pattern": [` + strings.Repeat(fmt.Sprintf(long, 1), 300) + `]}`:        "limit of 254",
		`{"Pattern": ` + strings.Repeat("[", 99) + strings.Repeat("]", 99) + `}`:  "limit of 64",
		`{"other": 1}`:                                                          "none of the keys",
		swell(`"time": 1.0`, `"time": 0.4`):                                     "line 9: the amplitude point at 0.4 s comes after one at 0.5 s",
		swell(`"time": 0.1`, `"time": -1`):                                      "times must be 0 or more",
		swell(`"frequency": 1.0`, `"frequency": 80`):                            "the point at 0.8 s has the frequency 80",
		swell(`"amplitude": 0.7`, `"amplitude": 0.5`):                           "at least as strong",
		swell(`"version"`, `"edition"`):                                         ".vij",
		`{"perceptions": [{"perception_modality": "Smell"}]}`:                   `"Smell" is no modality`,
		`{"perceptions": [{"channels": [{"bands": [{"band_type": "Wave"}]}]}]}`: "older layout",
	} {
		out, errs, code := hmpg([]byte(input), "encode", "-", "-o", "-")
		require.Contains(t, errs, want)
		require.Equal(t, []any{"", 1}, []any{out, code})
	}
}
