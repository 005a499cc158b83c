package elements_test

import (
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/gst-haptics/gst-hmpg/internal/pcm"
	"github.com/gst-haptics/gst-hmpg/tests/rig"
	kit "github.com/gst-haptics/gst-hmpg/tests/testkit"
)

func kilohertz(format string, channels int) string {
	return fmt.Sprintf("audio/x-raw,format=%s,layout=interleaved,rate=1000,channels=%d", format, channels)
}

func floatsOf(buffers []rig.Buffer) []float32 {
	return pcm.Layout{}.AppendSamples(nil, rig.Bytes(buffers))
}

func TestValuesComeBackInTheirOwnUnitsAt1kHz(t *testing.T) {
	var signal []float32
	for n := range 301 {
		signal = append(signal, 0.2, float32(300*math.Sin(float64(n)/20)))
	}
	for _, unit := range []time.Duration{2 * ms, 4 * ms, 8 * ms, 16 * ms} {
		h := rig.NewHarness(t, fmt.Sprintf("hmpgenc modality=force full-scale=40,300 unit-duration=%d ! rtphmpgpay name=pay ! rtphmpgdepay "+
			"! hmpgdec name=it physical=true", unit), kilohertz("F32LE", 2), "")
		h.PushAt(0, kit.Little(signal))
		got := floatsOf(h.EOS())
		require.Len(t, got, len(signal))
		for i := range signal {
			require.InDelta(t, signal[i], got[i], []float64{0.02, 0.45}[i%2], "sample %d in units of %v", i, unit)
		}
		require.Contains(t, h.Child("it").Caps("src"), "rate=(int)1000")
		require.Contains(t, h.Child("pay").Caps("src"), "clock-rate=(int)1000")
		h.RequireWarnings()
	}
}

func TestAShortUnitLeavesWithItsLastSample(t *testing.T) {
	h := rig.NewHarness(t, "hmpgenc unit-duration=2000000", kilohertz("F32LE", 1), "")
	h.SetLive()
	require.Equal(t, 2*ms, h.Latency())
	h.PushAt(0, kit.Little([]float32{0.1, 0.2}))
	require.Equal(t, kit.TypeTemporal, kit.Type(h.Pull()[1].Data))
}

func TestTheLimitsOfPhysicalValues(t *testing.T) {
	for _, c := range []struct {
		encoder, decoder, format string
		input                    any
		want                     float32
		warnings                 []string
	}{
		{"full-scale=40", "max-amplitude=0.25", "F32LE", []float32{20}, 10, nil},
		{"full-scale=40", "", "S16LE", []int16{16384}, 20, nil},
		{"full-scale=40 quality=50", "", "F32LE", []float32{0.02}, 0, nil},
		{"full-scale=40", "", "F32LE", []float32{-40.5}, -40, []string{"channel 0 reaches -40.5 at 0.000 s, and its full scale is 40"}},
		{"", "", "F32LE", []float32{20}, 1, []string{"set full-scale to the range", "states no full scale"}},
	} {
		h := rig.NewHarness(t, fmt.Sprintf("hmpgenc modality=force %s ! hmpgdec physical=true %s", c.encoder, c.decoder), kilohertz(c.format, 1), "")
		h.PushAt(0, kit.Little(c.input))
		require.InDeltaSlice(t, []float32{c.want}, floatsOf(h.EOS()), 0.015, c.encoder)
		h.RequireWarnings(c.warnings...)
	}
	h := rig.NewHarness(t, "hmpgenc modality=force full-scale=40 ! hmpgdec physical=true", kilohertz("F32LE", 1), s16)
	h.Try(rig.Buffer{Data: make([]byte, 64)})
	h.RequireError("as physical values are")
}

func TestTheEncoderKeepsALevelThroughWhatItsSourceMisses(t *testing.T) {
	h := rig.NewHarness(t, "hmpgenc modality=force unit-duration=4000000 ! hmpgdec", kilohertz("F32LE", 1), "")
	h.PushAt(0, kit.Little([]float32{0.5, float32(math.NaN()), 0.5}))
	h.PushAt(50*ms, kit.Little([]float32{0.02, 0.02}))
	h.Gap(52*ms, 8*ms)
	h.PushAt(60*ms, kit.Little(append([]float32{0.5}, slices.Repeat([]float32{float32(math.Inf(1))}, 400)...)))
	values := floatsOf(h.EOS())
	for at, want := range map[int]float64{1: 0.5, 2: 0.5, 26: 0.26, 50: 0.02, 52: 0, 59: 0, 310: 0.5, 360: 0.25, 410: 0, 460: 0} {
		require.InDelta(t, want, values[at], 0.002, "at %d ms", at)
	}
	h.RequireWarnings("the input lacks values of a level")
}

func TestALiveDecoderFlagsWhatItHoldsAndTellsOfItsSender(t *testing.T) {
	encoder := rig.NewHarness(t, "hmpgenc modality=force full-scale=40 unit-duration=4000000", kilohertz("F32LE", 1), "")
	encoder.PushAt(0, kit.Little(slices.Repeat([]float32{20}, 100)))
	encoder.PushAt(time.Second, kit.Little(slices.Repeat([]float32{20}, 100))) // The source has stalled.
	h := rig.NewHarness(t, "hmpgdec name=it physical=true ramp=100000000", parsed, "")
	h.SetUpstreamLatency(8 * ms)
	h.NewSegment(0, 0)
	var output []rig.Buffer
	take := func(_ time.Duration, buffers []rig.Buffer) { output = append(output, buffers...) }
	for i, b := range encoder.Pull() {
		if i > 0 {
			h.PassTo(b.PTS+4*ms, take)
		}
		require.Equal(t, "ok", h.Try(b))
	}
	output = append(output, h.EOS()...)
	values := floatsOf(output)
	for at, want := range map[int]float64{99: 20, 349: 20, 399: 10, 449: 0, 999: 0, 1024: 10, 1099: 20, 1149: 10, 1199: 0} {
		require.InDelta(t, want, values[at], 0.05, "at %d ms", at)
	}
	for _, b := range output {
		end := b.PTS + b.Duration
		if real := end <= 100*ms || b.PTS > 1050*ms && end <= 1100*ms; real || b.PTS < 1049*ms || b.PTS >= 1100*ms {
			require.Equal(t, !real, b.Flags&rig.Corrupted != 0, "at %v", b.PTS)
		}
		require.False(t, b.Gap && slices.Max(floatsOf([]rig.Buffer{b})) > 0)
	}
	require.Equal(t, []string{
		"hmpg-sender-lost, running-time=(guint64)350000000;", "hmpg-sender-back, running-time=(guint64)1000000000;",
	}, h.Announcements())
	h.RequireWarnings("was made up", "no unit has come for 250ms")
	require.Greater(t, h.Child("it").Counters()["frames-made-up"], 1000)
}

func TestTheImporterReadsALog(t *testing.T) {
	p := rig.Launch(t, "filesrc location=%s ! hmpgimport full-scale=40,50 ! hmpgdec physical=true ! appsink name=out sync=false",
		kit.Root("testdata", "logs", "probe.csv"))
	values := floatsOf(p.Run())
	require.Len(t, values, 2*1001)
	require.InDeltaSlice(t, []float32{18, 30}, values[2*500:2*501], 0.05)
}

func TestTheDecoderPicksChannelsByNameAndNumber(t *testing.T) {
	for properties, want := range map[string]string{
		"body-parts=back": "5 6", "body-parts=left-chest,waist body-part-mask=0x40": "1 3 4", "channels=5,0-1": "6 1 2",
		"channels=1-4 body-parts=chest": "2", "body-parts=Left_Chest": "1", "channels=6": "it has no channel 6; it has 6",
	} {
		h := rig.NewHarness(t, "hmpgenc description=vest full-scale=10 quality=80 ! hmpgdec physical=true "+properties, kilohertz("F32LE", 6), "")
		h.Try(rig.Buffer{Data: kit.Little(slices.Repeat([]float32{1, 2, 3, 4, 5, 6}, 16))})
		if strings.HasPrefix(want, "it") {
			h.RequireError(want)
			continue
		}
		values := floatsOf(h.EOS())
		require.Equal(t, "["+want+"]", fmt.Sprintf("%.0f", values[:len(values)/16]), properties)
	}
}
