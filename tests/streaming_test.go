package tests

import (
	"fmt"
	"net"
	"regexp"
	"slices"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	kit "github.com/gst-haptics/gst-hmpg/tests/testkit"
)

const recipes = "docs/recipes.md"

func sample(t *testing.T) []byte { return kit.Load(t, "curve-dependent-20ms").Bytes }

// steady is seconds of dependent 20 ms units that all differ.
func steady(seconds int) []byte {
	stream := kit.Init(0, 1000, kit.Experience("2025", "Main", 1), kit.Perception(6, 0))
	for i := range 50 * seconds {
		stream = append(stream, kit.Unit(kit.TypeTemporal, min(i, 1), 0, 20, kit.Packet(5, kit.Bits(32, int64(i))))...)
	}
	return stream
}

func TestEveryStreamArrivesIdenticalInRealTime(t *testing.T) {
	t.Parallel()
	kit.EachStreamAtOnce(t, func(t *testing.T, f kit.File) {
		plain, bin := newBench(t, f.Bytes), newBench(t, f.Bytes)
		rate := "clock-rate=" + regexp.MustCompile(`hmpg/(\d+)`).FindStringSubmatch(plain.run("hmpg sdp in.hmpg"))[1]
		receiver, sender := mainJob(t)
		withBin := recipe(t, recipes, "rtpbin and late joiners")
		receivers := []*process{
			plain.start(receiver).says("PLAYING"),
			bin.start(edit(t, withBin[0], "clock-rate=8000", rate)).says("PLAYING"),
		}
		second := bin.start(edit(t, withBin[1], "config-interval=5", ""))
		require.NotContains(t, plain.run(edit(t, sender, "config-interval=1", ""))+second.finish(15*time.Second), "WARNING")
		for i, b := range []*bench{plain, bin} {
			require.NotContains(t, receivers[i].interrupt().wait(), "WARNING")
			require.Equal(t, f.Bytes, b.read("out.hmpg"))
		}
	})
}

func TestCtrlCEndsASenderBeforeItsFileDoes(t *testing.T) {
	t.Parallel()
	b := newBench(t, kit.Join(steady(1), slices.Repeat(kit.Temporal(1, 100, 1), 1000)))
	receiver, sender := mainJob(t)
	receiving := b.start(receiver).says("PLAYING")
	require.Contains(t, b.start(edit(t, sender, "filesrc", "-e filesrc")).says("PLAYING").interrupt().wait(), "Got EOS")
	receiving.interrupt().wait()
	require.Less(t, len(kit.Split(b.read("out.hmpg"))), 1000)
}

func TestALateJoinersFIRIsAnswered(t *testing.T) {
	t.Parallel()
	in := steady(8)
	b, commands := newBench(t, in), recipe(t, recipes, "rtpbin and late joiners")
	first := listen(t, b.port)
	sender := b.start(edit(t, commands[1], "config-interval=5", ""))
	receive(t, first)
	require.NoError(t, first.Close())
	receiver := b.start(commands[0])
	sender.finish(25 * time.Second)
	require.Equal(t, 1, strings.Count(receiver.interrupt().wait(), "WARNING: from"))
	arrived := kit.RequireOnTime(t, in, b.read("out.hmpg"), 8000)
	require.True(t, !arrived[0] && arrived[399])
}

func listen(t *testing.T, port int) *net.UDPConn {
	conn, err := net.ListenUDP("udp", &net.UDPAddr{IP: net.IPv4(127, 0, 0, 1), Port: port})
	require.NoError(t, err)
	t.Cleanup(func() { _ = conn.Close() })
	return conn
}

func receive(t *testing.T, conn *net.UDPConn) []byte {
	packet := make([]byte, 2000)
	require.NoError(t, conn.SetReadDeadline(time.Now().Add(time.Minute)))
	n, err := conn.Read(packet)
	require.NoError(t, err)
	return packet[:n]
}

// meddle forwards packets from port 5009 to 5004, if change returns them.
func (b *bench) meddle(change func(n int, packet []byte) []byte) {
	conn := listen(b.t, b.port+5)
	go func() {
		packet := make([]byte, 2000)
		for n := 0; ; n++ {
			size, err := conn.Read(packet)
			if err != nil {
				return
			}
			if changed := change(n, packet[:size]); changed != nil {
				_, _ = conn.WriteToUDP(changed, &net.UDPAddr{IP: net.IPv4(127, 0, 0, 1), Port: b.port})
			}
		}
	}()
}

func TestSRTPStopsTampering(t *testing.T) {
	t.Parallel()
	in, commands := steady(1), recipe(t, recipes, "SRTP")
	b := newBench(t, in)
	b.meddle(func(n int, packet []byte) []byte {
		if n == 10 {
			packet[25] ^= 1 // inside the effect
		}
		return packet
	})
	want := kit.Split(in)
	want[10] = kit.Silent(1, 20)
	require.Equal(t, kit.Join(want...), b.exchange(commands[0], edit(t, commands[1], "5004", "5009")))
	require.NoFileExists(t, b.path("out.key"), "a second run could use the key again")
}

func TestRetransmissionRepairsEveryByte(t *testing.T) {
	t.Parallel()
	in, commands := steady(4), recipe(t, recipes, "Retransmission")
	b := newBench(t, in)
	var dropped atomic.Int32
	b.meddle(func(n int, packet []byte) []byte {
		if packet[1]&0x7f == 96 && slices.Contains([]int{9, 30, 31, 32, 77, 120}, n) {
			dropped.Add(1)
			return nil
		}
		return packet
	})
	require.Equal(t, in, b.exchange(commands[0], edit(t, commands[1], "5004", "5009")))
	require.Positive(t, dropped.Load())
}

func TestReceiversSurviveASecondRunOfTheirSender(t *testing.T) {
	for _, heading := range []string{"rtpbin and late joiners", "From a session description", "Retransmission"} {
		t.Run(heading, func(t *testing.T) {
			t.Parallel()
			// A session forgets a sender some seconds after its BYE, even if it has returned, and then holds its
			// next packet until another follows. The silence keeps that from being the last effect.
			b, commands := newBench(t, kit.Join(sample(t), kit.Silent(0, 20))), recipe(t, recipes, heading)
			if len(commands) == 3 {
				b.run(commands[0])
				commands = commands[1:]
			}
			receiver := b.start(commands[0]).until(func(string) bool { return b.portIsOpen() })
			for _, offsets := range []string{"seqnum-offset=100 timestamp-offset=0", "seqnum-offset=40000 timestamp-offset=1000000000"} {
				b.start(edit(t, commands[1], "rtphmpgpay", "rtphmpgpay "+offsets)).finish(10 * time.Second)
				time.Sleep(time.Second)
			}
			require.NotContains(t, receiver.interrupt().wait(), "WARNING")
			require.Len(t, kit.Effects(b.read("out.hmpg")), 2*len(kit.Effects(sample(t))))
		})
	}
}

func TestSDPDemuxReceivesWhatHmpgDescribes(t *testing.T) {
	t.Parallel()
	in := kit.Load(t, "mixed-16k-zero-duration-silent").Bytes
	b, commands := newBench(t, in), recipe(t, recipes, "From a session description")
	b.run(commands[0])
	receiver := b.start(commands[1]).until(func(string) bool { return b.portIsOpen() })
	b.run(commands[2])
	require.NotContains(t, receiver.interrupt().wait(), "WARNING")
	require.Equal(t, in, b.read("out.hmpg"))
}

func (b *bench) portIsOpen() bool { return b.run(fmt.Sprint("ss -Hlun sport = ", b.port)) != "" }

func TestSDPDemuxOutlastsAMinuteOfSilence(t *testing.T) {
	slow(t)
	t.Parallel()
	in := kit.Join(steady(1), kit.Silent(0, 60_000), kit.Temporal(0, 20, 1))
	b, commands := newBench(t, in), recipe(t, recipes, "From a session description")
	b.run(commands[0])
	sender := b.start(commands[2])
	time.Sleep(3 * time.Second) // to join during the silence
	receiver := b.start(commands[1])
	sender.wait()
	receiver.interrupt().wait()
	require.True(t, kit.RequireOnTime(t, in, b.read("out.hmpg"), 8000)[50])
}

func TestRTSPServesASharedStream(t *testing.T) {
	t.Parallel()
	in, commands := steady(7), recipe(t, recipes, "RTSP")
	b := newBench(t, in)
	b.start(edit(t, commands[0], "in.hmpg", "out.none")).says("cannot read").end()
	b.start(commands[0]).says("Serving")
	first := b.start(commands[1]).says("haptics/hmpg")
	late := b.start(edit(t, commands[1], "out.hmpg", "out.late"))
	for _, client := range []*process{first, late} {
		require.Regexp(t, `media=\(string\)haptics.*encoding-name=\(string\)HMPG.*profile=\(string\)main, lvl=\(string\)1, `+
			`ver=\(string\)2025, modalities=\(string\)vibrotactile`, client.says("EOS").String())
		client.end() // rtspsrc may report its own teardown as an error
	}
	require.Len(t, kit.RequireOnTime(t, in, b.read("out.hmpg"), 8000), 350)
	arrived := kit.RequireOnTime(t, in, b.read("out.late"), 8000)
	require.True(t, !arrived[0] && arrived[349])
}

func TestAudioVideoAndHapticsStayInSync(t *testing.T) {
	slow(t)
	t.Parallel()
	command := edit(t, recipe(t, recipes, "Measure the sync")[0], "--silence 8", "--silence 35")
	for _, p := range []*process{newBench(t, nil).start(command), newBench(t, nil).start(command + " --one-port")} {
		require.Contains(t, p.wait(), "in sync")
	}
}

func TestThreeStreamsOnOnePort(t *testing.T) {
	t.Parallel()
	b, commands := newBench(t, sample(t)), recipe(t, recipes, "Three streams on one port")
	require.Equal(t, sample(t), b.exchange(commands[0], commands[1]))
	require.NotEmpty(t, b.read("out.pcm"))
	require.NotEmpty(t, b.read("out.yuv"))
}

func TestWebRTC(t *testing.T) {
	t.Parallel()
	output := newBench(t, nil).run("unshare --map-root-user --net sh -c 'ip link set lo up && " + recipe(t, recipes, "WebRTC")[0] + "'")
	require.Regexp(t, `(?s)answer:.*m=audio 9 .*a=rtpmap:96 HMPG/8000.*a=fmtp:96 profile=main;lvl=1;ver=2025`, output)
	require.Equal(t, 4, strings.Count(output, "tap at"))
}

func TestAutopluggingRecipes(t *testing.T) {
	t.Parallel()
	for _, command := range recipe(t, recipes, "Autoplugging")[:2] {
		b := newBench(t, sample(t))
		b.run(command)
		require.Equal(t, sample(t), b.read("out.hmpg"))
	}
}

func TestTestSourceRecipe(t *testing.T) {
	t.Parallel()
	b := newBench(t, sample(t))
	b.run(recipe(t, recipes, "Without a file")[0])
	require.Contains(t, b.run("hmpg info out.hmpg"), "100 (1 initialization, 4 temporal, 95 silent)")
}
