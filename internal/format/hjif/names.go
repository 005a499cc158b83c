// Package hjif reads and writes HJIF, the JSON in which MPEG's tools exchange haptics.
package hjif

import (
	"bytes"
	"math/bits"
	"strconv"
	"strings"
	"unicode"

	"github.com/gst-haptics/gst-hmpg/mihs"
)

// names maps the values of a field to their codes. A name after a slash is an older spelling,
// one after a bar is that of MPEG's published schemas, and a number starts the count anew.
type names struct {
	codes    map[string]int
	names    map[int]string // These are the spellings of MPEG's software, which we write.
	inSchema map[int]string // This has the schemas' spellings, where they differ.
}

func newNames() names { return names{map[string]int{}, map[int]string{}, map[int]string{}} }

func namesOf(list string) names {
	n, code := newNames(), 0
	for entry := range strings.SplitSeq(list, ", ") {
		if number, rest, _ := strings.Cut(entry, " "); unicode.IsDigit(rune(entry[0])) {
			code, _ = strconv.Atoi(number)
			entry = rest
		}
		entry, inSchema, differs := strings.Cut(entry, "|")
		if differs {
			n.codes[inSchema], n.inSchema[code] = code, inSchema
		}
		spellings := strings.Split(entry, "/")
		for _, spelling := range spellings {
			n.codes[spelling] = code
		}
		n.names[code] = spellings[0]
		code++
	}
	return n
}

// BodyPartName returns the name of a code among a channel's body part targets.
func BodyPartName(code uint8) string {
	if name, known := bodyParts.names[int(code)]; known {
		return name
	}
	return strconv.Itoa(int(code))
}

var (
	avatarTypes = namesOf("Custom, Vibration, Pressure, Temperature")
	modalities  = namesOf("Other, Pressure, Acceleration, Velocity, Position, Temperature, Vibrotactile/Vibration, Water, Wind, " +
		"Force/Kinesthetic, Vibrotactile Texture/Texture/VibrotactileTexture, Stiffness, Friction, Electrotactile")
	actuators   = namesOf("Unknown, LRA, VCA, ERM, Piezo")
	bandTypes   = namesOf("Transient, Curve, VectorialWave, WaveletWave")
	curveTypes  = namesOf("Unknown, Cubic, Linear, Akima, Bezier, Bspline|BSpline")
	effectTypes = namesOf("Basis, Reference, Composite/Timeline")
	waveforms   = namesOf("Sine, Square, Triangle, SawToothUp, SawToothDown")
	bodyParts   = namesOf("Unknown, All, 10 Top|Upper, Down|Lower, Right, Left, Front, Back, 20 Arm, Head, Chest, Waist, Leg, " +
		"30 Upper-arm, Forearm, Hand, Crane, Neck, Thigh, Calf, Foot, 40 Palm, Finger, Sole, Toe, " +
		"50 Thumb, Index, Middle, Ring, Pinky, Hallux, Index-toe|Index-Toe, Middle-toe|Middle-Toe, Ring-toe|Ring-Toe, Pinky-toe|Pinky-Toe, " +
		"60 First Phalanx, Second Phalanx, Third Phalanx, 254 Minus, Plus")

	// The misspellings are the format's.
	semantics = semanticsOf(
		"UX Click DoubleClick Success Error Alarm Confirmatioon Wrong Ring Message",
		"Avatar Jumping Fall Crawl Swim Collision Grab Touch Swip Footstep",
		"SpecialFX Washout Noise",
		"WeaponCombat Blade Hit HandThrown ElasticPropulsion Pneumatic Handgun Rifle Shotgun Gun Machinegun Taser "+
			"ElectricShock Mine Missile Grenade Blast",
		"Ambient Wind Heat Cold Rain Waterfall WaterDrop ElectricBuzz Ignition Cracks Earthquack Sparks Thunderbolt", //nolint:misspell
		"Texture Rock Gravel Sand Wood Metal Plastic",
		"Vehicle Engine Doors Brake MechanicalContraption Drift RoadFriction RoadBump Tires AirFriction",
		"Music HardMaterial BouncyMaterial Pucking Bowing Striking BrassInstrument WoodWindInstrument",
	)
)

func semanticsOf(groups ...string) names {
	n := newNames()
	for g, group := range groups {
		words := strings.Fields(group)
		for i, word := range append([]string{"Undefined"}, words[1:]...) {
			n.codes[words[0]+"/"+word], n.names[256*g+i] = 256*g+i, words[0]+"/"+word
		}
	}
	return n
}

// deviceReals pairs the keys of a device with its fields.
func deviceReals(d *mihs.Device) []deviceReal {
	return []deviceReal{
		{"maximum_frequency", &d.MaxFrequency}, {"minimum_frequency", &d.MinFrequency}, {"resonance_frequency", &d.ResonanceFrequency},
		{"maximum_amplitude", &d.MaxAmplitude}, {"impedance", &d.Impedance}, {"maximum_voltage", &d.MaxVoltage},
		{"maximum_current", &d.MaxCurrent}, {"maximum_displacement", &d.MaxDisplacement}, {"weight", &d.Weight},
		{"size", &d.Size}, {"custom", &d.Custom},
	}
}

type deviceReal struct {
	key   string
	field **float64
}

// mirrored reverses the bits of each byte, as wavelet_stream has them.
func mirrored(block []byte) []byte {
	out := make([]byte, len(block))
	for i, b := range block {
		out[i] = bits.Reverse8(b)
	}
	return bytes.TrimRight(out, "\x00")
}
