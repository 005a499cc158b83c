package tests

import (
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	kit "github.com/gst-haptics/gst-hmpg/tests/testkit"
)

const command = "docs/command.md"

func TestTheVerbsAndThePluginUnderstandEachOther(t *testing.T) {
	t.Parallel()
	verbs := recipe(t, command, "Send and receive")
	taps := kit.Join(kit.Playable(1, kit.Transient), slices.Repeat(kit.Tap(20, 0), 100))
	receiver, sender := mainJob(t)
	for name, ends := range map[string][2]string{
		"verbs":         {verbs[0], verbs[1]},
		"to the plugin": {receiver, verbs[1]},
		"to rtpbin":     {recipe(t, recipes, "rtpbin and late joiners")[0], verbs[1] + " --copies 2 --report-port 5007"},
		"to the verb":   {verbs[0], sender},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			b := newBench(t, taps)
			receiving := b.start(ends[0]).until(func(string) bool { return b.portIsOpen() })
			require.NotRegexp(t, "(?i)warning", b.run(ends[1])+receiving.interrupt().wait())
			require.Len(t, kit.RequireOnTime(t, taps, b.read("out.hmpg"), 8000), 100)
		})
	}
}

func TestFFmpegReadsWhatPlayWrites(t *testing.T) {
	t.Parallel()
	b := newBench(t, nil)
	b.run("set -o pipefail; " + edit(t, recipe(t, command, "Play")[0], "aplay", "ffmpeg -v error -i - -f s16le out.raw"))
	require.Len(t, onsets(kit.S16(b.read("out.raw")), 8), 5)
}

func TestOnATerminalALiveLineIsShown(t *testing.T) {
	t.Parallel()
	b := knock(t)
	output := b.run(`script -qec "` + recipe(t, command, "Send and receive")[1] + `" /dev/null`)
	require.Regexp(t, `\r0:0\d\.\d of 0:02\.5  \[#+-*\]  \d+\.\d kbit/s`, output)
}

func TestEachOfFourPlayersGetsARumbleOfTheirOwn(t *testing.T) {
	t.Parallel()
	b := newBench(t, nil)
	third := b.start("hmpg receive 127.0.0.1:5008 -o out.wav").says("listening")
	b.run(recipe(t, embedding, "A game's rumble")[0])
	third.interrupt().wait()
	var strong []int16
	for frame := range slices.Chunk(kit.ReadWAV(b.read("out.wav")).Samples, 2) {
		strong = append(strong, frame[0])
	}
	require.InDelta(t, 0.75*32768, slices.Max(strong), 300)
}

func TestEveryDocumentedSenderLetsAReceiverJoinLate(t *testing.T) {
	pages, err := filepath.Glob(kit.Root("docs", "*.md"))
	require.NoError(t, err)
	senders := 0
	for _, page := range append(pages, kit.Root("README.md")) {
		for _, block := range regexp.MustCompile("(?s)```\\w+\n.*?```").FindAllString(string(kit.Read(t, page)), -1) {
			for _, payloader := range regexp.MustCompile(`rtphmpgpay[^!]*`).FindAllString(block, -1) {
				senders++
				require.True(t, strings.Contains(payloader, "config-interval="), "%s: %s", page, payloader)
			}
		}
	}
	require.Greater(t, senders, 10)
}
