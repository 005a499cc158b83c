package main

import (
	"errors"
	"fmt"
	"io"
	"math"
	"math/rand/v2"
	"runtime"
	"slices"
	"time"

	"golang.org/x/sys/unix"

	kit "github.com/gst-haptics/gst-hmpg/tests/testkit"
)

const (
	sampleRate = 8000
	// captureFrames is 0.5 ms, which divides the shortest unit and Opus's shortest frame.
	captureFrames = 4
	delaySeconds  = 10
)

type chain struct{ name, sender, caps, receiver string }

func ourChain(unit time.Duration) chain {
	return chain{fmt.Sprint(unit, " units"), fmt.Sprintf("hmpgenc unit-duration=%d ! rtphmpgpay", unit), hmpgRTP, "rtphmpgdepay ! hmpgdec"}
}

var opusChain = chain{
	"Opus, 2.5ms frames", "opusenc audio-type=restricted-lowdelay frame-size=2 bitrate=64000 ! rtpopuspay",
	"application/x-rtp,media=audio,encoding-name=OPUS,clock-rate=48000", "rtpopusdepay ! opusdec",
}

// capture writes a hum with clicks at random samples, each block once its last sample has
// happened. It returns when each click did.
func capture(to io.Writer, random *rand.Rand) (clicks []time.Time) {
	runtime.LockOSThread()
	defer runtime.UnlockOSThread()
	signal := kit.Sampled(sampleRate, delaySeconds*sampleRate, func(s float64) float64 { return 0.05 * math.Sin(2*math.Pi*90*s) })
	start := time.Now()
	at := func(frame int) time.Time { return start.Add(time.Duration(frame) * time.Second / sampleRate) }
	for n := sampleRate; n < len(signal)-sampleRate/10; n += 320 + random.IntN(160) {
		signal[n], clicks = 30000, append(clicks, at(n))
	}
	for n := 0; n < len(signal); n += captureFrames {
		// Go's own timers are only good to a millisecond.
		for due := at(n + captureFrames); time.Now().Before(due); {
			_ = unix.Nanosleep(&unix.Timespec{Nsec: max(time.Until(due).Nanoseconds(), 1)}, nil)
		}
		must(to.Write(kit.Little(signal[n : n+captureFrames])))
	}
	return clicks
}

// watch returns when each click could be read.
func watch(from io.Reader) (arrivals []time.Time) {
	raw, since := make([]byte, 1<<16), 0
	for n, err := from.Read(raw); err == nil; n, err = from.Read(raw) {
		now := time.Now()
		for _, sample := range kit.S16(raw[:n]) {
			if since++; sample > 10000 && since > 80 {
				arrivals, since = append(arrivals, now), 0
			}
		}
	}
	return arrivals
}

// run returns the delay of each click that arrives, between two processes, and how many were sent.
func (c chain) run(round int) (delays []time.Duration, sent int) {
	port := freePort()
	receiver := launch("udpsrc address=127.0.0.1 port=%d caps=%s ! %s ! audio/x-raw,format=S16LE,rate=8000,channels=1 ! fdsink sync=false", port, c.caps, c.receiver)
	sender := launch("fdsrc ! rawaudioparse sample-rate=8000 num-channels=1 ! %s ! udpsink host=127.0.0.1 port=%d sync=false", c.sender, port)
	output, input, arrivals := must(receiver.StdoutPipe()), must(sender.StdinPipe()), make(chan []time.Time)
	check(sender.Start())
	stop := startReceiver(receiver)
	go func() { arrivals <- watch(output) }()
	clicks := capture(input, rand.New(rand.NewPCG(17, uint64(round))))
	check(errors.Join(input.Close(), sender.Wait()))
	stop()
	for _, arrival := range <-arrivals {
		if after, _ := slices.BinarySearchFunc(clicks, arrival, time.Time.Compare); after > 0 {
			delays = append(delays, arrival.Sub(clicks[after-1]))
		}
	}
	return delays, len(clicks)
}

func benchDelay(string) {
	chains := []chain{ourChain(2 * time.Millisecond), opusChain, ourChain(16 * time.Millisecond)}
	delays, sent := make([][]time.Duration, len(chains)), make([]int, len(chains))
	for round := range *rounds {
		for i, c := range chains {
			more, n := c.run(round)
			delays[i], sent[i] = append(delays[i], more...), sent[i]+n
		}
	}
	percentile := func(i, percent int) float64 {
		return slices.Sorted(slices.Values(delays[i]))[len(delays[i])*percent/100].Seconds() * 1000
	}
	for i, c := range chains {
		fmt.Printf("%-48s median %5.2f ms, 99th percentile %5.2f ms, %d of %d clicks\n",
			"delay from sample to sample, "+c.name, percentile(i, 50), percentile(i, 99), len(delays[i]), sent[i])
	}
	fmt.Println("2ms units: a median of at most 3 ms, and both figures below Opus's:",
		verdict(percentile(0, 50) <= 3 && percentile(0, 50) < percentile(1, 50) && percentile(0, 99) < percentile(1, 99)))
}
