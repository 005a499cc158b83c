package live_test

import (
	"math/rand/v2"
	"runtime"
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/gst-haptics/gst-hmpg/codec"
	"github.com/gst-haptics/gst-hmpg/effects"
	"github.com/gst-haptics/gst-hmpg/live"
	"github.com/gst-haptics/gst-hmpg/payload"
	kit "github.com/gst-haptics/gst-hmpg/tests/testkit"
)

type listener struct {
	*live.Receiver
	soundsUntil time.Duration
	frames      int
	warnings    []error
}

func newListener() *listener {
	l := new(listener)
	l.Receiver = live.NewReceiver(8000, func(b *codec.Block) error {
		l.frames += len(b.Samples) / b.Channels
		if slices.Max(b.Samples) > 0 {
			l.soundsUntil = b.Time + b.Duration
		}
		return nil
	})
	l.OnWarning = func(err error) { l.warnings = append(l.warnings, err) }
	return l
}

func (l *listener) passTo(t testing.TB, until time.Duration) {
	for due := l.Due(); due != live.Untimed && due < until; due = l.Due() {
		require.NoError(t, l.Wake(due))
	}
}

var playable = kit.RTP(1, 0, 0, kit.Single(kit.Playable(1, kit.Curve)))

func TestByDefaultNoEffectOutlivesItsSender(t *testing.T) {
	l := newListener()
	require.NoError(t, l.Push(playable, 0))
	require.NoError(t, l.Push(kit.RTP(1, 1, 0, kit.Single(kit.Steady(20, 60_000))), 0))
	l.passTo(t, 5*time.Second)
	require.InDelta(t, 280*ms, l.soundsUntil, float64(ms))
	require.Len(t, l.warnings, 1)
	require.ErrorIs(t, l.warnings[0], codec.ErrTimeout)
}

func TestOnlyTheFirstLossWarns(t *testing.T) {
	l := newListener()
	require.NoError(t, l.Push(playable, 0))
	for n := range uint16(3) {
		require.NoError(t, l.Push(kit.RTP(1, 2*n+2, 800*uint32(n), kit.Single(kit.Silent(0, 50))), time.Duration(n)*100*ms))
	}
	l.passTo(t, time.Second)
	require.Len(t, l.warnings, 1)
	require.ErrorIs(t, l.warnings[0], live.ErrLost)
	require.EqualValues(t, 3, l.Arrival.Counters().Lost)
}

func TestAHeaderMayHaveSourcesAnExtensionAndPadding(t *testing.T) {
	header := kit.Hex("b160" + "0000" + "00000000" + "00000001" + "0000000a" + "bede0001" + "10ff0000")
	l := newListener()
	require.NoError(t, l.Push(kit.Join(header, playable[12:], kit.Hex("000003")), 0))
	require.Empty(t, l.warnings)
	require.EqualValues(t, 1, l.Arrival.Counters().Initialization)

	for _, packet := range [][]byte{nil, header[:11], header[:22], kit.Join(header, kit.Hex("ff")), make([]byte, 20)} {
		l.warnings = nil
		require.NoError(t, l.Push(packet, 0))
		require.Len(t, l.warnings, 1)
		require.ErrorIs(t, l.warnings[0], payload.ErrInvalid)
	}
}

func FuzzReceiver(f *testing.F) {
	f.Add(kit.RTP(1, 1, 0, kit.Single(kit.Steady(20, 500))), kit.RTP(1, 3, 9000, kit.Single(kit.Silent(1, 50))), uint16(30))
	f.Fuzz(func(t *testing.T, first, second []byte, apart uint16) {
		l := newListener()
		l.Playout.ChooseRate = func(codec.Format) int { return 8000 }
		now := time.Duration(apart%2000) * ms
		require.NoError(t, l.Push(playable, 0))
		require.NoError(t, l.Push(first, 0))
		require.NoError(t, l.Push(second, now))
		l.passTo(t, now+time.Second)
	})
}

func heapInUse() uint64 {
	runtime.GC()
	var stats runtime.MemStats
	runtime.ReadMemStats(&stats)
	return stats.HeapAlloc
}

// This is law 6, for valid units under any header.
func TestWildHeadersCostBoundedMemoryAndWork(t *testing.T) {
	r := rand.New(rand.NewPCG(6, 9993))
	units := [][]byte{kit.Playable(1, kit.Curve), kit.Steady(20, 60_000), kit.Steady(60_000, 100), kit.Silent(1, 16_000_000), kit.Tap(0, 0)}
	l := newListener()
	l.OnWarning = nil
	var sequence uint16
	var timestamp uint32
	before := heapInUse()
	for now := time.Duration(0); now < 100*time.Second; now += ms {
		sequence += uint16([]int{1, 1, 1, 2, 50, -3, 20_000}[r.IntN(7)])
		timestamp += uint32([]int{0, 160, 160, -800, 8000, 4_000_000}[r.IntN(6)])
		l.frames = 0
		require.NoError(t, l.Push(kit.RTP(uint32(r.IntN(100)/99), sequence, timestamp, kit.Single(units[r.IntN(len(units))])), now))
		require.Less(t, l.frames, 8000*3, "one packet has brought out seconds of samples, at %v", now)
	}
	require.Less(t, heapInUse(), before+8<<20)
	runtime.KeepAlive(l)
}

func TestNoUnitAllocates(t *testing.T) {
	var now time.Duration
	mixer, err := effects.NewMixer(effects.Options{Clock: func() time.Duration { return now }})
	require.NoError(t, err)
	require.NoError(t, mixer.Vibrate(0, 0.5, 150, time.Hour, effects.Now))
	l := newListener()
	settings := live.Settings{Copies: 2, Aggregate: payload.AggregateMTAP, MaxPTime: 8 * ms}
	sender := live.NewSender(96, settings, func(packet []byte) error { return l.Push(packet, now) })
	aSecond := func() {
		for end := now + time.Second; now < end; now += ms {
			for u, at := mixer.Next(); u != nil; u, at = mixer.Next() {
				check(sender.Push(u, at, now))
			}
			check(sender.Wake(now))
			check(l.Wake(now))
		}
	}
	for range 5 {
		aSecond()
	}
	require.Less(t, testing.AllocsPerRun(5, aSecond), 25.0, "for 250 units; a repeat of the initialization unit makes a few")
	require.Greater(t, l.soundsUntil, now-100*ms)
}
