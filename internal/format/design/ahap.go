package design

import (
	"math"
	"slices"

	"github.com/gst-haptics/gst-hmpg/internal/format/lenient"
	"github.com/gst-haptics/gst-hmpg/internal/format/score"
)

// event is a haptic event of an AHAP pattern.
type event struct {
	source         *lenient.Value
	continuous     bool
	time, duration float64
	parameters     map[string]float64
}

var eventParameters = []string{"HapticIntensity", "HapticSharpness", "AttackTime", "DecayTime", "ReleaseTime", "Sustained"}

// ReadAHAP imports an AHAP file.
func ReadAHAP(doc *lenient.Document, warn func(error)) (*score.Score, error) {
	doc.Root.Ignore("Version", "Metadata")
	var events []event
	controls := newControls()
	for _, item := range doc.Root.Get("Pattern").Items() {
		if e, ok := readEvent(item.Get("Event")); ok {
			events = append(events, e)
		}
		controls.add(item.Get("Parameter"), false)
		controls.add(item.Get("ParameterCurve"), true)
	}
	for _, c := range controls {
		c.order()
	}
	var taps []tap
	var sines []sine
	for _, e := range events {
		if !e.continuous {
			strength := e.get("HapticIntensity", 0.75) * controls[intensityControl].at(e.time)
			taps = append(taps, tap{e.time, strength * strength, pitch(e.get("HapticSharpness", 0.5))})
		} else if s := e.sine(controls); e.duration > 0 && s.end > s.start {
			sines = append(sines, s)
		} else {
			e.source.Skip("continuous events with no length")
		}
	}
	return assemble(taps, sines, doc, warn)
}

func seconds(v *lenient.Value) float64 {
	t := max(v.Float(0), 0)
	if t > maxSeconds {
		v.Fail("a time of %g s is over the limit of %d s", t, maxSeconds)
	}
	return min(t, maxSeconds)
}

func readEvent(v *lenient.Value) (e event, ok bool) {
	switch kind := v.Get("EventType").Text(""); {
	case !v.Exists():
		return e, false
	case kind == "":
		v.Skip("events without an EventType")
		return e, false
	case kind != "HapticTransient" && kind != "HapticContinuous":
		v.Skip("events of the type %.40q", kind)
		return e, false
	default:
		e = event{v, kind == "HapticContinuous", seconds(v.Get("Time")), seconds(v.Get("EventDuration")), map[string]float64{}}
	}
	for _, parameter := range v.Get("EventParameters").Items() {
		if id, value := parameter.Get("ParameterID").Text(""), parameter.Get("ParameterValue"); !slices.Contains(eventParameters, id) {
			parameter.Skip("the event parameter %.40q", id)
		} else if value.Exists() {
			e.parameters[id] = clamp(value.Float(0), 0)
		}
	}
	return e, true
}

func (e event) get(parameter string, otherwise float64) float64 {
	if value, ok := e.parameters[parameter]; ok {
		return value
	}
	return otherwise
}

func pitch(sharpness float64) float64 { return 80 * math.Exp(math.Log(2.875)*clamp(sharpness, 0)) }

func (e event) sine(c controls) sine {
	envelope := e.envelope(c)
	intensity, sharpness := e.get("HapticIntensity", 0.6), e.get("HapticSharpness", 0.4226)
	intensities, sharpnesses := c[intensityControl], c[sharpnessControl]
	end := envelope[len(envelope)-1].time
	if e.get("Sustained", 1) < 0.5 {
		end = min(end, e.duration)
	}
	return sine{e.time, e.time + end, func(time float64) (amplitude, hz float64) {
		strength := intensity * intensities.at(time) * envelope.at(time-e.time)
		return strength * strength, pitch(sharpness + sharpnesses.at(time))
	}, e.source}
}

func (e event) envelope(c controls) polyline {
	stage := func(name string) float64 { return clamp(e.get(name, 0)+c["Haptic"+name+"Control"].at(e.time), 0) }
	attack, release := stage("AttackTime"), stage("ReleaseTime")
	switch {
	case e.get("Sustained", 1) < 0.5:
		return polyline{{0, 0}, {attack, 1}, {attack + stage("DecayTime"), 0}}
	case attack > e.duration:
		return polyline{{0, 0}, {e.duration, e.duration / attack}, {e.duration + release, 0}}
	}
	return polyline{{0, 0}, {attack, 1}, {e.duration, 1}, {e.duration + release, 0}}
}
