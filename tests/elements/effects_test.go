package elements_test

import (
	"math"
	"os/exec"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/gst-haptics/gst-hmpg/tests/rig"
	kit "github.com/gst-haptics/gst-hmpg/tests/testkit"
)

var (
	gamepad = kit.Root("descriptions", "gamepad.hjif")
	knock   = kit.Root("testdata", "designs", "knock.ahap")
)

// record plays a live pipeline's units until they reach a time, and decodes them with some properties.
func record(t *testing.T, p *rig.Pipeline, until time.Duration, decoder string) (samples []int16, origin time.Duration) {
	units := p.Go(rig.Playing).Pull("out", 1)
	for units[len(units)-1].PTS < until {
		units = append(units, p.Pull("out", 1)...)
	}
	decoded := rig.Launch(t, "filesrc location=%s ! hmpgparse ! hmpgdec lookahead=0 %s ! %s ! %s", kit.Write(t, rig.Bytes(units)), decoder, s16, out)
	defer decoded.RequireWarnings()
	return kit.S16(rig.Bytes(decoded.Run())), units[0].PTS
}

func TestScheduledEffectsLandOnTheirTimeAndBodyPart(t *testing.T) {
	const leftGrip, rightGrip = "body-part-mask=0x20000", "body-part-mask=0x10000"
	for decoder, want := range map[string]time.Duration{leftGrip: 700 * ms, rightGrip: 741 * ms} {
		p := rig.Launch(t, "hmpgeffectsrc name=it description=%s ! %s", gamepad, out).Go(rig.Paused)
		p.Child("it").Act("tap", 0, 1, 200, 700*ms)
		p.Child("it").Act("vibrate", 1, 1, 200, 20*ms, 741*ms)
		samples, origin := record(t, p, 800*ms, decoder)
		onset := slices.IndexFunc(samples, func(s int16) bool { return s > 100 })
		require.Equal(t, want, origin+time.Duration(onset-1)*time.Second/8000)
		require.Contains(t, p.Child("it").Caps("src"), "bodypartmask=(uint)196608, maxfreq=(int)500, minfreq=(int)20, dvctypes=(string)vca")
		p.RequireWarnings()
	}
}

func TestAPlayedFileIsReadOnceAndFeelsAsWhenEncoded(t *testing.T) {
	file := kit.Write(t, kit.Read(t, knock))
	want := kit.S16(rig.Bytes(rig.Launch(t, "filesrc location=%s ! hmpgimport ! hmpgdec ! %s ! %s", file, s16, out).Run()))
	p := rig.Launch(t, "hmpgeffectsrc name=it ! %s", out).Go(rig.Paused)
	it := p.Child("it")
	it.Act("stop", it.Act("play", file, 1, 500*ms))
	require.NoError(t, exec.Command("rm", file).Run())
	require.EqualValues(t, 2, it.Act("play", file, 1, 500*ms))
	samples, origin := record(t, p, 1500*ms, "")
	require.Greater(t, kit.PSNR(want[:8000], samples[8*(500*ms-origin)/ms:][:8000]), 45.0)
	p.RequireWarnings()
}

func TestABadCallWarnsAndCostsOnlyItself(t *testing.T) {
	p := rig.Launch(t, "hmpgeffectsrc name=it ! %s", out).Go(rig.Ready)
	it := p.Child("it")
	it.Act("tap", 0, 1, 100, rig.None)
	p.Go(rig.Paused)
	it.Act("tap", 0, math.NaN(), 100, rig.None)
	it.Act("vibrate", 3, 1, 100, ms, rig.None)
	it.Act("vibrate", 0, 1, 100, rig.None, rig.None)
	require.Zero(t, it.Act("play", "/no/such.ahap", 1, rig.None))
	require.Zero(t, it.Act("play", "/dev/zero", 1, rig.None))
	require.Zero(t, it.Act("play", kit.Write(t, []byte(`{"Pattern": [`)), 1, rig.None))
	it.Act("tap", 0, 0.5, 100, rig.None)
	samples, _ := record(t, p, 200*ms, "")
	require.InDelta(t, 16384, slices.Max(samples), 200)
	p.RequireWarnings("neither PAUSED nor PLAYING", "tap was ignored: amplitude NaN", "no channel 3", "must end by itself",
		"/no/such.ahap", "not a regular file", "not valid JSON")
}

func TestCallsFromManyThreadsNeverWaitForABlockedSink(t *testing.T) {
	p := rig.Launch(t, "hmpgeffectsrc name=it ! %s max-buffers=1", out).Go(rig.Playing)
	it := p.Child("it")
	var callers sync.WaitGroup
	for range 4 {
		callers.Add(1)
		go func() {
			defer callers.Done()
			for range 500 {
				it.Act("tap", 0, 0.1, 100, rig.None)
				it.Act("vibrate", 0, 0.1, 100, time.Second, rig.None)
			}
		}()
	}
	callers.Wait()
	warnings, _ := p.Messages()
	require.Contains(t, warnings[0], "the limit of 256 effects")
	require.Less(t, len(warnings), 100)
}

// With more sources than cores, many a pause is over before the streaming thread has woken.
func TestTheSourceGoesOnAfterABriefPause(t *testing.T) {
	p := rig.Launch(t, "%s", strings.Repeat("hmpgeffectsrc ! fakesink ", 32)).Go(rig.Playing).Settle()
	for range 100 {
		p.Go(rig.Paused).Settle().Go(rig.Playing).Settle()
	}
	p.SendEOS().Wait().RequireWarnings()
}

func TestAKeyUnitRequestGetsAnInitializationUnitInSilence(t *testing.T) {
	p := rig.Launch(t, "hmpgeffectsrc ! %s max-buffers=1", out).Go(rig.Playing)
	p.Pull("out", 3)
	p.CustomUpstream(keyUnit)
	require.True(t, slices.ContainsFunc(p.Pull("out", 5), func(b rig.Buffer) bool { return b.Flags&rig.Header != 0 }))
}

func TestImportGivesTheBytesAndMessagesOfTheCommand(t *testing.T) {
	files := []string{
		knock, kit.Root("testdata/designs/swell.haptic"), kit.Root("testdata/effects/library.hjif"), kit.Root("testdata/signals/engine.wav"),
		kit.Write(t, []byte(`{"Pattern": [{"Event": {"Time": 0, "EventType": "HapticTransient", "Colour": 1}}]}`)),
		kit.Write(t, []byte(`{"Pattern": [{"Event": `)), kit.Write(t, []byte("OggS and so on")),
	}
	for _, file := range files {
		var said strings.Builder
		command := exec.Command(kit.Built("hmpg"), "encode", file, "-o", "-", "--gain", "0.5")
		command.Stderr = &said
		want, err := command.Output()
		for _, mode := range []string{"", pushMode} {
			p := rig.Launch(t, "filesrc location=%s blocksize=100 ! %s hmpgimport name=hmpg gain=0.5 ! %s", file, mode, out)
			got := p.Run()
			warnings, errors := p.Messages()
			if err != nil {
				require.Equal(t, strings.Replace(said.String(), file+": ", "", 1), errors[0]+"\n")
				continue
			}
			require.Equal(t, timed(want), got)
			require.Equal(t, strings.Replace(strings.TrimSpace(said.String()), "warning: ", "", 1), strings.Join(append(warnings, errors...), "\n"))
		}
	}
}

func TestTheParserNamesTheImporter(t *testing.T) {
	p := rig.Launch(t, "filesrc location=%s ! hmpgparse ! %s", knock, out)
	p.Run()
	p.RequireError("an AHAP file", "hmpgimport")
}

func TestADescriptionNeedsAsManyChannelsAsTheInput(t *testing.T) {
	encode := func(channels int, description string) *rig.Pipeline {
		p := rig.Launch(t, "audiotestsrc num-buffers=2 ! audio/x-raw,channels=%d ! hmpgenc name=it description=%s ! %s", channels, description, out)
		p.Run()
		return p
	}
	require.Contains(t, encode(6, kit.Root("descriptions/vest.hjif")).Child("it").Caps("src"), "bodypartmask=(uint)1008")
	encode(1, gamepad).RequireError("the description has 2 channels, and the input has 1")
	encode(1, knock).RequireError("knock.ahap: a description is an HJIF file")
	encode(1, kit.Root("testdata/effects/transients.hjif")).RequireError("a description has no effects")
}

func TestADescriptionInPlaceOfTheInputWarns(t *testing.T) {
	p := rig.Launch(t, "filesrc location=%s ! hmpgimport ! %s", gamepad, out)
	p.Run()
	p.RequireWarnings("has no effects")
}

func TestAPropertyThatCannotChangeWhilePlayingSaysSo(t *testing.T) {
	p := rig.Launch(t, "hmpgeffectsrc ! hmpgdec name=it body-part-mask=1 ! fakesink").Go(rig.Playing)
	p.Child("it").Set("max-amplitude", "0.5")
	p.Child("it").Set("body-part-mask", "2")
	p.RequireWarnings("body-part-mask cannot change while the element plays")
}

func TestAMaskThatLeavesNoChannelWarns(t *testing.T) {
	p := rig.Launch(t, "audiotestsrc num-buffers=2 ! audio/x-raw,channels=2 ! hmpgenc description=%s ! hmpgdec body-part-mask=1 ! %s ! %s", gamepad, s16, out)
	require.Zero(t, slices.Max(kit.S16(rig.Bytes(p.Run()))))
	p.RequireWarnings("the mask is 0x1 (head-front), and the stream has 0x30000 (palms)")
}

func TestAnImportedFileSeeksAsItsStreamDoes(t *testing.T) {
	stream := kit.Write(t, rig.Bytes(rig.Launch(t, "filesrc location=%s ! hmpgimport ! %s", knock, out).Run()))
	from := func(source string) []rig.Buffer {
		p := rig.Launch(t, "filesrc location=%s ! %s", source, out).Go(rig.Paused).Settle()
		require.True(t, p.Seek(1, rig.Flush, 1100*ms, 1500*ms))
		return p.Settle().Run()
	}
	want := from(stream + " ! hmpgparse")
	require.Greater(t, want[0].PTS, 900*ms)
	require.Equal(t, want, from(knock+" ! hmpgimport"))
	require.Equal(t, want, from(knock+" ! "+pushMode+"hmpgimport"))
}
