// Package spline is the shape of a curve between two of its keyframes.
package spline

import (
	"math"

	"github.com/gst-haptics/gst-hmpg/mihs"
)

// Point is a keyframe of a curve.
type Point struct {
	At    int64 // This is a tick.
	Value float64
	// Tally is how many points lie between the last jump and this one.
	Tally float64
}

// knot is a point in ticks from the start of a segment.
type knot struct{ t, a float64 }

func (k knot) halfwayTo(other knot) knot { return knot{(k.t + other.t) / 2, (k.a + other.a) / 2} }

// Segment is the stretch from knots[2] to knots[3], with the neighbours that no jump cuts off.
type Segment struct {
	knots         [6]knot
	before, after int // The segment has so many neighbouring points.
	odd           bool
}

// SegmentAt returns the segment from a point to the next.
func SegmentAt(points []Point, i int) (s Segment) {
	s.before, s.odd = min(int(points[i].Tally), 2, i), int(points[i].Tally)%2 == 1
	for next := i + 2; s.after < 2 && next < len(points) && points[next].Tally > 0; next++ {
		s.after++
	}
	for j := -s.before; j <= 1+s.after; j++ {
		s.knots[2+j] = knot{float64(points[i+j].At - points[i].At), points[i+j].Value}
	}
	return s
}

// Add adds the curve from tick t on, in steps of dt.
func (s *Segment) Add(out []float32, curve mihs.CurveType, t, dt float64) {
	k := &s.knots
	slope, alone := (k[3].a-k[2].a)/k[3].t, s.before+s.after == 0
	switch {
	case curve < mihs.CurveLinear || curve > mihs.CurveBSpline:
		s.addHermite(out, 0, 0, t, dt)
	case curve == mihs.CurveLinear || alone || curve == mihs.CurveBezier && !s.odd && s.after == 0:
		s.addHermite(out, slope, slope, t, dt)
	case curve == mihs.CurveAkima:
		m := s.slopes()
		s.addHermite(out, akimaSlope(m[0], m[1], m[2], m[3]), akimaSlope(m[1], m[2], m[3], m[4]), t, dt)
	case curve == mihs.CurveBezier && s.odd:
		addArc(out, k[1], k[2], k[3], t, dt)
	case curve == mihs.CurveBezier:
		addArc(out, k[2], k[3], k[4], t, dt)
	default:
		s.addBSpline(out, t, dt)
	}
}

// addHermite adds the cubic that has the given slopes at the segment's ends.
func (s *Segment) addHermite(out []float32, first, last, t, dt float64) {
	from, length := s.knots[2].a, s.knots[3].t
	mean := (s.knots[3].a - from) / length
	square, cube := (3*mean-2*first-last)/length, (first+last-2*mean)/(length*length)
	for n := range out {
		x := t + float64(n)*dt
		out[n] += float32(from + x*(first+x*(square+x*cube)))
	}
}

// slopes returns those of the segment and two on each side, extended where there are none.
func (s *Segment) slopes() (m [5]float64) {
	for j := 2 - s.before; j <= 2+s.after; j++ {
		m[j] = (s.knots[j+1].a - s.knots[j].a) / (s.knots[j+1].t - s.knots[j].t)
	}
	for j := 1 - s.before; j >= 0; j-- {
		m[j] = 2*m[j+1] - m[j+2]
	}
	for j := 3 + s.after; j < len(m); j++ {
		m[j] = 2*m[j-1] - m[j-2]
	}
	return m
}

// akimaSlope leans towards the side on which the slopes agree.
func akimaSlope(a, b, c, d float64) float64 {
	v, w := math.Abs(d-c), math.Abs(b-a)
	if v+w <= 1e-12 {
		return b
	}
	return (v*b + w*c) / (v + w)
}

// addBSpline adds the arcs around the segment's two ends, which meet halfway.
func (s *Segment) addBSpline(out []float32, t, dt float64) {
	k := &s.knots
	start, meeting, end := k[1], k[2].halfwayTo(k[3]), k[4]
	if s.before == 2 {
		start = k[1].halfwayTo(k[2])
	}
	if s.after == 2 {
		end = k[3].halfwayTo(k[4])
	}
	if s.before == 0 {
		meeting = k[2]
	} else if s.after == 0 {
		meeting = k[3]
	}
	first := int(min(max(math.Ceil((meeting.t-t)/dt), 0), float64(len(out))))
	if s.after == 0 {
		first = len(out)
	}
	addArc(out[:first], start, k[2], meeting, t, dt)
	addArc(out[first:], meeting, k[3], end, t+float64(first)*dt, dt)
}

// addArc adds the quadratic Bézier curve from p by c to q.
func addArc(out []float32, p, c, q knot, t, dt float64) {
	lead, bend := c.t-p.t, p.t-2*c.t+q.t
	for n := range out {
		// s solves the curve's time for x, in the form that stays exact as bend nears 0.
		x := t + float64(n)*dt - p.t
		s := x / (lead + math.Sqrt(max(lead*lead+bend*x, 0)))
		out[n] += float32((1-s)*(1-s)*p.a + 2*s*(1-s)*c.a + s*s*q.a)
	}
}
