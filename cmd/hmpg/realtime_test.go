package main

import (
	"bytes"
	"context"
	"encoding/binary"
	"fmt"
	"net"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/pion/rtcp"
	"github.com/stretchr/testify/require"

	kit "github.com/gst-haptics/gst-hmpg/tests/testkit"
)

type sharedBuffer struct {
	sync.Mutex
	bytes.Buffer
}

func (b *sharedBuffer) Write(data []byte) (int, error) {
	b.Lock()
	defer b.Unlock()
	return b.Buffer.Write(data)
}

func (b *sharedBuffer) String() string {
	b.Lock()
	defer b.Unlock()
	return b.Buffer.String()
}

// running is a verb that goes on until Ctrl-C.
type running struct {
	t              *testing.T
	stdout, stderr sharedBuffer
	interrupt      func() (exitCode int)
}

func startVerb(t *testing.T, args ...string) *running {
	ctx, cancel := context.WithCancel(t.Context())
	r, done := &running{t: t}, make(chan int, 1)
	go func() { done <- runOn(&console{context: ctx, stdout: &r.stdout, stderr: &r.stderr}, args) }()
	r.interrupt = sync.OnceValue(func() int {
		cancel()
		return <-done
	})
	t.Cleanup(func() { r.interrupt() })
	return r
}

func (r *running) says(text string) *running {
	r.t.Helper()
	eventually(r.t, func() bool { return strings.Contains(r.stderr.String(), text) })
	return r
}

func eventually(t *testing.T, holds func() bool) {
	t.Helper()
	require.Eventually(t, holds, time.Minute, time.Millisecond)
}

func mustRun(t *testing.T, args ...string) string {
	stdout, stderr, code := hmpg(nil, args...)
	require.Zero(t, code, stderr)
	return stdout
}

// threeTaps lasts 150 ms.
func threeTaps(t *testing.T) (path string, stream []byte) {
	stream = kit.Join(kit.Playable(1, kit.Transient), slices.Repeat(kit.Tap(50, 0), 3))
	return kit.Write(t, stream), stream
}

func loopback(t *testing.T) string { return fmt.Sprint("127.0.0.1:", kit.FreePort(t)) }

func TestPlayGivesTheSamplesOfDecodeInRealTime(t *testing.T) {
	path, _ := threeTaps(t)
	began := time.Now()
	sound := mustRun(t, "play", path, "-o", "-")
	require.GreaterOrEqual(t, time.Since(began), 150*time.Millisecond)
	decoded := mustRun(t, "decode", path, "-o", "-")
	require.Equal(t, decoded[8:40], sound[8:40], "the format")
	require.Equal(t, decoded[44:], sound[44:])
}

func TestPlayRewritesAStreamThatNeedsLookahead(t *testing.T) {
	path := kit.Write(t, kit.Playable(1, kit.Curve), kit.Ramp(100, 0, 0, 255), kit.Silent(1, 50), kit.Ramp(50, -150, 180, 200))
	sound, stderr, _ := hmpg(nil, "play", path, "-o", "-")
	require.Equal(t, 1, strings.Count(stderr, "\n"), stderr)
	require.Contains(t, stderr, "rewritten")
	require.Equal(t, mustRun(t, "decode", path, "-o", "-")[44:], sound[44:])
}

func TestCtrlCStopsTheMotors(t *testing.T) {
	tone := kit.Signal{Rate: 8000, Channels: 1, Samples: slices.Repeat(kit.Sampled(8000, 80, func(s float64) float64 {
		return kit.Pulse(0.5, s)
	}), 50)}
	path, address := kit.Write(t, tone.WAV()), loopback(t)
	for _, verb := range [][]string{{"play", path, "--loop"}, {"receive", address}} {
		k := kit.NewFakeKernel(t)
		k.Plug(0, &kit.Device{})
		playing := startVerb(t, verb...)
		startVerb(t, "send", path, address, "--loop")
		// These are more updates than the file has in one pass.
		eventually(t, func() bool {
			reports, _ := k.Reports()
			return len(reports) > 40 && reports[len(reports)-1].Strong > 20
		})
		require.Zero(t, playing.interrupt())
		reports, open := k.Reports()
		require.Equal(t, []int{0, 0, 0}, []int{open, reports[len(reports)-1].Strong, reports[len(reports)-1].Weak})
	}
}

func TestWhatIsSentIsSavedWhole(t *testing.T) {
	path, stream := threeTaps(t)
	hosts := []string{"127.0.0.1"}
	if probe, err := net.ListenPacket("udp", "[::1]:0"); err == nil && probe.Close() == nil {
		hosts = append(hosts, "[::1]")
	}
	for _, host := range hosts {
		for name, want := range map[string]string{"out.hmpg": string(stream), "out.wav": mustRun(t, "decode", path, "-o", "-")} {
			t.Run(host+name, func(t *testing.T) {
				t.Parallel()
				address, saved := fmt.Sprint(host, ":", kit.FreePort(t)), filepath.Join(t.TempDir(), name)
				receiver := startVerb(t, "receive", address, "-o", saved).says("listening")
				mustRun(t, "send", path, address, "--copies", "2")
				require.Zero(t, receiver.says("the sender has ended").interrupt())
				require.NotContains(t, receiver.stderr.String(), "warning")
				require.Equal(t, want, string(kit.Read(t, saved)))
			})
		}
	}
}

func TestALateReceiverJoinsWithoutAWarning(t *testing.T) {
	t.Parallel()
	path := kit.Write(t, kit.Playable(1, kit.Transient), slices.Repeat(kit.Tap(50, 0), 1200))
	address := loopback(t)
	first, err := net.ListenPacket("udp", address)
	require.NoError(t, err)
	startVerb(t, "send", path, address)
	_, _, err = first.ReadFrom(make([]byte, 2000))
	require.NoError(t, err)
	require.NoError(t, first.Close())

	receiver := startVerb(t, "receive", address, "-o", "-", "--format", "hmpg")
	eventually(t, func() bool { return strings.Contains(receiver.stdout.String(), string(kit.Tap(50, 0))) })
	require.Less(t, binary.BigEndian.Uint32([]byte(receiver.stdout.String())[12:]), uint32(30_000), "it has joined soon")
	require.NotContains(t, receiver.stderr.String(), "warning")
}

func TestSendLowersTheRateOfAWAVFileForALossyReceiver(t *testing.T) {
	t.Parallel()
	port := kit.FreePort(t)
	listen := func(port int) net.PacketConn {
		socket, err := net.ListenPacket("udp", fmt.Sprint("127.0.0.1:", port))
		require.NoError(t, err)
		t.Cleanup(func() { _ = socket.Close() })
		require.NoError(t, socket.SetDeadline(time.Now().Add(time.Minute)))
		return socket
	}
	media, control := listen(port), listen(port+1)
	noise := kit.Signal{Rate: 8000, Channels: 1, Samples: kit.Sampled(8000, 8000, func(s float64) float64 {
		return float64(int(s*8000)*int(s*8000)*7919%2003)/2003 - 0.5
	})}
	startVerb(t, "send", kit.Write(t, noise.WAV()), media.LocalAddr().String(), "--loop", "--congestion-control")
	packet := make([]byte, 2000)
	_, sender, err := control.ReadFrom(packet)
	require.NoError(t, err)

	// bytesFor returns those of a quarter of a second of the stream, and reports nearly all of them lost.
	var lost uint32
	bytesFor := func() (sum int) {
		var first uint32
		for packets := uint32(0); packets == 0 || binary.BigEndian.Uint32(packet[4:])-first < 2000; packets++ {
			n, _, err := media.ReadFrom(packet)
			require.NoError(t, err)
			if packets == 0 {
				first = binary.BigEndian.Uint32(packet[4:])
			}
			sum, lost = sum+n, lost+min(packets, 1)
		}
		report, err := (&rtcp.ReceiverReport{SSRC: 2, Reports: []rtcp.ReceptionReport{{
			SSRC: binary.BigEndian.Uint32(packet[8:]), LastSequenceNumber: uint32(binary.BigEndian.Uint16(packet[2:])), TotalLost: lost,
		}}}).Marshal()
		require.NoError(t, err)
		_, err = control.WriteTo(report, sender)
		require.NoError(t, err)
		return sum
	}
	full := bytesFor()
	for rounds := 0; bytesFor() > full/2; rounds++ {
		require.Less(t, rounds, 40)
	}
}

func TestTheVerbsSayWhatToDo(t *testing.T) {
	kit.NewFakeKernel(t)
	path, _ := threeTaps(t)
	address, saved := loopback(t), filepath.Join(t.TempDir(), "out.hmpg")
	waiting := startVerb(t, "receive", address, "-o", saved).says("listening")
	for advice, args := range map[string][]string{
		"hmpg: no gamepad that can rumble":      {"play", path},
		"add -o - | aplay":                      {"receive", loopback(t)},
		"end the program that has the port":     {"receive", address, "-o", "-"},
		"as in 127.0.0.1:5004":                  {"send", path, ":5004"},
		"is no HOST:PORT":                       {"send", path, "::1"},
		"a FILE and a HOST:PORT are needed":     {"send", path},
		"RTCP takes the next":                   {"receive", ":65535"},
		"to write a file, use hmpg decode":      {"play", path, "-o", "out.wav"},
		"--copies 99 is outside":                {"send", path, address, "--copies", "99"},
		"it lasts no time, so it cannot loop":   {"play", kit.Write(t, kit.Playable(1, kit.Transient)), "-o", "-", "--loop"},
		"numbers come before any header":        {"send", kit.Write(t, []byte("1,2\n")), address},
		"or one of gamepad, rumble, seat, vest": {"encode", path, "-o", "-", "--description", "vets"},
		"the description has 6 channels, and ":  {"encode", kit.Write(t, kit.Playable(2, kit.Curve)), "-o", "-", "--description", "vest"},
	} {
		_, stderr, code := hmpg(nil, args...)
		require.Contains(t, stderr, advice)
		require.NotZero(t, code, advice)
	}
	require.Equal(t, 1, waiting.says("try hmpg send FILE "+address).interrupt())
	require.Contains(t, waiting.stderr.String(), "nothing was saved")
	left, err := os.ReadDir(filepath.Dir(saved))
	require.NoError(t, err)
	require.Empty(t, left)
}

func TestTheLiveLineHasProgressLevelRateAndLoss(t *testing.T) {
	s := status{position: 61_540 * time.Millisecond, length: 2 * time.Minute, remark: lossText(0.012), peak: 0.7}
	s.bytes, s.rate = 250, 20_000
	require.Equal(t, "1:01.5 of 2:00.0  [#######---]  20.0 kbit/s  1.2% lost", s.line(100*time.Millisecond))
}

func TestPlayTakesADesign(t *testing.T) {
	playing := startVerb(t, "play", kit.Root("testdata", "designs", "knock.ahap"), "-o", "-")
	eventually(t, func() bool { return len(playing.stdout.String()) > 8000 })
	require.Zero(t, playing.interrupt())
	require.Greater(t, slices.Max(kit.S16([]byte(playing.stdout.String()[44:]))), int16(10_000))
}

func TestAReceiverAsksForAnInitializationUnitThatItHasMissed(t *testing.T) {
	sender, err := net.ListenPacket("udp", "127.0.0.1:0")
	require.NoError(t, err)
	t.Cleanup(func() { _ = sender.Close() })
	reportPort := fmt.Sprint(sender.LocalAddr().(*net.UDPAddr).Port)
	address, saved := loopback(t), filepath.Join(t.TempDir(), "out.hmpg")
	receiver := startVerb(t, "receive", address, "-o", saved, "--report-port", reportPort).says("listening")
	to, err := net.ResolveUDPAddr("udp", address)
	require.NoError(t, err)

	sequence, buffer := uint16(0), make([]byte, 1500)
	eventually(t, func() bool {
		sequence++
		_, _ = sender.WriteTo(kit.RTP(7, sequence, 400*uint32(sequence), kit.Single(kit.Tap(50, 0))), to)
		_ = sender.SetReadDeadline(time.Now().Add(50 * time.Millisecond))
		n, _, _ := sender.ReadFrom(buffer)
		// RFC 4585: format 1 of type 206, two words long, and the last is the SSRC that is asked.
		return n > 12 && string(buffer[n-12:n-8]) == "\x81\xce\x00\x02" && string(buffer[n-4:n]) == "\x00\x00\x00\x07"
	})
	require.Equal(t, 1, receiver.interrupt())
	require.Contains(t, receiver.stderr.String(), "but no initialization unit")
}

func TestAStatedClockRateTimesAFileFromItsFirstUnit(t *testing.T) {
	address, saved := loopback(t), filepath.Join(t.TempDir(), "out.hmpg")
	receiver := startVerb(t, "receive", address, "-o", saved, "--clock-rate", "90000").says("listening")
	sender, err := net.Dial("udp", address)
	require.NoError(t, err)
	t.Cleanup(func() { _ = sender.Close() })
	units := [][]byte{kit.Playable(1, kit.Transient), kit.Tap(50, 0), kit.Tap(50, 0), kit.Tap(50, 0)}
	for i, timestamp := range []uint32{0, 0, 4500, 9000} {
		_, err = sender.Write(kit.RTP(7, uint16(i), timestamp, kit.Single(units[i])))
		require.NoError(t, err)
	}
	require.Zero(t, receiver.says("no packet has come").interrupt())
	require.Equal(t, kit.Join(units...), kit.Read(t, saved))
}
