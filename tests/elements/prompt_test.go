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

func TestTheShortestReceiverStartsTheMotorWithinSixMillisecondsOfACall(t *testing.T) {
	const step = ms / 4
	k, port := withPad(t), kit.FreePort(t)
	p := rig.Launch(t, "udpsrc address=127.0.0.1 port=%d ! rtphmpgdepay name=depay ! hmpgdec ! rumblesink "+
		"hmpgeffectsrc name=it ! rtphmpgpay name=pay ! udpsink host=127.0.0.1 port=%d sync=false async=false", port, port)
	clock := p.UseTestClock()
	p.Go(rig.Playing)
	count := func(element, counter string) int { return p.Child(element).Counters()[counter] }
	pass := func() {
		clock.Step(step, 2) // The source waits, and so does the decoder or its sink.
		require.Eventually(t, func() bool { return count("depay", "packets-single") == count("pay", "packets-single") },
			time.Minute, ms/10)
	}
	for range 50 * ms / step {
		pass()
	}
	p.Settle().Child("it").Act("tap", 0, 1, 150, rig.None)
	require.Eventually(t, func() bool { return count("depay", "units-temporal") > 0 }, time.Minute, ms)
	var waited time.Duration
	for reports, _ := k.Reports(); !slices.ContainsFunc(reports, shaking); reports, _ = k.Reports() {
		pass()
		waited += step
		require.LessOrEqual(t, waited, 6*ms)
	}
	t.Log(waited)
	p.RequireWarnings()
}

func TestOnlyTheStreamsOfOtherEncodersGetALookahead(t *testing.T) {
	latencyOf := func(initialization []byte) time.Duration {
		h := rig.NewHarness(t, "hmpgdec name=it", parsed, "")
		h.SetLive()
		h.PushAt(0, initialization)
		h.Pull()
		return h.Latency()
	}
	theirs := kit.Load(t, "curve-dependent-20ms").Bytes
	require.Equal(t, 33*ms, latencyOf(kit.Split(theirs)[0]))
	for _, source := range []string{
		"hmpgeffectsrc", "hmpgtestsrc pattern=sweep", fmt.Sprintf("filesrc location=%s ! hmpgimport", knock),
		fmt.Sprintf("filesrc location=%s ! hmpgimport", kit.Write(t, theirs)),
	} {
		first := rig.Launch(t, "%s ! %s max-buffers=1", source, out).Go(rig.Playing).Pull("out", 1)[0]
		require.Equal(t, ms, latencyOf(first.Data), source)
	}
	rig.Launch(t, "hmpgtestsrc pattern=sweep num-buffers=300 ! hmpgdec lookahead=0 ! fakesink").
		Go(rig.Playing).Wait().RequireWarnings()
}

func TestAGamesStrengthsReachThePadThroughOtherElements(t *testing.T) {
	for between, want := range map[string]kit.Report{
		"rumblesink": {Strong: 100, Weak: 10},
		"audioconvert ! volume volume=0.5 ! rumblesink": {Strong: 50, Weak: 5},
		"rumblesink min-strength=0.3":                   {Strong: 100, Weak: 30},
	} {
		t.Run(between, func(t *testing.T) {
			k := withPad(t)
			p := rig.Launch(t, "hmpgeffectsrc name=it description=rumble ! rtphmpgpay ! rtphmpgdepay ! hmpgdec ! %s", between)
			p.Go(rig.Playing).Child("it").Act("rumble", 1, 0.1, time.Minute, rig.None)
			await(t, k, func(r []kit.Report) bool {
				near := func(r kit.Report) bool {
					return max(r.Strong-want.Strong, want.Strong-r.Strong, r.Weak-want.Weak, want.Weak-r.Weak) <= 2
				}
				return slices.ContainsFunc(r, near)
			})
			p.Child("it").Act("rumble", 0, 0, time.Duration(0), rig.None)
			stopped(t, k)
		})
	}
}

func TestACallThatCannotPlayNamesTheCause(t *testing.T) {
	p := rig.Launch(t, "hmpgeffectsrc name=it num-buffers=3 ! fakesink").Go(rig.Paused)
	p.Child("it").Act("rumble", 1, 0, time.Second, rig.None)
	p.Go(rig.Playing).Wait().Child("it").Act("tap", 0, 1, 150, rig.None)
	p.RequireWarnings("set description=rumble", "tap was ignored: the stream has ended")

	rig.Launch(t, "hmpgeffectsrc description=vets ! fakesink").Go(rig.Playing).Wait().RequireError("gamepad, rumble, seat, vest")
}

// It would take seconds to convert, and no message of its end may come.
func TestAnImportIsAbandonedWhenThePipelineStops(t *testing.T) {
	var events []string
	for n := range 476 {
		events = append(events, fmt.Sprintf(`{"Event": {"Time": %d, "EventType": "HapticContinuous", "EventDuration": 30}}`,
			n*30%3570))
	}
	design := kit.Write(t, []byte(`{"Version": 1, "Pattern": [`+strings.Join(events, ",")+"]}"))
	p := rig.Launch(t, "filesrc location=%s ! hmpgimport ! fakesink", design).Go(rig.Paused)
	time.Sleep(100 * ms)
	p.Go(rig.Ready).RequireWarnings() // The finished design would warn that it is clipped.
}
