package octreeroi_test

import (
	"bytes"
	"encoding/hex"
	"math"
	"math/rand/v2"
	"strings"
	"testing"
	"time"

	"github.com/pion/rtcp"
	"github.com/stretchr/testify/require"

	roi "github.com/gst-haptics/gst-hmpg/octreeroi"
)

var space = box(-8, -8, -8, 8, 8, 8)

func box(c ...int32) roi.Box { return roi.Box{Min: roi.Point(c[:3]), Max: roi.Point(c[3:])} }

func unhex(digits string) []byte {
	b, _ := hex.DecodeString(strings.ReplaceAll(digits, " ", ""))
	return b
}

func regions(t testing.TB, tree roi.Tree, in roi.Box) roi.Regions {
	rs, err := tree.Regions(in)
	require.NoError(t, err)
	return rs
}

func TestTheDraftsExamplesAndTable(t *testing.T) {
	for nodes, want := range map[string]roi.Box{
		"00":    space,
		"80 00": box(0, 0, 0, 8, 8, 8), "40 00": box(-8, 0, 0, 0, 8, 8),
		"20 00": box(-8, -8, 0, 0, 0, 8), "10 00": box(0, -8, 0, 8, 0, 8),
		"08 00": box(0, 0, -8, 8, 8, 0), "04 00": box(-8, 0, -8, 0, 8, 0),
		"02 00": box(-8, -8, -8, 0, 0, 0), "01 00": box(0, -8, -8, 8, 0, 0),
	} {
		tree, err := roi.Parse(unhex("00"+nodes), 0)
		require.NoError(t, err)
		require.Equal(t, roi.Regions{{Box: want}}, regions(t, tree, space), nodes)
		built, err := roi.Build(space, 5, roi.Options{}, roi.Region{Box: want})
		require.NoError(t, err)
		require.Equal(t, unhex(nodes), built.Nodes)
	}
}

func TestTheMidpointRoundsDownAndBelongsAbove(t *testing.T) {
	upper := roi.Tree{Nodes: unhex("80 00")}
	require.Equal(t, box(-2, 1, -1, 0, 3, math.MaxInt32), regions(t, upper, box(-3, 0, math.MinInt32, 0, 3, math.MaxInt32))[0].Box)
	for point, inside := range map[roi.Point]bool{{0, 0, 0}: true, {7, 7, 7}: true, {8, 0, 0}: false, {-1, 0, 0}: false} {
		_, found := regions(t, upper, space).Find(point)
		require.Equal(t, inside, found, point)
	}
}

const requestBytes = "8f ce 000a 01020304 0e fffffff8 fffffff8 fffffff8 00000008 00000008 00000008 c0 00 80 00 09 05 0102 0300 00"

func TestRequestBytes(t *testing.T) {
	tree, err := roi.Build(space, 2, roi.Options{Relative: true, Priorities: true, AttributeBytes: 2},
		roi.Region{Box: box(-3, 5, 5, -1, 6, 6), Priority: 5, Attributes: []byte{3, 0}},
		roi.Region{Box: box(0, 0, 0, 8, 8, 8), Priority: 9, Attributes: []byte{1, 2}})
	require.NoError(t, err)
	request := &roi.Request{Format: 15, AttributeBytes: 2, SenderSSRC: 0x01020304, Tree: tree}
	compound, err := rtcp.Marshal([]rtcp.Packet{&rtcp.ReceiverReport{}, request})
	require.NoError(t, err)
	require.Equal(t, unhex(requestBytes), compound[8:])
	require.Equal(t, 44, request.MarshalSize())
	value, err := tree.MarshalExtension()
	require.NoError(t, err)
	require.Equal(t, compound[16:], value)

	found, err := roi.FindRequests(compound, 15, 2)
	require.NoError(t, err)
	require.Equal(t, []roi.Request{*request}, found)
	require.Equal(t, roi.Region{Box: box(-4, 4, 4, 0, 8, 8), Priority: 5, Attributes: []byte{3, 0}}, regions(t, found[0].Tree, roi.Box{})[1])

	require.ErrorContains(t, (&roi.Request{Format: 14}).Unmarshal(compound[8:]), "FMT 14")
	require.NoError(t, (&roi.Request{Format: 15}).Unmarshal(unhex("af ce 0003 00000001 00000000 00000004")), "RTCP padding")
	_, err = new(roi.Request).Marshal()
	require.ErrorContains(t, err, "FMT 0")
}

func TestLevelOfDetailIsHandedOverAndNeverSent(t *testing.T) {
	tree, err := roi.Parse(unhex("f1 00 aa bb cc 00 00 00"), 0)
	require.NoError(t, err)
	require.Equal(t, unhex("aa bb cc 00 00 00"), tree.LevelOfDetail)
	value, _ := tree.MarshalExtension()
	require.Equal(t, unhex("00 00 00 00"), value)
}

var faults = map[string]string{
	"":                                     "empty",
	"00":                                   "tree is cut short",
	"00 c0 00":                             "tree is cut short",
	"08 0000":                              "box is cut short",
	"04 00":                                "priorities are cut short",
	"02 00 01":                             "attributes are cut short",
	"00 00 01":                             "not fill",
	"00" + strings.Repeat("80", 33) + "00": "deeper than 32",
	"08 00000001" + strings.Repeat("00", 20) + "00": "minimum X of 1 exceeds its maximum of 0",
}

func TestFaultsAreNamed(t *testing.T) {
	for body, want := range faults {
		_, err := roi.Parse(unhex(body), 2)
		require.ErrorContains(t, err, want)
	}
	_, err := roi.Parse(unhex("00"+strings.Repeat("80", 32)+"00"), 0)
	require.NoError(t, err)

	odd := roi.Region{Box: box(1, 1, 1, 999, 999, 999)}
	big, err := roi.Build(box(0, 0, 0, 1024, 1024, 1024), 4, roi.Options{}, odd)
	require.NoError(t, err)
	_, err = big.MarshalExtension()
	require.ErrorContains(t, err, "holds 255")
	_, err = roi.Build(box(0, 0, 0, 1024, 1024, 1024), 32, roi.Options{}, odd)
	require.ErrorContains(t, err, "smaller depth")
	_, err = roi.Build(space, 33, roi.Options{}, odd)
	require.ErrorContains(t, err, "depth of 33")
	_, err = roi.Build(space, 1, roi.Options{}, roi.Region{Box: box(0, 2, 0, 1, 1, 1)})
	require.ErrorContains(t, err, "minimum Y of 2")
	_, err = roi.Build(space, 1, roi.Options{})
	require.ErrorContains(t, err, "cannot be empty")
}

func TestAtFullDepthRegionsAreExact(t *testing.T) {
	random := rand.New(rand.NewPCG(8, 8))
	point := func() roi.Point {
		return roi.Point{random.Int32N(13) - 6, random.Int32N(13) - 6, random.Int32N(13) - 6}
	}
	for range 50 {
		var asked []roi.Region
		for priority := range uint8(3) {
			p := point()
			asked = append(asked, roi.Region{Box: box(p[0], p[1], p[2], p[0]+4, p[1]+3, p[2]+5), Priority: priority + 1})
		}
		tree, err := roi.Build(box(-6, -6, -6, 7, 7, 7), roi.MaxDepth, roi.Options{Relative: true, Priorities: true}, asked...)
		require.NoError(t, err)
		rs := regions(t, tree, roi.Box{})
		for range 200 {
			p, want := point(), uint8(0)
			for _, r := range asked {
				if r.Box.Contains(p) {
					want = r.Priority
				}
			}
			got, _ := rs.Find(p)
			require.Equal(t, want, got.Priority)
		}
	}
}

func TestSDPLines(t *testing.T) {
	require.Equal(t, "a=rtcp-fb:96 ccm oerr", roi.FeedbackLine(96))
	require.Equal(t, "a=rtcp-fb:* ccm oerr", roi.FeedbackLine(roi.AnyPayloadType))
	require.Equal(t, "a=extmap:7 urn:ietf:params:rtp-hdrext:octree-region", roi.ExtmapLine(7))
	for line, want := range map[string]int{"a=rtcp-fb:96 ccm oerr\r\n": 96, " RTCP-FB:*  CCM  OERR": -1, "a=rtcp-fb:96 ccm fir": 0, "a=rtcp-fb:128 ccm oerr": 0} {
		got, ok := roi.ParseFeedbackLine(line)
		require.Equal(t, want != 0, ok, line)
		require.True(t, !ok || got == want, line)
	}
	for line, want := range map[string]uint8{"a=extmap:200/sendonly " + roi.URI + "\r\n": 200, "a=extmap:1 " + roi.URI + "s": 0, "a=extmap:0 " + roi.URI: 0, "a=extmap:256 " + roi.URI: 0} {
		got, ok := roi.ParseExtmapLine(line)
		require.Equal(t, want != 0, ok, line)
		require.True(t, !ok || got == want, line)
	}
}

func TestRequester(t *testing.T) {
	before, wanted, other := roi.Tree{}, roi.Tree{Nodes: unhex("40 00")}, roi.Tree{Nodes: unhex("80 00")}
	for name, c := range map[string]struct {
		shown roi.Tree
		sends []int
	}{
		"unanswered": {before, []int{0, 100, 200}}, "acknowledged": {wanted, []int{0, 100}}, "the sender chose others": {other, []int{0, 100}},
	} {
		var r roi.Requester
		var sends []int
		r.Request(wanted)
		for ms := 0; ms < 1000; ms += 10 {
			if tree, due := r.Due(time.UnixMilli(int64(ms)), 100*time.Millisecond); due {
				require.Equal(t, wanted, tree)
				sends = append(sends, ms)
			}
			if ms < 150 {
				r.Observe(before)
			} else {
				r.Observe(c.shown)
			}
		}
		require.Equal(t, c.sends, sends, name)
		require.False(t, r.Pending())
	}
}

func FuzzParse(f *testing.F) {
	f.Add(unhex(requestBytes)[8:], uint8(2))
	for body := range faults {
		f.Add(unhex(body), uint8(1))
	}
	f.Fuzz(func(t *testing.T, body []byte, n uint8) {
		_, _ = roi.FindRequests(body, 15, int(n))
		tree, err := roi.Parse(body, int(n))
		if err != nil {
			return
		}
		rs := regions(t, tree, space)
		require.Len(t, rs, bytes.Count(tree.Nodes, []byte{0}))
		for _, r := range rs[:min(len(rs), 50)] {
			if found, _ := rs.Find(r.Box.Min); r.Box.Contains(r.Box.Min) {
				require.Equal(t, r, found, "regions overlap")
			}
		}
		packet, err := (&roi.Request{Format: 15, Tree: tree}).Marshal()
		require.NoError(t, err)
		again := roi.Request{Format: 15, AttributeBytes: int(n)}
		require.NoError(t, again.Unmarshal(packet))
		tree.LevelOfDetail = nil
		require.Equal(t, tree, again.Tree)
	})
}
