package elements_test

import (
	"encoding/binary"
	"fmt"
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/gst-haptics/gst-hmpg/tests/rig"
	kit "github.com/gst-haptics/gst-hmpg/tests/testkit"
)

var tap = kit.Temporal(0, 20, 0xdd)

func TestTimingPacketsNeverUndoAGap(t *testing.T) {
	timedTap := func(at int64) []byte { return kit.Unit(kit.TypeTemporal, 0, 0, 20, kit.Timing(at), kit.Data(5, 1)) }
	for name, tc := range map[string]struct {
		properties string
		inputs     [3][]byte
	}{
		"copies":                  {"config-interval=1", [3][]byte{tap, tap, tap}},
		"copies in aggregates":    {"config-interval=-1 aggregate-mode=stap", [3][]byte{tap, tap, tap}},
		"the sender's own units":  {"", [3][]byte{tap, kit.Join(kit.Init(20, 1000), tap), kit.Join(kit.Init(40, 1000), tap)}},
		"its own timing packets":  {"config-interval=1", [3][]byte{timedTap(0), timedTap(20), timedTap(40)}},
		"those that count a mute": {"config-interval=1", [3][]byte{tap, tap, timedTap(9000)}},
	} {
		pay, depay := payloader(t, tc.properties), depayloader(t, "")
		pay.PushAt(0, start)
		for i, at := range []time.Duration{0, 5 * time.Second, 9 * time.Second} {
			pay.PushAt(at, tc.inputs[i])
		}
		require.Equal(t, []int64{0, 5000, 9000}, kit.StatedTimes(t, rig.Bytes(relay(depay, pay.EOS()))), name)
		depay.RequireWarnings()
	}
}

func TestAnotherSendersStaleCopyIsMovedOn(t *testing.T) {
	h := depayloader(t, "")
	for i, unit := range [][]byte{start, tap, kit.Init(20, 1000), tap, kit.Init(40, 1000), tap} {
		h.Push(kit.RTP(1, uint16(i), uint32(i/2*40_000), kit.Single(unit)))
	}
	require.Equal(t, []int64{0, 5000, 10_000}, kit.StatedTimes(t, rig.Bytes(h.Pull())))
}

func TestCopiesGoOnWithoutUnits(t *testing.T) {
	h := payloader(t, "config-interval=1")
	h.PushAt(0, kit.Join(start, tap))
	h.Gap(20*ms, 2480*ms)
	h.PushAt(2500*ms, tap)
	require.Equal(t, []packet{single(kit.Init(1000, 1000), 8000), single(kit.Init(2000, 1000), 16000), marked(tap, 20000)}, packets(t, h.Pull())[2:])

	h = payloader(t, "config-interval=1")
	h.SetLive()
	h.PushAt(0, kit.Join(start, tap))
	sent := h.Pull()
	for second := range int64(3) {
		h.Crank()
		sent = append(sent, h.Await())
		require.Equal(t, single(kit.Init(1000*(second+1), 1000), uint32(8000*(second+1))), packets(t, sent)[2+second])
	}
	h.PushAt(3500*ms, tap)
	require.Equal(t, []int64{3500}, kit.StatedTimes(t, rig.Bytes(relay(depayloader(t, ""), append(sent[3:], h.Pull()...)))))
}

func TestNoRepeatTakesTheTimeOfASourceThatHasStalledWithThePayloader(t *testing.T) {
	h := payloader(t, "config-interval=1")
	h.SetLive()
	h.PushAt(0, kit.Join(start, tap))
	h.Pull()
	h.SetTime(3 * time.Second)
	require.Empty(t, playTo(h, 3050*ms))
	require.Len(t, playTo(h, 3200*ms), 1, "a source that stays away gets its repeat")
}

func TestCapsWithoutAClockRateAreRefused(t *testing.T) {
	p := rig.Launch(t, "udpsrc address=127.0.0.1 port=%d caps=application/x-rtp,media=haptics,encoding-name=HMPG ! rtphmpgdepay ! fakesink", kit.FreePort(t))
	p.Go(rig.Playing).Wait().RequireError("clock-rate")
}

func TestAWrongClockRateIsNamed(t *testing.T) {
	for _, name := range []string{"ahap-transient-continuous", "curve-dependent-20ms"} {
		for _, rates := range [][2]int{{8000, 1000}, {8000, 90000}, {90000, 8000}, {48000, 8000}} {
			p := rig.Launch(t, "filesrc location=%s ! hmpgparse ! rtphmpgpay dtx=true ! application/x-rtp,clock-rate=%d"+
				" ! capssetter caps=application/x-rtp,clock-rate=%d ! rtphmpgdepay ! %s", kit.Load(t, name).Path, rates[0], rates[1], out)
			p.Run()
			p.RequireWarnings(fmt.Sprintf("clock-rate: it is %d, but the units' durations show that the sender's is likely %d", rates[1], rates[0]))
		}
	}
	for _, period := range []uint32{40, 100, 240, 1000} {
		h := depayloader(t, "")
		for i := range uint32(20) {
			h.Push(kit.RTP(1, uint16(i), max(i, 1)*8*period, kit.Single([][]byte{start, tap}[min(i, 1)])))
		}
		h.RequireWarnings() // evenly spaced events are no fault
	}
}

func TestOneStrayTimestamp(t *testing.T) {
	curve := kit.Load(t, "curve-dependent-20ms").Bytes
	units := kit.Split(curve)
	for minutes, want := range map[int][]byte{
		-10: curve,
		// A jump forwards is filled before the next packet can show that it was a stray.
		10: kit.Join(kit.Join(units[:10]...), kit.Silent(1, 600_000), kit.Join(units[10:]...)),
	} {
		h, sent := depayloader(t, ""), stream(units...)
		binary.BigEndian.PutUint32(sent[10][4:], binary.BigEndian.Uint32(sent[10][4:])+uint32(minutes*60*8000))
		h.Push(sent...)
		h.RequireWarnings("jumped back")
		got := h.Pull()
		require.Equal(t, want, rig.Bytes(got))
		require.Equal(t, times(timed(want)), times(got))
	}
}

func TestStampedUnitsPlayAlikeDirectlyOverRTPAndFromARecording(t *testing.T) {
	for name, tc := range map[string]struct{ stamps, want []time.Duration }{
		"gaps":          {[]time.Duration{0, 42, 84, 200}, nil},
		"the least gap": {[]time.Duration{0, 38, 76}, nil},
		"wobble":        {[]time.Duration{0, 33, 57, 96, 130}, []time.Duration{0, 30, 60, 90, 130}},
		"overlaps":      {[]time.Duration{0, 22, 44, 100}, nil},
	} {
		want := slices.Clone(tc.stamps)
		copy(want, tc.want)
		for i := range want {
			want[i] *= ms
		}
		through := func(line string) []rig.Buffer {
			h := rig.NewHarness(t, line, parsed, "")
			h.PushAt(0, kit.Playable(1, kit.Transient))
			for _, at := range tc.stamps {
				h.PushAt(at*ms, kit.Tap(30, 0))
			}
			return h.EOS()
		}
		const transport, decode = "rtphmpgpay ! rtphmpgdepay", "hmpgdec ! " + s16 + " ! identity"
		paths := [][]rig.Buffer{through(decode), through(transport + " ! " + decode)}
		if name != "overlaps" { // A file cannot hold those.
			paths = append(paths, rig.Launch(t, "filesrc location=%s ! hmpgparse ! %s ! %s", kit.Write(t, rig.Bytes(through(transport))), decode, out).Run())
		}
		for _, got := range paths {
			kit.RequireSamples(t, taps(8*int(want[len(want)-1]/ms+30), want...), signalOf(t, 0, got))
		}
	}
}

func TestTheLongestUnitOfATimestampCoversIt(t *testing.T) {
	for _, together := range []bool{true, false} {
		h, sequence := depayloader(t, ""), uint16(0)
		push := func(timestamp uint32, payload []byte) {
			sequence++
			h.Push(kit.RTP(1, sequence, timestamp, payload))
		}
		push(0, kit.Single(start))
		for _, timestamp := range []uint32{0, 800, 2400} {
			if timestamp == 2400 {
				sequence++
			}
			if together {
				push(timestamp, kit.Join([]byte{0x50}, kit.Entry(a), kit.Entry(tap)))
			} else {
				push(timestamp, kit.Single(tap))
				push(timestamp, kit.Single(a))
			}
		}
		got := h.Pull()
		require.Equal(t, []time.Duration{0, 0, 0, 100 * ms, 100 * ms, 200 * ms, 300 * ms, 300 * ms}, times(got))
		require.Equal(t, quiet, got[5].Data)
		for i, buffer := range got {
			require.Equal(t, i == 0 || i == 5, buffer.Flags&rig.Discont != 0, i)
		}
		h.RequireWarnings()
	}
}

func TestPacketsWithoutTimesCountFromTheSegment(t *testing.T) {
	h := depayloader(t, "")
	h.Flush(time.Hour)
	h.Push(stream(start, a, c)...)
	require.Equal(t, []time.Duration{time.Hour, time.Hour, time.Hour + 100*ms}, times(h.Pull()))
}

func TestTheLiveTestSourceLeavesRoomForLatency(t *testing.T) {
	p := rig.Launch(t, "hmpgtestsrc is-live=true num-buffers=5 ! rtphmpgpay ! fakesink sync=true videotestsrc is-live=true num-buffers=3 ! fakesink sync=true")
	p.Go(rig.Playing).Wait().RequireWarnings()
}
