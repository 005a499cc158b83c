package elements_test

import (
	"math/rand/v2"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/gst-haptics/gst-hmpg/internal/gst/bridge"
	"github.com/gst-haptics/gst-hmpg/tests/rig"
	kit "github.com/gst-haptics/gst-hmpg/tests/testkit"
)

func TestEverythingResetsOnReady(t *testing.T) {
	p := rig.Launch(t, "filesrc name=file ! hmpgparse ! rtphmpgpay name=pay aggregate-mode=mtap ! rtphmpgdepay name=depay ! %s", out)
	for _, name := range []string{"ahap-transient-continuous", "mixed-16k-zero-duration-silent", "multi-perception-avatars-devices"} {
		f := kit.Load(t, name)
		p.Go(rig.Ready).Child("file").Set("location", f.Path)
		got := p.Run()
		p.RequireWarnings()
		require.Equal(t, received(f.Bytes), got)
		require.Equal(t, 1, p.Child("depay").Counters()["units-initialization"])
		p.Wait().RequireWarnings() // READY leaves the bus as it is, and this EOS would end the next run.
	}
}

func TestAFourBufferPoolNeverStarves(t *testing.T) {
	file := kit.Join(start, kit.Unit(1, 0, 0, 100, kit.Data(20000, 1)), slices.Repeat(a, 50))
	parser := rig.NewHarness(t, "hmpgparse", "haptics/hmpg", "")
	parser.PushFromPool(slices.Collect(slices.Chunk(file, 100))...)
	require.Equal(t, file, rig.Bytes(parser.Pull()))

	pay := payloader(t, "aggregate-mode=mtap")
	pay.PushFromPool(slices.Repeat([][]byte{a}, 50)...)
	require.Len(t, pay.EOS(), 1)

	pay, depay := payloader(t, ""), depayloader(t, "")
	pay.Push(file)
	var sent [][]byte
	for _, buffer := range pay.Pull() {
		sent = append(sent, buffer.Data)
	}
	depay.PushFromPool(sent...)
	require.Equal(t, file, rig.Bytes(depay.Pull()))
}

func TestControlWhileDataFlows(t *testing.T) {
	path := kit.Write(t, start, slices.Repeat(kit.Join(a, b, quiet, quiet, quiet, kit.Unit(1, 0, 2, 5, kit.Data(300, 1))), 3000))
	for _, source := range []string{
		"filesrc location=" + path + " ! hmpgparse name=parse",
		"filesrc location=" + path + " ! queue ! hmpgparse name=parse",
		"hmpgtestsrc is-live=true unit-duration=1000000 ! hmpgparse name=parse",
	} {
		p := rig.Launch(t, "%s ! rtphmpgpay name=pay max-ptime=3000000 ! rtphmpgdepay name=depay ! fakesink", source)
		settings := []struct {
			on     rig.Object
			name   string
			values []string
		}{
			{p.Child("parse"), "check-crc", []string{"true", "false"}},
			{p.Child("pay"), "aggregate-mode", []string{"none", "stap", "mtap"}},
			{p.Child("pay"), "dtx", []string{"true", "false"}},
			{p.Child("pay"), "config-interval", []string{"-1", "0", "1"}},
			{p.Child("pay"), "max-layer", []string{"0", "15"}},
			{p.Child("pay"), "mtu", []string{"40", "1400"}},
			{p.Child("depay"), "fill-gaps", []string{"true", "false"}},
		}
		stop := make(chan struct{})
		var setter sync.WaitGroup
		setter.Add(1)
		go func() {
			defer setter.Done()
			for i := 0; ; i++ {
				select {
				case <-stop:
					return
				case <-time.After(200 * time.Microsecond):
					s := settings[i%len(settings)]
					s.on.Set(s.name, s.values[i/len(settings)%len(s.values)])
					settings[1].on.Counters()
					settings[1].on.Allows("sink", parsed)
					settings[6].on.Counters()
				}
			}
		}()
		random := rand.New(rand.NewPCG(6, 6))
		for range 15 {
			p.Go(rig.Playing).Settle()
			for range 4 {
				time.Sleep(time.Duration(random.IntN(5000)) * time.Microsecond)
				p.CustomUpstream(keyUnit)
				sought := p.Seek(1, rig.Flush, time.Duration(random.IntN(1000))*time.Second, -1)
				require.Equal(t, strings.HasPrefix(source, "filesrc"), sought, source)
			}
			p.RequireWarnings()
			p.Go(rig.Null)
		}
		close(stop)
		setter.Wait()
	}
}

func TestAFlushCancelsAPendingAlarm(t *testing.T) {
	h := payloader(t, "aggregate-mode=mtap")
	h.SetLive()
	h.Push(start, kit.Temporal(0, 5, 1))
	require.Equal(t, 1, h.Alarms())
	h.Flush(0)
	require.Zero(t, h.Alarms())

	// The alarm has rung, and its thread races the flush.
	for tag := range byte(200) {
		h.Push(kit.Temporal(0, 5, tag))
		h.Crank()
		h.Flush(0)
		h.Pull()
		h.Push(kit.Temporal(0, 5, tag))
		time.Sleep(200 * time.Microsecond)
		require.Empty(t, h.Pull(), "an old alarm sent a new aggregate")
		h.Flush(0)
	}
	h.RequireWarnings()
}

type panicky struct{}

func (*panicky) Process() { panic("in Process") }

func (*panicky) Event(ev bridge.Event) bool {
	if ev.Kind() == bridge.Gap {
		ev.Drop()
		panic("in Event")
	}
	return ev.Forward()
}

var registerPanicky = sync.OnceValue(func() error {
	return (&bridge.Class[panicky]{
		Base: bridge.DepayloaderBase, Name: "panicky", TypeName: "Panicky", LongName: "x", Klass: "x", Description: "x",
		SinkCaps: "application/x-rtp", SourceCaps: "ANY", Make: func(*bridge.Element) *panicky { return &panicky{} },
		Properties: []bridge.Property[panicky]{
			bridge.String(bridge.Label{Name: "fuse"}, func(*panicky) string { return "" }, func(*panicky, string) { panic("in a setter") }),
		},
	}).Register(nil)
})

func TestAPanicBecomesAnElementError(t *testing.T) {
	require.NoError(t, registerPanicky())
	for want, provoke := range map[string]func(*rig.Harness){
		"in Process":  func(h *rig.Harness) { require.Equal(t, "error", h.Try(rig.Buffer{Data: stream(a)[0]})) },
		"in Event":    func(h *rig.Harness) { h.Gap(0, ms) },
		"in a setter": func(h *rig.Harness) { h.Child("it").Set("fuse", "lit") },
	} {
		h := rig.NewHarness(t, "panicky name=it", rtpCaps, "")
		provoke(h)
		h.RequireError("internal error: " + want)
	}
}
