package main

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"

	kit "github.com/gst-haptics/gst-hmpg/tests/testkit"
)

const codecSeconds = 300

func signalPaths() []string { return must(filepath.Glob(kit.Root("testdata", "signals", "*.wav"))) }

// longSignal returns a source of the test signals, over and over.
func longSignal(folder string, seconds int) string {
	s := kit.Signal{Rate: sampleRate, Channels: 1}
	for len(s.Samples) < seconds*sampleRate {
		for _, path := range signalPaths() {
			s.Samples = append(s.Samples, kit.ReadWAV(must(os.ReadFile(path))).Samples...)
		}
	}
	s.Samples = s.Samples[:seconds*sampleRate]
	return "filesrc location=" + write(folder, 1, func(int) []byte { return s.WAV() }) + " ! wavparse ! "
}

func benchEncode(folder string) {
	source := longSignal(folder, codecSeconds)
	runs := race(trial{source + "hmpgenc ! fakesink", codecSeconds * 1000 / 16, nil},
		trial{source + "hmpgenc unit-duration=128000000 ! fakesink", codecSeconds * 1000 / 128, nil},
		trial{source + "opusenc bitrate=16000 ! fakesink", codecSeconds * 50, nil})
	wholeCPU.report("CPU to encode 16 ms units, against opusenc", runs[0], runs[2], 0.5)
	wholeCPU.report("CPU to encode 128 ms units, against opusenc", runs[1], runs[2], 0.5)
}

// benchResample times the command on one signal at two rates.
func benchResample(folder string) {
	source := longSignal(folder, codecSeconds)
	var runs [2][]kit.HostRun
	var paths [2]string
	for i, rate := range []int{48000, sampleRate} {
		paths[i] = write(folder, 0, nil)
		check(launch("%s audioresample ! audio/x-raw,rate=%d ! wavenc ! filesink location=%s", source, rate, paths[i]).Run())
	}
	for range *rounds {
		for i, path := range paths {
			cmd := exec.Command(kit.Built("hmpg"), "encode", path, "-o", "-")
			check(cmd.Run())
			runs[i] = append(runs[i], kit.HostRun{CPU: cmd.ProcessState.UserTime() + cmd.ProcessState.SystemTime()})
		}
	}
	wholeCPU.report("CPU to encode WAV of 48 kHz, against 8 kHz", runs[0], runs[1], 1.5)
}

func benchDecode(folder string) {
	saved := func(pipeline string) string {
		path := write(folder, 0, nil)
		check(launch("%s ! filesink location=%s", pipeline, path).Run())
		return "filesrc location=" + path
	}
	ours := func(pipeline string, seconds int) trial {
		return trial{saved(pipeline) + " ! hmpgparse ! hmpgdec ! fakesink", 8 * seconds, nil}
	}
	source := longSignal(folder, codecSeconds)
	runs := race(trial{saved(source+"opusenc bitrate=16000 ! oggmux") + " ! oggdemux ! opusdec ! audio/x-raw,rate=8000 ! fakesink", codecSeconds * 50, nil},
		ours(source+"hmpgenc", codecSeconds), ours(fmt.Sprint("hmpgtestsrc pattern=sweep num-buffers=", codecSeconds*50+1), codecSeconds),
		ours(longSignal(folder, 10*codecSeconds)+"hmpgenc", 10*codecSeconds),
		ours(source+"hmpgenc unit-duration=128000000", codecSeconds),
		ours(source+"hmpgenc quality=35", codecSeconds), ours(source+"hmpgenc quality=35 unit-duration=128000000", codecSeconds))
	wholeCPU.report("CPU to decode 128 ms wavelets, against opusdec", runs[4], runs[0], 0.25)
	wholeCPU.report("CPU to decode 16 ms wavelets, against opusdec", runs[1], runs[0], 0.25)
	wholeCPU.report("the same at Opus's PSNR, 128 ms", runs[6], runs[0], 0.25)
	wholeCPU.report("the same at Opus's PSNR, 16 ms", runs[5], runs[0], 0.25)
	wholeCPU.report("CPU to decode a vectorial band, against opusdec", runs[2], runs[0], 0.25)
	wholeCPU.report("CPU to decode 10 times the length", runs[3], runs[1], 10)
	memory.report("peak memory, 10 times the length", runs[3], runs[1], 1)
}
