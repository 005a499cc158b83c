package player

import (
	"slices"
	"sort"
	"time"

	"github.com/gst-haptics/gst-hmpg/internal/base/ticks"
	"github.com/gst-haptics/gst-hmpg/payload"
)

const (
	videoRate = 90_000
	// A frame is shown at a refresh of the screen, up to 17 ms from its due time. So the player averages
	// so many frames, and takes a frame that is over maxFrameError from that average for a change of the video's delay.
	averagedFrames, maxFrameError = 8, 40 * time.Millisecond
	// maxVideoDelay is the most that a packet waits, and how long after the last frame the video counts as stopped.
	maxVideoDelay = 2 * time.Second
	// maxHeld covers that time with the shortest units, each sent four times.
	maxHeld = 4096
)

// Video holds each packet back until the picture of the same instant is about to be shown.
type Video struct {
	// Late is the most by which a packet has missed its frame, since the caller last cleared it.
	Late time.Duration

	related                bool
	ssrc                   uint32
	hapticsTime, videoTime uint32 // These RTP timestamps are the same instant.
	frameTime              uint32 // This RTP timestamp is shown at shownAt.
	shownAt                time.Duration
	shown                  bool
	held                   []heldPacket // These are in order of time.
}

type heldPacket struct {
	payload.Received
	arrival time.Duration
	framed  bool // Its time is that of its frame.
}

// Relate says that an RTP timestamp of a haptics sender and one of the video are the same instant.
func (v *Video) Relate(ssrc, haptics, video uint32) {
	v.related, v.ssrc, v.hapticsTime, v.videoTime = true, ssrc, haptics, video
}

// Shown says when the frame with an RTP timestamp is shown.
func (v *Video) Shown(timestamp uint32, at time.Duration) {
	expected := v.shownAt + between(v.frameTime, timestamp, videoRate)
	if off := at - expected; v.shown && off.Abs() < maxFrameError {
		at = expected + off/averagedFrames
	}
	v.shown, v.frameTime, v.shownAt = true, timestamp, at
}

// InStep reports whether packets are timed by the video.
func (v *Video) InStep(now time.Duration) bool {
	return v.related && v.shown && now-v.shownAt < maxVideoDelay
}

func between(from, to uint32, rate int) time.Duration {
	return ticks.ToDuration(int64(int32(to-from)), int64(rate))
}

func (v *Video) hold(r payload.Received, clockRate int, lookahead, now time.Duration) {
	packet := heldPacket{Received: r, arrival: now}
	packet.Time = now
	due := v.shownAt + between(v.frameTime, v.videoTime, videoRate) + between(v.hapticsTime, r.Timestamp, clockRate)
	due -= lookahead
	if v.InStep(now) {
		packet.Time += lead
		packet.framed = r.SSRC == v.ssrc && (due-now).Abs() < maxVideoDelay
		if packet.framed {
			v.Late, packet.Time = max(v.Late, packet.Time-due), max(packet.Time, due)
		}
	}
	// The estimate moves with each frame, so a packet's place goes by its sequence number.
	place := sort.Search(len(v.held), func(i int) bool { return v.held[i].SSRC == r.SSRC && int16(v.held[i].Sequence-r.Sequence) > 0 })
	if len(v.held) < maxHeld {
		v.held = slices.Insert(v.held, place, packet)
	}
}

func (v *Video) release(clock time.Duration) (packet heldPacket, due bool) {
	if !slices.ContainsFunc(v.held, func(h heldPacket) bool { return h.Time <= clock }) {
		return packet, false
	}
	packet, v.held = v.held[0], v.held[1:]
	return packet, true
}
