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
	sampleRate   = 8000
	delaySeconds = 10
)

// stimulus is a signal that is captured live. Clicks go into its first channel.
type stimulus struct {
	rate, channels int
	captureFrames  int
	signal         func() []int16
}

// hum is captured 0.5 ms at a time, which divides the shortest unit and Opus's shortest frame.
var hum = stimulus{sampleRate, 1, 4, func() []int16 {
	return kit.Sampled(sampleRate, delaySeconds*sampleRate, func(s float64) float64 { return 0.05 * math.Sin(2*math.Pi*90*s) })
}}

type chain struct {
	name, sender, caps, receiver string
	loss                         float64
}

func ourChain(unit time.Duration) chain {
	return chain{fmt.Sprint(unit, " units"), fmt.Sprintf("hmpgenc unit-duration=%d ! rtphmpgpay", unit), hmpgRTP, "rtphmpgdepay ! hmpgdec", 0}
}

const opusEncoder = "opusenc audio-type=restricted-lowdelay frame-size=2 bitrate=64000"

var opusChain = chain{
	"Opus, 2.5ms frames", opusEncoder + " ! rtpopuspay",
	"application/x-rtp,media=audio,encoding-name=OPUS,clock-rate=48000", "rtpopusdepay ! opusdec", 0,
}

func (s stimulus) duration(frames int) time.Duration {
	return time.Duration(frames) * time.Second / time.Duration(s.rate)
}

// capture writes the signal with clicks at random samples, each block once its last sample has
// happened. It returns when each click did.
func (s stimulus) capture(to io.Writer, random *rand.Rand) (clicks []time.Time) {
	runtime.LockOSThread()
	defer runtime.UnlockOSThread()
	signal := s.signal()
	frames, start := len(signal)/s.channels, time.Now()
	at := func(frame int) time.Time { return start.Add(s.duration(frame)) }
	for n := s.rate; n < frames-s.rate/10; n += s.rate/25 + random.IntN(s.rate/50) {
		signal[n*s.channels], clicks = 30000, append(clicks, at(n))
	}
	for n := 0; n < frames; n += s.captureFrames {
		// Go's own timers are only good to a millisecond.
		for due := at(n + s.captureFrames); time.Now().Before(due); {
			_ = unix.Nanosleep(&unix.Timespec{Nsec: max(time.Until(due).Nanoseconds(), 1)}, nil)
		}
		must(to.Write(kit.Little(signal[n*s.channels : (n+s.captureFrames)*s.channels])))
	}
	return clicks
}

// watch returns when each click plays. A sink that keeps time writes a buffer when its first sample is due.
func (s stimulus) watch(from io.Reader) (arrivals []time.Time) {
	raw, since := make([]byte, 1<<16), 0
	for n, err := from.Read(raw); err == nil; n, err = from.Read(raw) {
		now, samples := time.Now(), kit.S16(raw[:n])
		for i := range len(samples) / s.channels {
			since++
			if samples[i*s.channels] > 10000 && since > s.rate/100 {
				arrivals, since = append(arrivals, now.Add(s.duration(i))), 0
			}
		}
	}
	return arrivals
}

// outcome adds up the runs of a chain.
type outcome struct {
	delays                []time.Duration // of each click that arrived
	clicks, bytes, rounds int
}

func (o *outcome) percentile(percent int) float64 {
	return slices.Sorted(slices.Values(o.delays))[len(o.delays)*percent/100].Seconds() * 1000
}

func (c chain) run(s stimulus, o *outcome) {
	random, port := rand.New(rand.NewPCG(17, uint64(o.rounds))), freePort()
	losses := rand.New(rand.NewPCG(5, uint64(o.rounds)))
	relayPort, bytesSent := relay(port, func(int, time.Duration) bool { return losses.Float64() < c.loss })
	receiver := launch("udpsrc address=127.0.0.1 port=%d caps=%s ! %s ! audio/x-raw,format=S16LE,rate=%d,channels=%d "+
		" ! fdsink sync=true processing-deadline=0", port, c.caps, c.receiver, s.rate, s.channels)
	sender := launch("fdsrc ! rawaudioparse sample-rate=%d num-channels=%d ! %s ! udpsink host=127.0.0.1 port=%d sync=false",
		s.rate, s.channels, c.sender, relayPort)
	output, input, arrivals := must(receiver.StdoutPipe()), must(sender.StdinPipe()), make(chan []time.Time)
	check(sender.Start())
	stop := startReceiver(receiver)
	go func() { arrivals <- s.watch(output) }()
	clicks := s.capture(input, random)
	check(errors.Join(input.Close(), sender.Wait()))
	stop()
	for _, arrival := range <-arrivals {
		if after, _ := slices.BinarySearchFunc(clicks, arrival, time.Time.Compare); after > 0 {
			o.delays = append(o.delays, arrival.Sub(clicks[after-1]))
		}
	}
	o.clicks, o.bytes, o.rounds = o.clicks+len(clicks), o.bytes+bytesSent(), o.rounds+1
}

func raceChains(s stimulus, chains ...chain) []outcome {
	outcomes := make([]outcome, len(chains))
	for range *rounds {
		for i, c := range chains {
			c.run(s, &outcomes[i])
		}
	}
	for i, o := range outcomes {
		fmt.Printf("delay, %-40s median %5.2f ms, 99th percentile %5.2f ms, %d of %d clicks, %.0f kbit/s\n",
			chains[i].name, o.percentile(50), o.percentile(99), len(o.delays), o.clicks, float64(8*o.bytes)/float64(1000*delaySeconds*o.rounds))
	}
	return outcomes
}

func benchDelay(string) {
	outcomes := raceChains(hum, ourChain(2*time.Millisecond), opusChain, ourChain(16*time.Millisecond))
	ours, opus := outcomes[0], outcomes[1]
	fmt.Println("2ms units: a median of at most 4 ms, and below Opus's:", verdict(ours.percentile(50) <= 4 && ours.percentile(50) < opus.percentile(50)))
}

// benchNetworks measures the settings that docs/networks.md advises.
func benchNetworks(string) {
	setting := func(name string, unit time.Duration, copies int, loss float64) chain {
		c := ourChain(unit)
		c.name, c.loss = fmt.Sprintf("%s, with %g%% loss", name, 100*loss), loss
		if c.sender += fmt.Sprint(" config-interval=1 redundancy=", copies); copies > 0 {
			c.receiver = "rtpjitterbuffer latency=20 ! " + c.receiver
		}
		return c
	}
	raceChains(hum, setting("a LAN", 2*time.Millisecond, 0, 0), setting("Wi-Fi", 8*time.Millisecond, 2, 0.05), setting("many receivers", 16*time.Millisecond, 1, 0.01))
}
