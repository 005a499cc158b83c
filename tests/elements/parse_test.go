package elements_test

import (
	"os"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/gst-haptics/gst-hmpg/tests/rig"
	kit "github.com/gst-haptics/gst-hmpg/tests/testkit"
)

func parse(t *testing.T, path, mode, properties string) *rig.Pipeline {
	return rig.Launch(t, "filesrc name=file location=%s ! %s hmpgparse name=it %s ! %s", path, mode, properties, out)
}

func inBothModes(t *testing.T, test func(t *testing.T, mode string)) {
	t.Run("pull", func(t *testing.T) { test(t, "") })
	t.Run("push", func(t *testing.T) { test(t, pushMode) })
}

func TestParserGivesTimedUnitsForAnyChunking(t *testing.T) {
	kit.EachStream(t, func(t *testing.T, f kit.File) {
		for _, chunk := range []string{"pull", "1", "61", "4096"} {
			p := parse(t, f.Path, "", "")
			if chunk != "pull" {
				p = parse(t, f.Path, "identity ! "+pushMode, "")
				p.Child("file").Set("blocksize", chunk)
			}
			require.Equal(t, timed(f.Bytes), p.Run(), chunk)
			p.RequireWarnings()
		}
	})
}

func TestParserReadsFilesThatEndAroundItsReadSize(t *testing.T) {
	for _, size := range []int{65535, 65536, 65537, 131071, 131072} {
		file := kit.Join(start, kit.Unit(1, 0, 0, 5, kit.Data(size-len(start)-9-len(a), 1)), a)
		require.Equal(t, file, rig.Bytes(parse(t, kit.Write(t, file), "", "").Run()))
	}
}

func TestParserPlaysJoinedFilesInTurnAndUpdatesCaps(t *testing.T) {
	first := kit.Init(5000, 1000, kit.Experience("2025", "Main", 1), kit.Perception(6, 0))
	second := kit.Init(0, 8000, kit.Experience("1", "Simple Parametric", 2), kit.Perception(9, 16000))
	h := rig.NewHarness(t, "hmpgparse name=it", "haptics/hmpg", "")
	h.Push(first, a, kit.Unit(1, 0, 0, 100, kit.Timing(5300)), first)
	require.Equal(t, "haptics/hmpg, parsed=(boolean)true, timescale=(int)1000, profile=(string)main, lvl=(int)1, "+
		"ver=(string)2025, modalities=(string)vibrotactile", h.Child("it").Caps("src"))
	down, _ := h.Events()
	require.Equal(t, 1, strings.Count(down, "GstEventCaps"), "a repeated unit changes nothing")

	h.Push(second, a, a)
	require.Equal(t, "haptics/hmpg, parsed=(boolean)true, timescale=(int)8000, rate=(int)16000, "+
		"profile=(string)simple-parametric, lvl=(int)2, modalities=(string)force", h.Child("it").Caps("src"))
	require.Equal(t, []time.Duration{0, 0, 300 * ms, 400 * ms, 400 * ms, 400 * ms, 412500 * time.Microsecond}, times(h.Pull()))
}

func times(buffers []rig.Buffer) (all []time.Duration) {
	for _, buffer := range buffers {
		all = append(all, buffer.PTS)
	}
	return all
}

func TestParserFollowsUpstreamTimestampsAndKeepsMetas(t *testing.T) {
	h := rig.NewHarness(t, "hmpgparse", parsed, "")
	h.Try(rig.Buffer{Data: kit.Join(start, a, b), PTS: time.Second, Metas: []uint64{7}})
	h.PushAt(5*time.Second, c)
	got := h.Pull()
	require.Equal(t, []time.Duration{1000 * ms, 1000 * ms, 1100 * ms, 5000 * ms}, times(got))
	require.Equal(t, [][]uint64{{7}, nil}, [][]uint64{got[1].Metas, got[3].Metas})
}

func TestParserResetsOnFlush(t *testing.T) {
	h := rig.NewHarness(t, "hmpgparse", "haptics/hmpg", "")
	h.Push(start, a, b[:12])
	h.Pull()
	h.Flush(0)
	h.Push(start, c)
	require.Equal(t, timed(kit.Join(start, c)), h.EOS())
	h.RequireWarnings()
}

func TestParserOnOddFiles(t *testing.T) {
	inBothModes(t, func(t *testing.T, mode string) {
		for _, odd := range kit.OddFiles {
			t.Run(odd.Name, func(t *testing.T) {
				f := kit.Load(t, odd.Name)
				p := parse(t, f.Path, mode, "")
				got := p.Run()
				if odd.Error != "" {
					p.RequireError("it: ", odd.Error)
					return
				}
				require.Equal(t, slices.Delete(f.Bytes, odd.Lost[0], odd.Lost[1]), rig.Bytes(got))
				require.True(t, slices.IsSorted(times(got)))
				p.RequireWarnings(slices.DeleteFunc([]string{odd.Warning}, func(s string) bool { return s == "" })...)
			})
		}
		for input, want := range kit.NotStreams {
			p := parse(t, kit.Write(t, []byte(input)), mode, "")
			require.Empty(t, p.Run())
			p.RequireError("it: ", want)
		}
	})
}

func TestParserOnDamage(t *testing.T) {
	bad, big := kit.WithCRC(100, false), kit.Unit(1, 0, 0, 100, kit.Data(999, 0xee))
	junk := slices.Repeat([]byte{0xff}, 3<<20) // more than the base class would skip
	inBothModes(t, func(t *testing.T, mode string) {
		for _, tc := range []struct {
			properties string
			in, out    [][]byte
			warnings   []string
			discont    int
		}{
			{"", [][]byte{a, b[:15]}, [][]byte{a}, []string{"cut short"}, 0},
			{"", [][]byte{a, junk, c}, [][]byte{a, c}, []string{"at byte 47"}, 2},
			{"", [][]byte{bad, a, bad, c}, [][]byte{quiet, a, quiet, c}, []string{"check-crc"}, 3},
			{"check-crc=false", [][]byte{bad, a}, [][]byte{bad, a}, nil, 0},
			{"max-unit-size=500", [][]byte{big, c}, [][]byte{quiet, c}, []string{"max-unit-size"}, 1},
		} {
			p := parse(t, kit.Write(t, start, kit.Join(tc.in...)), mode, tc.properties)
			got := p.Run()
			require.Equal(t, times(timed(kit.Join(start, kit.Join(tc.out...)))), times(got))
			require.Equal(t, kit.Join(tc.out...), rig.Bytes(got[1:]))
			require.NotZero(t, got[tc.discont].Flags&rig.Discont)
			p.RequireWarnings(tc.warnings...)
		}
		p := parse(t, kit.Write(t, kit.Hex("00 00 00 00 0f ff ff ff f0"), start[9:]), mode, "")
		p.Run()
		p.RequireError("max-unit-size")
	})
}

func TestParserAnswersQueries(t *testing.T) {
	f := kit.Load(t, "transient-long-silences")
	p := parse(t, f.Path, "", "").Go(rig.Paused).Settle()
	_, duration := p.Times()
	require.Equal(t, 30080*ms, duration)
	require.True(t, p.Seekable())

	inBothModes(t, func(t *testing.T, mode string) {
		p := parse(t, f.Path, mode, "")
		p.Run()
		position, duration := p.Child("it").Times()
		require.Equal(t, []time.Duration{30080 * ms, 30080 * ms}, []time.Duration{position, duration})
	})
}

func TestSeek(t *testing.T) {
	texture, again := kit.Spatial(1), func(at int64) []byte { return kit.Init(7000+at, 1000) }
	path := kit.Write(t, again(0), texture, a, b, kit.Silent(1, 1000), b, b)
	inBothModes(t, func(t *testing.T, mode string) {
		p := parse(t, path, mode, "")
		p.Run()
		for name, tc := range map[string]struct {
			flags              int
			target, stop, from time.Duration
			want               [][]byte
		}{
			"start":        {0, 0, 100 * ms, 0, [][]byte{again(0), texture, a}},
			"in an effect": {0, 150 * ms, 200 * ms, 100 * ms, [][]byte{again(100), texture, b}},
			"boundary":     {0, 1300 * ms, -1, 1300 * ms, [][]byte{again(1300), texture, b}},
			"in a silence": {0, 900 * ms, -1, 900 * ms, [][]byte{again(900), texture, kit.Silent(1, 300), b, b}},
			"snap after":   {rig.SnapAfter, 1210 * ms, -1, 1300 * ms, [][]byte{again(1300), texture, b}},
			"past the end": {0, time.Hour, -1, 0, nil},
		} {
			require.True(t, p.Seek(1, rig.Flush|tc.flags, tc.target, tc.stop), name)
			got := p.Pull("out", -1)
			require.Equal(t, kit.Join(tc.want...), rig.Bytes(got), name)
			if len(got) > 0 {
				require.Equal(t, []time.Duration{tc.from, tc.from, max(tc.from-tc.target, 0)}, []time.Duration{p.Start, got[2].PTS, p.Base}, name)
				require.EqualValues(t, rig.Discont|rig.Header, got[0].Flags, name)
			}
			p.Wait()
		}
		require.False(t, p.Seek(-1, rig.Flush, 0, time.Second), "effects cannot play backwards")
		p.RequireWarnings()
	})
}

func TestSegmentSeeksLoop(t *testing.T) {
	p := parse(t, kit.Write(t, start, a, c), "", "").Go(rig.Paused).Settle()
	require.True(t, p.Seek(1, rig.Flush|rig.Segment, 0, -1))
	require.Len(t, p.Go(rig.Playing).Wait().Pull("out", 3), 3)
	require.True(t, p.Seek(1, 0, 0, -1))
	require.Equal(t, kit.Join(start, a, c), rig.Bytes(p.Pull("out", -1)))
	require.Equal(t, 200*ms, p.Base)
}

func TestALoopThroughTheDecoderKeepsItsPeriod(t *testing.T) {
	path := kit.Write(t, kit.Playable(1, kit.Transient), kit.Tap(100, 0), kit.Silent(0, 2000), kit.Tap(100, 0))
	p := rig.Launch(t, "filesrc location=%s ! hmpgparse ! hmpgdec ! %s", path, out).Go(rig.Paused).Settle()
	require.True(t, p.Seek(1, rig.Flush|rig.Segment, 0, 800*ms))
	p.Go(rig.Playing).Wait()
	require.True(t, p.Seek(1, 0, 0, 800*ms))
	p.Pull("out", -1)
	require.Equal(t, 800*ms, p.Base)
}

func TestAWrongFileIsAnErrorOfTheDecoder(t *testing.T) {
	p := rig.Launch(t, "filesrc location=%s ! hmpgdec ! fakesink", kit.Write(t, slices.Repeat([]byte{0xff}, 100)))
	p.Go(rig.Playing).Wait().RequireError("not MIHS units")
}

func TestASeekWithoutFlushDoesNotWaitForTheFile(t *testing.T) {
	p := rig.Launch(t, "filesrc location=%s ! hmpgparse ! appsink name=out", kit.Write(t, start, slices.Repeat(a, 3000), c))
	p.Go(rig.Playing).Pull("out", 2)
	require.True(t, p.Seek(1, 0, 300*time.Second, -1))
	got := p.Pull("out", -1)
	require.Equal(t, kit.Join(kit.Init(300_000, 1000), c), rig.Bytes(got[len(got)-2:]))
	require.Less(t, len(got), 1000)
}

func TestAutoplugging(t *testing.T) {
	kit.EachStream(t, func(t *testing.T, f kit.File) {
		require.Equal(t, f.Bytes, rig.Bytes(rig.Launch(t, "filesrc location=%s ! %s decodebin caps=%q ! %s", f.Path, pushMode, parsed, out).Run()))
	})
	f := kit.Load(t, "driver-layers-timing")
	require.Equal(t, f.Bytes, rig.Bytes(rig.Launch(t, "filesrc location=%s ! hmpgparse ! rtphmpgpay ! decodebin caps=%q ! %s", f.Path, parsed, out).Run()))
}

func TestTypefinderLeavesOtherFormatsAlone(t *testing.T) {
	for source, want := range map[string]string{
		"audiotestsrc num-buffers=9 wave=silence ! wavenc":  "audio/x-wav",
		"videotestsrc num-buffers=2 ! vp8enc ! matroskamux": "video/x-matroska",
		"videotestsrc num-buffers=2 ! jpegenc ! qtmux":      "video/quicktime",
		"audiotestsrc num-buffers=9 wave=silence":           "",
		"hmpgtestsrc num-buffers=2":                         "haptics/hmpg",
	} {
		path := kit.Write(t)
		rig.Launch(t, "%s ! filesink location=%s", source, path).Go(rig.Playing).Wait().Go(rig.Null)
		file, err := os.ReadFile(path)
		require.NoError(t, err)
		require.Equal(t, want == "haptics/hmpg", rig.Claims(t, "haptics/hmpg", file), source)
		if want == "" {
			continue // zeros, which nobody claims
		}
		p := rig.Launch(t, "filesrc location=%s ! typefind name=it ! fakesink", path).Go(rig.Paused).Settle()
		require.Contains(t, p.Child("it").Caps("src"), want)
	}
}
