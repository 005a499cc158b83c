package elements_test

import (
	"fmt"
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/gst-haptics/gst-hmpg/tests/rig"
	kit "github.com/gst-haptics/gst-hmpg/tests/testkit"
)

// departures names each packet by its sequence number and the millisecond at which a sink sends it.
func departures(t *testing.T, buffers []rig.Buffer) (text string) {
	originals := map[uint16][]byte{}
	for _, b := range buffers {
		sequence := decode(t, b).SequenceNumber
		if originals[sequence] == nil {
			originals[sequence] = b.Data
		}
		require.Equal(t, originals[sequence], b.Data)
		text += fmt.Sprintf("%d@%d ", sequence, (b.PTS+b.Delay)/ms)
	}
	return text
}

func TestCopiesFromAFileKeepTheirPlaces(t *testing.T) {
	h := payloader(t, "redundancy=2 seqnum-offset=0")
	h.Push(kit.Join(start, kit.Temporal(0, 5, 1), kit.Temporal(0, 100, 2), a))
	require.Equal(t, "0@0 0@0 0@0 1@0 2@5 1@5 1@10 2@10 2@15 3@105 3@110 3@115 ", departures(t, h.EOS()))
	require.Equal(t, 8, h.Child("it").Counters()["packets-redundant"])
}

func TestTheFirstThreePacketsGoInSequence(t *testing.T) {
	h := payloader(t, "redundancy=2 seqnum-offset=0")
	h.Push(start, a, b)
	require.Equal(t, "0@0 0@0 0@0 1@0 2@100 1@100 1@105 2@105 2@110 ", departures(t, h.EOS()))
}

func TestCopiesOfALiveSourceLeaveOnTheClock(t *testing.T) {
	h := payloader(t, "redundancy=2 redundancy-interval=7000000 seqnum-offset=0")
	h.SetLive()
	h.SetTime(30 * ms)
	h.PushAt(10*ms, kit.Join(start, kit.Spatial(1), a))
	require.Equal(t, "0@10 0@10 0@10 1@10 2@10 ", departures(t, h.Pull()))
	for _, due := range []time.Duration{37 * ms, 44 * ms} {
		require.Equal(t, due, h.Crank())
		require.Equal(t, fmt.Sprintf("1@%d 2@%[1]d ", due/ms-20), departures(t, []rig.Buffer{h.Await(), h.Await()}))
	}
	h.PushAt(110*ms, b)
	h.Flush(0)
	require.Len(t, h.EOS(), 1, "a flush drops the copies")
}

func TestCopiesAreNeverPlayed(t *testing.T) {
	large := kit.Unit(kit.TypeTemporal, 0, 0, 2, kit.Data(30_000, 7))
	file := kit.Join(start, a, large, kit.Temporal(0, 2, 1), quiet, quiet, quiet, quiet, b, kit.Init(704, 1000), c)
	for _, properties := range []string{"mtu=200", "dtx=true", "aggregate-mode=mtap max-ptime=150000000", "redundancy-interval=0", "redundancy-interval=900000000"} {
		run := func(copies int, between string) (*rig.Pipeline, []byte) {
			p := rig.Launch(t, "filesrc location=%s ! hmpgparse ! rtphmpgpay name=pay redundancy=%d %s ! %s rtphmpgdepay name=depay ! %s",
				kit.Write(t, file), copies, properties, between, out)
			return p, rig.Bytes(p.Run())
		}
		_, want := run(0, "")
		for _, between := range []string{"", "application/x-rtp,extmap-1=urn:ietf:params:rtp-hdrext:ntp-64 !"} {
			p, got := run(3, between)
			require.Equal(t, want, got, properties)
			p.RequireWarnings()
			sent := p.Child("pay").Counters()["packets-redundant"]
			require.NotZero(t, sent)
			require.Equal(t, sent, p.Child("depay").Counters()["packets-redundant"], properties)
		}
	}
}

func TestOnlyOnePacketEndsEachSilence(t *testing.T) {
	h := payloader(t, "config-interval=1 redundancy=1")
	h.Push(start, slices.Repeat(kit.Join(tap, kit.Silent(0, 980)), 4))
	marked := map[uint16]bool{}
	for _, b := range h.EOS() {
		if p := decode(t, b); p.Marker {
			marked[p.SequenceNumber] = true
		}
	}
	require.Len(t, marked, 3)
}

func TestTwoCopiesCostThreeTimesTheBytesWithAnyInterval(t *testing.T) {
	size := func(properties string) float64 {
		h := payloader(t, "config-interval=-1 "+properties)
		h.Push(start, slices.Repeat(tap, 500))
		return float64(len(rig.Bytes(h.EOS())))
	}
	require.InDelta(t, 3.05, size("redundancy=2")/size(""), 0.05)
}

func TestEOSFollowsTheLastCopyWithoutHoldingUpstream(t *testing.T) {
	for _, flushed := range []bool{false, true} {
		h := payloader(t, "redundancy=1 redundancy-interval=1000000000 seqnum-offset=0")
		h.SetLive()
		h.PushAt(0, kit.Join(start, kit.Spatial(1), a))
		require.Equal(t, "0@0 0@0 1@0 2@0 ", departures(t, h.EOS()))
		require.False(t, h.Ended())
		if flushed {
			h.Flush(0)
			require.Zero(t, h.Alarms())
			continue
		}
		require.Equal(t, time.Second, h.Crank())
		require.Eventually(t, h.Ended, time.Minute, ms)
		require.Equal(t, "1@1000 2@1000 ", departures(t, h.Pull()))
	}
}

func TestCopiesAreOffBeforeAnSRTPEncoderThatWouldFailAtThem(t *testing.T) {
	const key = "key=000102030405060708090a0b0c0d0e0f101112131415161718191a1b1c1d"
	for allows, warnings := range map[bool][]string{false: {"allow-repeat-tx=true"}, true: nil} {
		p := rig.Launch(t, "filesrc location=%s ! hmpgparse ! rtphmpgpay redundancy=2 ! srtpenc %s allow-repeat-tx=%v ! %s",
			kit.Write(t, start, a, b, c), key, allows, out)
		require.Len(t, p.Run(), map[bool]int{false: 4, true: 12}[allows])
		p.RequireWarnings(warnings...)
	}
}
