package elements_test

import (
	"fmt"
	"maps"
	"strings"
	"testing"

	"github.com/go-gst/go-gst/gst"
	"github.com/stretchr/testify/require"

	"github.com/gst-haptics/gst-hmpg/caps"
	"github.com/gst-haptics/gst-hmpg/fmtp"
	"github.com/gst-haptics/gst-hmpg/tests/rig"
	kit "github.com/gst-haptics/gst-hmpg/tests/testkit"
)

func stating(version, profile string, level byte) []byte {
	return kit.Init(0, 1000, kit.Experience(version, profile, level))
}

func params(t *testing.T, text string) fmtp.Params {
	p, ignored, err := caps.Params(gst.NewCapsFromString(text))
	require.NoError(t, err)
	require.Empty(t, ignored)
	return p
}

func sender(t *testing.T, allowed string) *rig.Harness {
	return rig.NewHarness(t, "hmpgparse ! rtphmpgpay name=it", "haptics/hmpg", "application/x-rtp,"+allowed)
}

func TestTheRFCsExampleDrivesBothElements(t *testing.T) {
	example, _, err := caps.FromSDP("a=fmtp:115 profile=main;lvl=1;ver=2025", 115, 8000)
	require.NoError(t, err)
	p := rig.Launch(t, "hmpgtestsrc num-buffers=5 ! rtphmpgpay name=pay ! %s ! rtphmpgdepay name=depay ! %s", example, out)
	require.Len(t, p.Run(), 5)
	require.Contains(t, p.Child("pay").Caps("src"), "payload=(int)115")
	require.Equal(t, "haptics/hmpg, parsed=(boolean)true, timescale=(int)1000, profile=(string)main, lvl=(int)1, "+
		"ver=(string)2025, modalities=(string)vibrotactile", p.Child("depay").Caps("src"))
}

func TestParametersSurviveGStreamersSDP(t *testing.T) {
	kit.EachStream(t, func(t *testing.T, f kit.File) {
		p := rig.Launch(t, "filesrc location=%s ! hmpgparse name=parse ! rtphmpgpay name=pay ! fakesink", f.Path).Go(rig.Paused).Settle()
		want := params(t, p.Child("parse").Caps("src"))
		require.NotZero(t, want.Profile)
		sdp, back := rig.ThroughSDP(t, p.Child("pay").Caps("src"))
		require.Contains(t, sdp, "m=haptics")
		require.Equal(t, want, params(t, back))
		require.Equal(t, f.Expected(t).Params(), maps.Collect(want.All()))
		require.Regexp(t, `HMPG/`+fmt.Sprint(f.Expected(t).ClockRate)+`\s`, sdp)
	})
}

func TestCapsPackage(t *testing.T) {
	p, _, _ := fmtp.Parse("lvl=1;maxlod=0;bodypartmask=4294967295;modalities=wind,vibrotactile texture;silencesupp=1")
	require.Equal(t, `haptics/hmpg, parsed=(boolean)true, timescale=(int)1000, lvl=(int)1, maxlod=(int)0, `+
		`modalities=(string)"vibrotactile\ texture\,wind", bodypartmask=(uint)4294967295`, caps.Haptics(p, 1000, 0).String())
	require.Equal(t, p, params(t, caps.RTP(p, 96, 8000).String()))
	require.Equal(t, p, params(t, `application/x-rtp,LVL=1,maxlod=0,bodypartmask=4294967295,silencesupp=true,modalities="Wind , Vibrotactile Texture"`))

	defaults, _, err := caps.FromSDP("", 96, 8000)
	require.NoError(t, err)
	require.Equal(t, "profile=main;lvl=2;ver=2025;silencesupp=0", params(t, defaults.String()).String())
	_, _, err = caps.Params(gst.NewCapsFromString("audio/x-raw"))
	require.ErrorContains(t, err, "audio/x-raw")
}

func TestPayloaderRepeatsDownstreamsSpelling(t *testing.T) {
	for allowed, want := range map[string]string{
		`profile="Simple Parametric"`:     `profile=(string)"Simple\ Parametric"`,
		"Profile=MAIN":                    "Profile=(string)MAIN",
		"lvl=2":                           "lvl=(int)2",
		"lvl=[1,2]":                       "lvl=(int)1",
		"ver=2025":                        "ver=(int)2025",
		"modalities=wind":                 "modalities=(string)wind",
		"bodypartmask=(string)4294967295": "bodypartmask=(string)4294967295",
		"payload=35":                      "payload=(int)35",
		"media=audio":                     "media=(string)audio",
		"lvl=(string)3;application/x-rtp": "lvl=(string)1",
	} {
		h := sender(t, allowed)
		h.Push(kit.Init(0, 1000, kit.Experience("2025", "Simple Parametric", 1), kit.Perception(6, 0)))
		got := h.Child("it").Caps("src")
		require.Contains(t, got, want)
		require.Equal(t, 1, strings.Count(strings.ToLower(got), "profile="))
		h.RequireWarnings()
	}
}

func TestPayloaderRefusesByName(t *testing.T) {
	for allowed, want := range map[string][]string{
		"lvl=1":                     {"lvl=2", "lvl=1"},
		"profile=simple-parametric": {"profile=main", "profile=simple-parametric"},
		"ver=(string)2027":          {"ver=2023", "ver=2027"},
		"profile=high":              {`profile="high"`},
	} {
		h := sender(t, allowed)
		require.Equal(t, "not-negotiated", h.Try(rig.Buffer{Data: stating("2023", "Main", 2)}))
		h.RequireError(append(want, "it: ")...)
	}
}

func TestTheDraftYearNegotiatesWithTheFirstEditionAndWarns(t *testing.T) {
	for stream, peer := range map[string]string{"2023": "2025", "2025": "2023"} {
		h := sender(t, "ver=(string)"+peer)
		h.Push(stating(stream, "Main", 1), a)
		require.Equal(t, peer, params(t, h.Child("it").Caps("src")).Version)
		warnings, _ := h.Messages()
		require.Contains(t, strings.Join(warnings, "\n"), "it: the stream has the version "+stream+" and the caps have ver="+peer)
	}
}

func TestBindingParametersStay(t *testing.T) {
	h := payloader(t, "")
	h.Push(stating("2025", "Main", 1), a, kit.Init(0, 1000, kit.Experience("", "Simple Parametric", 1), kit.Perception(9, 0)))
	require.Equal(t, "profile=main;lvl=1;ver=2025;modalities=force", params(t, h.Child("it").Caps("src")).String())

	h.Allow("application/x-rtp,maxfreq=(string)250,silencesupp=(string)1,lvl={2,1}")
	h.Push(a)
	require.Equal(t, "profile=main;lvl=1;ver=2025;modalities=force;maxfreq=250;silencesupp=1", params(t, h.Child("it").Caps("src")).String())
	h.RequireWarnings()

	require.Equal(t, "not-negotiated", h.Try(rig.Buffer{Data: stating("2025", "Main", 2)}))
	h.RequireError("lvl=2", "lvl=1")

	h = payloader(t, "")
	h.Push(stating("2025", "Main", 1))
	h.Allow("application/x-rtp,lvl=2")
	require.Equal(t, "not-negotiated", h.Try(rig.Buffer{Data: a}))
	h.RequireError("lvl=2", "lvl=1")
}

func TestClockRate(t *testing.T) {
	sampled := func(rate int64) []byte { return kit.Init(0, 1000, kit.Perception(6, rate)) }
	h := payloader(t, "")
	h.Push(sampled(16000), a, sampled(8000), a)
	require.Contains(t, h.Child("it").Caps("src"), "clock-rate=(int)16000")
	require.EqualValues(t, 1600, packets(t, h.Pull())[3].timestamp)
	h.RequireWarnings("8000 Hz, but clock-rate is 16000")

	h = rig.NewHarness(t, "rtphmpgpay name=pay ! application/x-rtp,clock-rate=44100 ! rtphmpgdepay name=depay", parsed, "")
	h.Push(sampled(16000), a)
	h.RequireWarnings("pay: the stream is sampled at 16000 Hz", "depay: the stream is sampled at 16000 Hz")
}

func TestDepayloaderCaps(t *testing.T) {
	h := rig.NewHarness(t, "rtphmpgdepay name=it",
		`application/x-rtp,media=video,encoding-name=hmpg,clock-rate=8000,lvl=2,maxfreq=300,minfreq=low,silencesupp=1`, "")
	h.Push(stream(stating("", "", 1))...)
	require.Equal(t, "haptics/hmpg, parsed=(boolean)true, timescale=(int)1000, profile=(string)main, lvl=(int)1, "+
		"ver=(string)2025, maxfreq=(int)300", h.Child("it").Caps("src"))
	h.RequireWarnings(`minfreq="low"`)

	h.NewCaps(rtpCaps + ",lvl=7")
	h.RequireError(`lvl="7"`)
}

func TestACapsfilterRefusesAProfileOrLevel(t *testing.T) {
	for filter, refusal := range map[string]string{"lvl=1": "lvl=2 is needed, but lvl=1", "profile=simple-parametric": "profile=main", "ver=2025,profile=Main": ""} {
		h := rig.NewHarness(t, "rtphmpgdepay ! haptics/hmpg,"+filter+" ! identity", rtpCaps, "")
		flow := h.Try(rig.Buffer{Data: stream(stating("2025", "Main", 2))[0]})
		if require.Equal(t, refusal == "", flow == "ok", filter); refusal != "" {
			require.Equal(t, "not-negotiated", flow)
			h.RequireError(refusal)
		}
	}
}

func TestCapsQueries(t *testing.T) {
	const pay, depay = "appsrc ! rtphmpgpay name=it ! application/x-rtp,", "appsrc ! rtphmpgdepay name=it ! haptics/hmpg,"
	for _, tc := range []struct{ line, pad, allowed, refused string }{
		{pay + "lvl=1", "sink", parsed + ",lvl=1", parsed + ",lvl=2"},
		{pay + `profile="Simple Parametric"`, "sink", parsed + ",profile=simple-parametric", parsed + ",profile=main"},
		{pay + "profile=main,ver=2025", "sink", parsed + ",profile=simple-parametric", parsed + ",ver=(string)2027"},
		{"appsrc ! haptics/hmpg,lvl=2 ! rtphmpgpay name=it", "src", rtpCaps + ",lvl=(string)2", rtpCaps + ",lvl=(string)1"},
		{depay + "lvl=1", "sink", rtpCaps + ",lvl=(string)1", rtpCaps + ",lvl=(string)2"},
		{"appsrc ! " + rtpCaps + ",lvl=1 ! rtphmpgdepay name=it", "src", parsed + ",lvl=1", parsed + ",lvl=2"},
	} {
		it := rig.Launch(t, "%s ! fakesink", tc.line).Child("it")
		for candidate, want := range map[string]bool{tc.allowed: true, tc.refused: false} {
			filtered, unfiltered := it.Allows(tc.pad, candidate)
			require.Equal(t, []bool{want, want}, []bool{filtered, unfiltered}, "%s: %s", tc.line, candidate)
		}
	}
}

func TestTypedParametersLinkAndPlay(t *testing.T) {
	p := rig.Launch(t, `hmpgtestsrc num-buffers=3 ! rtphmpgpay ! application/x-rtp,lvl=1,ver=2025,profile=Main,bodypartmask=4294967295`+
		` ! rtpjitterbuffer ! rtphmpgdepay name=it ! haptics/hmpg,lvl=1,ver=2025,profile=main ! %s`, out)
	require.Len(t, p.Run(), 3)
	require.Contains(t, p.Child("it").Caps("src"), "bodypartmask=(uint)4294967295")
	p.RequireWarnings()
}
