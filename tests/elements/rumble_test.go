package elements_test

import (
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/gst-haptics/gst-hmpg/tests/rig"
	kit "github.com/gst-haptics/gst-hmpg/tests/testkit"
)

const drone = "audiotestsrc freq=40 volume=0.5 samplesperbuffer=400 ! audio/x-raw,rate=8000"

// await waits until the pads' reports satisfy ready, and returns them.
func await(t *testing.T, k *kit.FakeKernel, ready func([]kit.Report) bool) (reports []kit.Report) {
	t.Helper()
	require.Eventually(t, func() bool {
		reports, _ = k.Reports()
		return ready(reports)
	}, time.Minute, ms)
	return reports
}

func shaking(r kit.Report) bool { return r.Strong+r.Weak > 0 }

func shakesAgain(t *testing.T, k *kit.FakeKernel) kit.Report {
	t.Helper()
	before, _ := k.Reports()
	reports := await(t, k, func(r []kit.Report) bool { return len(r) > len(before)+2 && shaking(r[len(r)-1]) })
	return reports[len(reports)-1]
}

func stopped(t *testing.T, k *kit.FakeKernel) {
	t.Helper()
	await(t, k, func(r []kit.Report) bool { return len(r) > 3 && !slices.ContainsFunc(r[len(r)-3:], shaking) })
}

func requireStoppedNow(t *testing.T, k *kit.FakeKernel) {
	t.Helper()
	reports, _ := k.Reports()
	require.False(t, shaking(reports[len(reports)-1]))
	stopped(t, k)
}

func withPad(t *testing.T) *kit.FakeKernel {
	k := kit.NewFakeKernel(t)
	k.Plug(0, &kit.Device{Name: "keyboard", Inert: true})
	k.Plug(1, &kit.Device{Name: "pad"})
	return k
}

func TestAStreamShakesThePad(t *testing.T) {
	k := withPad(t)
	path := kit.Write(t, kit.Playable(1, kit.Transient), slices.Repeat(kit.Tap(333, 0), 3))
	p := rig.Launch(t, "filesrc location=%s ! hmpgparse ! rtphmpgpay ! rtphmpgdepay ! hmpgdec ! audioconvert ! rumblesink gain=0.5 update-interval=80000000", path)
	p.SkipWaits().Go(rig.Playing).Wait().Go(rig.Null).RequireWarnings()
	reports, open := k.Reports()
	require.Zero(t, open)
	reports = slices.CompactFunc(reports, func(a, b kit.Report) bool { return shaking(a) == shaking(b) })
	require.Len(t, reports, 6)
	for _, r := range []kit.Report{reports[0], reports[2], reports[4]} {
		require.InDelta(t, 45, r.Strong, 4)
		require.Equal(t, 100*ms, r.Length)
	}
}

func TestTheMotorsStop(t *testing.T) {
	k := withPad(t)
	p := rig.Launch(t, "%s ! volume name=volume ! valve name=valve drop-mode=transform-to-gap ! rumblesink name=it", drone).Go(rig.Playing)
	level := shakesAgain(t, k)
	require.Greater(t, level.Strong, 4*level.Weak)
	p.Child("it").Set("crossover", "10")
	await(t, k, func(r []kit.Report) bool { return r[len(r)-1].Weak > 45 && r[len(r)-1].Strong < 10 })
	for element, property := range map[string]string{"volume": "mute", "valve": "drop"} {
		p.Child(element).Set(property, "true")
		stopped(t, k)
		p.Child(element).Set(property, "false")
		shakesAgain(t, k)
	}
	p.Go(rig.Paused)
	requireStoppedNow(t, k)
	p.Settle().Go(rig.Playing)
	shakesAgain(t, k)
	require.True(t, p.Seek(1, rig.Flush, 0, 500*ms))
	p.Wait()
	requireStoppedNow(t, k)
}

// Each stop must have been sent when the call returns, which is long before the watchdog's.
func TestEachEndStopsTheMotorsAtOnce(t *testing.T) {
	for name, end := range map[string]func(*rig.Harness){
		"silence": func(h *rig.Harness) { h.PushAt(20*ms, make([]byte, 2*800)) },
		"a gap":   func(h *rig.Harness) { h.Gap(20*ms, 100*ms) },
		"a flush": func(h *rig.Harness) { h.Flush(0) },
		"the end": func(h *rig.Harness) { h.EOS() },
		"a gap in the next segment": func(h *rig.Harness) {
			h.NewSegment(5*time.Second, 20*ms)
			h.Gap(5*time.Second, 100*ms)
		},
	} {
		t.Run(name, func(t *testing.T) {
			k := withPad(t)
			h := rig.NewHarness(t, "rumblesink async=false sync=false", mono, "")
			h.PushAt(0, kit.Little(hum(160)))
			reports, _ := k.Reports()
			require.True(t, shaking(reports[0]))
			end(h)
			requireStoppedNow(t, k)
		})
	}
}

func TestTheLoudestChannelCounts(t *testing.T) {
	levelOf := func(gains ...int16) kit.Report {
		k := withPad(t)
		h := rig.NewHarness(t, "rumblesink async=false sync=false", strings.Replace(mono, "channels=1", fmt.Sprint("channels=", len(gains)), 1), "")
		var samples []int16
		for _, sample := range hum(160) {
			for _, gain := range gains {
				samples = append(samples, gain*sample)
			}
		}
		h.PushAt(0, kit.Little(samples))
		reports, _ := k.Reports()
		h.Flush(0)
		stopped(t, k)
		return reports[0]
	}
	want := levelOf(1)
	require.True(t, shaking(want))
	for _, gains := range [][]int16{{1, 0}, {0, 1}, {1, -1}} {
		require.Equal(t, want, levelOf(gains...), gains)
	}
}

func TestUpdatesKeepTheirPaceAtAnyRate(t *testing.T) {
	for _, rate := range []float64{0.25, 4} {
		withPad(t)
		h := rig.NewHarness(t, "rumblesink name=it processing-deadline=0", mono, "")
		h.Child("it").Set("sync", "true") // A harness turns that off.
		h.NewSegmentAtRate(0, time.Second, rate)
		flow := make(chan string)
		go func() { flow <- h.Try(rig.Buffer{Data: kit.Little(hum(int(8 * 160 * rate)))}) }()
		require.Equal(t, time.Second, h.Crank(), "the base class waits for the buffer")
		for n := range time.Duration(8) {
			require.InDelta(t, time.Second+n*20*ms, h.Crank(), float64(2*ms), "update %d at the rate %g", n, rate)
		}
		require.Equal(t, "ok", <-flow)
	}
}

func TestLateUpdatesAreDropped(t *testing.T) {
	k := withPad(t)
	p := rig.Launch(t, "audiotestsrc is-live=true num-buffers=3 ! identity sleep-time=300000 ! rumblesink")
	p.Go(rig.Playing).Wait().RequireWarnings("late; if that goes on")
	reports, _ := k.Reports()
	require.Empty(t, reports)
}

func TestAPadThatReturnsPlaysAgain(t *testing.T) {
	k := withPad(t)
	k.Plug(2, &kit.Device{Name: "pad"}) // another player's
	// The search for the pad takes real time. So clocksync sets the pace, and the sink has no time to be late for.
	p := rig.Launch(t, "%s ! clocksync ! tee name=t ! queue ! rumblesink device=/dev/input/event1 sync=false t. ! queue ! appsink name=out drop=true max-buffers=1", drone)
	p.Go(rig.Playing)
	shakesAgain(t, k)
	k.Plug(1, &kit.Device{Name: "another pad"})
	before, _ := k.Reports()
	require.Len(t, p.Pull("out", 20), 20)
	after, _ := k.Reports()
	require.Equal(t, before, after)
	k.Plug(7, &kit.Device{Name: "pad"})
	shakesAgain(t, k)
	p.RequireWarnings(`"pad" at /dev/input/event1 is gone`)
}

func TestRumbleErrorsNameTheNodeAndTheCure(t *testing.T) {
	k := kit.NewFakeKernel(t)
	k.Plug(0, &kit.Device{Inert: true})
	fails := func(device string, parts ...string) {
		rig.Launch(t, `%s ! rumblesink device="%s"`, drone, device).Go(rig.Playing).Wait().RequireError(parts...)
	}
	fails("", "no gamepad that can rumble")
	fails("/dev/input/event5", "there is no /dev/input/event5", "hmpg devices")
	fails("/dev/input/event0", "/dev/input/event0 is not a force-feedback device")
	k.Plug(1, &kit.Device{Guarded: true})
	fails("", "/dev/input/event1 may not be opened", "/etc/udev/rules.d")
	reports, open := k.Reports()
	require.Equal(t, []int{0, 0}, []int{len(reports), open})
}

func TestAPadWithoutRoomGivesOneWarning(t *testing.T) {
	kit.NewFakeKernel(t).Plug(0, &kit.Device{Full: true})
	rig.Launch(t, "audiotestsrc num-buffers=20 ! rumblesink").SkipWaits().Go(rig.Playing).Wait().RequireWarnings("no space left")
}

func TestNothingIsWrittenToAnOrdinaryFile(t *testing.T) {
	path := kit.Write(t, []byte("precious"))
	rig.Launch(t, "%s ! rumblesink device=%s", drone, path).Go(rig.Playing).Wait().RequireError(path, "not a force-feedback device")
	require.Equal(t, "precious", string(kit.Read(t, path)))
}
