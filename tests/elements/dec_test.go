package elements_test

import (
	"math"
	"slices"
	"strings"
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
			p.RequireWarnings(ownWarnings[f.Name]...)
		}
	}
}

// ownWarnings are those that a stream has however it is played.
var ownWarnings = map[string][]string{"gain-and-channels": {"the gain of channel 1 takes it to"}}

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
	}{{"", kit.Transient, ms}, {"", kit.Wavelet, ms}, {"", kit.Vectorial, 33 * ms}, {"lookahead=7000000", kit.Wavelet, 8 * ms}} {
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

func TestALimitActsOnTheNextBufferOfOneLongUnit(t *testing.T) {
	path := kit.Write(t, kit.Playable(1, kit.Curve), kit.Steady(30_000, 30_000))
	p := rig.Launch(t, "filesrc location=%s ! hmpgparse ! hmpgdec name=it ! %s ! %s max-buffers=1", path, s16, out).Go(rig.Playing)
	require.EqualValues(t, 32767, slices.Min(kit.S16(rig.Bytes(p.Pull("out", 3)))))
	p.Child("it").Set("max-amplitude", "0")
	const inTheSink = 2 // One buffer waits in its queue, and one at its pad.
	require.Zero(t, slices.Max(rig.Bytes(p.Pull("out", 20)[inTheSink:])))
}

// Nothing marks the end of this file's first effect, so only a pass through the file shows that it has one.
func TestAFileIsHeldBackOnlyByWhatItNeeds(t *testing.T) {
	path := kit.Write(t, kit.Playable(1, kit.Curve), kit.Ramp(100, 0, 0, 255, 50, 255), slices.Repeat(quiet, 300))
	rig.Launch(t, "filesrc location=%s ! hmpgparse ! tee name=t ! queue ! hmpgdec ! identity drop-buffer-flags=discont ! fakesink"+
		" t. ! queue ! fakesink", path).Go(rig.Paused).Settle()
}

func TestTheDecoderPlaysEveryStreamAsTheCommandDoes(t *testing.T) {
	kit.EachStream(t, func(t *testing.T, f kit.File) {
		const format = s16 + ",rate=1000"
		want := rig.Bytes(rig.Launch(t, "filesrc location=%s ! hmpgparse ! hmpgdec lookahead=60000000000 ! %s ! %s", f.Path, format, out).Run())
		for _, mode := range []string{"", pushMode} {
			p := rig.Launch(t, "filesrc location=%s ! %s hmpgparse ! hmpgdec ! %s ! %s", f.Path, mode, format, out)
			kit.RequireSamples(t, kit.S16(want), signalOf(t, 0, p.Run()))
			p.RequireWarnings()
		}
	})
}

func TestAnAccurateSeekGivesTheSamplesOfAStraightPlay(t *testing.T) {
	for _, f := range slices.Concat(kit.Glob(t, "effects/*.hmpg"), kit.Glob(t, "*.hmpg")) {
		line := "filesrc location=" + f.Path + " ! hmpgparse ! hmpgdec name=it ! " + s16 + ",rate=8000 ! " + out
		straight := rig.Launch(t, "%s", line).Run()
		last := straight[len(straight)-1]
		length, want := last.PTS+last.Duration, signalOf(t, 0, straight)
		for _, target := range []time.Duration{(length / 3).Truncate(ms) + 125*time.Microsecond, (length * 3 / 4).Truncate(ms)} {
			p := rig.Launch(t, "%s", line).Go(rig.Paused).Settle()
			require.True(t, p.Seek(1, rig.Flush|rig.Accurate, target, -1))
			channels := int64(len(want)) * int64(time.Second) / int64(length) / 8000
			t.Run(f.Name, func(t *testing.T) {
				kit.RequireSamples(t, want[channels*int64(target)*8000/int64(time.Second):], signalOf(t, target, p.Run()))
			})
			warnings, _ := p.Go(rig.Null).Messages()
			p.RequireWarnings(ownWarnings[f.Name][:min(len(warnings), len(ownWarnings[f.Name]))]...) // The cause may lie before the target.
		}
	}
}

func TestAPayloaderBesideADecoderSendsNoPreRoll(t *testing.T) {
	path := kit.Write(t, kit.Playable(1, kit.Transient), slices.Repeat(kit.Tap(100, 0), 9))
	p := rig.Launch(t, "filesrc location=%s ! hmpgparse ! tee name=t ! queue ! hmpgdec ! fakesink t. ! queue ! rtphmpgpay ! rtphmpgdepay ! %s", path, out)
	require.True(t, p.Go(rig.Paused).Settle().Seek(1, rig.Flush|rig.Accurate, 650*ms, -1))
	require.Equal(t, []int64{700, 800}, kit.StatedTimes(t, rig.Bytes(p.Run())))
}

func TestMetasStayAtTheirTimesThroughTheCodec(t *testing.T) {
	h := rig.NewHarness(t, "hmpgenc ! hmpgdec", mono, s16)
	for n := range uint64(40) {
		b := rig.Buffer{Data: kit.Little(hum(128)), PTS: time.Duration(n) * 16 * ms}
		if n%13 == 3 {
			b.Metas = []uint64{n}
		}
		h.Try(b)
	}
	got := map[time.Duration][]uint64{}
	for _, b := range h.EOS() {
		if b.Metas != nil {
			got[b.PTS] = b.Metas
		}
	}
	require.Equal(t, map[time.Duration][]uint64{48 * ms: {3}, 256 * ms: {16}, 464 * ms: {29}}, got)
}

func TestAGapPrerollsAfterAFlushAndKeepsTheStreamsFormat(t *testing.T) {
	h := rig.NewHarness(t, "hmpgdec name=it", withHeader(kit.Playable(3, kit.Transient)), s16)
	h.Gap(0, time.Second)
	require.Contains(t, h.Child("it").Caps("src"), "channels=(int)3")
	h.PushAt(time.Second, kit.Tap(30, 0))
	h.Flush(0)
	h.Gap(0, time.Second)
	down, _ := h.Events()
	require.Equal(t, 2, strings.Count(down, "GstEventGap"))
	h.RequireWarnings()
}
