package tests

import (
	"fmt"
	"strings"
	"syscall"
	"testing"

	"github.com/stretchr/testify/require"
)

// These are the senders of a session's three streams, and what a player prints for each buffer of one.
const (
	audioSender = "gst-launch-1.0 audiotestsrc is-live=true ! opusenc ! rtpopuspay pt=97 ! udpsink host=127.0.0.1 port=5006"
	videoSender = "gst-launch-1.0 videotestsrc is-live=true ! video/x-raw,width=64,height=64 " +
		"! vp8enc deadline=1 keyframe-max-dist=5 ! rtpvp8pay pt=98 ! udpsink host=127.0.0.1 port=5008"
	hapticsSender = "gst-launch-1.0 hmpgtestsrc is-live=true ! rtphmpgpay config-interval=%d " +
		"! udpsink host=127.0.0.1 port=5004"

	heard, seen = "(ear:sink) (", "(eye:sink) ("
)

func newSession(t *testing.T) *bench {
	b := newBench(t, sample(t))
	b.run(`(hmpg sdp in.hmpg --port 5004; printf '%s\r\n' 'm=audio 5006 RTP/AVP 97' 'a=rtpmap:97 OPUS/48000/2' \
		'm=video 5008 RTP/AVP 98' 'a=rtpmap:98 VP8/90000') | grep -v fmtp > stream.sdp`)
	return b
}

func (b *bench) play(player string) *process {
	return b.start("gst-launch-1.0 -v " + player + ` uri=sdp://stream.sdp \
		audio-sink="fakesink name=ear silent=false sync=true" video-sink="fakesink name=eye silent=false sync=true"`)
}

// eachSession gives a test one with initialization units, and one whose only such unit the player has missed.
func eachSession(t *testing.T, test func(b *bench, resumeHaptics func())) {
	t.Parallel()
	for _, configInterval := range []int{-1, 0} {
		b := newSession(t)
		first := listen(t, b.port)
		sender := b.start(fmt.Sprintf(hapticsSender, configInterval))
		receive(t, first)
		sender.signal(syscall.SIGSTOP)
		require.NoError(t, first.Close())
		test(b, func() { sender.signal(syscall.SIGCONT) })
	}
}

// plays waits for 20 more buffers of each of some streams.
func (p *process) plays(streams ...string) {
	p.t.Helper()
	for _, stream := range streams {
		before := strings.Count(p.String(), stream)
		p.until(func(output string) bool { return strings.Count(output, stream) > before+20 })
	}
}

func TestPlaybinPlaysTheAudioAndVideoOfASession(t *testing.T) {
	eachSession(t, func(b *bench, resumeHaptics func()) {
		b.start(audioSender)
		b.start(videoSender)
		resumeHaptics()
		b.play("playbin").plays(heard, seen)
	})
}

// playbin3 builds its outputs again for each stream, and races with itself where two arrive at
// once. So these tests let them arrive in turn.
func TestPlaybin3PlaysOnWhenHapticsJoin(t *testing.T) {
	eachSession(t, func(b *bench, resumeHaptics func()) {
		player := b.play("playbin3")
		b.start(audioSender)
		player.plays(heard)
		b.start(videoSender)
		player.plays(seen)
		resumeHaptics()
		player.says("rtphmpgdepay0").plays(heard, seen)
	})
}

func TestOnlyThePlaybin3OfOneReleaseGivesUpIfHapticsArriveFirst(t *testing.T) {
	t.Parallel()
	b := newSession(t)
	b.start(fmt.Sprintf(hapticsSender, -1))
	player := b.play("playbin3")
	if strings.Contains(b.run("gst-launch-1.0 --version"), "GStreamer 1.26") {
		player.says("No streams to output")
		return
	}
	player.says("GstMultiQueuePad:src_0: caps = haptics/hmpg")
	b.start(audioSender)
	player.plays(heard)
}
