package design

import (
	"cmp"
	"slices"
	"sort"

	"github.com/gst-haptics/gst-hmpg/internal/format/lenient"
)

const intensityControl, sharpnessControl = "HapticIntensityControl", "HapticSharpnessControl"

// control is a value that acts on a whole AHAP pattern.
type control struct {
	least, initial float64
	curves         []curve
}

type curve struct {
	time   float64
	points polyline
}

type controls map[string]*control

func newControls() controls {
	return controls{
		intensityControl: {initial: 1}, sharpnessControl: {least: -1},
		"HapticAttackTimeControl": {least: -1}, "HapticDecayTimeControl": {least: -1}, "HapticReleaseTimeControl": {least: -1},
	}
}

// add takes a ParameterCurve, or a Parameter as a curve of one point.
func (all controls) add(v *lenient.Value, isCurve bool, ranges ranges) {
	id := v.Get("ParameterID").Text("")
	c := all[id]
	if c == nil {
		if v.Exists() {
			v.Skip("the control %.40q", id)
		}
		return
	}
	value := func(of *lenient.Value) float64 { return ranges.clamp(of.Get("ParameterValue"), id, c.initial, c.least) }
	added := curve{time: seconds(v.Get("Time"))}
	if isCurve {
		for _, p := range v.Get("ParameterCurveControlPoints").Items() {
			added.points = append(added.points, point{seconds(p.Get("Time")), value(p)})
		}
	} else {
		added.points = polyline{{0, value(v)}}
	}
	if len(added.points) > 0 {
		slices.SortStableFunc(added.points, func(a, b point) int { return cmp.Compare(a.time, b.time) })
		c.curves = append(c.curves, added)
	}
}

// order sorts the curves, and times their points from the pattern's start.
func (c *control) order() {
	slices.SortStableFunc(c.curves, func(a, b curve) int { return cmp.Compare(a.time, b.time) })
	if c.chained() {
		return
	}
	for _, curve := range c.curves {
		for i := range curve.points {
			curve.points[i].time += curve.time
		}
	}
}

// chained finds one long curve that Lofelt's tools have cut up, whose points are timed so already.
func (c *control) chained() bool {
	for i := 1; i < len(c.curves); i++ {
		before, next := c.curves[i-1].points, c.curves[i]
		times := []float64{before[len(before)-1].time, next.time, next.points[0].time}
		if slices.Max(times)-slices.Min(times) > 1e-6 {
			return false
		}
	}
	return len(c.curves) > 1
}

// at goes by the curve that started last.
func (c *control) at(time float64) float64 {
	started := sort.Search(len(c.curves), func(i int) bool { return c.curves[i].time > time+instant })
	if started == 0 {
		return c.initial
	}
	return c.curves[started-1].points.at(time)
}
