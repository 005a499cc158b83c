package main

import (
	"os"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	kit "github.com/gst-haptics/gst-hmpg/tests/testkit"
)

func TestNoVerbReplacesItsInput(t *testing.T) {
	design := ours(t, "knock.ahap")
	stream := must(t, design, "encode")
	for args, content := range map[string][]byte{
		"encode": design, "encode " + kit.Write(t, design): design, "decode --format=wav": stream, "plot --format=svg": stream,
	} {
		path := kit.Write(t, content)
		require.NoError(t, os.Symlink(path, path+"-link"))
		redirected, err := os.Open(path)
		require.NoError(t, err)
		for _, files := range [][]string{{path, "-o", path}, {path, "-o", path + "-link"}, {"-", "-o", path}} {
			var errs strings.Builder
			require.Equal(t, 1, run(append(strings.Fields(args), files...), redirected, nil, &errs), args)
			require.Contains(t, errs.String(), "would replace this input")
			require.Equal(t, content, kit.Read(t, path))
		}
		require.NoError(t, redirected.Close())
	}

	path := kit.Write(t, stream)
	_, errs, _ := hmpg(nil, "encode", path, "-o", path, "--unit-duration=20ms")
	require.Empty(t, errs)
	require.Equal(t, must(t, stream, "encode", "--unit-duration=20ms"), kit.Read(t, path))
}

func TestOtherKindsOfFileAreNamedWithARemedy(t *testing.T) {
	for start, want := range map[string]string{
		"G@\x00": "a transport stream", "OggS\x00": "Ogg.*remix", "fLaC\x00": "FLAC.*sox", "FORM\x00\x00\x00\x09AIFF": "AIFF.*sox", "ID3\x04": "MP3.*ffmpeg", "\xff\xfb\x90": "MP3",
		"\x00\x00\x00\x18ftypisom": "MP4.*ffmpeg", "Dear all,\r\nhello": "text without a table", `[{"Event": {}}]`: "JSON list", `{"a": 1}`: "none of the keys",
		`{"m_version": "5", "m_vibration": {}}`: "Interhaptics' .haps", `{"Timings": [0], "Amplitudes": [9]}`: "Hapticlabs' .hla",
		`{"version": 2, "projectName": "", "trackName": ""}`: "Hapticlabs' .hla", `{"project": {"tracks": []}}`: "bHaptics' .tact",
		`{"version": "1.0", "actions": [{"at": 0, "pos": 9}]}`: "funscript",
	} {
		_, errs, code := hmpg([]byte(start), "encode", "-", "-o", "-")
		require.Equal(t, 1, code)
		require.Regexp(t, want, errs)
		require.Contains(t, errs, "hmpg reads WAV, CSV, AHAP, .haptic, HJIF and .hmpg")
	}
}

func TestANullInADesignWarns(t *testing.T) {
	_, errs, code := hmpg([]byte(`{"Metadata": null, "Pattern": [{"Event": {"Time": null, "EventType": "HapticTransient"}}, null]}`),
		"encode", "-", "-o", "-")
	require.Equal(t, []any{"hmpg: warning: an entry of \"Pattern\" is null\nhmpg: warning: \"Time\" is null, and has its default\n", 0}, []any{errs, code})
}

func TestEveryVerbTakesADesign(t *testing.T) {
	design := ours(t, "swell.haptic")
	for _, args := range []string{"decode - -o -", "decode - -o - --format=hjif", "info -", "sdp -"} {
		want, _, _ := hmpg(must(t, design, "encode"), strings.Fields(args)...)
		got, errs, code := hmpg(design, strings.Fields(args)...)
		require.Equal(t, []any{want, "", 0}, []any{got, errs, code}, args)
	}
}

func TestFlagsSayWhatTheyTake(t *testing.T) {
	for args, want := range map[string]string{
		"encode --bitrate=fast": "such as 8000 or 16k", "encode --bitrate=1.0005k": "whole number", "encode --gain=3dB": "a number",
		"encode --gain=-6": "not decibels", "encode --unit-duration=16": "with its unit", "encode --dtx=maybe": "true or false",
		"encode --modality=smell": "vibrotactile", "sdp --port=70k": "to 65535",
	} {
		_, errs, code := hmpg(nil, append(strings.Fields(args), "-")...)
		require.Equal(t, 2, code)
		require.Contains(t, errs, want)
		require.NotContains(t, errs, "strconv")
	}
}
