package player

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/gst-haptics/gst-hmpg/codec"
	"github.com/gst-haptics/gst-hmpg/effects"
	"github.com/gst-haptics/gst-hmpg/internal/format/convert"
	"github.com/gst-haptics/gst-hmpg/internal/pcm"
	"github.com/gst-haptics/gst-hmpg/internal/rumble"
	kit "github.com/gst-haptics/gst-hmpg/tests/testkit"
)

const ms = time.Millisecond

// page calls a player as a browser's timer does, and notes when the motors start and stop.
type page struct {
	*Player
	now           time.Duration
	starts, stops []time.Duration
	sequence      uint16
}

func newPage(t *testing.T) *page {
	p := &page{Player: New(8000, 0)}
	p.OnWarning = func(text string) { t.Log(text) }
	p.OnLevel = func(l rumble.Level) {
		if on, was := l != (rumble.Level{}), len(p.starts) > len(p.stops); on && !was {
			p.starts = append(p.starts, p.now)
		} else if was && !on {
			p.stops = append(p.stops, p.now)
		}
	}
	return p
}

func (p *page) passTo(until time.Duration) {
	for p.now < until {
		p.now = min(p.now+timerSlack, until)
		p.Advance(p.now)
	}
}

func (p *page) receive(unit []byte, at time.Duration) {
	p.sequence++
	p.Receive(kit.RTP(1, p.sequence, uint32(8*at/ms), kit.Single(unit)), p.now)
}

func TestWithoutVideoAnEffectStartsWithItsPacketAndEndsWithoutItsSender(t *testing.T) {
	p := newPage(t)
	p.Join(1, 8000, kit.Playable(1, kit.Curve))
	p.passTo(700 * ms)
	p.receive(kit.Steady(20, 60_000), time.Hour)
	p.passTo(2 * time.Second)
	require.Equal(t, []time.Duration{700 * ms}, p.starts)
	require.InDelta(t, 720*ms+225*ms, p.stops[0], float64(25*ms))
}

// The sender's clock is 200 ppm fast, a frame is shown at the next refresh of a 60 Hz screen, and the video's delay steps half way.
func TestTapsStayWithTheirFramesForTenMinutes(t *testing.T) {
	const frame, refresh = 40 * ms, time.Second / 60
	p, random := newPage(t), rand.New(rand.NewPCG(24, 1))
	p.Relate(1, 0, 1<<32-90_000)
	shownAt := func(n int) time.Duration {
		sent := time.Duration(float64(time.Duration(n)*frame) * 0.9998)
		return (sent + 120*ms + time.Duration(n/7510)*80*ms).Round(refresh)
	}
	var wanted []time.Duration
	for n, shown := 0, 0; n < 15_000; n++ {
		p.passTo(time.Duration(float64(time.Duration(n)*frame)*0.9998) + time.Duration(random.IntN(10))*ms)
		for ; shownAt(shown) < p.now+refresh; shown++ {
			p.Shown(uint32(1<<32-90_000+int64(shown)*3600), shownAt(shown))
		}
		switch {
		case n == 0:
			p.receive(kit.Playable(1, kit.Transient), 0)
		case n%25 == 0:
			p.receive(kit.Tap(20, 0), time.Duration(n)*frame)
			wanted = append(wanted, shownAt(n))
		}
	}
	require.Len(t, p.starts, len(wanted))
	for i, at := range wanted {
		require.InDelta(t, at, p.starts[i], float64(12*ms), i)
	}
	require.Zero(t, p.Late)
}

func TestPacketsThatWaitForTheirFramePlayInOrder(t *testing.T) {
	p := newPage(t)
	p.Relate(1, 0, 0)
	p.Shown(0, 100*ms)
	packets := [][]byte{kit.RTP(1, 0, 0, kit.Single(kit.Playable(1, kit.Transient)))}
	for n := range 3 {
		packets = append(packets, kit.RTP(1, uint16(n+1), uint32(800*n), kit.Single(kit.Tap(100, 0))))
	}
	for _, packet := range slices.Backward(packets) {
		p.Receive(packet, 0)
	}
	p.passTo(time.Second)
	require.Equal(t, []time.Duration{100 * ms, 200 * ms, 300 * ms}, p.starts)
	require.Equal(t, Stats{Packets: 4, Delay: 300 * ms, Initialized: true}, p.Stats())
}

func FuzzReceive(f *testing.F) {
	f.Add(kit.RTP(1, 1, 0, kit.Single(kit.Tap(20, 0))), kit.Playable(1, kit.Transient))
	f.Add([]byte("not RTP"), []byte("no unit"))
	f.Fuzz(func(t *testing.T, packet, initialization []byte) {
		p := newPage(t)
		p.Join(1, 8000, initialization)
		p.Receive(packet, 0)
		p.passTo(100 * ms)
		p.Flush()
		require.Len(t, p.stops, len(p.starts))
	})
}

func TestAGamesRumbleReachesThePadUnchanged(t *testing.T) {
	p := newPage(t)
	var last rumble.Level
	p.OnLevel = func(l rumble.Level) { last = l }
	description, err := convert.ReadDescription("rumble", nil)
	require.NoError(t, err)
	m, err := effects.NewMixer(effects.Options{Clock: func() time.Duration { return p.now }, Description: description})
	require.NoError(t, err)
	for _, want := range []rumble.Level{{Strong: 1}, {Weak: 1}, {Strong: 0.3, Weak: 0.8}, {}} {
		require.NoError(t, m.Rumble(float64(want.Strong), float64(want.Weak), time.Second, effects.Now))
		for end := p.now + 40*ms; p.now < end; p.passTo(p.now + ms) {
			for u, start := m.Next(); u != nil; u, start = m.Next() {
				p.receive(u, start)
			}
		}
		require.InDeltaSlice(t, []float32{want.Strong, want.Weak}, []float32{last.Strong, last.Weak}, 0.02)
	}
}

// A page that is busy runs its timer late, and takes its packets late too.
func TestABusyPageMissesNoTap(t *testing.T) {
	const taps, apart = 40, 311 * ms
	for _, busy := range []time.Duration{30 * ms, 50 * ms, 90 * ms} {
		p := newPage(t)
		var mixerTime time.Duration
		m, err := effects.NewMixer(effects.Options{Clock: func() time.Duration { return mixerTime }})
		require.NoError(t, err)
		for n := range time.Duration(taps) {
			require.NoError(t, m.Tap(0, 1, 150, (n+1)*apart))
		}
		for p.now < (taps+2)*apart {
			p.Advance(p.now)
			for ; mixerTime <= p.now; mixerTime += ms {
				for u, start := m.Next(); u != nil; u, start = m.Next() {
					p.receive(u, start)
				}
			}
			p.now += busy
		}
		require.Len(t, p.starts, taps, busy)
		require.Len(t, p.stops, taps, busy)
	}
}

func TestAClipKeepsEachTapWithASlowTimerAndOutlastsItsStream(t *testing.T) {
	p := newPage(t)
	tap := make([]float32, 8*211)
	for n := range 104 {
		tap[n] = float32(math.Sin(4 * math.Pi * float64(n) / 104))
	}
	p.PlayClip(pcm.Layout{Format: codec.Format{Rate: 8000, Channels: 1}}, slices.Repeat(tap, 20))
	for p.now = 700 * ms; p.now < 6*time.Second; p.now += 50 * ms {
		p.Flush()
		p.Advance(p.now)
	}
	require.Len(t, p.starts, 20)
	require.Len(t, p.stops, 20)
}

func TestAStreamThatNeedsLookaheadPlaysWholeWithItAndOtherwiseNamesTheCure(t *testing.T) {
	play := func(lookahead time.Duration) (sounding time.Duration, warnings string) {
		p := newPage(t)
		p.SetLookahead(lookahead)
		p.OnWarning = func(text string) { warnings += text }
		p.OnBlock = func(b *codec.Block) {
			require.InDelta(t, p.now, b.Time, float64(lead+10*ms))
			if slices.Max(b.Samples) > 0.5 {
				sounding += b.Duration
			}
		}
		p.receive(kit.Playable(1, kit.Curve), 0)
		p.receive(kit.Ramp(20, 0, 0, 255), 0)
		for at := 20 * ms; at < 200*ms; at += 20 * ms {
			p.passTo(at)
			p.receive(kit.Silent(1, 20), at)
		}
		p.passTo(200 * ms)
		p.receive(kit.Ramp(20, -200, 210, 255), 200*ms)
		p.passTo(time.Second)
		return sounding, warnings
	}
	sounding, warnings := play(250 * ms)
	require.InDelta(t, 210*ms, sounding, float64(10*ms))
	require.Empty(t, warnings)
	_, warnings = play(codec.AutoLookahead)
	require.Contains(t, warnings, "set a longer look-ahead than 32 ms")
}
