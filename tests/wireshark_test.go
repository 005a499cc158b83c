package tests

import (
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	kit "github.com/gst-haptics/gst-hmpg/tests/testkit"
)

// capture makes a big-endian pcap file of raw IPv4 packets to a UDP port.
func capture(port int, datagrams [][]byte) []byte {
	file := kit.Hex("a1b2c3d4 0002 0004 00000000 00000000 0000ffff 00000065")
	for _, datagram := range datagrams {
		size := int64(28 + len(datagram))
		file = kit.Join(file, kit.Bits(32, 1_700_000_000, 32, 0, 32, size, 32, size),
			kit.Bits(16, 0x4500, 16, size, 32, 0, 8, 64, 8, 17, 16, 0, 32, 0x7f000001, 32, 0x7f000001),
			kit.Bits(16, int64(port), 16, int64(port), 16, size-20, 16, 0), datagram)
	}
	return file
}

func TestWiresharkDissectsOurPackets(t *testing.T) {
	t.Parallel()
	b := newBench(t, kit.Join(kit.Init(0, 1000), kit.Spatial(1), kit.Unit(1, 1, 5, 70, kit.Data(100, 1)), kit.Silent(0, 256), kit.Silent(0, 9)))
	conn := listen(t, b.port)
	var datagrams [][]byte
	for _, mode := range []struct {
		name    string
		packets int
	}{{"stap", 5}, {"mtap", 4}} {
		b.run("gst-launch-1.0 filesrc location=in.hmpg ! hmpgparse ! rtphmpgpay mtu=80 aggregate-mode=" + mode.name +
			" ! udpsink host=127.0.0.1 port=5004")
		for range mode.packets {
			datagrams = append(datagrams, receive(t, conn))
		}
	}
	b.write("capture.pcap", capture(b.port, append(datagrams, kit.RTP(1, 0, 0, kit.Hex("50 00 09 0c")))))
	output := b.run(recipe(t, recipes, "Wireshark")[0] + " 2>/dev/null")
	require.Equal(t, []string{
		"5 0,2 0,0 18,11 ", "7 1 70 100 ", "7    ", "4 3 256 0 ", "4 3 9 0 ",
		"6 0,2 0,0 18,11 ", "7 1 70 100 ", "7    ", "6 3,3 256,9 0,0 ",
		"5    an aggregate is cut short", "",
	}, strings.Split(strings.ReplaceAll(output, "\t", " "), "\n"))
}

func TestACaptureIsReplayed(t *testing.T) {
	t.Parallel()
	b := newBench(t, nil)
	var datagrams [][]byte
	for i, unit := range kit.Split(steady(1)) {
		datagrams = append(datagrams, kit.RTP(1, uint16(i), uint32(160*max(i-1, 0)), kit.Single(unit)))
	}
	b.write("capture.pcap", capture(b.port, datagrams))
	b.run(recipe(t, recipes, "Replay a capture")[0])
	require.Equal(t, steady(1), b.read("out.hmpg"))
}
