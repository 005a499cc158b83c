package main

import (
	"encoding/binary"
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"strings"
	"time"

	kit "github.com/gst-haptics/gst-hmpg/tests/testkit"
)

const (
	forceRate, forceChannels = 1000, 6
	fullScale                = 40 // In newtons.
	ipAndUDPHeaders          = 28
)

// forces returns shares of full scale: a hand's slow movements, its tremor, and a sensor's noise of 10 mN.
func forces(seconds int) []float32 {
	random := rand.New(rand.NewPCG(35, 1))
	signal := make([]float32, seconds*forceRate*forceChannels)
	for i := range signal {
		t, c := float64(i/forceChannels)/forceRate, float64(i%forceChannels)
		sine := func(hertz float64) float64 { return math.Sin(2*math.Pi*hertz*t + c) }
		signal[i] = float32((8*sine(0.3+c/10) + 3*sine(1.7+c/3) + 0.3*sine(9+c) + 0.01*random.NormFloat64()) / fullScale)
	}
	return signal
}

var sensor = stimulus{forceRate, forceChannels, 1, func() (signal []int16) {
	for _, sample := range forces(delaySeconds) {
		signal = append(signal, int16(sample*math.MaxInt16))
	}
	return signal
}}

func forceChains(packet time.Duration) (ours, plain chain) {
	ours = chain{
		name:   fmt.Sprint("ours, ", packet),
		sender: fmt.Sprintf("hmpgenc modality=force unit-duration=%d ! rtphmpgpay", packet),
		caps:   "application/x-rtp,media=haptics,encoding-name=HMPG,clock-rate=1000", receiver: "rtphmpgdepay ! hmpgdec",
	}
	plain = chain{
		name:   fmt.Sprint("L16, ", packet),
		sender: fmt.Sprintf("audioconvert dithering=none ! rtpL16pay mtu=2000 min-ptime=%d max-ptime=%[1]d", packet),
		caps:   "application/x-rtp,media=audio,encoding-name=L16,clock-rate=1000,channels=6", receiver: "rtpL16depay ! audioconvert",
	}
	return ours, plain
}

// benchForce compares six channels of force at 1 kHz with plain samples over RTP.
func benchForce(folder string) {
	signal := forces(64)
	input := filepath.Join(folder, "forces.raw")
	check(os.WriteFile(input, kit.Little(signal), 0o600))
	var live []chain
	for _, packet := range []time.Duration{2 * time.Millisecond, 16 * time.Millisecond, 128 * time.Millisecond} {
		ours, plain := forceChains(packet)
		ours.carry(folder, input, signal)
		plain.carry(folder, input, signal)
		if packet < 40*time.Millisecond { // Clicks are closer than a longer delay.
			live = append(live, ours, plain)
		}
	}
	raceChains(sensor, live...)
}

// placeOf returns where a channel comes out. The L16 pair takes six for speakers, and sorts them.
func (c chain) placeOf(channel int) int {
	if strings.Contains(c.sender, "L16") {
		return [...]int{0, 1, 4, 5, 2, 3}[channel]
	}
	return channel
}

// carry takes a file through the chain, and prints what that costs and changes.
func (c chain) carry(folder, input string, signal []float32) {
	packets, output := filepath.Join(folder, "packets"), filepath.Join(folder, "output.raw")
	check(launch("filesrc location=%s blocksize=24 ! rawaudioparse pcm-format=f32le sample-rate=1000 num-channels=6 ! %s ! tee name=t "+
		"! queue ! rtpstreampay ! filesink location=%s async=false t. ! queue ! %s ! audio/x-raw,format=F32LE ! filesink location=%s async=false",
		input, c.sender, packets, c.receiver, output).Run())
	var bytes int
	for framed := must(os.ReadFile(packets)); len(framed) > 0; {
		size := int(binary.BigEndian.Uint16(framed))
		bytes, framed = bytes+size+ipAndUDPHeaders, framed[2+size:]
	}
	decoded := make([]float32, len(signal))
	must(binary.Decode(must(os.ReadFile(output)), binary.LittleEndian, decoded))
	var squares, worst float64
	for i, sample := range signal {
		frame := decoded[i-i%forceChannels:]
		millinewtons := 1000 * fullScale * float64(frame[c.placeOf(i%forceChannels)]-sample)
		squares, worst = squares+millinewtons*millinewtons, max(worst, math.Abs(millinewtons))
	}
	seconds := float64(len(signal)) / forceRate / forceChannels
	fmt.Printf("force, %-12s %4.0f kbit/s, an error of %.1f mN (RMS) and %.1f mN (worst)\n",
		c.name, 8*float64(bytes)/1000/seconds, math.Sqrt(squares/float64(len(signal))), worst)
}
