package main

import (
	"bufio"
	"encoding/binary"
	"fmt"
	"io"
	"net"
	"net/textproto"
	"os"
	"os/exec"
	"slices"
	"strconv"
	"strings"
	"sync"
	"time"

	kit "github.com/gst-haptics/gst-hmpg/tests/testkit"
)

// readRTSP plays a stream over TCP, and gives each RTP packet to use until the connection ends. It
// knows just enough RTSP for that, since a hundred pipelines would measure this machine and not the server.
func readRTSP(address string, use func(packet []byte)) {
	conn := must(net.Dial("tcp", address))
	in, session := textproto.NewReader(bufio.NewReader(conn)), ""
	for i, request := range []string{"DESCRIBE %s RTSP/1.0", "SETUP %s/trackID=0 RTSP/1.0\r\nTransport: RTP/AVP/TCP;unicast;interleaved=0-1", "PLAY %s RTSP/1.0"} {
		must(fmt.Fprintf(conn, request+"\r\nCSeq: %d\r\n%s\r\n", "rtsp://"+address+"/touch", i, session))
		if status := must(in.ReadLine()); !strings.Contains(status, " 200 ") {
			check(fmt.Errorf("MediaMTX answers %s", status))
		}
		header := must(in.ReadMIMEHeader())
		length, _ := strconv.Atoi(header.Get("Content-Length")) // Most answers have no body.
		must(in.R.Discard(length))
		if id, _, _ := strings.Cut(header.Get("Session"), ";"); id != "" {
			session = "Session: " + id + "\r\n"
		}
	}
	for frame := make([]byte, 1<<16); ; {
		if _, err := io.ReadFull(in.R, frame[:4]); err != nil {
			return
		}
		channel, packet := frame[1], frame[:binary.BigEndian.Uint16(frame[2:])]
		if _, err := io.ReadFull(in.R, packet); err == nil && channel == 0 {
			use(packet)
		}
	}
}

func cpuSeconds(pid int) float64 {
	const ticksPerSecond = 100
	fields := strings.Fields(string(must(os.ReadFile(fmt.Sprintf("/proc/%d/stat", pid)))))
	return float64(must(strconv.Atoi(fields[13]))+must(strconv.Atoi(fields[14]))) / ticksPerSecond
}

// benchRelay sends numbered units of 8 ms into a publisher's standard input, and times them to each reader.
func benchRelay(string) {
	const readers, units, unitTime = 100, 2500, 8 * time.Millisecond
	path, err := exec.Command(kit.Root("scripts", "mediamtx")).Output()
	if err != nil {
		fmt.Println("the relay group needs MediaMTX; scripts/mediamtx says how to get it")
		return
	}
	address := fmt.Sprint("127.0.0.1:", freePort())
	server := exec.Command(strings.TrimSpace(string(path)), kit.Root("examples", "mediamtx.yml"))
	server.Env = append(os.Environ(), "MTX_RTSPADDRESS="+address)
	stopServer := startReceiver(server)
	publisher := launch("fdsrc ! hmpgparse ! rtspclientsink location=rtsp://%s/touch protocols=tcp latency=0 name=sink sink_0::payloader=%s", address, `"rtphmpgpay media=application"`)
	feed := must(publisher.StdinPipe())
	check(publisher.Start())
	must(feed.Write(kit.Join(kit.Init(0, 1000), kit.Temporal(0, 1, 0))))
	time.Sleep(2 * time.Second)

	var mutex sync.Mutex
	var delays []time.Duration
	began := time.Now()
	for range readers {
		go readRTSP(address, func(packet []byte) {
			delay := time.Since(began) - time.Duration(binary.BigEndian.Uint64(packet[len(packet)-8:]))
			mutex.Lock()
			defer mutex.Unlock()
			delays = append(delays, delay)
		})
	}
	time.Sleep(2 * time.Second)
	start, used := time.Now(), cpuSeconds(server.Process.Pid)
	for n := range units {
		time.Sleep(time.Until(start.Add(time.Duration(n) * unitTime)))
		stamp := binary.BigEndian.AppendUint64(make([]byte, 40), uint64(time.Since(began)))
		must(feed.Write(kit.Unit(kit.TypeTemporal, 0, 0, 8, kit.Packet(5, stamp))))
	}
	cores := (cpuSeconds(server.Process.Pid) - used) / time.Since(start).Seconds()
	time.Sleep(time.Second)
	check(publisher.Process.Kill())
	_ = publisher.Wait() // It has been killed.
	stopServer()
	mutex.Lock()
	defer mutex.Unlock()
	slices.Sort(delays)
	fmt.Printf("%d readers through MediaMTX: %.3f%% lost, delay %v (median) and %v (99%%), the server takes %.0f%% of a core\n",
		readers, 100-100*float64(len(delays))/readers/units, delays[len(delays)/2].Round(10*time.Microsecond), delays[len(delays)*99/100].Round(10*time.Microsecond), 100*cores)
}

func benchEffects(string) {
	cmd := exec.Command(kit.Root("tests", "bench", "effects.py"))
	cmd.Env, cmd.Stdout, cmd.Stderr = append(os.Environ(), kit.PluginEnv()...), os.Stdout, os.Stderr
	check(cmd.Run())
}
