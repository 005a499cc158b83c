package main

import (
	"errors"
	"fmt"
	"math"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"time"

	kit "github.com/gst-haptics/gst-hmpg/tests/testkit"
)

// The sound server has one stereo output that leads nowhere. Taps are played into its left
// channel, which is also the sender's microphone, and the receiver plays into its right.
// One recording of both then gives each tap's delay in samples.
const serverScript = `load-module module-native-protocol-unix auth-anonymous=1 socket=%s
load-module module-null-sink sink_name=both format=s16le rate=48000 channels=2
load-module module-remap-sink master=both sink_name=room remix=no channel_map=mono master_channel_map=front-left
load-module module-remap-sink master=both sink_name=speaker remix=no channel_map=mono master_channel_map=front-right
load-module module-remap-source master=both.monitor source_name=microphone remix=no channel_map=mono master_channel_map=front-left
set-default-source microphone
set-default-sink speaker
`

const serverRate, soundTaps, soundTapPeriod = 48000, 8, 0.4503

// startSoundServer runs a PulseAudio of our own, for this process and those that it starts.
func startSoundServer(folder string) (stop func()) {
	socket, script := filepath.Join(folder, "socket"), filepath.Join(folder, "script")
	check(errors.Join(os.WriteFile(script, fmt.Appendf(nil, serverScript, socket), 0o600), os.Setenv("PULSE_SERVER", "unix:"+socket)))
	server := exec.Command("pulseaudio", "-n", "--file", script, "--exit-idle-time=-1", "--use-pid-file=no", "--realtime=no", "--disable-shm")
	server.Env = []string{"HOME=" + folder, "XDG_RUNTIME_DIR=" + folder}
	return startReceiver(server)
}

// documented returns the pipeline on a page that has an element.
func documented(page, element string, port int) string {
	text := strings.NewReplacer("\\\n", "", `"`, "", "5004", strconv.Itoa(port)).Replace(string(must(os.ReadFile(kit.Root(page)))))
	return regexp.MustCompile(`(?m)^gst-launch-1.0 (.*\b` + element + `\b.*)$`).FindStringSubmatch(text)[1]
}

// tapStarts returns the frames of a channel at which a tap starts.
func tapStarts(stereo []int16, channel int) (starts []int) {
	last := -serverRate
	for frame := range len(stereo) / 2 {
		if math.Abs(float64(stereo[2*frame+channel])) > 3000 {
			if frame-last > serverRate/10 {
				starts = append(starts, frame)
			}
			last = frame
		}
	}
	return starts
}

func throughSoundServer(folder, sender, receiver string, o *outcome) {
	signal := kit.Signal{Rate: serverRate, Channels: 1, Samples: kit.Sampled(serverRate, int(math.Ceil(serverRate*soundTaps*soundTapPeriod)), func(s float64) float64 {
		if since := math.Mod(s, soundTapPeriod) - 0.1; since >= 0 && since < 0.02 {
			return 0.8 * math.Sin(2*math.Pi*200*since)
		}
		return 0
	})}
	recording := write(folder, 0, nil)
	stops := []func(){
		startReceiver(launch("pulsesrc device=both.monitor latency-time=5000 ! audio/x-raw,format=S16LE,rate=%d,channels=2 ! filesink location=%s", serverRate, recording)),
		startReceiver(launch("%s", receiver)), startReceiver(launch("%s", sender)),
	}
	time.Sleep(time.Second) // An output that has been idle takes this long to shorten its buffer.
	check(launch("filesrc location=%s ! wavparse ! pulsesink device=room", write(folder, 1, func(int) []byte { return signal.WAV() })).Run())
	for _, stop := range stops {
		stop()
	}
	stereo := kit.S16(must(os.ReadFile(recording)))
	spoken, played := tapStarts(stereo, 0), tapStarts(stereo, 1)
	for _, start := range spoken {
		for _, end := range played {
			if delay := float64(end-start) / serverRate; delay >= 0 && delay < soundTapPeriod {
				o.delays = append(o.delays, time.Duration(delay*float64(time.Second)))
			}
		}
	}
	o.clicks += len(spoken)
}

// benchSound times the documented receivers from a microphone to a sound server, and the same with Opus.
func benchSound(folder string) {
	defer startSoundServer(folder)()
	port := freePort()
	withOpus := strings.NewReplacer("hmpgenc unit-duration=2000000", opusEncoder, "rtphmpgpay config-interval=1", "rtpopuspay",
		hmpgRTP, opusChain.caps, "rtphmpgdepay", "rtpopusdepay", "hmpgdec", "opusdec")
	sender := documented("docs/networks.md", "hmpgenc", port)
	for depayloader, target := range map[string]float64{"rtphmpgdepay": 25, "rtpjitterbuffer latency=20 ! rtphmpgdepay": 60} {
		var ours, opus outcome
		// Opus and the jitter buffer need caps.
		receiver := strings.Replace(documented("README.md", "pulsesink", port), "! rtphmpgdepay",
			"caps="+hmpgRTP+" ! "+depayloader, 1)
		for range *rounds {
			throughSoundServer(folder, sender, receiver, &ours)
			throughSoundServer(folder, withOpus.Replace(sender), withOpus.Replace(receiver), &opus)
		}
		fmt.Printf("microphone to sound server, %-41s median %5.1f ms, %d of %d taps; Opus %5.1f ms, %d of %d  (at most %g: %s)\n", depayloader,
			ours.percentile(50), len(ours.delays), ours.clicks, opus.percentile(50), len(opus.delays), opus.clicks, target, verdict(ours.percentile(50) <= target))
	}
}
