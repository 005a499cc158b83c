package elements_test

import (
	"math"
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/gst-haptics/gst-hmpg/tests/rig"
	kit "github.com/gst-haptics/gst-hmpg/tests/testkit"
)

const s16 = "audio/x-raw,format=S16LE"

func decoder(t *testing.T, properties string) *rig.Harness {
	return rig.NewHarness(t, "hmpgdec name=it "+properties, parsed, s16)
}

// signalOf returns the samples of buffers, which must follow one another from a time on.
func signalOf(t *testing.T, from time.Duration, buffers []rig.Buffer) []int16 {
	t.Helper()
	for _, b := range buffers {
		require.Equal(t, from, b.PTS)
		if from += b.Duration; b.Gap {
			require.Equal(t, make([]byte, len(b.Data)), b.Data)
		}
	}
	return kit.S16(rig.Bytes(buffers))
}

func taps(frames int, at ...time.Duration) []int16 {
	return kit.Sampled(8000, frames, func(s float64) (sum float64) {
		for _, start := range at {
			sum += kit.Pulse(1, s-start.Seconds())
		}
		return sum
	})
}

func TestDecoderPlaysTheCasesFromAFileAndOverRTP(t *testing.T) {
	for _, f := range kit.Glob(t, "effects/*.hmpg") {
		for _, way := range []string{"", "rtphmpgpay ! rtphmpgdepay !"} {
			p := rig.Launch(t, "filesrc location=%s ! hmpgparse ! %s hmpgdec ! %s ! %s", f.Path, way, s16, out)
			kit.RequireSamples(t, kit.ReadWAV(f.Beside(t, ".wav")).Samples, signalOf(t, 0, p.Run()))
			p.RequireWarnings()
		}
	}
}

func TestDecoderNegotiates(t *testing.T) {
	path := kit.Write(t, kit.Playable(3, kit.Transient), kit.Tap(100, 2))
	wide := kit.Write(t, kit.Playable(44, kit.Transient), kit.Tap(100, 43))
	for _, tc := range []struct {
		path, downstream, caps string
		bytes                  int
	}{
		{path, "identity", "format=(string)F32LE, layout=(string)interleaved, rate=(int)8000, channels=(int)3", 9600},
		{path, s16 + ",rate=44100", "rate=(int)44100", 26460},
		{path, "audioconvert ! audioresample ! " + s16 + ",rate=48000,channels=2", "rate=(int)48000", 19200},
		{path, "deinterleave name=d d.src_2", "channel-mask=(bitmask)0x0000000000000007", 3200},
		{wide, "audioconvert ! audio/x-raw,format=S32LE", "channels=(int)44", 140800},
		{wide, "deinterleave name=d d.src_43", "channels=(int)44", 3200},
	} {
		p := rig.Launch(t, "filesrc location=%s ! hmpgparse ! hmpgdec name=it ! %s ! %s", tc.path, tc.downstream, out)
		got := rig.Bytes(p.Run())
		p.RequireWarnings()
		require.Len(t, got, tc.bytes, tc.downstream)
		require.NotZero(t, slices.Max(got), tc.downstream)
		require.Contains(t, p.Child("it").Caps("src"), tc.caps)
	}
	rig.Launch(t, "filesrc location=%s ! hmpgparse ! hmpgdec ! audio/x-raw,channels=2 ! %s", path, out).Go(rig.Playing).Wait().
		RequireError("3 channels", "audioconvert")
}

func TestDecoderRenegotiates(t *testing.T) {
	h := decoder(t, "lookahead=0")
	h.Push(kit.Playable(1, kit.Transient), kit.Tap(30, 0), kit.Playable(2, kit.Transient), kit.Silent(0, 10))
	require.Contains(t, h.Child("it").Caps("src"), "channels=(int)2")
	h.Allow(s16 + ",rate=16000")
	h.Push(kit.Silent(0, 10))
	require.Len(t, signalOf(t, 0, h.EOS()), 240+2*80+2*160)
}

func TestDecoderLimitsAndPicks(t *testing.T) {
	h := decoder(t, "max-amplitude=0.25")
	h.Push(kit.Playable(1, kit.Transient), kit.Tap(30, 0), kit.Tap(30, 9), []byte("junk"))
	got := signalOf(t, 0, h.EOS())
	require.Equal(t, []int16{-8192, 8192}, []int16{slices.Min(got), slices.Max(got)})
	h.RequireWarnings("no such band")
	require.Equal(t, map[string]int{"units": 3, "invalid": 2}, h.Child("it").Counters())

	file := kit.Load(t, "multi-perception-avatars-devices").Path
	p := rig.Launch(t, "filesrc location=%s ! hmpgparse ! hmpgdec name=it perception=0 ! %s", file, out)
	p.Run()
	require.Contains(t, p.Child("it").Caps("src"), "channels=(int)2")
	rig.Launch(t, "filesrc location=%s ! hmpgparse ! hmpgdec perception=9 ! %s", file, out).Go(rig.Playing).Wait().RequireError("no perception 9")
}

func TestDecoderSeeksAndClips(t *testing.T) {
	path := kit.Write(t, kit.Playable(1, kit.Transient), slices.Repeat(kit.Tap(100, 0), 20))
	p := rig.Launch(t, "filesrc location=%s ! hmpgparse ! hmpgdec ! %s ! %s", path, s16, out).Go(rig.Paused).Settle()
	require.True(t, p.Seek(1, rig.Flush, 500*ms, 610*ms))
	kit.RequireSamples(t, taps(880, 0, 100*ms), signalOf(t, 500*ms, p.Run()))

	h := decoder(t, "")
	h.Push(kit.Playable(1, kit.Transient), kit.Tap(100, 0))
	h.Flush(time.Second + 10*ms)
	h.PushAt(time.Second, kit.Tap(30, 0))
	kit.RequireSamples(t, taps(160, -10*ms), signalOf(t, time.Second+10*ms, h.EOS()))
}

func TestDecoderStreamsHoursOfSilenceInSmallBuffers(t *testing.T) {
	p := rig.Launch(t, "filesrc location=%s ! hmpgparse ! hmpgdec ! %s max-buffers=2", kit.Write(t, kit.Init(0, 1), kit.Silent(0, 1<<24-1)), out)
	for _, b := range p.Go(rig.Playing).Pull("out", 20) {
		require.Equal(t, make([]byte, 4000), b.Data)
	}
}

func TestDecoderLatency(t *testing.T) {
	for _, tc := range []struct {
		properties string
		band       int64
		want       time.Duration
	}{{"", kit.Transient, 0}, {"", kit.Wavelet, 0}, {"", kit.Vectorial, 32 * ms}, {"lookahead=7000000", kit.Wavelet, 7 * ms}} {
		h := decoder(t, tc.properties)
		require.Zero(t, h.Latency())
		h.SetLive()
		h.PushAt(0, kit.Playable(1, tc.band))
		require.Equal(t, tc.want, h.Latency())
	}
}

func TestALateKeyframeIsCountedAndNamesTheCure(t *testing.T) {
	h := decoder(t, "lookahead=0")
	h.Push(kit.Playable(1, kit.Curve), kit.Ramp(10, 0, 0, 0), kit.Silent(1, 10), kit.Ramp(10, -20, 25, 255), kit.Silent(1, 10), kit.Ramp(10, -40, 45, 0))
	h.RequireWarnings("at least 20ms, and has 0s; raise lookahead, or rewrite the stream to need none: hmpg encode")
	require.Equal(t, 2, h.Child("it").Counters()["keyframes-late"])
}

// crankTo rings alarms until the clock has reached a time.
func crankTo(h *rig.Harness, until time.Duration) {
	for h.Crank() < until {
	}
	h.Settle()
}

func TestLiveDecoderPlaysOnWhenInputStops(t *testing.T) {
	h := decoder(t, "")
	h.SetLive()
	h.PushAt(0, kit.Playable(1, kit.Transient))
	h.PushAt(0, kit.Tap(2, 0))
	crankTo(h, 100*ms)
	buffers := h.Pull()
	got := signalOf(t, 0, buffers)
	require.GreaterOrEqual(t, len(got), 8*80)
	kit.RequireSamples(t, taps(len(got), 0), got)
	require.True(t, buffers[len(buffers)-1].Gap)

	// Ten minutes later come the filler and a tap.
	const later = 10 * time.Minute
	h.SetTime(later)
	h.Crank()
	h.Settle()
	h.PushAt(2*ms, kit.Silent(0, 599_998))
	silence := signalOf(t, time.Duration(len(got))*time.Second/8000, h.Pull())
	require.Equal(t, 8000*600, len(got)+len(silence))
	h.PushAt(later, kit.Tap(30, 0))
	crankTo(h, later+ms)
	kit.RequireSamples(t, taps(240, 0), signalOf(t, later, h.Pull())[:240])
	h.RequireWarnings()
}

func TestLiveUnitsOfOneTimePlayTogether(t *testing.T) {
	h := decoder(t, "")
	h.SetLive()
	for _, u := range [][]byte{kit.Playable(2, kit.Transient), kit.Tap(30, 0), kit.Tap(30, 1)} {
		h.PushAt(0, u)
	}
	crankTo(h, ms)
	got := signalOf(t, 0, h.Pull())
	require.Equal(t, []int16{32767, 32767}, got[44:46])
}

func TestALiveUnitWaitsForOthersWithOnlyItsOwnSamples(t *testing.T) {
	h := decoder(t, "")
	h.SetLive()
	h.PushAt(0, kit.Playable(1, kit.Curve))
	h.PushAt(0, kit.Ramp(100, 0, 0, 9, 200, 9))
	h.SetTime(100 * ms)
	h.PushAt(100*ms, kit.Ramp(100, -100, 300, 9))
	require.Len(t, signalOf(t, 0, h.Pull()), 800)
}

func TestALiveUnitWithAWrongDurationCostsOnlyItself(t *testing.T) {
	h := decoder(t, "")
	h.SetLive()
	h.PushAt(0, kit.Playable(1, kit.Transient))
	h.PushAt(0, kit.Tap(30_000, 0))
	crankTo(h, 90*ms)
	h.PushAt(120*ms, kit.Tap(30, 0))
	kit.RequireSamples(t, taps(1200, 0, 120*ms), signalOf(t, 0, h.EOS()))
	h.RequireWarnings()
}

func TestUnitsOfOneRTPTimestampPlayTogetherWithoutAJitterBuffer(t *testing.T) {
	h := rig.NewHarness(t, "rtphmpgdepay ! hmpgdec", rtpCaps, s16)
	for i, u := range [][]byte{kit.Playable(2, kit.Transient), kit.Tap(30, 0), kit.Tap(30, 1)} {
		h.PushAt(time.Duration(i)*time.Microsecond, kit.RTP(1, uint16(i), 0, kit.Single(u)))
	}
	require.Equal(t, []int16{32767, 32767}, signalOf(t, 0, h.EOS())[44:46])
}

func TestAResamplerDoesNotStretchTheGaps(t *testing.T) {
	h := rig.NewHarness(t, "hmpgdec lookahead=0 ! audioconvert ! audioresample", parsed, s16+",rate=48000")
	h.PushAt(0, kit.Playable(1, kit.Transient))
	for at := time.Duration(0); at < time.Second; at += 200 * ms {
		h.PushAt(at, kit.Tap(30, 0))
		h.Gap(at+30*ms, 170*ms)
	}
	kit.RequireSamples(t, kit.Sampled(48000, 48000, func(s float64) float64 { return kit.Pulse(1, math.Mod(s+1e-12, 0.2)) }), signalOf(t, 0, h.EOS()))
}

func TestAMixerCarriesOnBesideADeadSender(t *testing.T) {
	p := rig.Launch(t, "hmpgtestsrc is-live=true ! valve name=valve ! hmpgdec ! audiomixer latency=200000000 ! %s ! %s", s16, out).Go(rig.Playing)
	require.NotEmpty(t, p.Pull("out", 10))
	p.Child("valve").Set("drop", "true")
	rest := p.Pull("out", 100)
	require.Len(t, rest, 100)
	require.Zero(t, slices.Max(rig.Bytes(rest[90:])))
}
