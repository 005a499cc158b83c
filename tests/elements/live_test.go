package elements_test

import (
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/gst-haptics/gst-hmpg/tests/rig"
	kit "github.com/gst-haptics/gst-hmpg/tests/testkit"
)

// playTo moves the clock on, and returns what comes out on the way.
func playTo(h *rig.Harness, until time.Duration) (buffers []rig.Buffer) {
	h.PassTo(until, func(_ time.Duration, output []rig.Buffer) { buffers = append(buffers, output...) })
	return buffers
}

func liveDecoder(t *testing.T, properties string, initialization []byte) *rig.Harness {
	h := decoder(t, properties)
	h.SetLive()
	h.PushAt(0, initialization)
	return h
}

func TestLiveDecoderPlaysOnWhenInputStops(t *testing.T) {
	h := liveDecoder(t, "", kit.Playable(1, kit.Transient))
	h.PushAt(0, kit.Tap(2, 0))
	buffers := playTo(h, 100*ms)
	kit.RequireSamples(t, taps(8*99, 0), signalOf(t, 0, buffers))
	require.True(t, buffers[len(buffers)-1].Gap)

	// Ten minutes later come the filler and a tap.
	const later = 10 * time.Minute
	h.SetTime(later)
	require.Equal(t, make([]int16, 8*(600_000-99)), signalOf(t, 99*ms, playTo(h, later)))
	h.PushAt(2*ms, kit.Silent(0, 599_998))
	h.PushAt(later, kit.Tap(30, 0))
	kit.RequireSamples(t, taps(240, 0), signalOf(t, later, playTo(h, later+31*ms)))
	h.RequireWarnings()
}

func TestLiveUnitsOfOneTimePlayTogether(t *testing.T) {
	h := liveDecoder(t, "", kit.Playable(2, kit.Transient))
	h.PushAt(0, kit.Tap(30, 0))
	h.PushAt(0, kit.Tap(30, 1))
	require.Equal(t, []int16{32767, 32767}, signalOf(t, 0, playTo(h, 10*ms))[44:46])
}

func TestALiveUnitWaitsForOthersWithOnlyItsOwnSamples(t *testing.T) {
	h := liveDecoder(t, "", kit.Playable(1, kit.Curve))
	h.PushAt(0, kit.Ramp(100, 0, 0, 9, 200, 9))
	h.PushAt(100*ms, kit.Ramp(100, -100, 300, 9))
	require.Len(t, signalOf(t, 0, h.Pull()), 8*(100-32))
}

func TestALiveUnitWithAWrongDurationCostsOnlyItself(t *testing.T) {
	h := liveDecoder(t, "", kit.Playable(1, kit.Transient))
	h.PushAt(0, kit.Tap(30_000, 0))
	got := playTo(h, 120*ms)
	h.PushAt(120*ms, kit.Tap(30, 0))
	kit.RequireSamples(t, taps(1200, 0, 120*ms), signalOf(t, 0, append(got, h.EOS()...)))
	h.RequireWarnings()
}

func TestAnEffectDoesNotOutliveItsSender(t *testing.T) {
	for properties, lasts := range map[string]int{"": 360, "timeout=100000000": 210, "timeout=0": 600} {
		h := liveDecoder(t, "lookahead=0 "+properties, kit.Playable(1, kit.Curve))
		h.PushAt(0, kit.Steady(100, 60_000))
		got := signalOf(t, 0, playTo(h, 601*ms))
		require.InDelta(t, 8*lasts, slices.Index(append(got, 0), 0), 2, properties)

		h.PushAt(100*ms, kit.Silent(1, 600))
		plays := signalOf(t, 600*ms, playTo(h, 700*ms))[8*20] != 0
		require.Equal(t, lasts == 600, plays, "once ended it stays so")
		if playTo(h, 1200*ms); lasts < 600 {
			h.RequireWarnings("has the sender stopped, or does it drop layers?")
		} else {
			h.RequireWarnings()
		}
	}
}

func TestAStreamThatRunsFastDoesNotPileUp(t *testing.T) {
	for name, c := range map[string]struct{ duration, rtpStep, interval time.Duration }{
		"half the sender's clock-rate":                {16 * ms, 32 * ms, 16 * ms},
		"the same with long units":                    {128 * ms, 256 * ms, 128 * ms},
		"the same with a unit every 3 s":              {16 * ms, 6 * time.Second, 3 * time.Second},
		"a source of 48000 Hz that says it has 44100": {16 * ms, 16 * ms, 14700 * time.Microsecond},
	} {
		h := rig.NewHarness(t, "rtphmpgdepay ! hmpgdec lookahead=0", rtpCaps, s16)
		h.SetLive()
		h.PushAt(0, kit.RTP(1, 0, 0, kit.Single(kit.Playable(1, kit.Curve))))
		var now, playsUntil time.Duration
		var peak int16
		listen := func(until time.Duration) {
			for _, b := range playTo(h, until) {
				if level := slices.Max(kit.S16(b.Data)); level > 0 {
					playsUntil, peak = b.PTS+b.Duration, max(peak, level)
				}
			}
		}
		ticks := int64(c.duration / ms)
		quarterLevel := kit.Ramp(int(ticks), 0, 0, 159, ticks-1, 159)
		for n := time.Duration(0); n*c.interval < 10*time.Second; n++ {
			now = n * c.interval
			listen(now)
			h.PushAt(now, kit.RTP(1, uint16(n+1), uint32(8*n*c.rtpStep/ms), kit.Single(quarterLevel)))
		}
		listen(now + 11*time.Second)
		warnings, _ := h.Messages()
		require.Contains(t, strings.Join(warnings, "\n"), "units keep coming before their time", name)
		require.Greater(t, playsUntil, now, name)
		require.LessOrEqual(t, playsUntil, now+350*ms+2*c.duration, name)
		require.InDelta(t, 8192, peak, 200, "%s: units have been added up", name)
	}
}

// The tap is over, so it is no effect that the timeout has faded out.
func TestATapThatComesTooLateWarnsAlsoAfterADiscontinuity(t *testing.T) {
	for _, flags := range []uint{0, rig.Discont} {
		h := liveDecoder(t, "", kit.Playable(1, kit.Transient))
		h.PushAt(0, kit.Tap(30, 0))
		playTo(h, 1000*ms)
		h.Try(rig.Buffer{PTS: 100 * ms, Data: kit.Tap(30, 0), Flags: flags})
		require.Zero(t, slices.Max(kit.S16(rig.Bytes(playTo(h, 1100*ms)))))
		h.RequireWarnings("came after its time")
	}
}

// A live mixer would go on without input too, so the test also watches what the decoder gives it.
func TestAMixerCarriesOnBesideADeadSender(t *testing.T) {
	p := rig.Launch(t, "hmpgtestsrc is-live=true pattern=sweep ! valve name=valve ! hmpgdec ! tee name=t ! queue ! audiomixer latency=200000000 ! %s ! %s"+
		" t. ! queue ! appsink name=decoded sync=false", s16, out).Go(rig.Playing)
	require.Eventually(t, func() bool { return slices.Max(rig.Bytes(p.Pull("out", 1))) > 0 }, time.Minute, ms)
	p.Child("valve").Set("drop", "true")
	closed, _ := p.Child("out").Times()
	for decoded := p.Pull("decoded", 1)[0]; decoded.PTS < closed+time.Second || !decoded.Gap; {
		decoded = p.Pull("decoded", 1)[0]
	}
	require.Eventually(t, func() bool {
		mixed := p.Pull("out", 1)[0]
		return mixed.PTS > closed+time.Second && slices.Max(mixed.Data) == 0
	}, time.Minute, time.Microsecond)
}

func TestALivePacketWaitsOnTheClockForOneThatItOvertook(t *testing.T) {
	h, sent := depayloader(t, ""), stream(start, a, b, c, nil, c)
	h.SetLive()
	for _, arrival := range []struct {
		packet int
		at     time.Duration
	}{{0, 0}, {1, 0}, {3, 190 * ms}, {2, 191 * ms}, {4, 395 * ms}} {
		h.SetTime(arrival.at)
		h.PushAt(arrival.at, sent[arrival.packet])
	}
	require.Equal(t, kit.Join(start, a, b, c), rig.Bytes(h.Pull()))
	h.Crank()
	require.Equal(t, kit.Join(quiet, c), rig.Bytes([]rig.Buffer{h.Await(), h.Await()}))
}
