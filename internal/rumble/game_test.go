package rumble_test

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
	"github.com/gst-haptics/gst-hmpg/internal/motor"
	"github.com/gst-haptics/gst-hmpg/internal/pcm"
	"github.com/gst-haptics/gst-hmpg/internal/rumble"
	"github.com/gst-haptics/gst-hmpg/live"
)

type update struct {
	at time.Duration
	rumble.Level
}

// game is a program's rumble on its way to a pad, through a sender and a receiver with their defaults.
type game struct {
	*effects.Mixer
	t              *testing.T
	now            time.Duration
	sender         *live.Sender
	receiver       *live.Receiver
	updates        []update
	packets, bytes int
}

func newGame(t *testing.T, unit time.Duration, rate int) *game {
	g := &game{t: t}
	description, err := convert.ReadDescription("rumble", func(err error) { t.Error(err) })
	require.NoError(t, err)
	clock := func() time.Duration { return g.now }
	g.Mixer, err = effects.NewMixer(effects.Options{Clock: clock, Description: description, UnitDuration: unit})
	require.NoError(t, err)
	follower := rumble.Follower{Gain: 1, Crossover: rumble.DefaultCrossover, Interval: 20 * ms}
	g.receiver = live.NewReceiver(0, func(b *codec.Block) error {
		layout := pcm.Layout{Format: b.Format, S16: true, Motors: motor.Map(g.receiver.Playout.Motors())}
		samples := layout.AppendSamples(nil, layout.AppendBytes(nil, b.Samples, 1))
		follower.Follow(samples, layout, b.Time, func(at time.Duration, l rumble.Level) bool {
			g.updates = append(g.updates, update{at + g.receiver.Playout.Latency(), l})
			return true
		})
		return nil
	})
	g.receiver.OnWarning = func(err error) { t.Error(err) }
	g.receiver.Playout.ChooseRate = func(codec.Format) int { return rate }
	g.sender = live.NewSender(96, live.Settings{DTX: true, SourceLatency: unit}, func(packet []byte) error {
		const ipAndUDP = 28
		g.packets, g.bytes = g.packets+1, g.bytes+ipAndUDP+len(packet)
		return g.receiver.Push(packet, g.now)
	})
	return g
}

func (g *game) run(length time.Duration) {
	for end := g.now + length; g.now < end; g.now += ms / 4 {
		for u, start := g.Next(); u != nil; u, start = g.Next() {
			require.NoError(g.t, g.sender.Push(u, start, g.now))
		}
		require.NoError(g.t, g.sender.Wake(g.now))
		require.NoError(g.t, g.receiver.Wake(g.now))
	}
}

func (u update) is(want rumble.Level) bool {
	return math.Abs(float64(u.Strong-want.Strong)) <= 0.02 && math.Abs(float64(u.Weak-want.Weak)) <= 0.02
}

func drawLevel(random *rand.Rand) rumble.Level {
	draw := func() float32 { return []float32{0, 1, random.Float32(), random.Float32()}[random.IntN(4)] }
	return rumble.Level{Strong: draw(), Weak: draw()}
}

func TestAPadGetsAGamesTwoStrengthsWithinAnUpdateAndTenMilliseconds(t *testing.T) {
	for _, rate := range []int{8000, 44_100} {
		random, g := rand.New(rand.NewPCG(32, uint64(rate))), newGame(t, effects.DefaultUnitDuration, rate)
		var before rumble.Level
		const changes = 500
		between := 0
		for range changes {
			want, called := drawLevel(random), g.now
			require.NoError(t, g.Rumble(float64(want.Strong), float64(want.Weak), time.Second, effects.Now))
			g.updates = append(g.updates[:0], update{called, before})
			g.run(35*ms + time.Duration(random.IntN(200))*ms/4)
			arrival := slices.IndexFunc(g.updates, func(u update) bool { return u.is(want) })
			require.NotEqual(t, -1, arrival, "%v after %v", g.updates, want)
			require.LessOrEqual(t, g.updates[arrival].at-called, 30*ms)
			for _, u := range g.updates {
				require.LessOrEqual(t, u.Strong, max(want.Strong, before.Strong)+0.02)
				require.LessOrEqual(t, u.Weak, max(want.Weak, before.Weak)+0.02)
				if !u.is(want) && !u.is(before) {
					between++
				}
			}
			require.True(t, g.updates[len(g.updates)-1].is(want))
			before = want
		}
		require.Less(t, between, changes/100, "an update seldom catches a change on its way")
	}
}

func TestAShortRumbleBetweenTwoUpdatesIsNotMissedAndEndsByItself(t *testing.T) {
	g := newGame(t, effects.DefaultUnitDuration, 8000)
	require.NoError(t, g.Rumble(0.2, 0, time.Second, effects.Now))
	require.NoError(t, g.Rumble(0.2, 0.9, 8*ms, 106*ms))
	g.run(300 * ms)
	require.True(t, slices.ContainsFunc(g.updates, func(u update) bool { return u.Weak > 0.88 }))
	require.Zero(t, g.updates[len(g.updates)-1].Level)
}

func TestARumbleThatChangesWithEachFrameTakes65PacketsAnd60KilobitsAtMost(t *testing.T) {
	random, g := rand.New(rand.NewPCG(32, 1)), newGame(t, 16*ms, 8000)
	for range 600 {
		require.NoError(t, g.Rumble(0.1+0.9*random.Float64(), 0.1+0.9*random.Float64(), 100*ms, effects.Now))
		g.run(time.Second / 60)
	}
	require.LessOrEqual(t, float64(g.packets)/g.now.Seconds(), 65.0)
	require.LessOrEqual(t, float64(8*g.bytes)/g.now.Seconds(), 60_000.0)
}

func TestAStallOfTheSenderIsNotBlamedOnTheLookahead(t *testing.T) {
	g := newGame(t, effects.DefaultUnitDuration, 8000)
	g.receiver.OnWarning = func(err error) { require.NotErrorIs(t, err, codec.ErrLate) }
	require.NoError(t, g.Rumble(0.5, 0.3, 10*time.Second, effects.Now))
	g.run(200 * ms)
	for ; g.now < 700*ms; g.now += ms {
		require.NoError(t, g.receiver.Wake(g.now))
	}
	g.run(600 * ms)
	require.True(t, g.updates[len(g.updates)-1].is(rumble.Level{Strong: 0.5, Weak: 0.3}))
}
