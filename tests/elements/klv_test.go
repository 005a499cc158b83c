package elements_test

import (
	"fmt"
	"os/exec"
	"path/filepath"
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/gst-haptics/gst-hmpg/tests/rig"
	kit "github.com/gst-haptics/gst-hmpg/tests/testkit"
)

const (
	smallVideo = "video/x-raw,width=64,height=64,framerate=10/1 ! openh264enc gop-size=5 ! h264parse config-interval=-1"
	// Caps go after the queue. Right after a demuxer, GStreamer may dispose of their filter in mid-state, which is a critical.
	unwrapping = "filesrc location=%s ! tsdemux name=demux demux. ! queue ! meta/x-klv ! hmpgklvunwrap ! " + out
)

// The muxer's first stream carries the clock.
const beforeVideo, afterVideo = "sink_64", "sink_66"

// mux records a stream beside so many seconds of video.
func mux(t *testing.T, stream []byte, seconds int, pad string) (path string) {
	path = filepath.Join(t.TempDir(), "out.ts")
	branches := []string{
		fmt.Sprintf("videotestsrc num-buffers=%d ! %s ! mux.sink_65", 10*seconds, smallVideo),
		fmt.Sprintf("filesrc location=%s ! hmpgparse ! hmpgklvwrap ! mux.%s", kit.Write(t, stream), pad),
	}
	if pad == beforeVideo {
		slices.Reverse(branches)
	}
	rig.Launch(t, "mpegtsmux name=mux ! filesink location=%s %s %s", path, branches[0], branches[1]).Go(rig.Playing).Wait().RequireWarnings()
	return path
}

// counting has a different unit every 100 ms.
func counting(seconds int) []byte {
	stream := start
	for i := range 10 * seconds {
		stream = kit.Join(stream, kit.Temporal(0, 100, byte(i)))
	}
	return stream
}

func requireRecorded(t *testing.T, path string, stream []byte, warnings ...string) {
	p := rig.Launch(t, unwrapping+" demux. ! queue ! video/x-h264 ! appsink name=video sync=false", path)
	got := p.Run()
	require.Equal(t, stream, rig.Bytes(got))
	origin := p.Pull("video", 1)[0].PTS
	for i, want := range rig.Launch(t, "filesrc location=%s ! hmpgparse ! %s", kit.Write(t, stream), out).Run() {
		require.InDelta(t, want.PTS, got[i].PTS-origin, float64(ms/10))
	}
	p.RequireWarnings(warnings...)
}

func TestEveryStreamComesOutOfATransportStreamUnchangedAndWithItsVideo(t *testing.T) {
	kit.EachStream(t, func(t *testing.T, f kit.File) {
		requireRecorded(t, mux(t, f.Bytes, 12, afterVideo), f.Bytes)
		requireRecorded(t, mux(t, f.Bytes, 12, beforeVideo), f.Bytes)
	})
}

func copyWithFFmpeg(t *testing.T, path string) (copied string) {
	copied = path + ".copy.ts"
	output, err := exec.Command("ffmpeg", "-v", "error", "-i", path, "-map", "0", "-c", "copy", copied).CombinedOutput()
	require.NoError(t, err, "%s", output)
	return copied
}

func TestLargeUnitsAndLongSilencesSurviveFFmpeg(t *testing.T) {
	stream := kit.Join(start, a, kit.Unit(kit.TypeTemporal, 0, 0, 100, kit.Data(200_000, 7)), kit.Silent(0, 40_000), b)
	path := mux(t, stream, 41, beforeVideo)
	requireRecorded(t, path, stream)
	requireRecorded(t, copyWithFFmpeg(t, path), stream, "lost their timestamps")
}

// tapTimes returns how long after a recording's first frame each effect starts.
func tapTimes(t *testing.T, path string) (times []time.Duration) {
	p := rig.Launch(t, unwrapping+" demux. ! queue ! video/x-h264 ! appsink name=video sync=false", path)
	units := p.Run()
	origin := p.Pull("video", 1)[0].PTS
	for _, unit := range units {
		if kit.Type(unit.Data) == kit.TypeTemporal {
			times = append(times, (unit.PTS - origin).Round(ms/10))
		}
	}
	return times
}

func TestTapsKeepTheirFramesThroughFFmpegWhereUnitsAreMissingAndTheVideoStartsLater(t *testing.T) {
	stream := kit.Write(t, start, a, slices.Repeat(quiet, 23), b, slices.Repeat(quiet, 7), c)
	for videoStart, want := range map[time.Duration][]time.Duration{
		0:         {0, 2400 * ms, 3200 * ms},
		7 * ms:    {-7 * ms, 2393 * ms, 3193 * ms},
		2345 * ms: {55 * ms, 855 * ms},
	} {
		// As in a live recording, the haptics are not far ahead when the first frame comes.
		path := filepath.Join(t.TempDir(), "out.ts")
		p := rig.Launch(t, "mpegtsmux name=mux ! filesink location=%s async=false "+
			"videotestsrc num-buffers=40 timestamp-offset=%d ! %s ! mux. "+
			"filesrc location=%s ! hmpgparse ! rtphmpgpay dtx=true ! rtphmpgdepay fill-gaps=false "+
			"! clocksync ! hmpgklvwrap ! mux.", path, videoStart, smallVideo, stream)
		p.Go(rig.Playing).Wait()
		require.Equal(t, want, tapTimes(t, path))
		require.Equal(t, want, tapTimes(t, copyWithFFmpeg(t, path)))
	}
}

func TestTapsKeepTheirSoundThroughFFmpeg(t *testing.T) {
	path := filepath.Join(t.TempDir(), "out.ts")
	rig.Launch(t, "mpegtsmux name=mux ! filesink location=%s audiotestsrc num-buffers=100 ! opusenc ! mux. "+
		"filesrc location=%s ! hmpgparse ! hmpgklvwrap ! mux.", path, kit.Write(t, counting(2))).Go(rig.Playing).Wait()
	// Only the first tap is taken, so the file is never read to its end.
	p := rig.Launch(t, "filesrc location=%s ! tsdemux name=demux demux. ! queue ! hmpgklvunwrap ! %s "+
		"demux. ! queue max-size-buffers=40 ! audio/x-opus ! appsink name=sound sync=false max-buffers=1",
		copyWithFFmpeg(t, path), out).Go(rig.Playing)
	require.InDelta(t, p.Pull("sound", 1)[0].PTS, p.Pull("out", 2)[1].PTS, float64(2*ms))
}

// The first release with hmpgklvwrap has made this file of that stream.
func TestARecordingOfVersion1PlaysTheSameSamples(t *testing.T) {
	const decoding = " ! hmpgdec ! audio/x-raw,format=S16LE ! " + out
	stored := rig.Launch(t, "filesrc location=%s ! tsdemux ! queue ! hmpgklvunwrap"+decoding, kit.Root("testdata", "legacy", "klv-version-1.ts"))
	want := rig.Bytes(rig.Launch(t, "filesrc location=%s ! hmpgparse"+decoding, kit.Root("testdata", "effects", "transients.hmpg")).Run())
	require.NotZero(t, slices.Max(want))
	require.Equal(t, want, rig.Bytes(stored.Run()))
	stored.RequireWarnings()
}

// requireFrom checks that a part of counting's recording plays every unit from a second after a time up to another.
func requireFrom(t *testing.T, units []rig.Buffer, from, to time.Duration) {
	t.Helper()
	require.Equal(t, kit.TypeInit, kit.Type(units[0].Data))
	for n := (from + time.Second) / (100 * ms); n < to/(100*ms); n++ {
		require.True(t, slices.ContainsFunc(units, func(b rig.Buffer) bool { return slices.Equal(b.Data, kit.Temporal(0, 100, byte(n))) }), n)
	}
}

func TestARecordingPlaysFromAnyPoint(t *testing.T) {
	path := mux(t, counting(20), 20, afterVideo)
	file := kit.Read(t, path)
	// The video's bit rate is steady, so a share of the bytes is about that share of the time.
	requireFrom(t, rig.Launch(t, unwrapping, kit.Write(t, file[len(file)/4+7:len(file)*3/4])).Run(), 5200*ms, 14500*ms)

	p := rig.Launch(t, unwrapping, path).Go(rig.Paused).Settle()
	require.True(t, p.Seek(1, rig.Flush, 12*time.Second, -1))
	requireFrom(t, p.Settle().Run(), 12*time.Second, 20*time.Second)

	parts := filepath.Join(t.TempDir(), "%d.ts")
	rig.Launch(t, "splitmuxsink name=split muxer-factory=mpegtsmux async-finalize=true max-size-time=5000000000 location=%s "+
		"videotestsrc num-buffers=200 ! %s ! split.video filesrc location=%s ! hmpgparse ! hmpgklvwrap ! split.subtitle_0",
		parts, smallVideo, kit.Write(t, counting(20))).Go(rig.Playing).Wait().Go(rig.Null)
	for part := range 4 {
		from := time.Duration(part) * 5 * time.Second
		requireFrom(t, rig.Launch(t, unwrapping, fmt.Sprintf(parts, part)).Run(), from, from+5*time.Second)
	}
}

func TestALiveRecordingGoesOnWithoutHaptics(t *testing.T) {
	for name, haptics := range map[string]string{
		"a suppressed silence":       "hmpgeffectsrc ! rtphmpgpay dtx=true",
		"a sender that never starts": "udpsrc address=127.0.0.1 port=0 caps=" + rtpCaps,
		"a pad that is never linked": "identity",
	} {
		t.Run(name, func(t *testing.T) {
			p := rig.Launch(t, "mpegtsmux name=mux ! %s %s ! rtphmpgdepay ! hmpgklvwrap ! mux. videotestsrc is-live=true ! %s ! queue ! mux.",
				out, haptics, smallVideo).Go(rig.Playing)
			for p.Pull("out", 1)[0].PTS < time.Second {
			}
			requireNoError(t, p)
		})
	}
}

func TestUnitsThatStayLateAreRecordedOnceTheHeartbeatsWaitForThem(t *testing.T) {
	h := rig.NewHarness(t, "hmpgklvwrap name=it ! hmpgklvunwrap", parsed, "")
	h.SetLive()
	h.NewSegment(0, 0)
	h.PushAt(0, start)
	var got []rig.Buffer
	var units [][]byte
	for i := range 8 {
		at := time.Duration(i) * 100 * ms
		got, units = append(got, playTo(h, at+250*ms)...), append(units, kit.Temporal(0, 100, byte(i)))
		h.PushAt(at, units[i])
	}
	quiet := kit.Silent(0, 100)
	require.Equal(t, kit.Join(start, quiet, quiet, kit.Join(units[2:]...)), rig.Bytes(append(got, h.Pull()...)))
	h.RequireWarnings("recorded as silence")
}

func TestAnInitializationUnitBeforeTheSegmentReachesTheSink(t *testing.T) {
	wrapped := rig.NewHarness(t, "hmpgklvwrap name=it", parsed, "")
	wrapped.PushAt(100*ms, kit.Join(start, tap))
	h := rig.NewHarness(t, "hmpgklvunwrap name=it", "meta/x-klv", "")
	h.NewSegment(101*ms, 0)
	for _, item := range wrapped.Pull() {
		h.PushAt(item.PTS, item.Data)
	}
	first := h.Pull()[0]
	require.Equal(t, start, first.Data)
	require.Greater(t, first.PTS+first.Duration, 101*ms, "a sink clips what ends before its segment")
}

func TestTheWrapperNeedsNoCaps(t *testing.T) {
	p := rig.Launch(t, "filesrc location=%s ! hmpgklvwrap ! mpegtsmux ! tsdemux ! meta/x-klv ! hmpgklvunwrap ! %s", kit.Write(t, counting(2)), out)
	require.Equal(t, counting(2), rig.Bytes(p.Run()))
}

func TestAnEffectAfterASuppressedSilenceIsRecordedAtItsTime(t *testing.T) {
	h := rig.NewHarness(t, "rtphmpgpay dtx=true ! rtphmpgdepay ! hmpgklvwrap ! hmpgklvunwrap", parsed, "")
	h.SetLive()
	h.NewSegment(0, 0)
	h.PushAt(0, start)
	var units []rig.Buffer
	for at := time.Duration(0); at < 1600*ms; at += 4 * ms {
		// As from hmpgeffectsrc, an effect leaves at its start and a silent unit at its end.
		unit, leaves := kit.Silent(0, 4), at+4*ms
		if at == 300*ms || at == 1500*ms {
			unit, leaves = kit.Temporal(0, 4, 1), at
		}
		units = append(units, playTo(h, leaves)...)
		h.PushAt(at, unit)
	}
	effects := kit.Effects(rig.Bytes(units))
	require.Len(t, effects, 2)
	require.InDelta(t, 1.2, effects[1].Seconds-effects[0].Seconds, 0.0011)
	h.RequireWarnings()
}
