package main

import (
	"encoding/binary"
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"time"

	kit "github.com/gst-haptics/gst-hmpg/tests/testkit"
)

const (
	lossUnits, lossTicks = 10_000, 4
	lossSeconds          = lossUnits * lossTicks / 1000
)

func randomLoss() network {
	random := rand.New(rand.NewPCG(17, 5))
	return func(n int, _ time.Duration) bool { return random.Float64() < 0.05 || n == 0 }
}

// burstLoss loses everything for 20 ms, once in each 400 ms, which is 5% too.
func burstLoss() network {
	random, next := rand.New(rand.NewPCG(17, 20)), 100*time.Millisecond
	return func(_ int, at time.Duration) bool {
		if at >= next+20*time.Millisecond {
			next += 200*time.Millisecond + time.Duration(random.Int64N(int64(400*time.Millisecond)))
		}
		return at >= next
	}
}

// survivors returns how many numbered units arrive at their own time, and the bytes sent.
func survivors(folder, file, properties string, latency int, loses network) (onTime, bytesSent int) {
	port, out := freePort(), filepath.Join(folder, "out.hmpg")
	stop := startReceiver(launch("udpsrc address=127.0.0.1 port=%d caps=%s ! rtpjitterbuffer latency=%d ! rtphmpgdepay ! filesink location=%s",
		port, hmpgRTP, latency, out))
	relayPort, sent := relay(port, loses)
	check(launch("filesrc location=%s ! hmpgparse ! rtphmpgpay %s ! udpsink host=127.0.0.1 port=%d", file, properties, relayPort).Run())
	stop()
	var now int64
	for _, u := range kit.Split(must(os.ReadFile(out))) {
		if now == 0 && kit.Type(u) == kit.TypeInit {
			now = int64(binary.BigEndian.Uint32(u[12:])) // a repeated one states its time
		}
		if kit.Type(u) == kit.TypeTemporal && int64(binary.BigEndian.Uint32(u[12:]))*lossTicks == now {
			onTime++
		}
		now += kit.Ticks(u)
	}
	return onTime, sent()
}

func benchLoss(folder string) {
	file := write(folder, lossUnits+1, func(i int) []byte {
		if i == 0 {
			return kit.Init(0, 1000)
		}
		return kit.Unit(kit.TypeTemporal, 0, 0, lossTicks, kit.Packet(5, kit.Join(kit.Bits(32, int64(i-1)), make([]byte, 14))))
	})
	for _, c := range []struct {
		name, properties string
		latency          int
		loses            network
		target           float64
	}{
		{"5% at random, and the first packet", "redundancy=0 config-interval=1", 20, randomLoss(), 0},
		{"5% at random, and the first packet", "redundancy=1", 20, randomLoss(), 0},
		{"5% at random, and the first packet", "redundancy=2", 20, randomLoss(), 99.9},
		{"5% in bursts of 20 ms", "redundancy=2", 20, burstLoss(), 0},
		{"5% in bursts of 20 ms", "redundancy=2 redundancy-interval=12000000", 40, burstLoss(), 0},
	} {
		onTime, sent := survivors(folder, file, c.properties, c.latency, c.loses)
		percent := 100 * float64(onTime) / lossUnits
		fmt.Printf("loss of %s, %s, latency=%d: %.2f%% on time, %.0f kbit/s", c.name, c.properties, c.latency, percent, float64(sent)*8/lossSeconds/1000)
		if c.target > 0 {
			fmt.Printf("  (at least %g%%: %s)", c.target, verdict(percent >= c.target))
		}
		fmt.Println()
	}
}
