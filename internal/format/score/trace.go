package score

import (
	"math"

	"github.com/gst-haptics/gst-hmpg/internal/spline"
	"github.com/gst-haptics/gst-hmpg/mihs"
)

// Quantize returns the amplitude that a keyframe can hold which is nearest to one.
func Quantize(amplitude float64) float64 { return math.Round((amplitude+1)*127.5)/127.5 - 1 }

// trace redraws a curve with a key at each step of its amplitude. Such a curve can be cut
// anywhere, since any shape between keys that are so alike stays near the same values.
func trace(keys []Key, curve mihs.CurveType) (traced []Key) {
	points := make([]spline.Point, len(keys))
	for i, k := range keys {
		if points[i] = (spline.Point{At: k.Offset, Value: Quantize(k.Amplitude)}); i > 0 && k.Offset > keys[i-1].Offset {
			points[i].Tally = points[i-1].Tally + 1
		}
	}
	add := func(offset int64, amplitude float64) {
		traced = append(traced, Key{offset, mihs.Keyframe{Amplitude: amplitude, NoFrequency: true}})
	}
	for i, p := range points {
		if p.Tally == 0 || i+1 == len(points) || points[i+1].Tally == 0 {
			add(p.At, p.Value) // A curve passes through its ends, and through each side of a jump.
		}
		if i+1 == len(points) || points[i+1].Tally == 0 {
			continue
		}
		segment := spline.SegmentAt(points, i)
		for at := p.At; at < points[i+1].At; at++ {
			var value [1]float32
			segment.Add(value[:], curve, float64(at-p.At), 1)
			amplitude, last := Quantize(min(max(float64(value[0]), -1), 1)), traced[len(traced)-1]
			if at > last.Offset && (amplitude != last.Amplitude || at-last.Offset == maxOffset) {
				add(at, amplitude)
			}
		}
	}
	return traced
}
