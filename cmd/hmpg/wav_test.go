package main

import (
	"bytes"
	"fmt"
	"math"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"

	kit "github.com/gst-haptics/gst-hmpg/tests/testkit"
)

func tone(rate, frames int, hz float64) []int16 {
	return kit.Sampled(rate, frames, func(s float64) float64 { return 0.5 * math.Sin(2*math.Pi*hz*s) })
}

func riff(parts ...[]byte) []byte { return kit.Chunk("RIFF", []byte("WAVE"), kit.Join(parts...)) }

func TestEveryFormOfWAVGivesTheSameSignal(t *testing.T) {
	samples := tone(8000, 50_002, 90)
	for i := range samples {
		samples[i] &^= 0xff // so that 8 bits hold it
	}
	as := func(convert func(int16) []byte) (raw []byte) {
		for _, sample := range samples {
			raw = append(raw, convert(sample)...)
		}
		return kit.Chunk("data", raw)
	}
	format := func(tag, bits int) []byte { return kit.Chunk("fmt ", kit.WAVFormat(tag, 2, 8000, bits)) }
	stating := func(size uint32) []byte { return kit.Join([]byte("data"), kit.Little(size, samples)) }
	data, tags := kit.Chunk("data", kit.Little(samples)), kit.Chunk("LIST", []byte("INFOodd"))
	extensible := kit.Chunk("fmt ", kit.WAVFormat(0xfffe, 2, 8000, 32), kit.Little(uint16(22), uint16(32), uint32(3), uint16(3)), make([]byte, 14))
	floats := as(func(s int16) []byte { return kit.Little(float32(s) / 32768) })
	want := play(t, must(t, riff(format(1, 16), data), "encode"))
	require.Greater(t, kit.PSNR(samples, want), 47.0)
	for name, tc := range map[string]struct {
		file    []byte
		warning string
	}{
		"8 bits":       {riff(format(1, 8), as(func(s int16) []byte { return []byte{byte(s>>8) + 128} })), ""},
		"24 bits":      {riff(format(1, 24), as(func(s int16) []byte { return kit.Little(uint8(0), s) })), ""},
		"32 bits":      {riff(format(1, 32), as(func(s int16) []byte { return kit.Little(int16(0), s) })), ""},
		"float":        {riff(format(3, 32), floats), ""},
		"double":       {riff(format(3, 64), as(func(s int16) []byte { return kit.Little(float64(s) / 32768) })), ""},
		"extensible":   {riff(extensible, floats), ""},
		"more chunks":  {riff(tags, format(1, 16), tags, data, tags), ""},
		"length 0":     {riff(format(1, 16), stating(0)), ""},
		"from a pipe":  {riff(format(1, 16), stating(0x7fff0000), tags, kit.Signal{Rate: 8000, Channels: 2}.WAV()), ""},
		"a picture":    {riff(format(1, 16), stating(1<<32-1), kit.Chunk("id3 ", []byte("ID3"), bytes.Repeat([]byte{0x77}, 200_000))), ""},
		"other chunks": {riff(format(1, 16), stating(1<<32-1), kit.Chunk("iXML", []byte("<a/>")), kit.Chunk("(c) ", []byte("Ann"))), ""},
		"odd name":     {riff(format(1, 16), data, kit.Chunk("(c) ", []byte("Ann and Bob"))), ""},
		"RF64":         {riff(kit.Chunk("ds64", kit.Little(int64(0), int64(2*len(samples)))), format(1, 16), stating(1<<32-1), kit.Chunk("bext", make([]byte, 90_000))), ""},
		"states more":  {riff(format(1, 16), stating(900_000)), "ends sooner"},
		"states fewer": {riff(format(1, 16), stating(1001)), "more follow"},
	} {
		out, errs, _ := hmpg(tc.file, "encode", "-", "-o", "-")
		require.Equal(t, tc.warning == "", errs == "", "%s: %s", name, errs)
		require.Contains(t, errs, tc.warning)
		require.True(t, slices.Equal(want, play(t, []byte(out))), name)
	}
	for want, file := range map[string][]byte{"IMA ADPCM": riff(format(0x11, 4), data), "no fmt chunk": riff(data), "before its data": riff(format(1, 16))} {
		_, errs, code := hmpg(file, "encode", "-", "-o", "-")
		require.Equal(t, 1, code)
		require.Contains(t, errs, want)
	}
}

func TestResamplingKeepsTimeAndLetsNoAliasIn(t *testing.T) {
	for rate, to := range map[int]int{44100: 8000, 48000: 8000, 47999: 8000, 2800: 4000} {
		samples := tone(rate, rate, 250)
		for i, high := range tone(rate, rate*min(rate/9000, 1), 4400) {
			samples[i] += high / 2
		}
		out, errs, _ := hmpg(kit.Signal{Rate: rate, Channels: 1, Samples: samples}.WAV(), "encode", "-", "-o", "-", "--quality=90")
		require.Contains(t, errs, fmt.Sprintf("resampling from %d Hz to %d Hz", rate, to))
		got := play(t, []byte(out))
		require.Len(t, got, to)
		require.Greater(t, kit.PSNR(tone(to, to, 250)[100:to-100], got[100:to-100]), 80.0, rate)
	}
}

func TestFlagsForWAV(t *testing.T) {
	file := kit.Read(t, kit.Root("testdata", "signals", "taps.wav"))
	plain := must(t, file, "encode")
	require.Equal(t, plain, must(t, file, "encode", "--quality=50", "--unit-duration=128ms"))
	for _, flag := range []string{"--quality=30", "--bitrate=3000", "--dtx"} {
		require.Less(t, len(must(t, file, "encode", flag)), len(plain), flag)
	}
	for flag, want := range map[string]string{"--bitrate=1480": "written as silence", "--bitrate=900": "headers of 128ms units alone take 1472", "--unit-duration=20ms": "cannot last 20ms", "--quality=NaN": "outside"} {
		_, errs, _ := hmpg(file, "encode", "-", "-o", "-", flag)
		require.Contains(t, errs, want)
	}
}
