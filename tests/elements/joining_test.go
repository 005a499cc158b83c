package elements_test

import (
	"encoding/hex"
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/gst-haptics/gst-hmpg/mihs"
	"github.com/gst-haptics/gst-hmpg/tests/rig"
	kit "github.com/gst-haptics/gst-hmpg/tests/testkit"
)

var fast = kit.Init(0, 8000)

func withHeader(unit []byte) string { return fmt.Sprintf("%s,streamheader=(buffer)<%x>", parsed, unit) }

func TestParsedCapsCarryTheInitializationUnit(t *testing.T) {
	library := kit.Init(0, 1000, kit.Packet(6, []byte{0, 0, 0}))
	parser, depay := rig.NewHarness(t, "hmpgparse name=it", "haptics/hmpg", ""), depayloader(t, "")
	sent := stream(start, a, library, a)
	for i, unit := range [][]byte{start, library} {
		parser.Push(unit, a)
		depay.Push(sent[2*i : 2*i+2]...)
		require.Equal(t, hex.EncodeToString(unit), parser.Child("it").StreamHeader("src"))
		require.Equal(t, hex.EncodeToString(unit), depay.Child("it").StreamHeader("src"))
	}
}

func TestEachOfMultifilesinksFilesPlays(t *testing.T) {
	folder := t.TempDir()
	rig.Launch(t, "hmpgtestsrc pattern=sweep num-buffers=40 ! multifilesink next-file=max-size max-file-size=500 location=%s/%%d", folder).
		Go(rig.Playing).Wait().Go(rig.Null)
	p := parse(t, folder+"/2", "", "")
	require.Greater(t, len(p.Run()), 2)
	p.RequireWarnings()
}

func TestThePayloaderTakesUpAStreamAfterItsStart(t *testing.T) {
	h := rig.NewHarness(t, "rtphmpgpay timestamp-offset=0", withHeader(start), "")
	h.PushAt(time.Second, a)
	h.NewStream("other")
	h.NewCaps(withHeader(fast))
	h.PushAt(1100*ms, c)
	require.Equal(t, []packet{single(kit.Init(1000, 1000), 8000), single(a, 8000), single(kit.Init(8800, 8000), 8800), single(c, 8800)},
		packets(t, h.Pull()))
	h.RequireWarnings()

	h.NewStream("without a header")
	h.NewCaps(parsed)
	h.PushAt(1200*ms, a)
	require.Empty(t, h.Pull(), "it would play under the other stream's unit")
	h.RequireWarnings("streamheader")
	_, up := h.Events()
	require.Contains(t, up, "GstForceKeyUnit")
	h.Push(start, c)
	require.Len(t, h.Pull(), 2)
}

func TestEffectsPlayAgainAfterAFlushAtEitherEnd(t *testing.T) {
	for _, atSender := range []bool{true, false} {
		pay, depay := payloader(t, ""), depayloader(t, "")
		pay.Push(start, a)
		relay(depay, pay.Pull())
		if depay.Flush(0); atSender {
			pay.Flush(0)
			depay = depayloader(t, "")
		}
		pay.Push(c)
		require.Equal(t, kit.Join(kit.Init(100, 1000), c), rig.Bytes(relay(depay, pay.Pull())))
		depay.RequireWarnings()
	}
}

// runOf makes the packets of one run of a sender, from sequence number 0.
func runOf(ssrc, timestamp uint32, units ...[]byte) (all [][]byte) {
	for i, unit := range units {
		all = append(all, kit.RTP(ssrc, uint16(i), timestamp, kit.Single(unit)))
		timestamp += 8 * uint32(kit.Ticks(unit))
	}
	return all
}

func TestASenderStartsAgainWithinAHundredPackets(t *testing.T) {
	first, second := [][]byte{start, a, b}, [][]byte{kit.Init(7, 1000), c, c, c, c, c}
	for _, timestamp := range []uint32{0, 999_000, 1_000_400, 2_000_000, 3e9} {
		h := depayloader(t, "")
		h.Push(slices.Concat(runOf(1, 1e6, first...), runOf(1, timestamp, second...))...)
		require.Equal(t, kit.Join(slices.Concat(first, second)...), rig.Bytes(h.Pull()), timestamp)
		h.RequireWarnings()

		h = depayloader(t, "")
		h.Push(slices.Concat(runOf(1, 1e6, first...), runOf(1, timestamp, second...)[1:])...)
		require.Equal(t, kit.Join(first...), rig.Bytes(h.Pull()), "without its unit, at %d", timestamp)
		h.RequireWarnings("started again")
	}
}

func TestMaxReorder(t *testing.T) {
	short, long := runOf(1, 0, start, a, b), runOf(1, 0, slices.Concat([][]byte{start}, slices.Repeat([][]byte{a}, 199))...)
	for _, tc := range []struct {
		properties string
		sent       [][]byte
		runs       int
	}{{"", short, 1}, {"max-reorder=2", short, 2}, {"", long, 2}, {"max-reorder=200", long, 1}} {
		h := depayloader(t, tc.properties)
		h.Push(slices.Repeat(tc.sent, 2)...)
		require.Len(t, h.Pull(), tc.runs*len(tc.sent), tc.properties)
	}
}

func TestTheFirstSenderGoesOnAfterASecond(t *testing.T) {
	first := runOf(111, 0, start, a, a, kit.Init(200, 1000), a, a, a, a, a, a, a, b)
	second := runOf(222, 5e8, kit.Init(9, 1000), c, c)
	h := depayloader(t, "")
	h.Push(slices.Concat(first[:2], second[:2], first[2:4], second[2:], first[4:])...)
	require.Equal(t, kit.Join(start, a, kit.Init(9, 1000), c, c, kit.Init(500, 1000), a, a, a, a, b), rig.Bytes(h.Pull()))
	h.RequireWarnings("SSRC 222 plays, and SSRC 111")
}

func TestWhatIsNotHapticsIsNotToldToRepeatItself(t *testing.T) {
	for _, sender := range []string{
		"audiotestsrc num-buffers=50 wave=pink-noise ! opusenc ! rtpopuspay",
		"audiotestsrc num-buffers=50 ! opusenc bitrate=16000 ! rtpopuspay",
		"hmpgtestsrc num-buffers=50 ! rtphmpgpay ssrc=1 seqnum-offset=0 ! srtpenc key=" + strings.Repeat("01", 30),
	} {
		p := rig.Launch(t, "%s ! capssetter replace=true join=false caps=%q ! rtphmpgdepay ! fakesink async=false", sender, rtpCaps)
		p.Go(rig.Playing).Wait().RequireWarnings("another codec, or SRTP")
	}
}

func TestThePayloaderWarnsOfSettingsThatCannotWork(t *testing.T) {
	h := rig.NewHarness(t, "rtphmpgpay dtx=true", parsed, "application/x-rtp,silencesupp=0")
	h.Push(start, slices.Repeat(quiet, 5))
	require.Len(t, h.Pull(), 6)
	h.RequireWarnings("silencesupp=0")

	h = payloader(t, "pt=74")
	h.Push(start)
	h.RequireWarnings("RTCP")

	level := func(n byte) []byte { return kit.Init(0, 1000, kit.Experience("2025", "Main", n)) }
	playlist := kit.Write(t, level(1), a, level(2), a)
	p := rig.Launch(t, "filesrc location=%s ! hmpgparse ! rtphmpgpay ! %s", playlist, out)
	p.Run()
	p.RequireError("capsfilter application/x-rtp,lvl=2")
	require.Len(t, rig.Launch(t, "filesrc location=%s ! hmpgparse ! rtphmpgpay ! application/x-rtp,lvl=2 ! %s", playlist, out).Run(), 4)
}

func TestTheTestSourceDeclaresOnlyWhatItPlays(t *testing.T) {
	p := rig.Launch(t, "hmpgtestsrc name=it ! %s max-buffers=1", out).Go(rig.Playing)
	got := p.Pull("out", 3)
	p.Child("it").Set("pattern", "sweep")
	var declared []mihs.BandType
	for _, buffer := range append(got, p.Pull("out", 9)...) {
		if m, err := mihs.ReadMetadata(buffer.Data); err == nil {
			require.Len(t, m.Perceptions[0].Channels[0].Bands, 1)
			require.Equal(t, kit.Bits(32, buffer.PTS.Milliseconds()), buffer.Data[12:16])
			declared = append(declared, m.Perceptions[0].Channels[0].Bands[0].Type)
		}
	}
	require.Equal(t, []mihs.BandType{mihs.BandTransient, mihs.BandVectorial}, declared)
}

func TestTheTypefinderInCAgreesWithSniff(t *testing.T) {
	rig.LoadPlugin(t, kit.Built("libgsthmpgtypefind.so"))
	random, claimed := rand.New(rand.NewPCG(12, 12)), 0
	for _, f := range append(kit.Streams(t), kit.File{Bytes: start}) {
		for i := range 1500 {
			head := slices.Clone(f.Bytes[:min(len(f.Bytes), 30-i%50/45*random.IntN(8))])
			for range i % 3 {
				head[random.IntN(len(head))] ^= 1 << random.IntN(8)
			}
			require.Equal(t, mihs.Sniff(head), rig.Claims(t, "haptics/hmpg", head), "%x", head)
			if mihs.Sniff(head) {
				claimed++
			}
		}
	}
	require.Greater(t, claimed, 1000)
}
