package main

import (
	"bytes"
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"strings"
	"testing"
	"testing/iotest"

	"github.com/stretchr/testify/require"

	kit "github.com/gst-haptics/gst-hmpg/tests/testkit"
)

func hmpg(stdin []byte, args ...string) (stdout, stderr string, code int) {
	var out, errs strings.Builder
	code = run(args, bytes.NewReader(stdin), &out, &errs)
	return out.String(), errs.String(), code
}

func TestInfo(t *testing.T) {
	out, errs, code := hmpg(nil, "info", kit.Load(t, "driver-layers-timing").Path, "--units")
	require.Equal(t, []any{"", 0}, []any{errs, code})
	for _, want := range []string{
		`"driver-layers-timing"`, "profile=main;lvl=1;ver=2023;modalities=vibrotactile", "1.600 s", "3675 bit/s",
		"12 (1 initialization, 10 temporal, 1 silent), 8 dependent", "596 9 silent independent 3 0.700000 600",
	} {
		require.Contains(t, strings.Join(strings.Fields(out), " "), want)
	}
}

func info(t *testing.T, out string) (s stream) {
	require.NoError(t, json.Unmarshal([]byte(out), &s))
	return s
}

func TestJSONMatchesTheCorpus(t *testing.T) {
	kit.EachStream(t, func(t *testing.T, f kit.File) {
		want := f.Expected(t)
		out, _, _ := hmpg(f.Bytes, "info", "--json", "-", "--units")
		got := info(t, out)
		require.Equal(t, []int{want.ClockRate, len(want.Units), len(f.Bytes)}, []int{got.ClockRate, len(got.Units), int(got.Summary.Bytes)})
	})
}

func TestOddFiles(t *testing.T) {
	for _, odd := range kit.OddFiles {
		t.Run(odd.Name, func(t *testing.T) {
			f := kit.Load(t, odd.Name)
			if odd.Error == "HJIF" {
				// The command reads what the parser refuses.
				out, _, _ := hmpg(nil, "info", "--json", f.Path)
				require.NotZero(t, info(t, out).Summary.Units)
				return
			}
			out, errs, code := hmpg(nil, "info", "--json", f.Path)
			require.Contains(t, errs, odd.Warning+odd.Error)
			require.Equal(t, min(len(odd.Warning+odd.Error), 1), strings.Count(errs, "\n"))
			if require.Equal(t, min(len(odd.Error), 1), code); code == 0 {
				require.EqualValues(t, len(f.Bytes)-odd.Lost[1]+odd.Lost[0], info(t, out).Summary.Bytes)
			}
		})
	}
	// The command reads JSON, and has words of its own for text.
	ownWords := map[string]string{
		`{"version":"2023","profile":"Main"}`: "none of the keys",
		"\ufeff\r\n {\"version\":\"2023\"}":   "none of the keys",
		"\xff\xfe{\x00\"\x00v\x00":            "not valid JSON",
		"\xfe\xff\x00{\x00\"\x00v":            "not valid JSON",
		`{"Version": 1.0, "Pattern": []}`:     "no haptic event",
		`{"version": {"major": 1}}`:           "none of the keys",
		"just some text that is long enough":  "this is text",
	}
	for input, want := range kit.NotStreams {
		want = cmp.Or(ownWords[input], want)
		out, errs, code := hmpg([]byte(input), "info", "-")
		require.Equal(t, []any{"", 1}, []any{out, code})
		require.Contains(t, errs, want)
	}
}

func TestSDP(t *testing.T) {
	input := kit.Init(0, 1000, kit.Experience("2025", "Main", 1), kit.Perception(6, 16000))
	const want = "v=0\r\no=- 0 0 IN %s\r\ns=Haptics\r\nc=IN %s\r\nt=0 0\r\nm=haptics %d RTP/AVP %d\r\n" +
		"a=rtpmap:%[4]d hmpg/16000\r\na=fmtp:%[4]d profile=main;lvl=1;ver=2025;modalities=vibrotactile\r\n"
	for flags, values := range map[string][]any{
		"":                             {"IP4 127.0.0.1", "IP4 127.0.0.1", 5004, 96},
		"--host ::1 --port=9 --pt 115": {"IP6 ::1", "IP6 ::1", 9, 115},
		"--host 239.1.2.3":             {"IP4 127.0.0.1", "IP4 239.1.2.3/1", 5004, 96},
		"--host vest.example":          {"IP4 vest.example", "IP4 vest.example", 5004, 96},
	} {
		out, _, _ := hmpg(input, append([]string{"sdp", "-"}, strings.Fields(flags)...)...)
		require.Equal(t, fmt.Sprintf(want, values...), out)
	}
}

func TestUsage(t *testing.T) {
	for args, want := range map[string]string{
		"": "command is needed", "listen,x": `unknown command "listen"`, "info": "one FILE", "info,--port=1,-": "unknown flag",
		"sdp,-,--pt=128": "limit of 127", "sdp,-,--port=70000": "--port", "sdp,-,--host=a\r\nb=x": "neither", "sdp,-,--host=1.2.3": "neither",
	} {
		_, errs, code := hmpg(nil, strings.FieldsFunc(args, func(r rune) bool { return r == ',' })...)
		require.Equal(t, 2, code, args)
		require.Contains(t, errs, want)
	}
	for flag, want := range map[string]string{"--help": "hmpg sdp", "--version": "hmpg 0."} {
		out, _, code := hmpg(nil, flag)
		require.Zero(t, code)
		require.Contains(t, out, want)
	}
}

func TestSDPNeedsOnlyTheFirstUnitAndWarnsOfRTCP(t *testing.T) {
	live := io.MultiReader(bytes.NewReader(kit.Init(0, 1000)), iotest.ErrReader(errors.New("it would wait here for ever")))
	var out, errs strings.Builder
	require.Zero(t, run([]string{"sdp", "-", "--pt=72"}, live, &out, &errs))
	require.Contains(t, out.String(), "RTP/AVP 72")
	require.Contains(t, errs.String(), "RTCP")
}

func TestDevices(t *testing.T) {
	k := kit.NewFakeKernel(t)
	out, errs, _ := hmpg(nil, "devices")
	require.Empty(t, out)
	require.Contains(t, errs, "no gamepad")
	for i, d := range []kit.Device{{Inert: true}, {Name: "Pad\x1b", Bluetooth: true}, {Guarded: true}} {
		k.Plug(i, &d)
	}
	out, errs, _ = hmpg(nil, "devices")
	require.Equal(t, "/dev/input/event1  \"Pad\\x1b\"  Bluetooth\n/dev/input/event2  \"\"  no permission\n", out)
	require.Contains(t, errs, "udev")
}
