package main

import (
	"cmp"
	"fmt"
	"net"
	"os"
	"os/exec"
	"strings"
	"time"

	kit "github.com/gst-haptics/gst-hmpg/tests/testkit"
)

const hmpgRTP = "application/x-rtp,media=haptics,encoding-name=HMPG,clock-rate=8000"

// launch prepares gst-launch-1.0, with the plugin.
func launch(format string, args ...any) *exec.Cmd {
	cmd := exec.Command("gst-launch-1.0", append([]string{"-q", "-e"}, strings.Fields(fmt.Sprintf(format, args...))...)...)
	cmd.Env, cmd.Stderr = append(os.Environ(), kit.PluginEnv()...), os.Stderr
	return cmd
}

func must[T any](value T, err error) T {
	check(err)
	return value
}

func listen() (conn *net.UDPConn, port int) {
	conn = must(net.ListenUDP("udp", &net.UDPAddr{IP: net.IPv4(127, 0, 0, 1)}))
	return conn, conn.LocalAddr().(*net.UDPAddr).Port
}

func freePort() int {
	conn, port := listen()
	check(conn.Close())
	return port
}

// startReceiver returns a function that ends it.
func startReceiver(cmd *exec.Cmd) (stop func()) {
	check(cmd.Start())
	time.Sleep(time.Second)
	return func() {
		time.Sleep(300 * time.Millisecond)
		check(cmd.Process.Signal(os.Interrupt))
		check(cmd.Wait())
	}
}

// network says whether it loses a packet that is sent at a time.
type network func(n int, at time.Duration) bool

// relay forwards to a port what the network does not lose. end returns the bytes that were sent, with all headers.
func relay(to int, loses network) (port int, end func() int) {
	conn, port := listen()
	total := make(chan int)
	go func() {
		var start time.Time
		packet, sum := make([]byte, 2000), 0
		for n := 0; ; n++ {
			size, err := conn.Read(packet)
			if err != nil {
				total <- sum
				return
			}
			if start, sum = cmp.Or(start, time.Now()), sum+size+ipAndUDPHeaders; !loses(n, time.Since(start)) {
				must(conn.WriteToUDP(packet[:size], &net.UDPAddr{IP: net.IPv4(127, 0, 0, 1), Port: to}))
			}
		}
	}()
	return port, func() int {
		check(conn.Close())
		return <-total
	}
}
