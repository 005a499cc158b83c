package tests

import (
	"fmt"
	"maps"
	"os"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/stretchr/testify/require"

	kit "github.com/gst-haptics/gst-hmpg/tests/testkit"
)

// features are the columns of the table of peers, as tests/peers/beside.py names them.
var features = []string{"join", "silence", "copies", "control"}

// peerRows returns the first word of each cell of that table, by the peer's name.
func peerRows(t *testing.T) map[string][]string {
	_, table, _ := strings.Cut(string(kit.Read(t, kit.Root(networks))), "## Peers\n")
	table, _, _ = strings.Cut(table, "\n## ")
	rows := map[string][]string{}
	for line := range strings.Lines(table) {
		cells := strings.Split(strings.NewReplacer("`", "", "[", "").Replace(line), " | ")
		if len(cells) < 1+len(features) || cells[0] == "| Peer" {
			continue
		}
		peer, _, _ := strings.Cut(strings.TrimPrefix(cells[0], "| "), "]")
		for _, cell := range cells[1 : 1+len(features)] {
			rows[peer] = append(rows[peer], strings.Trim(strings.Fields(cell)[0], ",.:"))
		}
	}
	return rows
}

// sparse is a minute of five effects a second, which all differ.
func sparse() []byte {
	stream := kit.Init(0, 1000, kit.Experience("2025", "Main", 1), kit.Perception(6, 0))
	for i := range 300 {
		effect := kit.Unit(kit.TypeTemporal, 0, 0, 20, kit.Packet(5, kit.Bits(32, int64(i))))
		stream = kit.Join(stream, effect, slices.Repeat(kit.Silent(0, 20), 9))
	}
	return stream
}

// startBeside starts the trial of a feature, with the relay or the network that its peer needs.
func (b *bench) startBeside(peer, feature string) *process {
	python := "/usr/bin/python3"
	if other := os.Getenv("HMPG_PYTHON"); other != "" {
		python = other
	}
	trial := fmt.Sprintf("PYTHONPATH=examples timeout 120 %s tests/peers/beside.py %q %s 5004 in.hmpg out.hmpg",
		python, peer, feature)
	switch {
	case peer == "webrtcbin":
		return b.start("unshare -rn sh -c 'ip link set lo up && " + trial + "'")
	case strings.HasPrefix(peer, "MediaMTX"):
		relay := b.start("MTX_RTSPADDRESS=127.0.0.1:5004 MTX_RTSPTRANSPORTS=udp,tcp MTX_RTPADDRESS=127.0.0.1:5006 " +
			"MTX_RTCPADDRESS=127.0.0.1:5007 $HMPG_MEDIAMTX examples/mediamtx.yml | tee out.log")
		relay.says("listener opened")
		return b.start("timeout 60 sh -c \"until grep -q 'is publishing' out.log; do sleep 0.1; done; echo\" | " + trial)
	}
	return b.start(trial)
}

func requireCell(t *testing.T, peer, feature, promise string) {
	b := newBench(t, sparse())
	output := b.startBeside(peer, feature).wait()
	require.NotContains(t, output, "ERROR")
	arrived := slices.Sorted(maps.Keys(kit.RequireOnTime(t, sparse(), b.read("out.hmpg"), 1000)))
	require.GreaterOrEqual(t, len(arrived), 12, output)
	whole := arrived[len(arrived)-1]-arrived[0] == len(arrived)-1
	works := whole
	switch feature {
	case "join":
		require.NotZero(t, arrived[0], "the receiver has missed nothing")
	case "control":
		require.True(t, whole, "the stream goes on in any case: %v", arrived)
		works = strings.Contains(output, "has heard reports")
	}
	require.Equal(t, promise == "Yes", works, "%v\n%s", arrived, output)
	if feature != "control" || peer != "webrtcbin" { // Its copies are off.
		require.Equal(t, !works, strings.Count(output, "WARNING") == 1, output)
	}
}

// requireRows runs all cells of a row at once, since they mostly wait.
func requireRows(t *testing.T, chosen func(peer string) bool) {
	rows := peerRows(t)
	require.Len(t, rows, 11)
	for peer, promises := range rows {
		if !chosen(peer) {
			continue
		}
		t.Run(peer, func(t *testing.T) {
			t.Parallel()
			var cells sync.WaitGroup
			for i, promise := range promises {
				if promise == "–" {
					continue
				}
				cells.Add(1)
				go func() {
					defer cells.Done()
					t.Run(features[i], func(t *testing.T) { requireCell(t, peer, features[i], promise) })
				}()
			}
			cells.Wait()
		})
	}
}

func isRelay(peer string) bool { return strings.HasPrefix(peer, "MediaMTX") }

func TestEachCellOfTheTableOfPeers(t *testing.T) {
	t.Parallel()
	requireRows(t, func(peer string) bool { return !isRelay(peer) })
}

func TestTheCellsOfMediaMTX(t *testing.T) {
	mediaMTX(t)
	requireRows(t, isRelay)
}

func mediaMTX(t *testing.T) (path string) {
	path = os.Getenv("HMPG_MEDIAMTX")
	if path == "" {
		t.Skip("make test-relay runs this, with MediaMTX")
	}
	return path
}
