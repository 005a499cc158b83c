package live_test

import (
	"bytes"
	"encoding/binary"
	"testing"
	"time"

	"github.com/pion/rtcp"
	"github.com/stretchr/testify/require"

	"github.com/gst-haptics/gst-hmpg/live"
	"github.com/gst-haptics/gst-hmpg/payload"
	kit "github.com/gst-haptics/gst-hmpg/tests/testkit"
)

const ms = time.Millisecond

var start, tap = kit.Init(0, 1000), kit.Temporal(0, 4, 0xaa)

// sent is a packet as it leaves. Its timestamp counts from the first packet's.
type sent struct {
	at        time.Duration
	timestamp uint32
	payload   []byte
}

type recorder struct {
	*live.Sender
	t       *testing.T
	now     time.Duration
	first   uint32
	packets []sent
}

func newRecorder(t *testing.T, settings live.Settings) *recorder {
	r := &recorder{t: t}
	r.Sender = live.NewSender(96, settings, func(packet []byte) error {
		timestamp := binary.BigEndian.Uint32(packet[4:])
		if len(r.packets) == 0 {
			r.first = timestamp
		}
		r.packets = append(r.packets, sent{r.now, timestamp - r.first, bytes.Clone(packet[12:])})
		return nil
	})
	return r
}

func (r *recorder) passTo(until time.Duration) {
	for due := r.Due(); due != live.Untimed && due <= until; due = r.Due() {
		r.now = max(r.now, due)
		require.NoError(r.t, r.Wake(r.now))
	}
	r.now = until
}

func (r *recorder) push(unit []byte, at, now time.Duration) {
	r.passTo(now)
	require.NoError(r.t, r.Push(unit, at, now))
}

func (r *recorder) timesOf(unit []byte) (times []time.Duration) {
	for _, p := range r.packets {
		if bytes.Contains(p.payload, unit) {
			times = append(times, p.at)
		}
	}
	return times
}

func TestCopiesAreFiveMillisecondsApartUnlessToldOtherwise(t *testing.T) {
	for interval, want := range map[time.Duration][]time.Duration{
		0: {100 * ms, 105 * ms, 110 * ms}, 12 * ms: {100 * ms, 112 * ms, 124 * ms}, live.None: {100 * ms, 100 * ms, 100 * ms},
	} {
		r := newRecorder(t, live.Settings{Copies: 2, CopyInterval: interval})
		r.push(kit.Join(start, kit.Silent(0, 100)), 0, 0)
		r.push(tap, 100*ms, 100*ms)
		r.passTo(200 * ms)
		require.Equal(t, want, r.timesOf(tap), interval)
	}
}

func TestAnIdleRepeatTrailsTheClockAndALateSilenceIsCutToIt(t *testing.T) {
	r := newRecorder(t, live.Settings{SourceLatency: 20 * ms})
	r.push(kit.Join(start, tap), 0, 0)
	r.push(kit.Silent(0, 1496), 4*ms, 1500*ms)
	r.push(tap, 1500*ms, 1500*ms)
	require.Equal(t, []sent{
		{1035 * ms, 8000, kit.Single(kit.Init(1000, 1000))},
		{1500 * ms, 8000, kit.Single(kit.Silent(0, 500))},
		{1500 * ms, 12000, kit.Single(tap)},
	}, r.packets[2:])
}

func TestAFillerIsPassedOnOnlyFromAFile(t *testing.T) {
	for recorded, want := range map[bool]int{false: 0, true: 1} {
		r := newRecorder(t, live.Settings{Recorded: recorded})
		r.push(kit.Join(start, tap), 0, 0)
		require.NoError(t, r.Skip(kit.Silent(1, 96), 4*ms, 100*ms))
		r.push(tap, 100*ms, 100*ms)
		require.Len(t, r.timesOf(kit.Silent(1, 96)), want)
		require.EqualValues(t, 800, r.packets[len(r.packets)-1].timestamp)
	}
}

func TestAnEffectsLastAggregateIsNoLaterThanItsOthers(t *testing.T) {
	r := newRecorder(t, live.Settings{Aggregate: payload.AggregateMTAP, MaxPTime: 40 * ms, ConfigInterval: live.None})
	r.push(start, 0, 0)
	for n := range 3 {
		at := 100*ms + time.Duration(n)*16*ms
		r.push(kit.Temporal(0, 16, byte(n)), at, at)
	}
	r.passTo(time.Second)
	require.Equal(t, []time.Duration{116*ms + ms/2}, r.timesOf(kit.Temporal(0, 16, 0)))
	require.Equal(t, []time.Duration{148*ms + ms/2}, r.timesOf(kit.Temporal(0, 16, 2)))
}

func TestNoSilenceFollowsAnOnsetUntilItsCopiesHaveLeft(t *testing.T) {
	r := newRecorder(t, live.Settings{DTX: true, Copies: 2, ConfigInterval: live.None})
	r.push(kit.Join(start, kit.Silent(0, 4), kit.Silent(0, 4), kit.Silent(0, 492)), 0, 0)
	r.push(tap, 500*ms, 500*ms)
	r.push(kit.Silent(1, 100), 504*ms, 504*ms)
	r.passTo(525 * ms)
	require.Equal(t, sent{525 * ms, 4200, kit.Single(kit.Silent(1, 79))}, r.packets[len(r.packets)-1])
}

func TestAStepBackOfTheDelayUpstreamLeavesRTPTimeWhole(t *testing.T) {
	r := newRecorder(t, live.Settings{})
	r.push(kit.Join(start, kit.Temporal(0, 100, 1)), 0, 0)
	r.Packetizer().Resync()
	r.push(tap, 60*ms, 60*ms)
	require.Equal(t, sent{60 * ms, 800, kit.Single(tap)}, r.packets[2])
}

func TestNoCopyOutlastsAClockThatGoesBack(t *testing.T) {
	r := newRecorder(t, live.Settings{Copies: 1, ConfigInterval: live.None})
	r.push(kit.Join(start, kit.Silent(0, 5000)), 0, 0)
	r.push(tap, 5*time.Second, 5*time.Second)
	require.NoError(t, r.Wake(0))
	require.Equal(t, live.Untimed, r.Due())
}

func TestAStepBackCutsNoSilenceThroughWhichATapMayRing(t *testing.T) {
	for at, want := range map[time.Duration]uint32{10 * ms: 4000, 400 * ms: 3200} {
		r := newRecorder(t, live.Settings{ConfigInterval: live.None})
		r.push(kit.Join(start, tap), 0, 0)
		require.NoError(t, r.Skip(kit.Silent(0, 496), 4*ms, at))
		r.Packetizer().Resync()
		r.push(tap, at, at)
		require.Equal(t, want, r.packets[2].timestamp)
	}
}

// A sink paces a file only by its packets. Without them, the whole file would be dropped in a moment.
func TestAHaltedFileStillHasAPacketForEachHalfSecondOfItsTime(t *testing.T) {
	r := newRecorder(t, live.Settings{
		Recorded: true, CongestionControl: true, Aggregate: payload.AggregateMTAP, ConfigInterval: live.None,
	})
	var halted bool
	r.OnHalt = func(cause error) { halted = cause != nil }
	r.push(start, 0, 0)
	report, err := (&rtcp.ReceiverReport{SSRC: 2}).Marshal()
	require.NoError(t, err)
	r.ReceivedRTCP(report, 0)
	var at time.Duration
	for ; !halted; at += 4 * ms {
		require.Less(t, at, 2*time.Minute)
		r.push(tap, at, at)
	}
	before, now := len(r.packets), at
	for end := at + 10*time.Second; at < end; at += 4 * ms {
		r.push(tap, at, now)
	}
	r.passTo(at)
	require.InDelta(t, 20, len(r.packets)-before, 2)
}
