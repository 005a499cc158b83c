package live_test

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/gst-haptics/gst-hmpg/codec"
	"github.com/gst-haptics/gst-hmpg/live"
	"github.com/gst-haptics/gst-hmpg/mihs"
	"github.com/gst-haptics/gst-hmpg/payload"
)

// probe sends one channel at 1 kHz straight to a playout, so a sample's index is its millisecond.
type probe struct {
	*live.Playout
	t         *testing.T
	values    []float32
	madeUp    []bool
	notices   []string
	fullScale float64
	tail      time.Duration
	offset    time.Duration // This is when the sender starts.
}

func newProbe(t *testing.T) *probe {
	p := &probe{t: t, tail: 600 * ms}
	p.Playout = live.NewPlayout(func(b *codec.Block) error {
		require.EqualValues(t, len(p.values), b.Time/ms)
		require.False(t, b.Silent && slices.Max(b.Samples) > 0)
		p.values = append(p.values, b.Samples...)
		p.madeUp = append(p.madeUp, slices.Repeat([]bool{b.MadeUp}, len(b.Samples))...)
		return nil
	})
	p.UpstreamLatency = 10 * ms
	p.OnSender = func(lost bool, at time.Duration) { p.notices = append(p.notices, fmt.Sprint(lost, " ", at)) }
	return p
}

// send plays a signal in units of 2 ms, but for those that are lost, and then its tail.
func (p *probe) send(modality mihs.Modality, signal []float32, lost func(start time.Duration) bool) {
	source := codec.Source{Format: codec.Format{Rate: 1000, Channels: 1}, UnitDuration: 2 * ms, Modality: modality}
	e, err := codec.NewEncoder(source, func(u mihs.Unit, start time.Duration) error {
		if u.Type() != mihs.Initialization && lost(start) {
			return nil
		}
		at := p.offset + start
		p.passTo(at + 2*ms)
		return p.Take(payload.Unit{Data: u, Time: at, Discont: start > 0 && lost(start-2*ms)}, at+2*ms)
	})
	require.NoError(p.t, err)
	e.DTX = true
	require.NoError(p.t, e.SetFullScale(p.fullScale))
	require.NoError(p.t, e.Write(signal))
	p.passTo(p.offset + time.Duration(len(signal))*ms + p.tail)
}

func (p *probe) passTo(until time.Duration) {
	for due := p.Due(); due != live.Untimed && due < until; due = p.Due() {
		require.NoError(p.t, p.Wake(due))
	}
}

// require checks the samples from a millisecond on against a line, and whether they are flagged.
func (p *probe) require(from, to int, first, last float64, madeUp bool) {
	p.t.Helper()
	for n := from; n < to; n++ {
		require.InDelta(p.t, first+(last-first)*float64(n+1-from)/float64(to-from), p.values[n], 0.002, "at %d ms", n)
		require.Equal(p.t, madeUp, p.madeUp[n], "at %d ms", n)
	}
}

func steady(value float32, milliseconds int) []float32 {
	return slices.Repeat([]float32{value}, milliseconds)
}

func between(from, to time.Duration) func(time.Duration) bool {
	return func(at time.Duration) bool { return at >= from && at < to }
}

func TestALevelIsHeldThroughALossAndBlendsBack(t *testing.T) {
	p := newProbe(t)
	p.send(mihs.ModalityForce, slices.Concat(steady(0.5, 110), steady(0.3025, 190)), between(100*ms, 120*ms))
	p.require(0, 100, 0.5, 0.5, false)
	p.require(100, 120, 0.5, 0.5, true)
	p.require(120, 159, 0.5, 0.305, true) // That is a 200th of full scale in each millisecond.
	p.require(160, 300, 0.3025, 0.3025, false)
}

func TestALevelRampsDownWithoutItsSenderAndComesBack(t *testing.T) {
	for _, timeout := range []time.Duration{250 * ms, 0} {
		p := newProbe(t)
		p.Timeout, p.Ramp = timeout, 100*ms
		p.send(mihs.ModalityPosition, steady(0.505, 1000), between(100*ms, 800*ms))
		p.require(100, 350, 0.505, 0.505, true)
		p.require(350, 450, 0.505, 0, true)
		p.require(450, 800, 0, 0, true)
		p.require(800, 850, 0, 0.5, true)
		p.require(851, 1000, 0.505, 0.505, false)
		require.Zero(t, slices.Max(p.values[1351:]))
		require.Equal(t, []string{"true 350ms", "false 800ms", "true 1.25s"}, p.notices)
		require.EqualValues(t, 2, p.Counters().Timeouts)
		require.EqualValues(t, len(p.values)-100-150, p.MadeUp())
	}
}

func TestASilenceThatTheSenderMeantIsZero(t *testing.T) {
	p := newProbe(t)
	signal := slices.Concat(steady(0.5, 100), steady(0, 700), steady(0.5, 100), steady(0, 4))
	p.send(mihs.ModalityForce, signal, between(104*ms, 800*ms)) // A payloader suppresses all but two silent units.
	p.require(100, 800, 0, 0, false)
	p.require(800, 900, 0.5, 0.5, false)
	p.require(900, len(p.values), 0, 0, false)
	require.Empty(t, p.notices)
}

func TestWithoutHoldingALossIsZeroAndFlagged(t *testing.T) {
	p := newProbe(t)
	p.Hold = false
	p.send(mihs.ModalityVelocity, steady(0.5, 200), between(100*ms, 102*ms))
	p.require(100, 102, 0, 0, true)
	p.require(102, 200, 0.5, 0.5, false)
	require.Equal(t, []string{"true 450ms"}, p.notices)
}

func TestOnlyALevelIsHeld(t *testing.T) {
	for _, modality := range []mihs.Modality{mihs.ModalityVibrotactile, mihs.ModalityElectrotactile, mihs.ModalityOther} {
		p := newProbe(t)
		p.send(modality, steady(0.5, 200), between(100*ms, 102*ms))
		p.require(100, 102, 0, 0, false)
		require.Empty(t, p.notices)
	}
}

func TestAHeldLevelKeepsToALowerLimit(t *testing.T) {
	p := newProbe(t)
	p.OnWarning = func(error) { p.MaxAmplitude = 0.2 } // That is told as the level begins to be held.
	p.send(mihs.ModalityForce, steady(0.5, 100), between(0, 0))
	p.require(100, 350, 0.2, 0.2, true)
}

func TestAHeldValueKeepsItsNewtonsWhenTheFullScaleChanges(t *testing.T) {
	for _, next := range []float64{400, 4} {
		p := newProbe(t)
		p.Physical, p.fullScale, p.tail = true, 40, 0
		p.send(mihs.ModalityForce, steady(30, 100), between(0, 0))
		p.fullScale, p.offset = next, 150*ms
		p.send(mihs.ModalityForce, steady(2, 400), between(0, 0))
		require.InDelta(t, 2, p.values[500], 0.2)
		for n := 1; n < 500; n++ {
			require.InDelta(t, p.values[n-1], p.values[n], max(next, 40)/200+0.1, "at %d ms", n)
		}
	}
}

// A level has no silence in which the delay could fall.
func TestTheDelayOfALevelFallsWithThePaths(t *testing.T) {
	var values []float32
	receiver := live.NewReceiver(1000, func(b *codec.Block) error {
		values = append(values, make([]float32, max(int(b.Time/ms)-len(values), 0))...)
		values = append(values, b.Samples...)
		return nil
	})
	var now time.Duration
	sender := live.NewSender(96, live.Settings{ClockRate: 1000}, func(packet []byte) error {
		// The first 200 ms of delay drain at four times real time.
		arrival := now + min(max(200*ms-(now-2*time.Second)*3/4, 0), 200*ms)
		for due := receiver.Due(); due != live.Untimed && due < arrival; due = receiver.Due() {
			require.NoError(t, receiver.Wake(due))
		}
		return receiver.Push(packet, arrival)
	})
	source := codec.Source{Format: codec.Format{Rate: 1000, Channels: 1}, UnitDuration: 16 * ms, Modality: mihs.ModalityForce}
	e, err := codec.NewEncoder(source, func(u mihs.Unit, start time.Duration) error {
		now = start + 16*ms
		return errors.Join(sender.Push(u, start, now), sender.Wake(now))
	})
	require.NoError(t, err)
	wave := func(milliseconds int) float64 { return 0.5 + 0.4*math.Sin(float64(milliseconds)/300) }
	for n := range 6000 {
		require.NoError(t, e.Write([]float32{float32(wave(n))}))
	}
	for n := 300; n < 5900; n++ {
		require.InDelta(t, values[n-1], values[n], 0.008, "at %d ms", n)
	}
	for n := 4300; n < 5900; n++ {
		require.InDelta(t, wave(n-16), values[n], 15*0.4/300, "at %d ms, the delay is over 15 ms more than a unit", n)
	}
}
