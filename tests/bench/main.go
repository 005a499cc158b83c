// Command bench compares the built plugin with GStreamer's own elements on equal
// payloads. Runs are interleaved, and each ratio is the median over the rounds.
package main

import (
	"flag"
	"fmt"
	"log"
	"os"
	"regexp"
	"slices"
	"time"

	kit "github.com/gst-haptics/gst-hmpg/tests/testkit"
)

var (
	rounds     = flag.Int("rounds", 7, "how often to run each pipeline")
	only       = flag.String("only", "", "run the groups that match a regular expression: delay, sound, networks, loss, force, effects, congestion, layers, mix, relay, size, encode, resample, decode, small, large, parse, latency, streams, long")
	plotFolder = flag.String("plots", "", "the folder into which the size and congestion groups draw")
)

const (
	smallPackets = 500_000
	shortFile    = 200_000
)

// trial is a pipeline and how many buffers it must put in its sinks.
type trial struct {
	pipeline string
	buffers  int
	env      []string
}

func check(err error) {
	if err != nil {
		log.Fatal(err)
	}
}

// race returns the runs of each trial.
func race(trials ...trial) [][]kit.HostRun {
	runs := make([][]kit.HostRun, len(trials))
	for round := range *rounds {
		for turn := range trials {
			i := (turn + round) % len(trials)
			run, err := kit.RunHost(trials[i].pipeline, 1, trials[i].env...)
			check(err)
			// A payloader may add a few packets of its own.
			if want := trials[i].buffers; run.Rendered < want || run.Rendered > want+want/100 {
				log.Fatalf("%.300s: %d buffers reached the sink, not %d", trials[i].pipeline, run.Rendered, want)
			}
			runs[i] = append(runs[i], run)
		}
	}
	return runs
}

func median(n int, value func(int) float64) float64 {
	values := make([]float64, n)
	for i := range values {
		values[i] = value(i)
	}
	slices.Sort(values)
	return values[n/2]
}

// measure is one figure of a run.
type measure struct {
	unit    string
	of      func(kit.HostRun) float64
	compare func(ours, theirs float64) float64
}

func ratio(ours, theirs float64) float64 { return ours / theirs }

var (
	cpu      = measure{"ns", func(r kit.HostRun) float64 { return float64(r.CPU) / float64(r.Rendered) }, ratio}
	wholeCPU = measure{"ms", func(r kit.HostRun) float64 { return float64(r.CPU) / float64(time.Millisecond) }, ratio}
	memory   = measure{"MB", func(r kit.HostRun) float64 { return float64(r.PeakKB) / 1000 }, func(a, b float64) float64 { return a - b }}
)

func delay(perMille int) measure {
	return measure{"µs", func(r kit.HostRun) float64 {
		slices.Sort(r.Delays)
		return float64(r.Delays[len(r.Delays)*perMille/1000]) / float64(time.Microsecond)
	}, ratio}
}

func (m measure) report(name string, ours, theirs []kit.HostRun, target float64) {
	result := median(len(ours), func(i int) float64 { return m.compare(m.of(ours[i]), m.of(theirs[i])) })
	fmt.Printf("%-48s %8.1f %-2s against %8.1f %-2s  %5.2f  (at most %5.2f: %s)\n", name,
		median(len(ours), func(i int) float64 { return m.of(ours[i]) }), m.unit,
		median(len(ours), func(i int) float64 { return m.of(theirs[i]) }), m.unit, result, target, verdict(result <= target))
}

func verdict(met bool) string {
	if met {
		return "met"
	}
	return "MISSED"
}

func small(folder string, f format, packets int) trial {
	return f.relay(f.packets(folder, packets, 100-f.overhead))
}

var groups = []struct {
	name string
	run  func(folder string)
}{
	{"delay", benchDelay},
	{"sound", benchSound},
	{"networks", benchNetworks},
	{"loss", benchLoss},
	{"force", benchForce},
	{"effects", benchEffects},
	{"congestion", benchCongestion},
	{"layers", benchLayers},
	{"mix", benchMix},
	{"relay", benchRelay},
	{"size", benchSize},
	{"encode", benchEncode},
	{"resample", benchResample},
	{"decode", benchDecode},
	{"small", func(dir string) {
		runs := race(small(dir, hmpg, smallPackets), small(dir, klv, smallPackets), small(dir, h264, smallPackets), small(dir, pcmu, smallPackets))
		cpu.report("CPU a packet, against KLV", runs[0], runs[1], 1)
		cpu.report("CPU a packet, against H.264", runs[0], runs[2], 0.85)
		cpu.report("CPU a packet, against PCMU (an aim)", runs[0], runs[3], 1)
		memory.report("peak memory, over KLV", runs[0], runs[1], 10)
	}},
	{"large", func(dir string) {
		runs := race(hmpg.relay(hmpg.packets(dir, 4200, 64<<10)), h264.relay(h264.packets(dir, 4200, 64<<10)))
		cpu.report("CPU a packet of 64 KiB units, against H.264", runs[0], runs[1], 1)
	}},
	{"parse", func(dir string) {
		first, unit, frame := hmpg.unit(0, 100), hmpg.unit(1, 100), kit.Framed(kit.RTP(1, 0, 0, make([]byte, 88)))
		units := write(dir, smallPackets, func(i int) []byte { return [][]byte{first, unit}[min(i, 1)] })
		frames := write(dir, smallPackets, func(int) []byte { return frame })
		runs := race(trial{"filesrc location=" + units + " ! hmpgparse ! fakesink", smallPackets, nil},
			trial{"filesrc location=" + frames + " ! application/x-rtp-stream ! rtpstreamdepay ! fakesink", smallPackets, nil})
		cpu.report("CPU a unit of hmpgparse, against rtpstreamdepay", runs[0], runs[1], 1.25)
	}},
	{"latency", func(dir string) {
		runs := race(hmpg.paced(dir, 1, 1000, 10), klv.paced(dir, 1, 1000, 10))
		delay(500).report("median delay, against KLV (an aim)", runs[0], runs[1], 1.5)
		delay(990).report("99th percentile delay, against KLV (an aim)", runs[0], runs[1], 1.5)
		delay(999).report("99.9th percentile delay, against KLV", runs[0], runs[1], 1.5)
	}},
	{"streams", func(dir string) {
		runs := race(hmpg.paced(dir, 200, 50, 5), klv.paced(dir, 200, 50, 5))
		cpu.report("CPU a unit of 200 streams, against KLV", runs[0], runs[1], 1.2)
	}},
	{"long", func(dir string) {
		runs := race(small(dir, hmpg, 10*shortFile), small(dir, hmpg, shortFile))
		cpu.report("CPU a packet, 10 times the file", runs[0], runs[1], 1.2)
		memory.report("peak memory, 10 times the file", runs[0], runs[1], 1)
	}},
}

func main() {
	flag.Parse()
	log.SetFlags(0)
	wanted, err := regexp.Compile(*only)
	check(err)
	_, err = kit.RunHost("hmpgtestsrc num-buffers=1 ! fakesink", 1) // fills the registry
	check(err)
	matched := false
	for _, group := range groups {
		if wanted.MatchString(group.name) {
			matched = true
			folder, err := os.MkdirTemp("", "hmpg-bench")
			check(err)
			group.run(folder)
			check(os.RemoveAll(folder))
		}
	}
	if !matched {
		log.Fatalf("no group matches %q; join several with |", *only)
	}
}
