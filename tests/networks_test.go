package tests

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"math/rand/v2"
	"os/exec"
	"slices"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	kit "github.com/gst-haptics/gst-hmpg/tests/testkit"
)

const networks = "docs/networks.md"

// losesAllButOneCopy lets a seeded choice among each packet's three through, and never the stream's first.
func losesAllButOneCopy() func(int, []byte) []byte {
	random, left := rand.New(rand.NewPCG(17, 3)), map[string]int{}
	return func(n int, packet []byte) []byte {
		sequence := string(packet[2:4])
		if _, seen := left[sequence]; !seen {
			left[sequence] = max(1+random.IntN(3), 2-n)
		}
		if left[sequence]--; left[sequence] != 0 {
			return nil
		}
		return packet
	}
}

func TestAnyOneCopyIsEnough(t *testing.T) {
	t.Parallel()
	wifi, srtp, bin := recipe(t, networks, "Wi-Fi"), recipe(t, recipes, "SRTP"), recipe(t, recipes, "rtpbin and late joiners")
	for name, commands := range map[string][2]string{
		"plain":  {edit(t, wifi[0], "latency=20", "latency=500"), edit(t, wifi[1], "config-interval=1", "")},
		"SRTP":   {srtp[0], edit(t, edit(t, srtp[1], "config-interval=5", "redundancy=2"), "srtpenc", "srtpenc allow-repeat-tx=true")},
		"rtpbin": {bin[0], edit(t, bin[1], "config-interval=5", "redundancy=2")},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			b := newBench(t, steady(2))
			b.meddle(losesAllButOneCopy())
			receiving := b.start(commands[0]).says("PLAYING")
			b.start(edit(t, commands[1], "port=5004", "port=5009")).finish(15 * time.Second)
			require.NotContains(t, receiving.interrupt().wait(), "WARNING")
			require.Equal(t, steady(2), b.read("out.hmpg"))
		})
	}
}

// Without RTCP, rtpbin accepts a sender only after packets in sequence, and a copy is out of sequence.
func TestRTPBinAcceptsARedundantSenderFromTheStartAndLate(t *testing.T) {
	t.Parallel()
	receiver, sender := recipe(t, recipes, "rtpbin and late joiners")[0], edit(t, recipe(t, networks, "Wi-Fi")[1], "port=5004", "port=5009")
	for _, lost := range []int{0, 1, 200} {
		b := newBench(t, steady(4))
		b.meddle(func(n int, packet []byte) []byte {
			if n < lost {
				return nil
			}
			return packet
		})
		if got := b.exchange(receiver, sender); lost > 1 {
			requireLateJoin(t, 4, got)
		} else {
			require.Len(t, kit.RequireOnTime(t, steady(4), got, 8000), 200)
		}
	}
}

func TestAJitterBufferFollowsARedundantSenderThatStartsAgain(t *testing.T) {
	t.Parallel()
	b, commands := newBench(t, steady(3)), recipe(t, networks, "Wi-Fi")
	receiving := b.start(edit(t, commands[0], "latency=20", "latency=500")).says("PLAYING")
	for _, offset := range []string{"40000", "20000"} {
		b.run(edit(t, commands[1], "rtphmpgpay", "rtphmpgpay seqnum-offset="+offset))
	}
	receiving.interrupt().wait()
	units := kit.Split(steady(3))
	require.Equal(t, 2, bytes.Count(b.read("out.hmpg"), units[len(units)-1]))
}

func TestALiveSignalCrossesALAN(t *testing.T) {
	t.Parallel()
	b, commands := newBench(t, nil), recipe(t, networks, "A LAN")
	receiving := b.start(edit(t, commands[0], soundServer, intoFile+" buffer-mode=unbuffered")).says("PLAYING")
	b.run(edit(t, commands[1], "pulsesrc latency-time=2000", "audiotestsrc is-live=true freq=90 volume=0.5 samplesperbuffer=16 num-buffers=1000"))
	receiving.interrupt().wait()
	samples := kit.S16(b.read("out.raw"))
	require.InDelta(t, 16384, slices.Max(samples), 2000)
	require.Zero(t, slices.Max(samples[len(samples)-4800:]), "silence follows a dead sender")
}

// requireLateJoin checks a recording of steady(seconds) that began on the way.
func requireLateJoin(t *testing.T, seconds int, recording []byte) {
	arrived := kit.RequireOnTime(t, steady(seconds), recording, 8000)
	require.False(t, arrived[0])
	for i := 50 * (seconds - 1); i < 50*seconds; i++ {
		require.True(t, arrived[i], i)
	}
}

func TestMulticastReachesEveryReceiver(t *testing.T) {
	t.Parallel()
	b, commands := newBench(t, steady(5)), recipe(t, networks, "Multicast")
	if exec.Command("unshare", "-rn", "true").Run() != nil {
		t.Skip("this system does not let a user make a network namespace")
	}
	holder := b.start("exec unshare -rn sh -ec 'ip link set lo up multicast on; ip route add 224.0.0.0/4 dev lo; echo ready; exec sleep 600'").says("ready")
	inside := func(command string) *process {
		return b.start(fmt.Sprintf("nsenter -U -n --preserve-credentials -t %d %s", holder.cmd.Process.Pid, strings.Replace(command, "latency=20", "latency=500", 1)))
	}
	first := inside(commands[0]).says("PLAYING")
	sender := inside(commands[1]).says("PLAYING")
	time.Sleep(500 * time.Millisecond)
	late := inside(edit(t, commands[0], "out.hmpg", "out.late"))
	sender.wait()
	first.interrupt().wait()
	late.interrupt().wait()
	require.Len(t, kit.RequireOnTime(t, steady(5), b.read("out.hmpg"), 8000), 250)
	requireLateJoin(t, 5, b.read("out.late"))
}

func TestCongestionControlHearsAStockReceiver(t *testing.T) {
	t.Parallel()
	b, commands := newBench(t, nil), recipe(t, networks, "The Internet")
	var packets, copies atomic.Int32
	b.meddle(func(n int, packet []byte) []byte {
		sequence := int32(binary.BigEndian.Uint16(packet[2:]))
		if sequence < packets.Load() {
			copies.Add(1)
		} else if packets.Store(sequence + 1); sequence%100 == 0 {
			copies.Store(0)
		}
		return packet
	})
	b.start(commands[0]).says("PLAYING")
	sender := b.start(edit(t, edit(t, commands[1], "port=5004", "port=5009"), "rtphmpgpay", "rtphmpgpay seqnum-offset=0"))
	// On a clean link the copies stop, but for those of the initialization unit.
	sender.until(func(string) bool { return packets.Load()%100 > 80 && copies.Load() < 10 })
	require.NotContains(t, sender.String(), "WARNING")
}
