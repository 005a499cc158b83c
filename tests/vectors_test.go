package tests

import (
	"fmt"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	kit "github.com/gst-haptics/gst-hmpg/tests/testkit"
)

const testingYours = "docs/testing-yours.md"

// withSuite returns a bench whose folder suite holds the vectors, and a function that points a command there.
func withSuite(t *testing.T) (*bench, func(string) string) {
	b := newBench(t, nil)
	inSuite := func(command string) string { return strings.ReplaceAll(command, " suite", " "+b.path("suite")) }
	b.run(inSuite(recipe(t, testingYours, "Test a receiver")[0]))
	return b, inSuite
}

func TestTheDepayloaderPassesEveryVector(t *testing.T) {
	t.Parallel()
	b, _ := withSuite(t)
	index := strings.Split(strings.TrimSpace(string(b.read("suite/index.tsv"))), "\n")[1:]
	require.GreaterOrEqual(t, len(index), 20)
	for _, line := range index {
		name, _, _ := strings.Cut("suite/"+line, "\t")
		rate := regexp.MustCompile(`hmpg/(\d+)`).FindSubmatch(b.read(name + ".sdp"))[1]
		b.run(fmt.Sprintf("gst-launch-1.0 filesrc location=%s.pcap ! pcapparse caps=application/x-rtp,media=haptics,"+
			"encoding-name=HMPG,clock-rate=%s ! rtphmpgdepay ! filesink location=out.hmpg", b.path(name), rate))
		var want [][]byte
		for unit := range strings.Lines(string(b.read(name + ".units"))) {
			want = append(want, kit.Hex(strings.Fields(unit)[1]))
		}
		// The silence that fills a gap is the receiver's own, and shows in the samples.
		isSilent := func(unit []byte) bool { return kit.Type(unit) == kit.TypeSilent }
		require.Equal(t, slices.DeleteFunc(want, isSilent), slices.DeleteFunc(kit.Split(b.read("out.hmpg")), isSilent), name)
		b.run("hmpg decode out.hmpg -o out.wav")
		require.Equal(t, b.read(name+".wav"), b.read("out.wav"), name)
	}
}

func TestTheImplementersCommandsRun(t *testing.T) {
	t.Parallel()
	b, inSuite := withSuite(t)
	conn := listen(t, b.port)
	b.run(recipe(t, testingYours, "Test a receiver")[1])
	require.Equal(t, kit.Hex("80 60 0064 000003e8 99930001 10"), receive(t, conn)[:13])
	require.Contains(t, b.run(inSuite(recipe(t, testingYours, "Test a sender")[0])), "no rule is broken")
	require.Contains(t, b.run(inSuite(recipe(t, testingYours, "Answer an offer")[0])), "m=haptics 6004 RTP/AVP 96")
}

func TestTheDissectorFlagsWhatOnePacketShows(t *testing.T) {
	t.Parallel()
	b := newBench(t, nil)
	const silent = "0c 00 00 10 00 00 00 00 00"
	var datagrams [][]byte
	for _, payload := range []string{
		"40" + silent, "c0" + silent, "20" + silent, "43" + silent, "70 8c" + silent, "60 0009 0001" + silent, "40" + silent,
	} {
		datagrams = append(datagrams, kit.RTP(1, 0, 0, kit.Hex(payload)))
	}
	datagrams[6][1] |= 0x80
	b.write("capture.pcap", capture(b.port, datagrams))
	output := b.run(recipe(t, recipes, "Wireshark")[0] + " 2>/dev/null | cut -f5")
	require.Equal(t, []string{
		"", "D disagrees with the unit (5.2)", "UT disagrees with the unit (5.2)", "L disagrees with the unit (5.2)",
		"the reserved bits of the FU header are set (5.3.2)", "no offset of the MTAP is 0 (5.3.3)",
		"a silent packet has the marker (5.1)", "",
	}, strings.Split(output, "\n"))
}

func TestTheCommandReadsARecordingAsTheDemuxerDoes(t *testing.T) {
	t.Parallel()
	b := newBench(t, sample(t))
	b.run("gst-launch-1.0 mpegtsmux name=mux ! filesink location=film.ts audiotestsrc num-buffers=50 ! opusenc ! mux. " +
		"filesrc location=in.hmpg ! hmpgparse ! hmpgklvwrap ! mux.")
	for _, recording := range []string{"film.ts", "testdata/legacy/klv-version-1.ts"} {
		b.run("gst-launch-1.0 filesrc location=" + recording + " ! tsdemux ! hmpgklvunwrap ! filesink location=out.hmpg")
		require.Equal(t, b.run("hmpg decode out.hmpg -o - | cksum"), b.run("hmpg decode "+recording+" -o - | cksum"))
	}
}

func TestThePluginLinksNoLibraryForCaptures(t *testing.T) {
	t.Parallel()
	linked := newBench(t, nil).run("go list -deps . 2>/dev/null")
	require.Contains(t, linked, "/rtphmpgdepay")
	require.NotRegexp(t, "gopacket|astits|pion/sdp", linked)
}
