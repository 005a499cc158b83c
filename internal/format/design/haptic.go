package design

import (
	"sort"

	"github.com/gst-haptics/gst-hmpg/internal/format/lenient"
)

// duckSeconds is how long the sine gives way to an emphasis.
const duckSeconds = 0.022

// ReadHaptic imports a .haptic file. Like Meta's reader, it refuses one that breaks a rule.
func ReadHaptic(doc *lenient.Document, warn func(error)) (*Design, error) {
	doc.Root.Ignore("metadata")
	version := doc.Root.Get("version")
	version.Ignore("minor", "patch")
	if major := version.Get("major"); !version.Exists() {
		version.Fail("it has no version; Lofelt's old .vij format cannot be read")
	} else if major.Require().Float(1) != 1 {
		major.Fail("its major version is %g, and only 1 can be read", major.Float(1))
	}
	envelopes := doc.Root.Get("signals").Require().Get("continuous").Require().Get("envelopes").Require()
	list := envelopes.Get("amplitude").Require()
	amplitudes, frequencies := readEnvelope(list, "amplitude"), readEnvelope(envelopes.Get("frequency"), "frequency")
	if len(amplitudes) < 2 || !below(amplitudes[0].time, amplitudes[len(amplitudes)-1].time) {
		list.Fail("the amplitude envelope needs two or more points, the last later than the first")
		return nil, doc.Finish(warn)
	}
	taps := readEmphases(list, amplitudes)
	whole := sine{amplitudes[0].time, amplitudes[len(amplitudes)-1].time, func(time float64) (amplitude, hz float64) {
		amplitude, pitch := amplitudes.at(time), 0.5
		begun := sort.Search(len(taps), func(i int) bool { return taps[i].time > time+instant })
		if begun > 0 && time+instant < taps[begun-1].time+duckSeconds {
			amplitude /= 2
		}
		if len(frequencies) > 0 && time+instant >= frequencies[0].time {
			pitch = frequencies.at(time)
		}
		return amplitude, 55 + 145*pitch
	}}
	return &Design{taps, []sine{whole}}, doc.Finish(warn)
}

// below compares as Meta's reader does, which holds every number in 32 bits.
func below(a, b float64) bool { return float32(a) < float32(b) }

func fraction(point *lenient.Value, name string, time float64) float64 {
	v := point.Get(name)
	value := v.Float(0)
	if !v.Exists() {
		v.Fail("the point at %g s has no %s", time, name)
	} else if below(value, 0) || below(1, value) {
		v.Fail("the point at %g s has the %s %g, and values must be from 0 to 1", time, name, value)
	}
	return clamp(value, 0)
}

func readEnvelope(list *lenient.Value, name string) (points polyline) {
	before := 0.0
	for _, v := range list.Items() {
		stated := v.Get("time").Require()
		if time := stated.Float(0); below(time, 0) {
			stated.Fail("the %s point at %g s is before 0, and times must be 0 or more", name, time)
		} else if below(time, before) {
			stated.Fail("the %s point at %g s comes after one at %g s, and times must never decrease", name, time, before)
		}
		before = max(before, seconds(stated))
		points = append(points, point{before, fraction(v, name, before)})
	}
	return points
}

func readEmphases(list *lenient.Value, amplitudes polyline) (taps []tap) {
	for i, v := range list.Items() {
		emphasis, p := v.Get("emphasis"), amplitudes[i]
		if !emphasis.Exists() {
			continue
		}
		t := tap{p.time, fraction(emphasis, "amplitude", p.time), 55 + 110*fraction(emphasis, "frequency", p.time)}
		if below(t.amplitude, p.value) {
			emphasis.Fail("the emphasis at %g s has the amplitude %g, and must be at least as strong as its point, %g", p.time, t.amplitude, p.value)
		}
		taps = append(taps, t)
	}
	return taps
}
