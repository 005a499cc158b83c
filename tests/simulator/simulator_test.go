//go:build !race

// The race detector has nothing to find on one goroutine, and would make the hours ten times as long.

package simulator_test

import (
	"fmt"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/gst-haptics/gst-hmpg/tests/simulator"
)

const ms = time.Millisecond

// eachSignal runs a scenario with taps on silence, the same with that silence suppressed, and taps on a hum.
func eachSignal(t *testing.T, s simulator.Scenario, check func(*testing.T, simulator.Scenario, simulator.Score)) {
	for _, s.UnitDuration = range []time.Duration{2 * ms, 16 * ms} {
		for _, kind := range []string{"taps", "dtx", "hum"} {
			s.DTX, s.Hum = kind == "dtx", kind == "hum"
			t.Run(fmt.Sprintf("%s/%+v", kind, s), func(t *testing.T) {
				score := s.Run()
				require.LessOrEqual(t, score.Overdue, time.Duration(0), "the latency is untrue")
				check(t, s, score)
			})
		}
	}
}

func requirePerfect(t *testing.T, score simulator.Score) {
	require.Equal(t, score.Sent, len(score.Taps))
	require.Equal(t, 1.0, score.WholeShare())
	require.Empty(t, score.Flaws)
}

func TestACleanNetworkAddsOnlyThePeriod(t *testing.T) {
	eachSignal(t, simulator.Scenario{Length: 10 * time.Second}, func(t *testing.T, s simulator.Scenario, score simulator.Score) {
		requirePerfect(t, score)
		least, most := score.Delays(0)
		require.GreaterOrEqual(t, least, s.UnitDuration+ms)
		require.LessOrEqual(t, most, s.UnitDuration+ms+ms/4)
	})
}

func TestTheDelayReturnsAfterAStall(t *testing.T) {
	for _, buffer := range []time.Duration{0, 20 * ms} {
		for _, stall := range []time.Duration{50 * ms, 300 * ms, 2 * time.Second} {
			for _, at := range []time.Duration{2000 * ms, 2140 * ms, 2160 * ms} { // in silence, at a tap and within it
				s := simulator.Scenario{Length: 8 * time.Second, JitterBuffer: buffer, Network: simulator.Network{StallAt: at, Stall: stall}}
				eachSignal(t, s, func(t *testing.T, s simulator.Scenario, score simulator.Score) { requireRecovery(t, s, score) })
			}
		}
	}
}

func requireRecovery(t *testing.T, s simulator.Scenario, score simulator.Score) {
	require.NoError(t, score.Recovers(s.StallAt+s.Stall+time.Second, 5*ms))
	// A tap may play late by the most jitter, and by the most drift since the tap before.
	const latest = 15*ms + simulator.TapPeriod/200
	for _, tap := range score.Taps {
		require.False(t, tap.Whole() && tap.Delay > score.Taps[0].Delay+latest, "tap %d was played %v late", tap.Number, tap.Delay)
	}
}

func TestTheDelayHoldsAgainstDrift(t *testing.T) {
	for _, buffer := range []time.Duration{0, 20 * ms} {
		for _, fast := range []float64{-2000, -200, 200, 2000} {
			s := simulator.Scenario{Length: 10 * time.Minute, Fast: fast, JitterBuffer: buffer}
			eachSignal(t, s, func(t *testing.T, _ simulator.Scenario, score simulator.Score) {
				requirePerfect(t, score)
				require.NoError(t, score.Recovers(0, 5*ms))
			})
		}
	}
}

func TestTheMarginAdaptsToJitter(t *testing.T) {
	for seed := range uint64(4) {
		s := simulator.Scenario{Seed: seed, Length: 4 * time.Minute, Network: simulator.Network{Jitter: 10 * ms, Reorders: seed%2 == 1}}
		eachSignal(t, s, func(t *testing.T, s simulator.Scenario, score simulator.Score) {
			require.GreaterOrEqual(t, score.WholeShare(), 0.99)
			require.GreaterOrEqual(t, score.SpacedShare(), 0.99)
			require.Empty(t, score.Flaws, "the offset has stepped in an effect")
			_, most := score.Delays(0)
			require.Less(t, most, s.UnitDuration+20*ms)
		})
	}
}

func TestLossMovesNoTap(t *testing.T) {
	for _, network := range []simulator.Network{{Loss: 0.02}, {Loss: 0.002, Burst: 60 * ms}, {Duplicates: 0.3}} {
		eachSignal(t, simulator.Scenario{Seed: 1, Length: time.Minute, Network: network}, func(t *testing.T, s simulator.Scenario, score simulator.Score) {
			if network.Loss == 0 {
				requirePerfect(t, score)
			}
			require.Greater(t, score.WholeShare(), 0.7)
			least, most := score.Delays(0)
			require.Less(t, most-least, ms)
		})
	}
}

func TestARestartedSenderPlaysAtOnce(t *testing.T) {
	s := simulator.Scenario{Length: time.Minute, RestartEvery: 7 * simulator.TapPeriod}
	eachSignal(t, s, func(t *testing.T, _ simulator.Scenario, score simulator.Score) {
		requirePerfect(t, score)
		require.NoError(t, score.Recovers(0, ms))
	})
}

func TestHoursOfEverythingAtOnce(t *testing.T) {
	for _, dtx := range []bool{false, true} {
		score := simulator.Scenario{
			Seed: 7, Length: 3 * time.Hour, UnitDuration: 16 * ms, DTX: dtx, Fast: -80, RestartEvery: 5000 * simulator.TapPeriod,
			Network: simulator.Network{Loss: 0.001, Burst: 20 * ms, Duplicates: 0.01, Jitter: 6 * ms, Reorders: true, StallAt: time.Hour, Stall: time.Second},
		}.Run()
		require.Greater(t, score.WholeShare(), 0.99)
		require.Greater(t, score.SpacedShare(), 0.99)
		least, most := score.Delays(0)
		require.Less(t, most-least, 15*ms)
	}
}
