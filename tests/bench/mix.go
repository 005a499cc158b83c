package main

import (
	"bytes"
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"syscall"
	"time"

	"github.com/gst-haptics/gst-hmpg/mihs"
	kit "github.com/gst-haptics/gst-hmpg/tests/testkit"
)

var knockFile = kit.Root("testdata", "designs", "knock.ahap")

// runMix returns the stream, and the process that has made it.
func runMix(output string, args ...string) ([]byte, *os.ProcessState) {
	cmd := exec.Command(kit.Built("hmpg"), append([]string{"mix", "-o", output}, args...)...)
	cmd.Stderr = os.Stderr
	check(cmd.Run())
	return must(os.ReadFile(output)), cmd.ProcessState
}

// benchMix lays a thousand clips along two hours, at times that are no multiples of a block.
func benchMix(folder string) {
	var args []string
	for n := range 1000 {
		file := []string{knockFile, kit.Root("testdata", "signals", "engine.wav")}[n%2]
		clip := filepath.Join(folder, fmt.Sprint(n, filepath.Ext(file)))
		check(os.WriteFile(clip, must(os.ReadFile(file)), 0o600))
		args = append(args, "--description", []string{"seat", "vest", "gamepad"}[n%3], "--at", fmt.Sprint(7201*n, "ms"),
			"--gain", fmt.Sprint(1-float64(n%5)/10), "--layer", fmt.Sprint(n%4), clip)
	}
	began := time.Now()
	stream, process := runMix(filepath.Join(folder, "film.hmpg"), args...)
	fmt.Printf("mix, 1,000 clips in two hours: %.1f s and %d MB of memory, for %.1f MB\n",
		time.Since(began).Seconds(), process.SysUsage().(*syscall.Rusage).Maxrss/1000, float64(len(stream))/1e6)
}

// benchLayers sends hits on the hands, over a rumble on the vest that the link cannot carry.
func benchLayers(folder string) {
	if !hasLink("layers") {
		return
	}
	const seconds, settled = 40, 10
	random := rand.New(rand.NewPCG(36, 1))
	rumble, hit := filepath.Join(folder, "rumble.wav"), filepath.Join(folder, "hit.ahap")
	noise := kit.Sampled(sampleRate, (seconds+5)*sampleRate, func(s float64) float64 {
		return 0.3*math.Sin(2*math.Pi*60*s) + 0.03*random.NormFloat64()
	})
	check(os.WriteFile(rumble, kit.Signal{Rate: sampleRate, Channels: 1, Samples: noise}.WAV(), 0o600))
	check(os.WriteFile(hit, []byte(`{"Pattern": [{"Event": {"Time": 0, "EventType": "HapticTransient"}}]}`), 0o600))
	setLink(narrowKbit)
	for n, layer := range []string{"0", "1"} {
		args := []string{"--unit-duration", "16ms", "--description", "vest", "--layer", layer, rumble}
		for at := 250; at < 1000*seconds; at += 500 {
			args = append(args, "--description", "gamepad", "--at", fmt.Sprint(at, "ms"), hit)
		}
		file := filepath.Join(folder, "film.hmpg")
		sent, _ := runMix(file, args...)
		const payloader = "congestion-control=true mtu=350" // The shaper passes no larger packet.
		s := startSessionOf("filesrc location="+file+" ! hmpgparse", folder, n, time.Now(), payloader, 0, 200)
		time.Sleep((seconds + 2) * time.Second)
		hits, arrived := countHits(sent, s.stop(), settled)
		fmt.Printf("layers, a stream of %.0f kbit/s on %d, its rumble in layer %s: %d of %d hits in time; %v\n",
			8*float64(len(sent))/1000/(seconds+5), narrowKbit, layer, arrived, hits, s.between(settled, seconds))
	}
}

// countHits counts the units from a time on that start an effect of the hands, and those of them in a recording.
func countHits(sent, recording []byte, from int64) (hits, arrived int) {
	var reader mihs.Reader
	var at int64
	for _, unit := range kit.Split(sent) {
		u := mihs.Unit(unit)
		at += kit.Ticks(u)
		if u.Type() == mihs.Initialization {
			must(reader.Initialize(u))
		}
		startsHit := func(p mihs.Packet) bool {
			data, err := reader.Read(u, p)
			return err == nil && data.Perception == 1 && data.Effects[0].Position >= 0
		}
		if u.Type() != mihs.Temporal || at < 1000*from || !slices.ContainsFunc(slices.Collect(u.Packets()), startsHit) {
			continue
		}
		hits++
		if bytes.Contains(recording, u) {
			arrived++
		}
	}
	return hits, arrived
}
