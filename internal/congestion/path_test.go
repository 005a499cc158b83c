package congestion

import (
	"math"
	"testing"
	"time"

	"github.com/pion/rtcp"
	"github.com/stretchr/testify/require"

	kit "github.com/gst-haptics/gst-hmpg/tests/testkit"
)

const step = 10 * time.Millisecond

// link is a sender of 100 packets a second, and a receiver that reports four times a second.
type link struct {
	Controller
	t            *testing.T
	now          time.Duration
	sent, lost   int
	plan         Plan
	delay        time.Duration
	lostOf100    int
	copies       int
	countsCopies bool
}

func newLink(t *testing.T) *link { return &link{t: t, delay: 2 * step} }

func (l *link) receive(packet rtcp.Packet) {
	compound, err := packet.Marshal()
	require.NoError(l.t, err)
	l.ReceivedRTCP(compound, l.now)
}

func (l *link) run(length time.Duration) *link {
	for end := l.now + length; l.now < end; l.now += step {
		u := kit.Unit(kit.TypeTemporal, 0, 0, 10, kit.Data(100, 1))
		l.Offer(u, l.now)
		l.plan = l.Plan(Limits{Copies: 2, LeastBitrate: 8000}, l.now)
		packet := kit.RTP(1, uint16(l.sent), 0, kit.Single(u))
		l.Sent(packet, l.now)
		for range l.copies {
			l.SentCopy(packet)
		}
		l.sent++
		if highest := l.sent - 1 - int(l.delay/step); l.sent%25 == 0 && highest >= 0 {
			l.report(highest)
		}
	}
	return l
}

func (l *link) report(highest int) {
	l.lost += l.lostOf100
	total := l.lost/4 - 1 // rtpsession counts one packet too many.
	if l.countsCopies {
		total -= l.copies * (highest + 1)
	}
	block := rtcp.ReceptionReport{SSRC: 1, LastSequenceNumber: uint32(highest), TotalLost: uint32(total) & (1<<24 - 1)}
	l.receive(&rtcp.ReceiverReport{SSRC: 2, Reports: []rtcp.ReceptionReport{block}})
}

func TestOnlyALossOfOverAQuarterIsCongestionWithoutAQueue(t *testing.T) {
	for loss, congested := range map[int]bool{24: false, 28: true} {
		l := newLink(t)
		l.lostOf100 = loss
		require.Equal(t, congested, l.run(3*time.Second).plan.Target > 0, loss)
	}
}

func TestOnlyAQueueOfOver25MillisecondsLowersTheRate(t *testing.T) {
	// The packet after the highest has waited one step less.
	for queue, lowers := range map[time.Duration]bool{2 * step: false, 3 * step: true} {
		l := newLink(t).run(2 * time.Second)
		l.delay += queue + step
		require.Equal(t, lowers, l.run(600*time.Millisecond).plan.Target > 0, queue)
	}
}

func TestTheRateNeverFallsBelowTheLeast(t *testing.T) {
	l := newLink(t)
	l.lostOf100 = 96
	// The encoder's least and the headers of 100 packets, of which 85%.
	require.InEpsilon(t, 0.85*(8000+100*8*41), l.run(3*time.Second).plan.Target, 0.01)
}

func TestADelayThatALowerRateLeavesAsItIsIsTheRoutes(t *testing.T) {
	l := newLink(t).run(2 * time.Second)
	l.delay += 6 * step
	require.NotZero(t, l.run(time.Second).plan.Target)
	require.Zero(t, l.run(time.Second).plan.Target)
}

func TestCopiesAreNoLossToEitherKindOfReceiver(t *testing.T) {
	for _, counts := range []bool{true, false} {
		l := newLink(t)
		l.copies, l.countsCopies = 2, counts
		l.run(3 * time.Second)
		require.Zero(t, l.Stats().Loss, counts)
		require.Zero(t, l.plan.Copies+l.plan.Target, counts)
	}
}

func TestWhatCopiesHideLowersTheEstimateOnlySlowly(t *testing.T) {
	var hidden, seen losses
	hidden.add(100, 5)
	seen.add(100, 5)
	hidden.addInterval(interval{sent: 2000, copies: 2})
	seen.addInterval(interval{sent: 2000})
	require.Equal(t, []int{2, 1}, []int{copiesFor(hidden.bound()), copiesFor(seen.bound())})
}

func TestTheRoundTripIsTheTimeSinceASenderReportLessTheWait(t *testing.T) {
	l := newLink(t).run(time.Second)
	own, err := (&rtcp.SenderReport{SSRC: 1, NTPTime: 0x1234_5678_9abc_0000}).Marshal()
	require.NoError(t, err)
	l.SentRTCP(own, l.now)
	l.now += 330 * time.Millisecond
	block := rtcp.ReceptionReport{SSRC: 1, LastSequenceNumber: 99, LastSenderReport: 0x5678_9abc, Delay: 1 << 14}
	l.receive(&rtcp.ReceiverReport{SSRC: 2, Reports: []rtcp.ReceptionReport{block}})
	require.Equal(t, 80*time.Millisecond, l.Stats().RoundTrip)
}

func TestALostBurstBeforeASilenceTripsNoBreaker(t *testing.T) {
	l := newLink(t).run(time.Second)
	for range 100 {
		l.now += 250 * time.Millisecond
		l.report(l.sent - 10)
	}
	require.NoError(t, l.run(100*time.Millisecond).plan.Halt)
}

func TestAClockThatHasGoneBackLeavesNoFalseLeastDelay(t *testing.T) {
	l := newLink(t)
	l.delay = 8 * step
	l.run(5 * time.Second)
	l.Rewind()
	for l.now = 0; l.now < 3*time.Second; {
		require.Zero(t, l.run(step).plan.Target, l.now)
	}
}

func TestALoweringKeeps85PercentLessWhatDrainsTheQueue(t *testing.T) {
	r := rate{target: math.Inf(1)}
	r.lower(100_000, 100*time.Millisecond, rates{least: 1000, full: 200_000, most: 200_000}, 0)
	require.InDelta(t, 80_000, r.target, 1)
	r.probe(5500*time.Millisecond, false, rates{least: 1000, full: 200_000, most: 200_000})
	require.InDelta(t, 80_000+200_000/8, r.target, 1)
}
