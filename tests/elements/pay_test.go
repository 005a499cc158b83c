package elements_test

import (
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/gst-haptics/gst-hmpg/tests/rig"
	kit "github.com/gst-haptics/gst-hmpg/tests/testkit"
)

const midURI = "urn:ietf:params:rtp-hdrext:sdes:mid"

func TestPayloaderPackets(t *testing.T) {
	h, layered := payloader(t, "mtu=33"), kit.Unit(1, 1, 5, 100, kit.Data(20, 1))
	h.PushAt(0, kit.Join(a, quiet))
	h.PushAt(200*ms, layered)
	h.Gap(300*ms, 700*ms)
	h.PushAt(time.Second, c)
	require.Equal(t, []packet{
		single(a, 0), single(quiet, 800),
		{kit.Join(kit.Hex("f5 82"), layered[:19]), 1600, true}, {kit.Join(kit.Hex("f5 42"), layered[19:]), 1600, false},
		marked(c, 8000),
	}, packets(t, h.Pull()))
	require.Equal(t, map[string]int{"units-temporal": 3, "units-silent": 1, "packets-single": 3, "packets-fragment": 2}, h.Child("it").Counters())
}

// The payloader writes its header into the parser's buffer, if nobody else has it.
func TestASharedInputIsLeftAlone(t *testing.T) {
	file := kit.Join(start, a, b)
	p := rig.Launch(t, "filesrc location=%s ! hmpgparse ! tee name=t ! appsink name=kept sync=false async=false wait-on-eos=false"+
		" t. ! rtphmpgpay ! rtphmpgdepay ! %s async=false t. ! rtphmpgpay ! fakesink async=false", kit.Write(t, file), out)
	require.Equal(t, timed(file), p.Run())
	require.Equal(t, timed(file), p.Pull("kept", 3))
}

func TestPayloaderReportsWhatIsNotWholeUnits(t *testing.T) {
	h := payloader(t, "")
	h.Push(start, a[:15], a[15:], nil, c)
	require.Equal(t, []packet{single(start, 0), single(c, 0)}, packets(t, h.Pull()))
	h.RequireWarnings("not whole MIHS units")
	require.Equal(t, 2, h.Child("it").Counters()["invalid"])
}

func TestMTUHoldsWithExtensionsAndCSRCs(t *testing.T) {
	big := kit.Unit(1, 0, 0, 100, kit.Data(500, 1))
	for _, mode := range []string{"none", "mtap"} {
		h := rig.NewHarness(t, "rtphmpgpay name=it mtu=140 source-info=true aggregate-mode="+mode, parsed+",timescale=1000",
			`application/x-rtp,extmap-3="urn:ietf:params:rtp-hdrext:ntp-64"`)
		mid := rig.Make(t, "rtphdrextmid")
		mid.Set("mid", "sixteenBytesLong")
		h.Child("it").AddExtension(mid, 1)
		for _, unit := range [][]byte{start, a, b, big, a, b, c, a, b} {
			require.Equal(t, "ok", h.Try(rig.Buffer{Data: unit, PTS: rig.None, CSRCs: []uint32{1, 2, 3}}))
		}
		d := depayloader(t, "")
		for _, buffer := range h.EOS() {
			p := decode(t, buffer)
			require.LessOrEqual(t, len(buffer.Data), 140)
			require.Equal(t, []any{[]uint32{1, 2, 3}, "sixteenBytesLong", 8}, []any{p.CSRC, string(p.GetExtension(1)), len(p.GetExtension(3))})
			d.Push(buffer.Data)
		}
		require.Equal(t, kit.Join(start, a, b, big, a, b, c, a, b), rig.Bytes(d.Pull()))
	}
}

func TestAnMTUWithoutRoomIsNamed(t *testing.T) {
	h := payloader(t, "mtu=28 source-info=true")
	require.Equal(t, "error", h.Try(rig.Buffer{Data: start, CSRCs: []uint32{1, 2, 3, 4}}))
	h.RequireError("mtu=28")
}

func TestPayloaderKeepsMetas(t *testing.T) {
	h := payloader(t, "aggregate-mode=mtap mtu=61")
	for i, unit := range [][]byte{a, b, c, kit.Unit(1, 0, 0, 1, kit.Data(60, 1)), a} {
		h.Try(rig.Buffer{Data: unit, PTS: rig.None, Metas: []uint64{uint64(i)}})
	}
	var metas [][]uint64
	for _, buffer := range h.EOS() {
		metas = append(metas, buffer.Metas)
	}
	require.Equal(t, [][]uint64{{0, 1}, {2}, {3}, {3}, {4}}, metas)
}

func TestSuppressedUnitsLeaveNoMetasAndTheLastSurvivesNewCaps(t *testing.T) {
	h := payloader(t, "aggregate-mode=mtap dtx=true")
	for i := range uint64(50) {
		h.Try(rig.Buffer{Data: quiet, PTS: rig.None, Metas: []uint64{i}})
	}
	h.NewCaps(parsed + ",lvl=1")
	got := h.EOS()
	require.Equal(t, []uint64{0, 1}, got[0].Metas)
	require.Equal(t, single(quiet, 49*800), packets(t, got)[1])
}

func TestWhatSendsAndWhatDiscardsAPendingAggregate(t *testing.T) {
	both := []packet{{payload: kit.Join([]byte{0x60}, kit.Entry(a, 0), kit.Entry(b, 800))}}
	for name, tc := range map[string]struct {
		event func(*rig.Harness)
		want  []packet
	}{
		"gap":   {func(h *rig.Harness) { h.Gap(200*ms, ms) }, both},
		"caps":  {func(h *rig.Harness) { h.NewCaps(parsed + ",timescale=1000") }, both},
		"flush": {func(h *rig.Harness) { h.Flush(0) }, nil},
	} {
		h := payloader(t, "aggregate-mode=mtap")
		h.Push(a, b)
		require.Empty(t, h.Pull())
		tc.event(h)
		require.Equal(t, tc.want, packets(t, h.Pull()), name)
		require.Empty(t, h.EOS(), name)
	}
}

func TestALiveAggregateWaitsNoLongerThanTheLatencyItReports(t *testing.T) {
	short := kit.Temporal(0, 5, 1)
	// An MTAP leaves half a millisecond after the last unit that fits would come.
	for properties, want := range map[string]struct{ latency, wait time.Duration }{
		"aggregate-mode=mtap":                    {100 * ms, 95*ms + ms/2},
		"aggregate-mode=mtap max-ptime=30000000": {30 * ms, 25*ms + ms/2},
		"aggregate-mode=stap":                    {ms / 2, ms / 2},
	} {
		h := payloader(t, properties)
		h.SetLive()
		require.Equal(t, want.latency, h.Latency())
		h.Push(start, short)
		require.Empty(t, h.Pull())
		require.Equal(t, want.wait, h.Crank())
		require.Contains(t, string(h.Await().Data), string(short))
	}
	h := payloader(t, "")
	h.SetLive()
	require.Zero(t, h.Latency())
}

func TestDTXByPropertyOrFromDownstream(t *testing.T) {
	for _, h := range []*rig.Harness{
		payloader(t, "dtx=true"), rig.NewHarness(t, "rtphmpgpay name=it timestamp-offset=0", parsed, "application/x-rtp,silencesupp=1"),
	} {
		h.Push(start, slices.Repeat(quiet, 4), a, slices.Repeat(quiet, 4))
		require.Equal(t, []packet{
			single(start, 0), single(quiet, 0), single(quiet, 800), marked(a, 3200), single(quiet, 4000), single(quiet, 4800), single(quiet, 6400),
		}, packets(t, h.EOS()))
		require.Regexp(t, `silencesupp=\(\w+\)1`, h.Child("it").Caps("src"))
		require.Equal(t, 3, h.Child("it").Counters()["units-suppressed"])
	}
}

func TestAReceiverJoinsAMinuteOfSilence(t *testing.T) {
	h, file := payloader(t, "dtx=true config-interval=5"), kit.Join(start, a, kit.Silent(1, 60_000), b)
	h.Push(file)
	sent := h.EOS()
	for i := 1; i < len(sent); i++ {
		require.LessOrEqual(t, sent[i].PTS-sent[i-1].PTS, 10*time.Second, "a receiver would time out")
	}
	late := depayloader(t, "")
	for _, buffer := range sent[len(sent)/2:] {
		late.Push(buffer.Data)
	}
	require.Equal(t, map[int]bool{1: true}, kit.RequireOnTime(t, file, rig.Bytes(late.Pull()), 8000))
}

func TestForceKeyUnitIsAnsweredAndPassedOn(t *testing.T) {
	h := payloader(t, "")
	h.Push(start, a)
	h.CustomUpstream(keyUnit)
	h.Push(b, c)
	require.Equal(t, []packet{single(kit.Init(100, 1000), 800), single(b, 800), single(c, 1600)}, packets(t, h.Pull())[2:])
	_, up := h.Events()
	require.Contains(t, up, "GstForceKeyUnit")
	require.Equal(t, 1, h.Child("it").Counters()["units-repeated"])
}

func TestANewSSRCStartsWithAnInitializationUnit(t *testing.T) {
	h := payloader(t, "ssrc=5")
	h.Push(start, a)
	h.Pull()
	h.CustomUpstream("GstRTPCollision,ssrc=(uint)5")
	h.Push(b)
	require.Equal(t, []packet{single(kit.Init(100, 1000), 800), single(b, 800)}, packets(t, h.Pull()))
}

func TestAFailedPushDoesNotCountAsInitialization(t *testing.T) {
	h := payloader(t, "")
	h.Refusing(func() { require.Equal(t, "not-linked", h.Try(rig.Buffer{Data: start})) })
	h.Push(a)
	h.Refusing(func() { h.Try(rig.Buffer{Data: b, PTS: rig.None}) })
	h.Push(c)
	var payloads [][]byte
	for _, buffer := range h.Pull() {
		payloads = append(payloads, decode(t, buffer).Payload)
	}
	require.Equal(t, [][]byte{kit.Single(start), kit.Single(a), kit.Single(c)}, payloads)
}

func TestMaxLayerChangesWhilePlaying(t *testing.T) {
	h, layered := payloader(t, ""), kit.Unit(1, 0, 4, 100, kit.Data(5, 1))
	h.Push(start, layered)
	h.Child("it").Set("max-layer", "3")
	h.Push(layered, a)
	require.Equal(t, []packet{single(start, 0), single(layered, 0), single(a, 1600)}, packets(t, h.Pull()))
}

func TestUnitsBeforeTheSegmentAreNotMistimed(t *testing.T) {
	h := payloader(t, "")
	h.Flush(150 * ms)
	h.PushAt(0, kit.Join(start, a, b, c))
	require.Equal(t, []packet{single(start, 0), single(c, 400)}, packets(t, h.Pull()))
}

func TestASessionGetsAPacketTwiceASecondThroughASuppressedSilence(t *testing.T) {
	file := kit.Write(t, start, slices.Repeat(quiet, 20), kit.Silent(0, 1000), a)
	for downstream, want := range map[string][]uint32{
		"": {0, 0, 100, 3000}, "! queue ! rtp.send_rtp_sink_0 rtpbin name=rtp rtp.send_rtp_src_0": {0, 0, 100, 600, 1100, 1600, 2000, 2500, 3000},
	} {
		var times []uint32
		for _, p := range packets(t, rig.Launch(t, "filesrc location=%s ! hmpgparse ! rtphmpgpay dtx=true timestamp-offset=0 %s ! %s", file, downstream, out).Run()) {
			times = append(times, p.timestamp/8)
		}
		require.Equal(t, want, times)
	}
}
