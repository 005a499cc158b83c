package tests

import (
	"bytes"
	"fmt"
	"os"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	kit "github.com/gst-haptics/gst-hmpg/tests/testkit"
)

func host(t *testing.T, pipeline string, repeats int, env ...string) kit.HostRun {
	run, err := kit.RunHost(pipeline, repeats, env...)
	require.NoError(t, err)
	return run
}

func TestHostileInputStaysUnder100MB(t *testing.T) {
	const size = 150 << 20
	for _, declared := range []int64{16<<20 - 9, 1<<32 - 1} {
		header := kit.Bits(6, 1, 2, 0, 4, 0, 24, 1, 32, declared, 4, 0)
		packets := kit.Framed(kit.RTP(1, 0, 0, kit.Single(kit.Init(0, 1000))))
		filling := bytes.Repeat([]byte{0xee}, 60_000)
		for i := uint16(1); len(packets) < size; i++ {
			payload := kit.Join(kit.Hex("70 02"), filling)
			if i%400 == 1 {
				payload = kit.Join(kit.Hex("70 82"), header)
			}
			packets = append(packets, kit.Framed(kit.RTP(1, i, 0, payload))...)
		}
		file := kit.Write(t, kit.Init(0, 1000), header, bytes.Repeat(kit.Data(100_000, 0xee), size/100_000))
		for _, pipeline := range []string{
			"filesrc location=" + kit.Write(t, packets) + " ! application/x-rtp-stream,encoding-name=HMPG,clock-rate=8000 ! rtpstreamdepay ! rtphmpgdepay",
			"filesrc location=" + file + " ! hmpgparse",
		} {
			run := host(t, pipeline+" ! fakesink", 1)
			t.Log(run.PeakKB, "kB")
			require.Equal(t, 1, run.Rendered)
			require.Less(t, run.PeakKB, 100_000, pipeline)
		}
	}
}

// everything uses each element, with aggregation, alarms and a header extension.
func everything(t *testing.T) string {
	return fmt.Sprintf(`filesrc location=%s ! hmpgparse ! rtphmpgpay mtu=400 config-interval=1 aggregate-mode=mtap`+
		` ! application/x-rtp,lvl=2,extmap-1="urn:ietf:params:rtp-hdrext:octree-region" ! rtphmpgdepay ! fakesink`+
		` hmpgtestsrc is-live=true num-buffers=3 unit-duration=1000000 ! rtphmpgpay aggregate-mode=mtap ! rtphmpgdepay ! fakesink`+
		` audiotestsrc is-live=true num-buffers=2 samplesperbuffer=16 ! hmpgenc unit-duration=2000000 ! rtphmpgpay redundancy=1`+
		` redundancy-interval=0 ! rtphmpgdepay ! tee name=t ! fakesink async=false`+
		// A live decoder makes as many buffers as the clock has periods, so its sink is not one that is counted.
		` t. ! hmpgdec ! identity drop-probability=1 ! fakesink async=false`,
		kit.Load(t, "multi-perception-avatars-devices").Path)
}

func requireNoLeaks(t *testing.T, pipelines int) kit.HostRun {
	tracing := []string{"GST_TRACERS=leaks", "GST_DEBUG=GST_TRACER:7"}
	run := host(t, everything(t), pipelines, tracing...)
	require.Equal(t, pipelines*(9+3+4), run.Rendered)
	require.Contains(t, run.Log, "object-alive.class", "the tracer did not run")
	require.NotRegexp(t, `object-alive, type-name=\(string\)\w`, run.Log)
	return run
}

func TestPipelinesLeaveNothingBehind(t *testing.T) {
	t.Parallel()
	requireNoLeaks(t, 50)
}

// requireFlat compares the peaks of the second and last quarters, after warming up.
func requireFlat(t *testing.T, residentKB []int) {
	n := len(residentKB)
	require.GreaterOrEqual(t, n, 4)
	early, late := slices.Max(residentKB[n/4:n/2]), slices.Max(residentKB[n*3/4:])
	t.Logf("resident memory: %d kB early, %d kB late", early, late)
	require.Less(t, late-early, 2000)
}

func soak(t *testing.T) {
	if os.Getenv("HMPG_SOAK") == "" {
		t.Skip("make soak runs this")
	}
}

func TestSoakPipelines(t *testing.T) {
	soak(t)
	requireFlat(t, requireNoLeaks(t, 10_000).ResidentKB)
}

func TestSoakUnits(t *testing.T) {
	soak(t)
	run := host(t, "hmpgtestsrc pattern=sweep num-buffers=10000000 ! hmpgparse ! rtphmpgpay config-interval=1 mtu=40 ! rtphmpgdepay ! fakesink", 1)
	require.Greater(t, run.Rendered, 10_000_000)
	requireFlat(t, run.ResidentKB)
}

// collections returns the second at which each garbage collection of a run began.
func collections(run kit.HostRun) (seconds []float64) {
	for _, found := range regexp.MustCompile(`(?m)^gc \d+ @([\d.]+)s`).FindAllStringSubmatch(run.Log, -1) {
		at, _ := strconv.ParseFloat(found[1], 64)
		seconds = append(seconds, at)
	}
	return seconds
}

func TestThePluginCollectsAsItsHeapGrowsUnlessGOGCSaysOtherwise(t *testing.T) {
	t.Parallel()
	run := host(t, everything(t), 300, "GODEBUG=gctrace=1")
	require.NotEmpty(t, collections(run))
	require.Less(t, len(collections(run)), len(collections(host(t, everything(t), 300, "GODEBUG=gctrace=1", "GOGC=100"))))
	require.Less(t, run.PeakKB, 60_000)
	require.Empty(t, collections(host(t, everything(t), 300, "GODEBUG=gctrace=1", "GOGC=off")))
}

func TestSoakStreams(t *testing.T) {
	soak(t)
	const streams, seconds = 200, 300
	// The units are long and cheap, since buffers that queue on an overloaded machine would look like a leak.
	const units = seconds * 1000 / 32
	one := fmt.Sprintf("audiotestsrc is-live=true freq=90 samplesperbuffer=256 num-buffers=%d ! hmpgenc unit-duration=32000000 complexity=0"+
		" ! rtphmpgpay ! rtphmpgdepay ! hmpgdec ! fakesink async=false ", units)
	run := host(t, strings.Repeat(one, streams), 1, "GODEBUG=gctrace=1")
	t.Logf("%v of CPU time, and collections at %v s", run.CPU, collections(run))
	require.GreaterOrEqual(t, run.Rendered, streams*units*99/100)
	for _, second := range collections(run) {
		// Starting and ending streams leave garbage.
		require.True(t, second < 10 || second >= seconds, "running streams were stopped at %v s", second)
	}
	const window = 15
	settled := run.ResidentKB[window:]
	var growth []int
	for at := window; at < len(settled); at += window {
		growth = append(growth, settled[at]-settled[at-window])
	}
	t.Logf("resident memory: %d kB, then every %d s: %+d", settled[0], window, growth)
	slices.Sort(growth)
	require.Less(t, growth[len(growth)/4], 100, "kB in a calm window")
	require.Less(t, slices.Max(settled)-settled[0], 2000, "kB in all")
}
