package elements_test

import (
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"github.com/gst-haptics/gst-hmpg/tests/rig"
	kit "github.com/gst-haptics/gst-hmpg/tests/testkit"
)

// toPad starts the README's application sender and gamepad receiver, and returns the source and the pad's reports.
func toPad(b *testing.B, properties string) (source rig.Object, reports <-chan kit.Report) {
	k, port, each := kit.NewFakeKernel(b), kit.FreePort(b), make(chan kit.Report, 1<<16)
	k.Plug(0, &kit.Device{})
	k.OnReport = func(r kit.Report) { each <- r }
	rig.Launch(b, "udpsrc address=127.0.0.1 port=%d ! rtphmpgdepay ! hmpgdec ! rumblesink", port).Go(rig.Playing)
	sender := rig.Launch(b, "hmpgeffectsrc name=it %s ! rtphmpgpay dtx=true config-interval=1 "+
		"! udpsink host=127.0.0.1 port=%d sync=false", properties, port).Go(rig.Playing)
	time.Sleep(time.Second)
	return sender.Child("it"), each
}

// timeCalls reports how long after each call the pad is told what that call has asked for.
func timeCalls(b *testing.B, reports <-chan kit.Report, call func() (done func(kit.Report) bool)) {
	var delays []time.Duration
	for range 300 {
		time.Sleep(70*ms + rand.N(20*ms))
		for len(reports) > 0 {
			<-reports
		}
		called := time.Now()
		for done := call(); !done(<-reports); {
		}
		delays = append(delays, time.Since(called))
	}
	slices.Sort(delays)
	b.ReportMetric(0, "ns/op")
	b.ReportMetric(delays[len(delays)/2].Seconds()*1000, "ms-median")
	b.ReportMetric(delays[len(delays)*99/100].Seconds()*1000, "ms-99%")
}

func BenchmarkFromATapToTheMotor(b *testing.B) {
	source, reports := toPad(b, "")
	timeCalls(b, reports, func() func(kit.Report) bool {
		source.Act("tap", 0, 1, 150, rig.None)
		return shaking
	})
}

func BenchmarkFromAChangeOfRumbleToTheMotors(b *testing.B) {
	source, reports := toPad(b, "description=rumble")
	var strong int
	timeCalls(b, reports, func() func(kit.Report) bool {
		strong = 5 + (strong+10+rand.N(60))%90
		source.Act("rumble", float64(strong)/100, 1-float64(strong)/100, time.Second, rig.None)
		return func(r kit.Report) bool {
			return max(r.Strong-strong, strong-r.Strong, r.Weak+strong-100, 100-strong-r.Weak) <= 2
		}
	})
}

func BenchmarkARumbleThatChangesWithEachFrame(b *testing.B) {
	const seconds, ipAndUDP = 10, 28
	p := rig.Launch(b, "hmpgeffectsrc name=it description=rumble unit-duration=16000000 "+
		"! rtphmpgpay dtx=true config-interval=1 ! %s", out).Go(rig.Playing)
	frames := time.NewTicker(time.Second / 60)
	defer frames.Stop()
	for range 60 * seconds {
		p.Child("it").Act("rumble", 0.1+0.9*rand.Float64(), 0.1+0.9*rand.Float64(), 100*ms, rig.None)
		<-frames.C
	}
	packets := p.SendEOS().Pull("out", -1)
	b.ReportMetric(0, "ns/op")
	b.ReportMetric(float64(len(packets))/seconds, "packets/s")
	b.ReportMetric(8*float64(len(rig.Bytes(packets))+ipAndUDP*len(packets))/seconds/1000, "kbit/s")
}
