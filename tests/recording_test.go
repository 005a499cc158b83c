package tests

import (
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	kit "github.com/gst-haptics/gst-hmpg/tests/testkit"
)

const recording = "docs/recording.md"

// newRecording returns a bench whose film.ts has so many seconds of steady haptics, beside six of audio and video.
func newRecording(t *testing.T, seconds int) *bench {
	t.Parallel()
	slow(t)
	b := newBench(t, steady(seconds))
	b.run(recipe(t, recording, "Write a file")[0])
	return b
}

func (b *bench) hapticsOf(file string) []byte {
	b.run(edit(b.t, recipe(b.t, recording, "Take the haptics out")[0], "film.ts", file))
	return b.read("out.hmpg")
}

var playedSinks = []string{"rumblesink", "autoaudiosink", "autovideosink"}

// playCommand returns the documented command, with each sink replaced by a fakesink of that name.
func playCommand(t *testing.T) string {
	command := recipe(t, recording, "Play it")[0]
	for _, sink := range playedSinks {
		command = edit(t, command, sink, "fakesink sync=true silent=false name="+sink)
	}
	return command
}

// firstTimes plays a file with the documented command, and returns when each of its three streams starts.
func (b *bench) firstTimes(file string) (times []time.Duration) {
	// The debug log has every buffer, whereas -v can miss those of the start.
	output := b.run("GST_DEBUG=GST_SCHEDULING:5 GST_DEBUG_NO_COLOR=1 " + edit(b.t, playCommand(b.t), "film.ts", file))
	for _, sink := range playedSinks {
		found := regexp.MustCompile(sink + `:sink> calling chainfunction .*? pts 0:00:([\d.]+)`).FindStringSubmatch(output)
		require.NotNil(b.t, found, sink)
		at, _ := time.ParseDuration(found[1] + "s")
		times = append(times, at)
	}
	return times
}

func TestARecordingPlaysInStep(t *testing.T) {
	b := newRecording(t, 6)
	require.Equal(t, steady(6), b.hapticsOf("film.ts"))
	times := b.firstTimes("film.ts")
	require.InDelta(t, times[2], times[0], float64(time.Millisecond))
	require.InDelta(t, times[2], times[1], float64(10*time.Millisecond), "Opus starts with its own delay")
}

// requireMostUnits checks that a stream has all of steady(6) but its first second and its last 200 ms, without a hole.
func requireMostUnits(t *testing.T, stream []byte) {
	var got, want [][]byte
	for _, effect := range kit.Effects(stream) {
		got = append(got, effect.Unit)
	}
	for _, effect := range kit.Effects(steady(6))[50:290] {
		want = append(want, effect.Unit)
	}
	require.Contains(t, string(kit.Join(got...)), string(kit.Join(want...)))
}

func TestARecordingIsSentAsRTPAndRecordedAgain(t *testing.T) {
	b := newRecording(t, 6)
	recorder := b.start(recipe(t, recording, "Record RTP")[0]).says("PLAYING")
	b.start(recipe(t, recording, "Send it as RTP")[0]).finish(12 * time.Second)
	recorder.interrupt().wait()
	requireMostUnits(t, b.hapticsOf("out.ts"))
	require.Empty(t, b.run("ffmpeg -v warning -nostdin -i out.ts -map 0 -c copy -f mpegts out.copy 2>&1 | grep -i -e timestamp -e dts || true"))
	require.Equal(t, kit.Effects(steady(6))[0].Unit, kit.Effects(b.read("out.hmpg"))[0].Unit, "the first unit is kept")
	times := b.firstTimes("out.ts")
	require.InDelta(t, times[2], times[0], float64(100*time.Millisecond))
}

func TestFFmpegsCopyOfARecordingPlaysInStep(t *testing.T) {
	b := newRecording(t, 6)
	b.run(recipe(t, recording, "Through ffmpeg")[0])
	require.Equal(t, steady(6), b.hapticsOf("out.ts"))
	times := b.firstTimes("out.ts")
	require.InDelta(t, times[2], times[0], float64(2*time.Millisecond))
}

// SRT drops what is under way when the sender closes, so the haptics end before the film does.
func TestARecordingCrossesSRT(t *testing.T) {
	b := newRecording(t, 5)
	commands := recipe(t, recording, "Carry it over SRT")
	receiver := b.start(commands[0]).says("PLAYING")
	b.run(commands[1])
	receiver.interrupt().end()
	require.Equal(t, steady(5), b.hapticsOf("out.ts"))
}

func TestARecordingPlaysFromSRT(t *testing.T) {
	b := newRecording(t, 6)
	commands := recipe(t, recording, "Carry it over SRT")
	play := edit(t, playCommand(t), "filesrc location=film.ts", regexp.MustCompile(`srtsrc \S+`).FindString(commands[0]))
	player := b.start(edit(t, play, "gst-launch-1.0", "gst-launch-1.0 -v")).says("PLAYING")
	time.Sleep(3 * time.Second) // After such a wait, tsdemux sends a gap ahead of its segment.
	b.run(commands[1])
	require.True(t, player.within(time.Minute, func(output string) bool { return strings.Count(output, "rumblesink: last-message = chain") > 50 }))
}

func TestMediaMTXRelaysTheSameUnits(t *testing.T) {
	path := mediaMTX(t)
	b, commands := newBench(t, steady(7)), recipe(t, networks, "Through MediaMTX")
	server := b.start(edit(t, commands[0], `"$(scripts/mediamtx)"`, path)).says("listener opened")
	publisher := b.start(edit(t, commands[1], "hmpgtestsrc is-live=true", "filesrc location=in.hmpg ! hmpgparse"))
	server.until(func(output string) bool { return strings.Contains(output, "is publishing") })
	reader := edit(t, commands[2], "latency=20", "latency=500")
	first := b.start(reader)
	time.Sleep(2 * time.Second)
	late := b.start(edit(t, reader, "out.hmpg", "out.late"))
	require.NotContains(t, publisher.finish(15*time.Second), "WARNING")
	first.interrupt().end()
	late.interrupt().end()
	requireLateJoin(t, 7, b.read("out.late"))
	require.Greater(t, len(kit.RequireOnTime(t, steady(7), b.read("out.hmpg"), 8000)), len(kit.RequireOnTime(t, steady(7), b.read("out.late"), 8000)))
}
