package elements_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/gst-haptics/gst-hmpg/tests/rig"
	kit "github.com/gst-haptics/gst-hmpg/tests/testkit"
)

const mono = s16 + ",layout=interleaved,rate=8000,channels=1"

func hum(frames int) []int16 {
	return kit.Sampled(8000, frames, func(s float64) float64 { return 0.5 * math.Cos(2*math.Pi*100*s) })
}

func roundTrip(t *testing.T) *rig.Harness {
	return rig.NewHarness(t, "hmpgenc name=it quality=90 ! rtphmpgpay ! rtphmpgdepay ! hmpgdec", mono, s16)
}

func requireClose(t *testing.T, want, got []int16) {
	t.Helper()
	require.Len(t, got, len(want))
	require.Greater(t, kit.PSNR(want, got), 80.0)
}

func TestEncoderKeepsEachSampleAtItsTime(t *testing.T) {
	piece, rest := hum(403), make([]int16, 397)
	for name, tc := range map[string]struct {
		second rig.Buffer
		want   []int16
	}{
		"wobble":      {rig.Buffer{PTS: 54 * ms}, slices.Concat(piece, piece)},
		"no time":     {rig.Buffer{PTS: rig.None}, slices.Concat(piece, piece)},
		"a gap":       {rig.Buffer{PTS: 100 * ms}, slices.Concat(piece, rest, piece)},
		"a small gap": {rig.Buffer{PTS: 54 * ms, Flags: rig.Discont}, slices.Concat(piece, rest[:29], piece)},
		"a long gap":  {rig.Buffer{PTS: 20 * time.Second}, slices.Concat(piece, make([]int16, 160_000-403), piece)},
		"an overlap":  {rig.Buffer{PTS: 25 * ms}, slices.Concat(piece, piece[203:])},
	} {
		t.Run(name, func(t *testing.T) {
			h := roundTrip(t)
			h.PushAt(0, kit.Little(piece))
			tc.second.Data = kit.Little(piece)
			require.Equal(t, "ok", h.Try(tc.second))
			requireClose(t, tc.want, signalOf(t, 0, h.EOS()))
			h.RequireWarnings()
		})
	}
}

func TestEncoderFollowsEvents(t *testing.T) {
	h := rig.NewHarness(t, "hmpgenc name=it dtx=true unit-duration=8000000 modality=force", mono, "")
	kinds := func(buffers []rig.Buffer) (text string) {
		for _, b := range buffers {
			text += fmt.Sprintf("%c%d ", "itps"[kit.Type(b.Data)], b.PTS/ms)
		}
		return text
	}
	h.SetLive()
	require.Equal(t, 8*ms, h.Latency())
	h.PushAt(time.Second, kit.Little(hum(64)))
	first := h.Pull()
	require.Equal(t, "i1000 t1000 ", kinds(first))
	require.EqualValues(t, rig.Header|rig.Discont, first[0].Flags)
	require.Contains(t, h.Child("it").Caps("src"), "modalities=(string)force")
	h.Gap(1008*ms, 16*ms)
	h.CustomUpstream(keyUnit)
	h.PushAt(1024*ms, kit.Little(hum(70)))
	require.Equal(t, "s1008 s1016 i1024 t1024 ", kinds(h.Pull()))

	h.NewCaps(s16 + ",layout=interleaved,rate=16000,channels=1")
	require.Equal(t, "i1032 t1032 ", kinds(h.Pull()), "the true length, and the rest")
	h.PushAt(1040*ms, kit.Little(hum(130)))
	require.Equal(t, "i1040 t1040 ", kinds(h.Pull()))
	require.Contains(t, h.Child("it").Caps("src"), "rate=(int)16000")

	h.Flush(5 * time.Second)
	h.PushAt(4996*ms, kit.Little(hum(192)))
	require.Equal(t, "i5000 t5000 i5008 ", kinds(h.EOS()))
	h.RequireWarnings()
}

func TestAHoleInLiveInputIsOneSilentUnit(t *testing.T) {
	h := rig.NewHarness(t, "hmpgenc", mono, "")
	h.SetLive()
	h.PushAt(0, kit.Little(hum(128)))
	h.PushAt(976*ms, kit.Little(hum(128)))
	got := h.Pull()
	require.Len(t, got, 4)
	require.Equal(t, kit.Silent(0, 960), got[2].Data)
}

func TestEncoderIsSteeredWhilePlaying(t *testing.T) {
	h, signal := rig.NewHarness(t, "hmpgenc name=it", mono, ""), kit.Read(t, kit.Root("testdata", "signals", "texture.wav"))[44:][:16384]
	size := func(property, value string) int {
		h.Child("it").Set(property, value)
		h.Push(signal)
		return len(rig.Bytes(h.Pull()))
	}
	require.Less(t, size("quality", "30"), size("quality", "80"))
	require.LessOrEqual(t, size("bitrate", "16000"), 2048)
	h.RequireWarnings()
	size("bitrate", "8000")
	h.RequireWarnings("alone take 11592; raise bitrate or unit-duration")
}

func TestEncoderNegotiates(t *testing.T) {
	p := rig.Launch(t, "audiotestsrc num-buffers=9 ! audio/x-raw,rate=48000,channels=2 ! audioconvert ! audioresample ! hmpgenc name=it ! hmpgdec ! %s", out)
	require.Len(t, rig.Bytes(p.Run()), 9*1024/6*2*4)
	require.Contains(t, p.Child("it").Caps("sink"), "rate=(int)8000")
	short := rig.Make(t, "hmpgenc")
	short.Set("unit-duration", "2000000")
	for rate, want := range map[int]bool{1000: true, 4000: false, 8000: true, 48000: false, 64000: true} {
		allowed, _ := short.Allows("sink", fmt.Sprint("audio/x-raw,channels=64,rate=", rate))
		require.Equal(t, want, allowed, rate)
	}
	rig.Launch(t, "audiotestsrc ! hmpgenc unit-duration=20000000 ! fakesink").Go(rig.Playing).Wait().RequireError("is 20ms, and must be")
}

func TestClipsThatFollowInRunningTimeAreGapless(t *testing.T) {
	clip := "audiotestsrc wave=square freq=0.01 volume=0.5 num-buffers=2 samplesperbuffer=404 ! " + mono + " ! c. "
	for _, way := range []string{"", "rtphmpgpay ! rtphmpgdepay !"} {
		p := rig.Launch(t, "concat name=c ! hmpgenc quality=90 ! %s hmpgdec ! %s ! %s %s", way, s16, out, strings.Repeat(clip, 3))
		requireClose(t, slices.Repeat([]int16{16384}, 3*808), kit.S16(rig.Bytes(p.Run())))
		p.RequireWarnings()
	}
}

func TestASegmentThatDoesNotFollowBeginsAnotherStream(t *testing.T) {
	for base, streams := range map[time.Duration]int{57 * ms: 1, 58 * ms: 2, 0: 2} {
		h := rig.NewHarness(t, "hmpgenc", mono, "")
		h.PushAt(0, kit.Little(hum(400)))
		h.NewSegment(time.Second, base)
		h.PushAt(time.Second, kit.Little(hum(400)))
		require.Len(t, slices.DeleteFunc(h.EOS(), func(b rig.Buffer) bool { return b.Flags&rig.Discont == 0 }), streams, base)
	}
}

func TestASteadySignalHasNoHoleWhereTimestampsWobbleOrDrift(t *testing.T) {
	const buffers, frames = 400, 80
	random, piece := rand.New(rand.NewPCG(21, 21)), kit.Little(slices.Repeat([]int16{16384}, frames))
	for name, tc := range map[string]struct {
		stamp  func(n time.Duration) time.Duration
		frames int
	}{
		"wobble": {func(n time.Duration) time.Duration { return n*10*ms + time.Duration(random.Int64N(int64(6*ms))) }, buffers * frames},
		"slow":   {func(n time.Duration) time.Duration { return n * 10_030 * time.Microsecond }, buffers * frames * 1003 / 1000},
		"fast":   {func(n time.Duration) time.Duration { return n * 9_970 * time.Microsecond }, buffers * frames * 997 / 1000},
	} {
		for _, way := range []string{"", "rtphmpgpay ! rtphmpgdepay !"} {
			h := rig.NewHarness(t, "hmpgenc quality=90 unit-duration=2000000 ! "+way+" hmpgdec", mono, s16)
			for n := range time.Duration(buffers) {
				h.PushAt(tc.stamp(n), piece)
			}
			got := kit.S16(rig.Bytes(h.EOS()))
			require.InDelta(t, tc.frames, len(got), 8, name)
			require.InDeltaSlice(t, []int16{16384, 16384}, []int16{slices.Min(got), slices.Max(got)}, 4, "%s %s", name, way)
		}
	}
}

func TestEncoderTakesTheRateThatDownstreamFixes(t *testing.T) {
	for tail, rate := range map[string]string{
		"haptics/hmpg,rate=16000": "16000", "rtphmpgpay ! application/x-rtp,clock-rate=16000": "16000", "haptics/hmpg,rate=[1000,5000]": "4000",
	} {
		p := rig.Launch(t, "audiotestsrc num-buffers=3 ! audio/x-raw,rate=48000 ! audioresample ! hmpgenc name=it ! %s ! %s", tail, out)
		p.Run()
		p.RequireWarnings()
		require.Contains(t, p.Child("it").Caps("sink"), "rate=(int)"+rate)
	}
	p := rig.Launch(t, "audiotestsrc num-buffers=3 ! %s ! hmpgenc ! rtphmpgpay ! application/x-rtp,clock-rate=16000 ! %s", mono, out)
	require.NotEmpty(t, p.Run(), "a clock rate is only preferred")
}
