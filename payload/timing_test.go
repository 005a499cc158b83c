package payload_test

import (
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/gst-haptics/gst-hmpg/payload"
	kit "github.com/gst-haptics/gst-hmpg/tests/testkit"
)

const us = time.Microsecond

func timestamps(packets []sent) (all []uint32) {
	for _, p := range packets {
		all = append(all, p.timestamp)
	}
	return all
}

func TestASenderSnapsWobbleUnlessToldNotTo(t *testing.T) {
	s := newSender(t, 8000)
	for _, at := range []time.Duration{0, 107 * ms, 193 * ms, 308 * ms} {
		require.NoError(t, s.Push(a, at))
	}
	s.Resync()
	require.NoError(t, s.Push(a, 410*ms))
	require.NoError(t, s.Push(a, 512*ms))
	require.NoError(t, s.Gap())
	require.NoError(t, s.Push(a, 613*ms))
	require.Equal(t, []uint32{0, 800, 1600, 2464, 3280, 4080, 4904}, timestamps(s.packets))
}

func TestRTPTimeCountsDurationsWhereTimestampsDrift(t *testing.T) {
	var times []time.Duration
	var stamps []uint32
	var p *payload.Packetizer
	p = payload.NewPacketizer(8000, func(out *payload.Packet) error {
		times, stamps = append(times, out.Time), append(stamps, p.Timestamp(out.Time))
		return nil
	})
	for n := range time.Duration(1000) {
		require.NoError(t, p.Push(a, n*100200*us))
	}
	require.Equal(t, []any{999 * 100200 * us, uint32(999 * 800)}, []any{times[999], stamps[999]})
}

func TestACopyStatesTheGapsLessTheOverlaps(t *testing.T) {
	s := newSender(t, 8000)
	require.NoError(t, s.Push(kit.Join(start, a), 0))
	require.NoError(t, s.Push(a, 80*ms))
	s.RequestInitialization()
	require.NoError(t, s.Push(a, 250*ms))
	require.Equal(t, single(kit.Init(250, 1000), 2000), s.packets[3])
}

// live is a receiver of packets that have times.
type live struct {
	*receiver
	t *testing.T
}

// newLive has had an initialization unit and 200 units of 10 ms, each 1 s after its RTP time.
func newLive(t *testing.T, timing payload.Timing) live {
	r := live{newReceiver(8000), t}
	r.Timing = timing
	r.arrive(-201, start, 0)
	for n := -200; n < 0; n++ {
		r.arrive(n, tenMS, 0)
	}
	r.units = nil
	return r
}

var (
	tenMS = kit.Unit(kit.TypeTemporal, 0, 0, 10, kit.Data(15, 1))
	blank = kit.Unit(kit.TypeTemporal, 0, 0, 10, kit.Data(14, 0))
)

// arrive pushes the unit for a slot of 10 ms. Slot 0 usually comes at 3 s.
func (r live) arrive(slot int, unit []byte, late time.Duration) {
	r.arriveAs(uint16(slot), slot, unit, late)
}

func (r live) arriveAs(sequence uint16, slot int, unit []byte, late time.Duration) {
	slot = max(slot, -200)
	require.NoError(r.t, r.Push(&payload.Received{
		Sequence: sequence, Timestamp: uint32(80 * slot), Payload: kit.Single(unit), HasTime: true, Time: 3*time.Second + time.Duration(slot)*10*ms + late,
	}))
}

// times returns when the units play, from 3 s, and which of them are flagged.
func (r live) times() (times []time.Duration, discont []bool) {
	for _, u := range r.units {
		times, discont = append(times, u.Time-3*time.Second), append(discont, u.Discont)
	}
	return times, discont
}

func (r live) requireLast(want time.Duration, discont bool) {
	r.t.Helper()
	last := r.units[len(r.units)-1]
	require.InDelta(r.t, want, last.Time-3*time.Second, float64(100*us))
	require.Equal(r.t, discont, last.Discont)
}

func TestUnitsThatArriveTogetherKeepTheirRTPTimes(t *testing.T) {
	r := newLive(t, payload.OnArrival)
	for slot := range 4 {
		r.arrive(slot, tenMS, time.Duration(50-10*slot)*ms)
	}
	times, discont := r.times()
	require.Equal(t, []time.Duration{0, 10 * ms, 20 * ms, 30 * ms}, times)
	require.NotContains(t, discont, true)
}

func TestTheOffsetStepsOnlyInSilence(t *testing.T) {
	for name, tc := range map[string]struct {
		before, unit []byte
		slot         int
		steps        bool
	}{
		"within an effect":         {tenMS, tenMS, 1, false},
		"into a blank unit":        {tenMS, blank, 1, false},
		"out of a blank unit":      {blank, tenMS, 1, false},
		"between blank units":      {blank, blank, 1, true},
		"after a silent unit":      {kit.Silent(0, 10), tenMS, 1, true},
		"after suppressed silence": {tenMS, tenMS, 5, true},
	} {
		t.Run(name, func(t *testing.T) {
			r := newLive(t, payload.FromJitterBuffer)
			r.arrive(0, tc.before, 0)
			r.arriveAs(1, tc.slot, tc.unit, -4*ms)
			r.requireLast(time.Duration(tc.slot)*10*ms-map[bool]time.Duration{true: 4 * ms}[tc.steps], tc.steps)
		})
	}
}

func TestAFillerTakesUpAStep(t *testing.T) {
	r := newLive(t, payload.FromJitterBuffer)
	r.arriveAs(0, 5, tenMS, -4*ms)
	times, _ := r.times()
	require.Equal(t, []time.Duration{0, 46 * ms}, times)
	require.Equal(t, kit.Join(kit.Silent(0, 50), tenMS), r.stream())
}

func TestALateEffectThatComesAloneSetsTheDelayAndOneInABacklogDoesNot(t *testing.T) {
	r := newLive(t, payload.OnArrival)
	r.arriveAs(0, 5, tenMS, 80*ms)
	require.Empty(t, r.units, "it waits for a backlog")
	require.NoError(t, r.Release(3*time.Second+135*ms))
	r.requireLast(130*ms, true)

	r = newLive(t, payload.OnArrival)
	r.arriveAs(0, 5, tenMS, 80*ms)
	r.arriveAs(1, 10, tenMS, 30*ms)
	require.NoError(t, r.Release(3*time.Second+135*ms))
	times, _ := r.times()
	require.Equal(t, []time.Duration{0, 50 * ms, 60 * ms, 100 * ms}, times)
}

func TestAJitterBuffersTimesCountUnlessTheyAreInDoubt(t *testing.T) {
	const hidden = time.Hour // The arrival is not known.
	type packet struct {
		slot              int
		stampedLate, late time.Duration
	}
	for name, tc := range map[string]struct {
		packets []packet
		moved   time.Duration
	}{
		"a little jitter":                      {[]packet{{10, 0, 12 * ms}}, 0},
		"a new lead":                           {[]packet{{10, 80 * ms, 0}}, 0},
		"a lead that has lasted":               {[]packet{{10, 80 * ms, 0}, {160, 80 * ms, 0}}, 80 * ms},
		"too late after a stall":               {[]packet{{10, 1500 * ms, 1500 * ms}, {20, 1500 * ms, 1400 * ms}, {700, 300 * ms, 0}}, 0},
		"the same behind a sink that waits":    {[]packet{{10, 1500 * ms, 1500 * ms}, {20, 1500 * ms, 1400 * ms}, {300, 500 * ms, hidden}}, 0},
		"too early after a pause":              {[]packet{{10, 0, 300 * ms}}, 300 * ms},
		"timestamps that have jumped by 0.6 s": {[]packet{{70, 0, -600 * ms}, {400, 0, -600 * ms}}, -600 * ms},
	} {
		t.Run(name, func(t *testing.T) {
			r := newLive(t, payload.FromJitterBuffer)
			r.Latency = 40 * ms
			for n, p := range append([]packet{{}}, tc.packets...) {
				r.Now = func() time.Duration { return 3*time.Second + time.Duration(p.slot)*10*ms + p.late }
				if p.late == hidden {
					r.Now = func() time.Duration { return payload.Continue }
				}
				_ = r.Push(&payload.Received{
					Sequence: uint16(n), Timestamp: uint32(80 * p.slot), Payload: kit.Single(tenMS),
					HasTime: true, Time: 3*time.Second + time.Duration(p.slot)*10*ms + p.stampedLate,
				})
			}
			require.NoError(t, r.Release(time.Hour))
			times, _ := r.times()
			require.Equal(t, time.Duration(tc.packets[len(tc.packets)-1].slot)*10*ms+tc.moved, times[len(times)-1])
		})
	}
}

func TestAnOldInitializationUnitSaysNothingOfTheDelay(t *testing.T) {
	r := newLive(t, payload.OnArrival)
	r.arrive(0, kit.Init(2000, 1000), 12*ms)
	r.arriveAs(1, 3, tenMS, 0)
	r.requireLast(30*ms, false)

	r = live{newReceiver(8000), t}
	r.Timing = payload.OnArrival
	r.arrive(0, start, 40*ms)
	r.arriveAs(1, 9, tenMS, 0)
	r.requireLast(90*ms, true)
}

func TestAJumpInRTPTimeTakesTheArrivalTime(t *testing.T) {
	r := newLive(t, payload.OnArrival)
	r.arriveAs(0, -150, start, 1700*ms)
	r.arriveAs(1, -150, tenMS, 1700*ms)
	times, discont := r.times()
	require.Equal(t, []any{[]time.Duration{200 * ms, 200 * ms}, []bool{true, false}}, []any{times, discont})
}

func TestAPacketWaitsForThoseItOvertookUntilItsOwnTime(t *testing.T) {
	tagged := func(tag byte) []byte { return kit.Temporal(0, 10, tag) }
	r := newLive(t, payload.OnArrival)
	r.arrive(2, tagged(2), -14*ms)
	r.arrive(1, tagged(1), -3*ms)
	r.arrive(2, tagged(2), -12*ms)
	due, waiting := r.Due()
	require.Equal(t, []any{3*time.Second + 10*ms, true}, []any{due, waiting})
	require.NoError(t, r.Release(due-1))
	require.Empty(t, r.units)
	r.arrive(0, tagged(0), 0)
	require.Equal(t, kit.Join(tagged(0), tagged(1), tagged(2)), r.stream())
	require.Equal(t, []payload.Origin{payload.ThisPacket, payload.Held}, []payload.Origin{r.units[0].Origin, r.units[2].Origin})
	require.Equal(t, []uint64{0, 1}, []uint64{r.Counters().Lost, r.Counters().Redundant})

	r = newLive(t, payload.OnArrival)
	r.arrive(1, tagged(1), -3*ms)
	require.NoError(t, r.Release(3*time.Second+10*ms))
	require.Equal(t, kit.Join(kit.Silent(0, 10), tagged(1)), r.stream())
	_, waiting = r.Due()
	require.False(t, waiting)
}

func TestNoPacketWaitsLongerThanMaxJitter(t *testing.T) {
	r := newLive(t, payload.OnArrival)
	r.arriveAs(1, 1000, tenMS, -10*time.Second)
	due, _ := r.Due()
	require.Equal(t, 3*time.Second+15*ms, due)
}

func TestAPacketThatWasOvertakenWidensTheMargin(t *testing.T) {
	r := newLive(t, payload.OnArrival)
	r.arrive(1, tenMS, 0)
	r.arrive(0, tenMS, 12*ms)
	r.arriveAs(2, 5, tenMS, 11*ms)
	require.GreaterOrEqual(t, r.units[len(r.units)-1].Time, 3*time.Second+62*ms)
}

func TestAnUnfilledGapWithinTheWobbleIsFlagged(t *testing.T) {
	for timestamp, flagged := range map[uint32]bool{856: true, 864: false} {
		r := primed()
		r.FillGaps = false
		_ = r.take(0, kit.Single(a))
		_ = r.take(timestamp, kit.Single(a))
		require.Equal(t, flagged, r.units[1].Discont)
	}
}

func TestALaterGapMakesUpForAnOverlap(t *testing.T) {
	r := primed()
	for _, timestamp := range []uint32{0, 640, 2000} {
		require.NoError(t, r.take(timestamp, kit.Single(a)))
	}
	require.Equal(t, kit.Join(a, a, kit.Silent(0, 50), a), r.stream())
	require.Equal(t, []time.Duration{80 * ms, 250 * ms}, []time.Duration{r.units[1].Time, r.units[3].Time})
}

func TestAStepBackWithinTheWobbleIsNoJump(t *testing.T) {
	for back, jumps := range map[uint32]bool{56: false, 57: true} {
		r := primed()
		_ = r.take(8000, kit.Single(a))
		require.Equal(t, jumps, r.take(8000-back, kit.Single(a)) != nil)
	}
}

func TestAJumpInSequenceNumbersCostsOnePacketWhileTimeGoesOn(t *testing.T) {
	type jump struct{ sequence, slots int }
	for name, tc := range map[string]struct {
		jump
		strays          bool
		delivered, lost int
	}{
		"the longest dropout":      {jump{3000, 3000}, false, 400, 3000},
		"a longer outage":          {jump{3001, 3001}, false, 399, 3002},
		"over half of all numbers": {jump{35_000, 35_000}, false, 399, 35_001},
		"a stray that is near":     {jump{50, 0}, true, 399, 50},
		"a stray that is further":  {jump{2000, 0}, true, 399, 2000},
		"a stray that is far":      {jump{20_000, 0}, true, 399, 1},
		"a stray that is behind":   {jump{-20_000, 0}, true, 399, 1},
		"a stray in time too":      {jump{2000, 6000}, true, 399, 2000},
		"over an hour later":       {jump{35_000, 400_000}, false, 200, 0},
	} {
		r := primed()
		for n := range 400 {
			var by jump
			if n == 200 || n > 200 && !tc.strays {
				by = tc.jump
			}
			_ = r.Push(&payload.Received{Sequence: uint16(n + by.sequence), Timestamp: uint32(80 * (n + by.slots)), Payload: kit.Single(tenMS)})
		}
		require.Equal(t, []int{tc.delivered, tc.lost}, []int{int(r.Counters().Temporal), int(r.Counters().Lost)}, name)
	}
}
