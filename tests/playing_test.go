package tests

import (
	"fmt"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	kit "github.com/gst-haptics/gst-hmpg/tests/testkit"
)

const devices = "docs/devices.md"

func knock(t *testing.T) *bench {
	b := newBench(t, nil)
	b.run(recipe(t, "README.md", "Send a file")[5])
	return b
}

const soundServer = "pulsesink buffer-time=20000 latency-time=5000 processing-deadline=0"

const intoFile = "audio/x-raw,format=S16LE,rate=48000 ! filesink location=out.raw"

// onsets returns the millisecond at which each sound begins, from the first.
func onsets(samples []int16, perMillisecond int) (times []int) {
	first, last := -1, -len(samples)
	for i, sample := range samples {
		if sample > 3000 || sample < -3000 {
			if first < 0 {
				first = i
			}
			if i-last > 100*perMillisecond {
				times = append(times, (i-first+perMillisecond/2)/perMillisecond)
			}
			last = i
		}
	}
	return times
}

func TestTheREADMEsReceiverPlaysEachKnockOnTime(t *testing.T) {
	t.Parallel()
	b, commands := newBench(t, nil), recipe(t, "README.md", "Send a file")
	receiver := behindJitterBuffer(t, edit(t, commands[3], soundServer, intoFile+" buffer-mode=unbuffered"))
	receiving := b.start(receiver).says("PLAYING")
	b.run(edit(t, commands[2], "rtphmpgpay", "rtphmpgpay dtx=true"))
	time.Sleep(time.Second)
	require.NotContains(t, receiving.interrupt().wait(), "WARNING")
	require.InDeltaSlice(t, []int{0, 200, 400, 1000, 2400}, onsets(kit.S16(b.read("out.raw")), 48), 8)
}

func TestTheDemo(t *testing.T) {
	t.Parallel()
	b := newBench(t, nil)
	b.run(fmt.Sprintf("mkdir out.build && ln -s %s/*.so %s out.build/", kit.Built(), kit.Built("hmpg")))
	output := b.run("BUILD=out.build PORT=5004 scripts/demo")
	require.Regexp(t, `(?s)identical.*/received.wav\n.*/received.png\n`, output)
	require.Len(t, onsets(kit.ReadWAV(b.read("out.build/demo/received.wav")).Samples, 8), 5)
	require.Equal(t, "\x89PNG", string(b.read("out.build/demo/received.png")[:4]))
}

func TestTheCommandsOfTheFilesPage(t *testing.T) {
	t.Parallel()
	b := newBench(t, nil)
	require.Regexp(t, `(?s)Look-ahead: +0.000 s.*m=haptics \d+ RTP/AVP 96.*Got EOS`, b.run(recipe(t, "docs/files.md", "The hmpg command")[0]))
	b.run("gst-launch-1.0 -q filesrc location=out.hmpg ! hmpgparse ! hmpgdec ! " + intoFile)
	require.Equal(t, b.read("out.wav")[44:], b.read("out.raw"), "the element and the command give the same samples")

	b.run("gst-launch-1.0 -q audiotestsrc num-buffers=5 samplesperbuffer=800 ! audio/x-raw,rate=8000 ! wavenc ! fdsink | hmpg encode - -o - | hmpg decode - -o out.wav")
	require.Len(t, kit.ReadWAV(b.read("out.wav")).Samples, 4000)
}

func TestPlayersTakeAFileOnlyWithTheRank(t *testing.T) {
	t.Parallel()
	b, commands := knock(t), recipe(t, recipes, "Autoplugging")[2]
	commands = edit(t, commands, "--use-playbin2)", `--use-playbin2) --no-interactive --audiosink="capsfilter caps=`+intoFile+`"`)
	_, unranked, _ := strings.Cut(commands, "\n")
	require.NotContains(t, b.run("set +e; "+unranked+"; true"), "Sample rate")
	require.Empty(t, b.run("touch out.raw; cat out.raw"))
	require.Regexp(t, `(?s)Duration: 0:00:02.515.*Channels: 1.*Sample rate: 8000`, b.run(commands))
	require.Len(t, onsets(kit.S16(b.read("out.raw")), 48), 5)
}

func TestDevicePipelinesUpToTheirSinks(t *testing.T) {
	t.Parallel()
	b := knock(t)
	b.run(recipe(t, devices, "A gamepad")[0])
	require.Contains(t, b.run(recipe(t, devices, "A gamepad")[1]+" device=out.none || true"), "there is no "+b.path("out.none"))

	b.run("hmpg decode in.hmpg -o out.wav --rate 48000; " + edit(t, recipe(t, devices, "A DualSense")[0], `pulsesink device="$DUALSENSE"`, "filesink location=out.raw"))
	var want []int16
	for _, sample := range kit.ReadWAV(b.read("out.wav")).Samples {
		want = append(want, 0, 0, sample, sample)
	}
	kit.RequireSamples(t, want, kit.S16(b.read("out.raw")))

	b.run(edit(t, recipe(t, devices, "A bass shaker")[0], "autoaudiosink", intoFile))
	require.InDelta(t, 0.17*32768, slices.Max(kit.S16(b.read("out.raw"))), 0.04*32768)
}

func TestAFilmIsSeenHeardAndFeltInStep(t *testing.T) {
	t.Parallel()
	slow(t)
	b, commands := newBench(t, nil), recipe(t, recipes, "Haptics from a film's sound")
	b.run(commands[0])
	const meter = `="level name=%s interval=5000000 ! fakesink sync=true" `
	receiving := b.start(fmt.Sprintf("ACTUATOR"+meter+"SPEAKER"+meter+`SCREEN="progressreport update-freq=1 ! fakesink sync=true" %s -m`,
		"felt", "heard", recipe(t, recipes, "Beside audio and video")[0])).says("PLAYING")
	b.start(commands[1]).finish(15 * time.Second)
	receiving.interrupt().end()
	lastBeat := func(name string) (at time.Duration) {
		var loudUntil time.Duration
		for _, found := range regexp.MustCompile(`"`+name+`".*running-time=\(guint64\)(\d+).* peak=\(GValueArray\)< -?\d\.`).FindAllStringSubmatch(receiving.String(), -1) {
			now, _ := time.ParseDuration(found[1] + "ns")
			if now > loudUntil {
				at = now
			}
			loudUntil = now + 500*time.Millisecond
		}
		return at
	}
	require.Greater(t, lastBeat("felt"), 8*time.Second)
	require.InDelta(t, lastBeat("heard"), lastBeat("felt"), float64(20*time.Millisecond))
	require.Greater(t, strings.Count(receiving.String(), "progressreport0 ("), 5)
}

func TestTheRecipeForAudioAndVideoAndTheProbeForASilentReceiver(t *testing.T) {
	t.Parallel()
	b, commands := newBench(t, nil), recipe(t, recipes, "Beside audio and video")
	receiving := b.start(`ACTUATOR="` + intoFile + ` buffer-mode=unbuffered" SPEAKER=fakesink SCREEN=fakesink ` + commands[0]).says("PLAYING")
	b.start(commands[1]).finish(8 * time.Second)
	receiving.interrupt().end()
	require.Len(t, onsets(kit.S16(b.read("out.raw")), 48), 5)

	probe := b.start(recipe(t, "docs/troubleshooting.md", "A first look")[0]).says("PLAYING")
	b.run(recipe(t, "README.md", "Send a file")[2])
	probe.says("packet: last-message = chain").says("unit: last-message = chain")
}

func TestTheCommandsOfTheMixingPage(t *testing.T) {
	t.Parallel()
	b := newBench(t, nil)
	output := b.run(recipe(t, "docs/mixing.md", "A film")[0])
	require.Regexp(t, `(?s)Channel 1: +"seat right".*Channel 7: +"lower back".*\(lower-back\).*Channel 9: +"right grip".*Duration: +5\.5`, output)
	require.NotContains(t, output, "warning")
	require.Contains(t, b.run("hmpg encode out.wav -o - | hmpg info -"), "Channel 1:")
}

func TestTheCommandsOfTheForcePage(t *testing.T) {
	t.Parallel()
	b := newBench(t, nil)
	b.run(recipe(t, "docs/force.md", "Logs")[0])
	require.Regexp(t, `(?s)^time \[s\],Fz \[N\],z \[mm\]\n.*\n0\.5,1(8|7\.9)`, string(b.read("out.csv")))
	slow(t)
	require.Regexp(t, `(?s)hmpg-sender-lost at .* 2\d\.\d\d N \n.*1\.6 s:  0\.00 N \(made up\)`, b.run(recipe(t, "docs/force.md", "Send newtons")[0]))
}

func TestTheManualStaysShort(t *testing.T) {
	pages, err := filepath.Glob(kit.Root("docs", "*.md"))
	require.NoError(t, err)
	words := 0
	for _, page := range append(pages, kit.Root("README.md")) {
		words += len(strings.Fields(string(kit.Read(t, page))))
	}
	require.LessOrEqual(t, words, 21_700)
}
