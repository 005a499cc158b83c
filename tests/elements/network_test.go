package elements_test

import (
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/gst-haptics/gst-hmpg/tests/rig"
	kit "github.com/gst-haptics/gst-hmpg/tests/testkit"
)

func TestEveryModeAndMTURoundTrips(t *testing.T) {
	kit.EachStream(t, func(t *testing.T, f kit.File) {
		for _, mode := range []string{"none", "stap", "mtap"} {
			for _, mtu := range []int{28, 100, 1400, 65000} {
				p := rig.Launch(t, "filesrc location=%s ! hmpgparse ! rtphmpgpay aggregate-mode=%s mtu=%d ! rtphmpgdepay ! %s", f.Path, mode, mtu, out)
				require.Equal(t, received(f.Bytes), p.Run(), "%s at %d", mode, mtu)
				p.RequireWarnings()
			}
		}
	})
}

func TestARelayKeepsMarkersAndTimes(t *testing.T) {
	kit.EachStream(t, func(t *testing.T, f kit.File) {
		const pay = "rtphmpgpay timestamp-offset=7 mtu=200"
		direct := rig.Launch(t, "filesrc location=%s ! hmpgparse ! %s ! %s", f.Path, pay, out).Run()
		relayed := rig.Launch(t, "filesrc location=%s ! hmpgparse ! rtphmpgpay aggregate-mode=mtap ! rtphmpgdepay ! %s ! %s", f.Path, pay, out).Run()
		require.Equal(t, packets(t, direct), packets(t, relayed))
	})
}

func TestAnHourWithDTXDoesNotDrift(t *testing.T) {
	hour := kit.Hour(48000)
	p := rig.Launch(t, "filesrc location=%s ! hmpgparse ! rtphmpgpay dtx=true ! application/x-rtp,clock-rate=44100 ! rtphmpgdepay ! %s",
		kit.Write(t, hour), out)
	got := p.Run()
	require.Less(t, len(got), len(kit.Split(hour))/5)
	require.Len(t, kit.RequireOnTime(t, hour, rig.Bytes(got), 44100), len(kit.Effects(hour)))
	want := timed(hour)
	require.Equal(t, want[len(want)-1].PTS, got[len(got)-1].PTS)
}

// netsim takes no seed, so the test checks against the packets that came through.
func TestEffectsKeepTheirTimeThroughNetsim(t *testing.T) {
	t.Parallel()
	kit.EachStreamAtOnce(t, func(t *testing.T, f kit.File) {
		p := rig.Launch(t, "filesrc location=%s ! hmpgparse ! rtphmpgpay mtu=200 config-interval=1 dtx=true seqnum-offset=65530"+
			" aggregate-mode=%s max-ptime=300000000 ! clocksync ! netsim drop-probability=0.1 duplicate-probability=0.1"+
			" delay-probability=0.2 min-delay=10 max-delay=150 ! rtpjitterbuffer latency=400 do-lost=true ! tee name=t"+
			" ! rtphmpgdepay ! %s async=false t. ! appsink name=arrived wait-on-eos=false sync=false async=false",
			f.Path, []string{"none", "stap", "mtap"}[len(f.Bytes)%3], out)
		arrived := rig.Bytes(p.Run())
		var payloads [][]byte
		for _, buffer := range p.Pull("arrived", -1) {
			packet := decode(t, buffer)
			payloads = append(payloads, make([][]byte, int(packet.SequenceNumber-65530)-len(payloads))...)
			payloads = append(payloads, packet.Payload)
		}
		kit.RequireOnTime(t, f.Bytes, arrived, 8000)
		kit.RequireNoneMissing(t, payloads, arrived)
		_, errors := p.Messages()
		require.Empty(t, errors)
	})
}

func TestTestSource(t *testing.T) {
	play := func(properties string) []rig.Buffer {
		p := rig.Launch(t, "hmpgtestsrc %s ! %s", properties, out)
		got := p.Run()
		require.Equal(t, timed(rig.Bytes(got)), got)
		reparsed := parse(t, kit.Write(t, rig.Bytes(got)), "", "")
		require.Equal(t, got, reparsed.Run())
		reparsed.RequireWarnings()
		return got
	}
	var taps []float64
	for _, effect := range kit.Effects(rig.Bytes(play("num-buffers=101"))) {
		taps = append(taps, effect.Seconds)
	}
	require.Equal(t, []float64{0, 0.3, 1, 1.3}, taps)

	for i, buffer := range play("pattern=sweep num-buffers=10 unit-duration=500000000")[1:] {
		require.Equal(t, []any{kit.TypeTemporal, 500 * ms, i%4 != 0}, []any{kit.Type(buffer.Data), buffer.Duration, buffer.Flags&rig.Delta != 0})
	}
	require.Equal(t, slices.Repeat(kit.Silent(0, 20), 3), rig.Bytes(play("pattern=silence num-buffers=4")[1:]))
}

func TestTestSourceAnswersForceKeyUnit(t *testing.T) {
	p := rig.Launch(t, "hmpgtestsrc pattern=sweep is-live=true ! appsink name=out max-buffers=1").Go(rig.Playing)
	got := p.Pull("out", 3)
	p.CustomUpstream(keyUnit)
	got = append(got, p.Pull("out", 6)...)
	again := 3 + slices.IndexFunc(got[3:], func(b rig.Buffer) bool { return b.Flags&rig.Header != 0 })
	require.Greater(t, again, 2)
	require.Zero(t, got[again+1].Flags&rig.Delta)
	require.Equal(t, kit.Bits(32, int64((got[again].PTS-got[0].PTS)/time.Millisecond)), got[again].Data[12:16])
}
