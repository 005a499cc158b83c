package elements_test

import (
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/pion/rtp"
	"github.com/stretchr/testify/require"

	"github.com/gst-haptics/gst-hmpg/tests/rig"
	kit "github.com/gst-haptics/gst-hmpg/tests/testkit"
)

func TestDepayloaderReadsPaddingCSRCsExtensionsAndWraps(t *testing.T) {
	h := depayloader(t, "")
	payloads := slices.Concat([][]byte{kit.Single(start), kit.Single(a)}, kit.Fragments(b, 7))
	for i, payload := range payloads {
		p := rtp.Packet{Payload: payload, Header: rtp.Header{
			Version: 2, SequenceNumber: uint16(65533 + i), Timestamp: uint32(-400 + 800*min(i/2, 1)),
			CSRC: []uint32{1, 2}, Padding: true, PaddingSize: 3,
		}}
		require.NoError(t, p.SetExtension(4, []byte("ext")))
		raw, err := p.Marshal()
		require.NoError(t, err)
		h.Push(raw)
	}
	require.Equal(t, timed(kit.Join(start, a, b)), h.Pull())
	h.RequireWarnings()
	down, _ := h.Events()
	require.Contains(t, down, "GST_STREAM_FLAG_SPARSE")
}

func TestDepayloaderTimesAndMetas(t *testing.T) {
	h, fragments := depayloader(t, ""), kit.Fragments(c, 7)
	h.Try(rig.Buffer{PTS: time.Second, Metas: []uint64{9}, Data: kit.RTP(1, 0, 0,
		kit.Join([]byte{0x60}, kit.Entry(start, 0), kit.Entry(a, 0), kit.Entry(b, 800)))})
	for i, fragment := range fragments {
		h.Try(rig.Buffer{Data: kit.RTP(1, uint16(1+i), 1600, fragment), PTS: 1203*ms + time.Duration(i), Metas: []uint64{uint64(i)}})
	}
	got := h.Pull()
	require.Equal(t, []time.Duration{1000 * ms, 1000 * ms, 1100 * ms, 1203 * ms}, times(got))
	require.Equal(t, [][]uint64{{9 + 100e6}, {0}}, [][]uint64{got[2].Metas, got[3].Metas})
}

func TestLoss(t *testing.T) {
	const lost = "GstRTPPacketLost,timestamp=(guint64)100000000,duration=(guint64)100000000"
	for properties, want := range map[string]struct {
		units          [][]byte
		gaps, requests int
	}{
		"":                       {[][]byte{kit.Silent(1, 100), b, c}, 0, 0},
		"fill-gaps=false":        {[][]byte{b, c}, 1, 0},
		"wait-for-keyframe=true": {[][]byte{kit.Silent(0, 200), c}, 0, 0},
		"request-keyframe=true":  {[][]byte{kit.Silent(1, 100), b, c}, 0, 1},
	} {
		h, sent := depayloader(t, properties), stream(start, a, nil, b, c)
		h.Push(sent[:2]...)
		h.Custom(lost)
		h.Push(sent[2:]...)
		got := h.Pull()[2:]
		require.Equal(t, kit.Join(want.units...), rig.Bytes(got), properties)
		require.Equal(t, []uint{rig.Discont, 0}, []uint{got[0].Flags & rig.Discont, got[1].Flags & rig.Discont}, properties)
		require.Equal(t, 300*ms, got[len(got)-1].PTS)
		down, up := h.Events()
		require.Equal(t, []int{want.gaps, want.requests}, []int{strings.Count(down, "GstEventGap"), strings.Count(up, "GstForceKeyUnit")}, properties)
	}
}

func TestRequestsAreBounded(t *testing.T) {
	h, began := depayloader(t, "request-keyframe=true"), time.Now()
	h.Push(stream(slices.Concat([][]byte{start}, slices.Repeat([][]byte{a, nil}, 500))...)...)
	_, up := h.Events()
	require.LessOrEqual(t, strings.Count(up, "GstForceKeyUnit"), 1+int(time.Since(began)/(500*ms)))
}

func TestCRCFailures(t *testing.T) {
	bad := kit.WithCRC(100, false)
	h := depayloader(t, "")
	h.Push(stream(start, bad, bad, c)...)
	require.Equal(t, kit.Join(start, kit.Silent(0, 200), c), rig.Bytes(h.Pull()))
	h.RequireWarnings("check-crc")
	require.Equal(t, map[string]int{
		"units-initialization": 1, "units-temporal": 1, "packets-single": 4, "units-lost": 2, "units-filled": 1, "crc-failures": 2,
	}, h.Child("it").Counters())

	h = depayloader(t, "check-crc=false")
	h.Push(stream(start, bad)...)
	require.Equal(t, kit.Join(start, bad), rig.Bytes(h.Pull()))
}

func TestDataWithoutInitializationAsksAndWarns(t *testing.T) {
	h := depayloader(t, "")
	h.Gap(0, ms)
	h.Push(stream(a, b, c)...)
	require.Empty(t, h.Pull())
	h.RequireWarnings("config-interval")
	_, up := h.Events()
	require.Contains(t, up, "all-headers=(boolean)true")
}

func TestAFailedInitializationUnitIsAskedForAgain(t *testing.T) {
	h, sent := depayloader(t, ""), stream(start, a, start, c)
	h.Refusing(func() { require.Equal(t, "not-linked", h.Try(rig.Buffer{Data: sent[0]})) })
	h.Push(sent[1:]...)
	require.Equal(t, kit.Join(start, c), rig.Bytes(h.Pull()))
}

func TestAFloodOfBadPacketsMakesFewWarnings(t *testing.T) {
	h := depayloader(t, "max-unit-size=100")
	h.Push(kit.RTP(1, 0, 0, kit.Single(start)))
	for i := range uint16(1000) {
		payload := [][]byte{{0}, {0x20}, {0x20, 1, 2}, {0x70, 0xc2, 1}, kit.Hex("70 82 04 00 00 00 1f ff ff ff f0")}[i%5]
		h.Push(kit.RTP(1, 1+i, 0, payload), []byte("not RTP"), nil, kit.Hex("90 60 0000 00000000 00000001 bede ffff"))
	}
	h.Push(kit.RTP(1, 1001, 0, kit.Single(a)))
	require.Equal(t, kit.Join(start, a), rig.Bytes(h.Pull()))
	h.RequireWarnings("UT 0", "not RTP", "cut short", "max-unit-size")
	require.Equal(t, 4000, h.Child("it").Counters()["invalid"])
}

func withExtension(packet []byte, profile string, block []byte) []byte {
	block = append(block, make([]byte, -len(block)&3)...)
	return kit.Join([]byte{0x90}, packet[1:12], kit.Hex(profile), kit.Bits(16, int64(len(block)/4)), block, packet[12:])
}

func TestAMalformedHeaderExtensionDoesNotHang(t *testing.T) {
	const twcc = "http://www.ietf.org/id/draft-holmer-rmcat-transport-wide-cc-extensions-01"
	h := rig.NewHarness(t, "rtphmpgdepay", rtpCaps+`,extmap-1="`+twcc+`",extmap-2="`+midURI+
		`",extmap-3="urn:ietf:params:rtp-hdrext:ntp-64",extmap-4="urn:ietf:params:rtp-hdrext:octree-region"`, "")
	sent := stream(slices.Concat([][]byte{start}, slices.Repeat([][]byte{a}, 2000))...)
	h.Push(withExtension(sent[0], "bede", kit.Hex("10 ff"))) // one byte of a 16-bit number
	random := rand.New(rand.NewPCG(1, 22))
	for i, packet := range sent[1:] {
		block := make([]byte, random.IntN(12))
		for j := range block {
			block[j] = byte(random.IntN(5)<<(4*random.IntN(2)) | random.IntN(2))
		}
		h.Push(withExtension(packet, []string{"bede", "1000"}[i%2], block))
	}
	require.Len(t, h.Pull(), len(sent))
	h.RequireWarnings("malformed RTP header extension")
}

func TestStockElementsLoadTheOctreeExtension(t *testing.T) {
	for _, factory := range []string{"rtpgstpay", "rtpgstdepay"} {
		require.Equal(t, "GstRTPHeaderExtensionOctreeRegion", rig.Make(t, factory).ExtensionFor("urn:ietf:params:rtp-hdrext:octree-region"))
	}
}

func TestOctreeRegionsTravelThroughStockElements(t *testing.T) {

	pay, sender := rig.NewHarness(t, "rtpopuspay name=it", "audio/x-opus,channel-mapping-family=0", ""), rig.Make(t, "rtphdrextoctreeregion")
	pay.Child("it").AddExtension(sender, 5)
	depay, receiver := rig.NewHarness(t, "rtppcmudepay name=it", "application/x-rtp,media=audio,clock-rate=8000,payload=0", ""),
		rig.Make(t, "rtphdrextoctreeregion")
	depay.Child("it").AddExtension(receiver, 5)
	pay.Push([]byte("before"))
	sender.Set("regions", "00 40 00")
	sender.Set("regions", "00 40") // cut short, so refused
	pay.Push([]byte("after"))
	sent := pay.Pull()
	require.False(t, decode(t, sent[0]).Extension)
	require.Equal(t, kit.Hex("1000 0002 05 04 00400000 0000"), sent[1].Data[12:24])
	require.Contains(t, pay.Child("it").Caps("src"), "extmap-5=(string)urn:ietf:params:rtp-hdrext:octree-region")

	for i, value := range []string{"05 03 00 40 00", "05 02 00 ff", "05 00"} {
		depay.Push(withExtension(kit.RTP(1, uint16(i), 0, []byte("cloud")), "1000", kit.Hex(value)))
		require.Equal(t, "004000", receiver.Get("regions"))
	}
	require.Equal(t, "cloudcloudcloud", string(rig.Bytes(depay.Pull())))
}
