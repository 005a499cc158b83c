package codec_test

import (
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/gst-haptics/gst-hmpg/codec"
	kit "github.com/gst-haptics/gst-hmpg/tests/testkit"
)

func allSignals(b *testing.B) (all kit.Signal) {
	for _, f := range kit.Glob(b, "signals/*.wav") {
		all = kit.Signal{Rate: 8000, Channels: 1, Samples: append(all.Samples, kit.ReadWAV(f.Bytes).Samples...)}
	}
	return all
}

func BenchmarkEncoder(b *testing.B) {
	for _, unit := range []time.Duration{16 * ms, 128 * ms} {
		b.Run(unit.String(), func(b *testing.B) {
			samples, r := floats(allSignals(b).Samples), newRecorder(b, allSignals(b), unit, 0)
			for b.Loop() {
				r.stream = r.stream[:0]
				require.NoError(b, r.Write(samples))
			}
			b.ReportMetric(float64(b.Elapsed())/float64(b.N*len(samples)), "ns/sample")
		})
	}
}

func BenchmarkDecoder(b *testing.B) {
	s := allSignals(b)
	units, d := kit.Split(newRecorder(b, s, 16*ms, 0).record(b, s.Samples)), codec.NewDecoder(func(*codec.Block) error { return nil })
	require.NoError(b, d.Push(units[0]))
	for b.Loop() {
		for _, u := range units[1 : len(units)-2] {
			_ = d.Push(u)
		}
	}
	b.ReportMetric(float64(b.Elapsed())/float64(b.N*len(s.Samples)), "ns/sample")
}
