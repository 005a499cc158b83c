package congestion

import (
	"math"
	"testing"
	"time"

	"github.com/pion/rtcp"
	"github.com/stretchr/testify/require"
)

// untilHalt returns how long the link runs before a breaker trips.
func (l *link) untilHalt(cause error) time.Duration {
	began := l.now
	for l.plan.Halt == nil && l.now < began+time.Minute {
		l.run(step)
	}
	require.Equal(l.t, cause, l.plan.Halt)
	return l.now - began
}

func TestABreakerTripsWhenReportsHaveStoppedFor15Seconds(t *testing.T) {
	l := newLink(t).run(2 * time.Second)
	l.delay = time.Hour
	require.InDelta(t, 15.15, l.untilHalt(ErrNoReports).Seconds(), 0.15)
}

func TestABreakerTripsAtTheFifthReportThatNothingArrives(t *testing.T) {
	l := newLink(t).run(2 * time.Second)
	highest := l.sent - 3
	l.delay = time.Hour
	l.run(1100 * time.Millisecond)
	for range 5 {
		require.NoError(t, l.plan.Halt)
		l.report(highest)
		l.run(250 * time.Millisecond)
	}
	require.Equal(t, ErrNotArriving, l.plan.Halt)
}

func TestABreakerTripsAfterFiveSecondsOfLossBehindAQueueAtTheLeastRate(t *testing.T) {
	l := newLink(t).run(2 * time.Second)
	l.delay, l.lostOf100 = 30*step, 90
	for l.plan.Target == 0 || float64(l.plan.Target) > l.rates().least {
		l.run(step)
	}
	require.InDelta(t, 5, l.untilHalt(ErrCongested).Seconds(), 0.5)
}

// A file's least rate is measured, and so moves a little all the time.
func TestTheBreakerTripsThoughTheLeastRateHasFallenSince(t *testing.T) {
	p := newPath(math.Inf(1))
	p.rate.lower(0, time.Second, rates{least: 100}, 0)
	p.rate.loweredAt, p.recentShare, p.confirmed = time.Hour, 0.9, 1
	l := newLink(t).run(2 * time.Second)
	for n := range 6 {
		p.judge(interval{sent: 1, lost: 1}, 0, &l.history, rates{least: 99}, l.now+time.Duration(n+5)*time.Second)
		p.heardAt = time.Duration(n) * time.Second
	}
	require.Equal(t, ErrCongested, p.hopeless())
}

func TestTheSenderFollowsTheWorstOfAtMost1024Receivers(t *testing.T) {
	l := newLink(t)
	l.lostOf100 = 50
	target := l.run(2 * time.Second).plan.Target
	for receiver := range uint32(2000) {
		block := rtcp.ReceptionReport{SSRC: 1, LastSequenceNumber: uint32(l.sent - 1)}
		l.receive(&rtcp.ReceiverReport{SSRC: 10 + receiver, Reports: []rtcp.ReceptionReport{block}})
	}
	require.Len(t, l.paths, 1024)
	require.NotZero(t, target)
	require.InEpsilon(t, target, l.run(step).plan.Target, 0.2)
}

func TestAQueueThatDrainsLowersTheRateNoFurther(t *testing.T) {
	l := newLink(t).run(2 * time.Second)
	l.delay = 8 * step
	target := l.run(510 * time.Millisecond).plan.Target
	require.Greater(t, float64(target), l.rates().least)
	for l.delay > 5*step {
		l.delay -= step
		require.GreaterOrEqual(t, l.run(250*time.Millisecond).plan.Target, target)
	}
}

func TestTheRateGrowsOnlyWithoutAQueue(t *testing.T) {
	of, r := rates{full: 11 * 11 * 11, most: math.Inf(1)}, rate{target: 100, base: 100}
	r.probe(time.Second, true, of)
	require.InDelta(t, 100, r.target, 1e-9)
	r.probe(time.Second, false, of)
	require.InDelta(t, 101, r.target, 1e-9)
}
