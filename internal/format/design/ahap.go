package design

import (
	"math"
	"slices"

	"github.com/gst-haptics/gst-hmpg/internal/format/lenient"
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
func ReadAHAP(doc *lenient.Document, warn func(error)) (*Design, error) {
	doc.Root.Ignore("Version", "Metadata")
	var events []event
	controls, ranges := newControls(), ranges{}
	for _, item := range doc.Root.Get("Pattern").Items() {
		if e, ok := readEvent(item.Get("Event"), ranges); ok {
			events = append(events, e)
		}
		controls.add(item.Get("Parameter"), false, ranges)
		controls.add(item.Get("ParameterCurve"), true, ranges)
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
		} else if e.duration > 0 {
			e.source.Skip("continuous events that have Sustained 0, and so no length without an AttackTime or a DecayTime")
		} else {
			e.source.Skip("continuous events with no EventDuration")
		}
	}
	return &Design{taps, sines}, doc.Finish(warn)
}

func seconds(v *lenient.Value) float64 {
	t := max(v.Float(0), 0)
	if t > maxSeconds {
		v.Fail("a time of %g s is over the limit of %d s", t, maxSeconds)
	}
	return min(t, maxSeconds)
}

func readEvent(v *lenient.Value, ranges ranges) (e event, ok bool) {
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
			e.parameters[id] = ranges.clamp(value, id, 0, 0)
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

// Apple publishes no scale of pitch. This one puts its default sharpness at 125 Hz.
const dullestHz, sharpestHz = 80.0, 230.0

func pitch(sharpness float64) float64 {
	return dullestHz * math.Exp(math.Log(sharpestHz/dullestHz)*clamp(sharpness, 0))
}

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
	}}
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
