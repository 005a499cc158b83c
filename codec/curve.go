package codec

import (
	"github.com/gst-haptics/gst-hmpg/internal/spline"
	"github.com/gst-haptics/gst-hmpg/mihs"
)

// reachBack returns from how many points before a curve's last a new point
// changes it, if that last one is so many after a jump.
func reachBack(curve mihs.CurveType, index int) int {
	switch curve {
	case mihs.CurveAkima, mihs.CurveBSpline:
		return min(index, 2)
	case mihs.CurveBezier:
		return index % 2
	}
	return 0
}

func (s *scene) playCurve(v *voice, curve mihs.CurveType, out []float32) {
	t := &v.amplitudes
	for n, end := s.span(v, len(out)); n < end; {
		t.seek(&s.grid, n)
		if t.now+1 == len(t.points) {
			return
		}
		segment := spline.SegmentAt(t.points, t.now)
		until := max(min(end, s.sampleAt(t.points[t.now+1].At)), n+1)
		segment.Add(out[n-s.position:until-s.position], curve,
			float64(s.since(n, t.points[t.now].At))/float64(s.rate), float64(s.timescale)/float64(s.rate))
		n = until
	}
}
