//go:build !race

package simulator

import (
	"errors"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"github.com/pion/rtcp"
	"github.com/stretchr/testify/require"

	"github.com/gst-haptics/gst-hmpg/internal/congestion"
)

const (
	second        = time.Second
	ample, narrow = 10e6, 70e3
)

// eachSeed gives a test a link with one sender, two copies and reports every 250 ms, from either kind of receiver.
func eachSeed(t *testing.T, test func(Bottleneck)) {
	t.Parallel()
	for seed := range uint64(6) {
		test(Bottleneck{Capacity: capacity(ample, 0, 0), Redundancy: 2, ReportInterval: 250 * time.Millisecond, Starts: []time.Duration{0}, Seed: seed, DropsCopies: seed%2 == 1})
	}
}

// capacity is that of a link that is ample but for a time.
func capacity(bitsPerSecond float64, from, to time.Duration) func(time.Duration) float64 {
	return func(now time.Duration) float64 {
		if now >= from && now < to {
			return bitsPerSecond
		}
		return ample
	}
}

func (f *Flow) unitsBetween(from, to time.Duration) []UnitRecord {
	return slices.DeleteFunc(slices.Clone(f.Units), func(u UnitRecord) bool { return u.At < from || u.At >= to })
}

// requireFits checks a sender that has a narrow link to itself, or as much of a wider one.
func requireFits(t *testing.T, o Outcome) {
	t.Helper()
	require.Less(t, o.Lost, 0.01)
	require.Less(t, o.MedianQueue, 40*time.Millisecond)
	require.Greater(t, o.Arrived, 0.6*narrow)
}

func TestALinkThatFallsIsFittedAndOneThatReturnsIsUsed(t *testing.T) {
	eachSeed(t, func(b Bottleneck) {
		b.Capacity = capacity(narrow, 10*second, 40*second+time.Duration(b.Seed)*second)
		f := b.Run(65 * second)[0]
		requireFits(t, f.Between(15*second, 20*second))
		requireFits(t, f.Between(15*second, 40*second))
		require.False(t, slices.ContainsFunc(f.Units, func(u UnitRecord) bool { return u.Blank || u.Halt != nil }))
		back := 55*second + time.Duration(b.Seed)*second
		require.InEpsilon(t, f.Between(5*second, 10*second).Sent, f.Between(back, back+second).Sent, 0.02)
	})
}

func TestALinkThatIsFullFromTheStartIsFitted(t *testing.T) {
	eachSeed(t, func(b Bottleneck) {
		b.Capacity = capacity(narrow, 0, time.Hour)
		requireFits(t, b.Run(30 * second)[0].Between(5*second, 30*second))
	})
}

func TestRandomLossGetsTheFewestCopiesThatAreEnough(t *testing.T) {
	eachSeed(t, func(b Bottleneck) {
		for loss, copies := range map[float64]int{0: 0, 0.01: 1, 0.05: 2} {
			b.Loss, b.Redundancy = loss, 4
			f := b.Run(60 * second)[0]
			units := f.unitsBetween(20*second, time.Hour)
			if b.DropsCopies {
				// Such a receiver shows a loss only when a unit is lost, so that is what finding the loss costs.
				require.GreaterOrEqual(t, f.Between(0, 59*second).InTime, 0.998, loss)
				require.InDelta(t, copies, units[len(units)-1].Copies, 1, loss)
				continue
			}
			require.GreaterOrEqual(t, f.Between(0, 59*second).InTime, 0.999)
			require.InDelta(t, loss, units[len(units)-1].Loss, 0.015, "the copies do not hide the loss")
			for _, u := range units {
				require.Equal(t, []int{copies, 0}, []int{u.Copies, u.Bitrate}, "at %v with a loss of %v", u.At, loss)
			}
		}
	})
}

func TestACleanLinkCostsLittleMoreThanNoCopies(t *testing.T) {
	eachSeed(t, func(b Bottleneck) {
		with := b.Run(20 * second)[0].Between(0, 20*second).Sent
		b.Redundancy = 0
		require.Less(t, with, 1.1*b.Run(20 * second)[0].Between(0, 20*second).Sent)
	})
}

func TestTwoSendersShareALink(t *testing.T) {
	eachSeed(t, func(b Bottleneck) {
		b.Capacity, b.Starts = capacity(2*narrow, 0, time.Hour), []time.Duration{0, 10 * second}
		flows := b.Run(60 * second)
		first, later := flows[0].Between(15*second, 60*second), flows[1].Between(15*second, 60*second)
		requireFits(t, first)
		requireFits(t, later)
		require.Greater(t, min(first.Arrived, later.Arrived), max(first.Arrived, later.Arrived)/2)
	})
}

func TestItIsStableWithReportsEveryFiveSeconds(t *testing.T) {
	eachSeed(t, func(b Bottleneck) {
		b.Capacity, b.ReportInterval = capacity(narrow, 20*second, 240*second), 5*second
		f := b.Run(330 * second)[0]
		requireFits(t, f.Between(45*second, 240*second))
		require.False(t, slices.ContainsFunc(f.Units, func(u UnitRecord) bool { return u.Halt != nil }))
		require.InEpsilon(t, f.Between(17*second, 20*second).Sent, f.Between(325*second, 330*second).Sent, 0.02)
	})
}

func TestCircuitBreakers(t *testing.T) {
	eachSeed(t, func(b Bottleneck) {
		mute, dead, slow := b, b, b
		mute.Tamper = func(now time.Duration, r rtcp.ReceiverReport) []rtcp.Packet {
			if now > 5*second && now < 30*second {
				return nil
			}
			return []rtcp.Packet{&r}
		}
		dead.Capacity, slow.Capacity = capacity(0, 5*second, 15*second), capacity(20e3, 5*second, 15*second)
		for _, c := range []struct {
			Bottleneck
			cause    error
			from, by time.Duration
		}{{mute, congestion.ErrNoReports, 19 * second, 21 * second}, {dead, congestion.ErrNotArriving, 6 * second, 9 * second}, {slow, congestion.ErrCongested, 10 * second, 14 * second}} {
			f := c.Run(50 * second)[0]
			halted := f.Units[slices.IndexFunc(f.Units, func(u UnitRecord) bool { return u.Halt != nil })]
			require.Equal(t, c.cause, halted.Halt)
			require.Zero(t, halted.Copies)
			require.Equal(t, errors.Is(c.cause, congestion.ErrNotArriving), halted.Loss == 1, "the loss is %v", halted.Loss)
			require.True(t, halted.At > c.from && halted.At < c.by, halted.At)
			require.Zero(t, f.Between(halted.At+40*ms, halted.At+5*second).Units)
			require.InEpsilon(t, f.Between(2*second, 5*second).Sent, f.Between(45*second, 50*second).Sent, 0.02)
		}
	})
}

func TestALiarMovesTheSenderOnlyWithinItsLimits(t *testing.T) {
	eachSeed(t, func(b Bottleneck) {
		random := rand.New(rand.NewPCG(b.Seed, 26))
		b.Tamper = func(_ time.Duration, honest rtcp.ReceiverReport) []rtcp.Packet {
			lie := rtcp.ReceiverReport{SSRC: 3, Reports: slices.Clone(honest.Reports)}
			for i := range lie.Reports {
				lie.Reports[i].LastSequenceNumber -= uint32(random.IntN(1 << random.IntN(17)))
				lie.Reports[i].TotalLost = random.Uint32N(1 << 24)
			}
			return []rtcp.Packet{&honest, &lie}
		}
		f := b.Run(40 * second)[0]
		require.True(t, slices.ContainsFunc(f.Units, func(u UnitRecord) bool { return u.Bitrate > 0 && u.Bitrate < narrow }), "it follows the worst receiver")
		for _, u := range f.Units {
			require.True(t, !u.Blank && u.Halt == nil && u.Copies <= 2, "%+v", u)
		}
	})
}

func TestAStreamPlaysWithinTwoSecondsOfAnOutagesEnd(t *testing.T) {
	eachSeed(t, func(b Bottleneck) {
		for _, outage := range []time.Duration{second, 3 * second, 20 * second} {
			back := 5*second + outage
			b.Capacity = capacity(0, 5*second, back)
			f := b.Run(back + 20*second)[0]
			require.InDelta(t, 125, f.Between(back+2*second, back+3*second).Units, 4, outage)
			require.InEpsilon(t, f.Between(2*second, 5*second).Sent, f.Between(back+17*second, back+20*second).Sent, 0.02, outage)
		}
	})
}

func TestALongerRouteCostsQualityOnlyForAMoment(t *testing.T) {
	eachSeed(t, func(b Bottleneck) {
		for _, longer := range []time.Duration{40 * ms, 150 * ms} {
			b.Longer = func(now time.Duration) time.Duration {
				if now < 5*second {
					return 0
				}
				return longer
			}
			f := b.Run(20 * second)[0]
			require.InEpsilon(t, f.Between(2*second, 5*second).Sent, f.Between(10*second, 20*second).Sent, 0.02, longer)
		}
	})
}

func TestAStreamThatNobodyHasReportedOnWarnsOnceAndGoesOn(t *testing.T) {
	eachSeed(t, func(b Bottleneck) {
		b.Tamper = func(time.Duration, rtcp.ReceiverReport) []rtcp.Packet { return nil }
		f := b.Run(40 * second)[0]
		require.Equal(t, 1, f.Unanswered)
		require.InDelta(t, 125, f.Between(38*second, 39*second).Units, 1)
	})
}

func TestAReceiverThatSaysGoodbyeIsForgotten(t *testing.T) {
	eachSeed(t, func(b Bottleneck) {
		b.Tamper = func(now time.Duration, honest rtcp.ReceiverReport) []rtcp.Packet {
			if now > 8*second {
				return []rtcp.Packet{&honest, &rtcp.Goodbye{Sources: []uint32{3}}}
			}
			lossy := rtcp.ReceiverReport{SSRC: 3, Reports: slices.Clone(honest.Reports)}
			for i := range lossy.Reports {
				lossy.Reports[i].TotalLost = lossy.Reports[i].LastSequenceNumber / 2
			}
			return []rtcp.Packet{&honest, &lossy}
		}
		f := b.Run(10 * second)[0]
		require.NotZero(t, f.unitsBetween(7*second, 8*second)[0].Bitrate)
		require.Zero(t, f.unitsBetween(9*second, 10*second)[0].Bitrate)
	})
}
