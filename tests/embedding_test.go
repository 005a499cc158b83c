package tests

import (
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	kit "github.com/gst-haptics/gst-hmpg/tests/testkit"
)

const embedding = "docs/embedding.md"

// withoutPlugin returns the bench with the built plugin out of GStreamer's sight.
func (b *bench) withoutPlugin() *bench {
	other := *b
	other.env = append(slices.Clone(b.env), "GST_PLUGIN_PATH=", "GST_REGISTRY="+b.path("registry.bin"), "XDG_DATA_HOME="+b.path("data"))
	return &other
}

func TestCAndPythonReadUnits(t *testing.T) {
	slow(t)
	t.Parallel()
	for language := range 2 {
		command := recipe(t, embedding, "Read units")[language]
		require.Equal(t, "0 ms: initialization, 27 bytes\n0 ms: silent, 9 bytes\n256 ms: temporal, 20 bytes\n",
			newBench(t, kit.Join(kit.Init(0, 1000), kit.Silent(0, 256), kit.Temporal(0, 5, 1))).run(command))
		failing := newBench(t, []byte(`{"version": "2023"}`)).start(command).says("HJIF")
		failing.end()
		require.Error(t, failing.err)
	}
}

func TestCAndPythonPlayEffects(t *testing.T) {
	slow(t)
	t.Parallel()
	receiver, _ := mainJob(t)
	for _, heading := range []string{"From Python", "From C"} {
		b := newBench(t, nil)
		b.exchange(behindJitterBuffer(t, receiver), recipe(t, embedding, heading)[0])
		require.Contains(t, b.run("hmpg check out.hmpg && hmpg decode out.hmpg -o out.wav && echo conforms"), "conforms")
		var peaks []float64
		quiet := 1000
		for _, sample := range kit.S16(b.read("out.wav")[44:]) {
			if quiet++; sample != 0 && quiet > 400 {
				peaks = append(peaks, 0)
			}
			if sample != 0 {
				quiet, peaks[len(peaks)-1] = 0, max(peaks[len(peaks)-1], float64(sample)/32768)
			}
		}
		// An amplitude has 128 steps, and a sample may miss the wave's crest.
		require.Len(t, peaks, 4)
		require.InDeltaSlice(t, []float64{1. / 3, 2. / 3, 1, 0.5}, peaks, 0.01)
	}
}

func TestEachBounceIsFeltWithItsFrame(t *testing.T) {
	slow(t)
	require.Contains(t, newBench(t, nil).run(recipe(t, embedding, "In step with video")[0]), "was felt")
}

func TestADescriptionReachesTheSessionDescriptionAndTheDecoder(t *testing.T) {
	t.Parallel()
	b := newBench(t, nil)
	output := b.run(recipe(t, devices, "Say where on the body")[0])
	require.Regexp(t, `(?s)on: Left Hand; body part mask 0x20000.*bodypartmask=196608;maxfreq=500;minfreq=20;dvctypes=vca`, output)
	require.Equal(t, 1, kit.ReadWAV(b.read("out.wav")).Channels)
}

func TestAGoProgramRegistersTheElements(t *testing.T) {
	slow(t)
	b := newBench(t, nil)
	receiver, _ := mainJob(t)
	receiving := b.start(receiver).says("PLAYING")
	b.withoutPlugin().run(recipe(t, embedding, "Go with GStreamer")[0])
	receiving.interrupt().wait()
	var taps []float64
	for _, effect := range kit.Effects(b.read("out.hmpg")) {
		taps = append(taps, effect.Seconds)
	}
	require.Equal(t, []float64{0.1, 0.35, 0.4}, taps)

	// An installed plugin is not loaded beside them, which criticals would show.
	b.run(recipe(t, embedding, "Go with GStreamer")[0])
}

func TestAGoProgramThatLoadsThePluginSurvives(t *testing.T) {
	slow(t)
	output := newBench(t, nil).run("G_DEBUG= go run ./tests/gohost")
	require.LessOrEqual(t, strings.Count(output, "CRITICAL"), 2)
	require.True(t, strings.HasSuffix(output, "eos\n"), output)
}

func TestPionExchangesAStreamWithTheElements(t *testing.T) {
	in := kit.Load(t, "wavelet-noise-2ch-units-over-1400").Bytes
	receiver, sender := mainJob(t)
	pion := recipe(t, embedding, "Go without GStreamer")
	require.Equal(t, in, newBench(t, in).exchange(receiver, pion[1]))

	b := newBench(t, in)
	receiving := b.start(pion[0]).says("Listening")
	b.run(sender)
	receiving.interrupt().end() // go run reports the interrupt as a failure
	require.Equal(t, in, b.read("out.hmpg"))
}

func TestARegionRequestIsAcknowledged(t *testing.T) {
	slow(t)
	page, err := os.ReadFile(kit.Root("docs/point-clouds.md"))
	require.NoError(t, err)
	require.Equal(t, "before: 512 points a frame\nacknowledged: {[-8 0 0] [0 8 8]}\nafter: 64 points a frame, all in the region\n",
		newBench(t, nil).withoutPlugin().run(shellBlock.FindStringSubmatch(string(page))[1]))
}

func TestThePluginAsGStreamerSeesIt(t *testing.T) {
	t.Parallel()
	b := newBench(t, nil)
	version := strings.TrimPrefix(strings.TrimSpace(b.run("hmpg --version")), "hmpg ")
	require.Regexp(t, `(?s)Version +`+version+`\n +License +LGPL.*12 elements`, b.run("gst-inspect-1.0 hmpg"))
	require.Regexp(t, `(?s)Version +`+version+`\n.*1 typefinder`, b.run("gst-inspect-1.0 hmpgtypefind"))
	require.Equal(t, "gst_plugin_hmpg_get_desc\ngst_plugin_hmpg_register\n", b.run("nm -Dj --defined-only "+kit.Built("libgsthmpg.so")))
	for element, klass := range map[string]string{
		"hmpgparse": "Codec/Parser", "rtphmpgpay": "Codec/Payloader/Network/RTP", "rtphmpgdepay": "Codec/Depayloader/Network/RTP",
	} {
		require.Regexp(t, `(?s)Rank +(primary|secondary).*Klass +`+klass, b.run("gst-inspect-1.0 "+element))
	}
	require.Empty(t, b.run("go list -deps ./mihs ./payload ./fmtp ./octreeroi ./cmd/hmpg | grep go-gst || true"))
}

func TestOtherProgramsAreLeftAlone(t *testing.T) {
	t.Parallel()
	b := newBench(t, sample(t))
	b.write("out.txt", []byte(strings.Repeat("Only text.\n", 50)))
	for file, kind := range map[string]string{"out.txt": "text/plain", "in.hmpg": "haptics/hmpg"} {
		output := b.run("LD_DEBUG=files prlimit --as=700000000 gst-launch-1.0 -v filesrc location=" + file + " ! typefind ! fakesink")
		require.Contains(t, output, kind)
		require.Contains(t, output, "libgsthmpgtypefind.so")
		require.NotContains(t, output, "libgsthmpg.so")
	}
	require.Regexp(t, `Max open files +999 `, b.run("ulimit -Sn 999; gst-launch-1.0 -q hmpgtestsrc num-buffers=1 ! fakesink "+
		"filesrc location=/proc/self/limits ! fdsink"))
}
