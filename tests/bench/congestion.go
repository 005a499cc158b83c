package main

import (
	"fmt"
	"image/color"
	"math/rand/v2"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"time"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/font"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
	"gonum.org/v1/plot/vg/vgimg"

	"github.com/gst-haptics/gst-hmpg/internal/timeline"
	kit "github.com/gst-haptics/gst-hmpg/tests/testkit"
)

const (
	// inNamespace is set in the copy of this program that has a network namespace of its own.
	inNamespace = "HMPG_BENCH_NAMESPACE"
	// Packets to ports from 16384 up to 20480 pass the shaper.
	shapedPorts = 0x4000
	ampleKbit   = 100_000
	narrowKbit  = 70
	// frameBytes is the Ethernet, IP and UDP headers, which the shaper counts.
	frameBytes = 42
	fullRate   = "rtcp-min-interval=250000000 bandwidth=1000000"
)

func shell(format string, args ...any) {
	if output, err := exec.Command("sh", "-ec", fmt.Sprintf(format, args...)).CombinedOutput(); err != nil {
		check(fmt.Errorf("%s: %w", output, err))
	}
}

func setLink(kbit int) {
	shell("tc qdisc replace dev lo parent 1:1 handle 2: tbf rate %dkbit burst %d latency 300ms", kbit, max(400, kbit))
}

// passage is a datagram's way over the link. It is lost if it has not arrived.
type passage struct {
	sent, arrived time.Duration
	bytes         int
}

// session is a sender and a stock receiver, with a probe on either side of the shaper.
type session struct {
	mutex    sync.Mutex
	passages []passage
	stop     func() (recording []byte)
}

func bind(port int) *net.UDPConn {
	return must(net.ListenUDP("udp", &net.UDPAddr{IP: net.IPv4(127, 0, 0, 1), Port: port}))
}

func startSession(folder string, n int, began time.Time, payloader string, loss float64, jitterBuffer int) *session {
	const noise = "audiotestsrc is-live=true wave=pink-noise samplesperbuffer=64 ! audio/x-raw,rate=8000,channels=1 " +
		"! hmpgenc unit-duration=8000000"
	return startSessionOf(noise, folder, n, began, payloader, loss, jitterBuffer)
}

func startSessionOf(source, folder string, n int, began time.Time, payloader string, loss float64, jitterBuffer int) *session {
	s, random := new(session), rand.New(rand.NewPCG(26, uint64(n)))
	port, shaped, file := 6000+10*n, shapedPorts+10*n, filepath.Join(folder, fmt.Sprint(n, ".hmpg"))
	before, after := bind(port), bind(shaped)
	forward := func(from *net.UDPConn, to int, note func(packet []byte) bool) {
		for packet := make([]byte, 2000); ; {
			size, err := from.Read(packet)
			if err != nil {
				return
			}
			s.mutex.Lock()
			passes := note(packet[:size])
			if s.mutex.Unlock(); passes {
				_, _ = from.WriteToUDP(packet[:size], &net.UDPAddr{IP: net.IPv4(127, 0, 0, 1), Port: to}) // The shaper may drop it.
			}
		}
	}
	// While a packet crosses the shaper, its SSRC holds its number.
	ssrc := []byte{0, 0, 0, 1}
	go forward(before, shaped, func(packet []byte) bool {
		copy(packet[8:], kit.Bits(32, int64(len(s.passages))))
		s.passages = append(s.passages, passage{sent: time.Since(began), bytes: len(packet) + frameBytes})
		return random.Float64() >= loss
	})
	go forward(after, port+2, func(packet []byte) bool {
		s.passages[int(packet[9])<<16|int(packet[10])<<8|int(packet[11])].arrived = time.Since(began)
		copy(packet[8:], ssrc)
		return true
	})
	receiver := launch("rtpsession name=rtp %s udpsrc port=%d caps=%s,payload=96 ! rtp.recv_rtp_sink udpsrc port=%d ! rtp.recv_rtcp_sink "+
		"rtp.send_rtcp_src ! udpsink host=127.0.0.1 port=%d sync=false async=false "+
		"rtp.recv_rtp_src ! rtpjitterbuffer latency=%d ! rtphmpgdepay ! filesink location=%s async=false buffer-mode=unbuffered",
		fullRate, port+2, hmpgRTP, shaped+1, port+3, jitterBuffer, file)
	sender := launch("rtpsession name=rtp %s "+
		"! rtphmpgpay ssrc=1 config-interval=1 %s ! rtp.send_rtp_sink rtp.send_rtp_src ! udpsink host=127.0.0.1 port=%d "+
		"rtp.send_rtcp_src ! udpsink host=127.0.0.1 port=%d sync=false async=false udpsrc port=%d ! rtp.recv_rtcp_sink", source, payloader, port, shaped+1, port+3)
	check(receiver.Start())
	time.Sleep(500 * time.Millisecond)
	check(sender.Start())
	s.stop = func() []byte {
		for _, cmd := range []*exec.Cmd{sender, receiver} {
			check(cmd.Process.Kill())
			_ = cmd.Wait() // It has been killed.
			time.Sleep(400 * time.Millisecond)
		}
		check(before.Close())
		check(after.Close())
		return must(os.ReadFile(file))
	}
	return s
}

type stretch struct{ sentKbit, arrivedKbit, lost, medianQueue, tailQueue float64 }

func (s *session) between(from, to float64) (r stretch) {
	var queues []float64
	all := 0.0
	for _, p := range s.passages {
		if at := p.sent.Seconds(); at >= from && at < to {
			kbit := 8 * float64(p.bytes) / 1000 / (to - from)
			if all, r.sentKbit = all+1, r.sentKbit+kbit; p.arrived > 0 {
				r.arrivedKbit, queues = r.arrivedKbit+kbit, append(queues, (p.arrived-p.sent).Seconds()*1000)
			}
		}
	}
	if slices.Sort(queues); len(queues) > 0 {
		r.lost, r.medianQueue, r.tailQueue = 1-float64(len(queues))/all, queues[len(queues)/2], queues[len(queues)*99/100]
	}
	return r
}

func (r stretch) String() string {
	return fmt.Sprintf("%.1f kbit/s arrive, %.2f%% lost, queue %.1f ms (median) and %.0f ms (99%%)", r.arrivedKbit, 100*r.lost, r.medianQueue, r.tailQueue)
}

// unitsOf counts a recording's units of 8 ms from a time on: those that play, those that the encoder left empty and those that are missing.
func unitsOf(recording []byte, from float64) (played, blank, missing int, meanBytes float64) {
	var at int64
	for _, u := range kit.Split(recording) {
		switch at += kit.Ticks(u); {
		case float64(at) < 1000*from:
		case kit.Type(u) == kit.TypeSilent:
			missing += int(kit.Ticks(u) / 8)
		case timeline.Blank(u):
			blank++
		case kit.Type(u) == kit.TypeTemporal:
			played, meanBytes = played+1, meanBytes+float64(len(u))
		}
	}
	return played, blank, missing, meanBytes / float64(played)
}

// hasLink runs a group again in a network namespace. There it sets the shaper up, and returns true.
func hasLink(group string) bool {
	if os.Getenv(inNamespace) == "" {
		cmd := exec.Command("unshare", "-rn", must(os.Executable()), "-only", group, "-plots", *plotFolder)
		cmd.Env, cmd.Stdout, cmd.Stderr = append(os.Environ(), inNamespace+"=1", "PATH="+os.Getenv("PATH")+":/usr/sbin"), os.Stdout, os.Stderr
		check(cmd.Run())
		return false
	}
	shell("ip link set lo up; tc qdisc add dev lo root handle 1: htb; tc class add dev lo parent 1: classid 1:1 htb rate 1gbit quantum 1500; "+
		"tc filter add dev lo parent 1: protocol ip u32 match ip dport %d 0xf000 flowid 1:1", shapedPorts)
	return true
}

func benchCongestion(folder string) {
	if !hasLink("congestion") {
		return
	}
	const controlled = "redundancy=2 congestion-control=true"
	setLink(ampleKbit)
	began := time.Now()
	passTo := func(seconds time.Duration) { time.Sleep(time.Until(began.Add(seconds * time.Second))) }

	falling := startSession(folder, 0, began, controlled, 0, 200)
	passTo(10)
	setLink(narrowKbit)
	passTo(40)
	setLink(ampleKbit)
	passTo(60)
	_, blank, missing, _ := unitsOf(falling.stop(), 14.5)
	full, back := falling.between(4, 10).sentKbit, 40.0
	for falling.between(back, back+1).sentKbit < 0.97*full && back < 59 {
		back += 0.25
	}
	fmt.Printf("ample: %v\n5 to 10 s after a fall to %d kbit/s: %v\n5 to 30 s after: %v\n", falling.between(4, 10), narrowKbit, falling.between(15, 20), falling.between(15, 40))
	fmt.Printf("from 5 s after the fall on, through a 200 ms jitter buffer: %d units empty, %d missing\nthe full rate is back after %.1f s\n", blank, missing, back-40)
	drawCongestion(falling)

	began = time.Now()
	clean, plain, lossy := startSession(folder, 1, began, controlled, 0, 20), startSession(folder, 2, began, "", 0, 20), startSession(folder, 3, began, controlled, 0.05, 20)
	passTo(62)
	_, _, _, fullSize := unitsOf(plain.stop(), 0)
	played, _, missing, size := unitsOf(lossy.stop(), 0)
	clean.stop()
	fmt.Printf("clean: %.3f times the bytes of redundancy=0\n", clean.between(0.5, 60.5).sentKbit/plain.between(1, 61).sentKbit)
	fmt.Printf("5%% lost: %.3f%% of %d units on time, at %.2f times the size of full quality\n", 100*float64(played)/float64(played+missing), played+missing, size/fullSize)

	setLink(2 * narrowKbit)
	began = time.Now()
	first := startSession(folder, 4, began, controlled, 0, 200)
	passTo(8)
	second := startSession(folder, 5, began, controlled, 0, 200)
	passTo(45)
	first.stop()
	second.stop()
	fmt.Println(strings.Join([]string{"two senders on 140 kbit/s:", first.between(14, 44).String(), second.between(14, 44).String()}, "\n  "))
}

func drawCongestion(s *session) {
	if *plotFolder == "" {
		return
	}
	plot.DefaultFont = font.Font{Typeface: "Liberation", Variant: "Sans"}
	rate, queue := plot.New(), plot.New()
	var sent, queued plotter.XYs
	for at := 1.0; at < 59.5; at += 0.5 {
		// A whole second always holds one repeat of the initialization unit.
		sent = append(sent, plotter.XY{X: at, Y: s.between(at-0.5, at+0.5).sentKbit})
		queued = append(queued, plotter.XY{X: at, Y: s.between(at-0.25, at+0.25).medianQueue})
	}
	add := func(to *plot.Plot, points plotter.XYs, ink color.Color) *plotter.Line {
		line := must(plotter.NewLine(points))
		line.Color, line.Width = ink, 1.5
		to.Add(line)
		to.X.Min, to.X.Max, to.Y.Min = 0, 60, 0
		return line
	}
	blue, red := color.RGBA{0x1f, 0x5f, 0xa8, 0xff}, color.RGBA{0xd1, 0x49, 0x2e, 0xff}
	rate.Legend.Add("sent", add(rate, sent, blue))
	rate.Legend.Add("the link's limit", add(rate, plotter.XYs{{X: 10, Y: narrowKbit}, {X: 40, Y: narrowKbit}}, red))
	add(queue, queued, blue)
	rate.Y.Max, rate.Y.Label.Text, queue.Y.Label.Text, queue.X.Label.Text = 150, "kbit/s", "queue in ms", "seconds"
	queue.Y.Tick.Marker = plot.ConstantTicks{{Value: 0, Label: "0"}, {Value: 100, Label: "100"}, {Value: 200, Label: "200"}, {Value: 300, Label: "300"}}
	image := vgimg.New(560, 340)
	panels := plot.Align([][]*plot.Plot{{rate}, {queue}}, draw.Tiles{Rows: 2, Cols: 1, PadY: vg.Points(8), PadRight: vg.Points(8)}, draw.New(image))
	rate.Draw(panels[0][0])
	queue.Draw(panels[1][0])
	file := must(os.Create(filepath.Join(*plotFolder, "congestion.png")))
	must(vgimg.PngCanvas{Canvas: image}.WriteTo(file))
	check(file.Close())
}
