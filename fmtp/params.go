// Package fmtp handles the SDP parameters of RFC 9993: it parses and formats
// them, derives them from a stream, and applies the rules for offer/answer and
// for declarative descriptions.
package fmtp

import (
	"cmp"
	"iter"
	"math"
	"slices"
	"strings"

	"github.com/gst-haptics/gst-hmpg/mihs"
)

// Profile is a set of coding tools.
type Profile string

// The profiles. A receiver of Main also plays SimpleParametric.
const (
	Main             Profile = "main"
	SimpleParametric Profile = "simple-parametric"
)

// What a description means when it does not state the parameter.
const (
	DefaultVersion = "2025"
	DefaultProfile = Main
	DefaultLevel   = 2
)

// Params is a set of parameters. A field's zero value means not stated. Lists
// hold the RFC's names in lower case, sorted. Each field's comment is its name in SDP.
type Params struct {
	// These three bind both sides.
	Version string  // ver
	Profile Profile // profile
	Level   int     // lvl

	// The rest describe a stream, or what a receiver prefers.
	MaxLOD             *uint32  // maxlod
	AvatarTypes        []string // avtypes
	Modalities         []string // modalities
	BodyPartMask       *uint32  // bodypartmask
	MaxFrequency       *uint32  // maxfreq, in Hz
	MinFrequency       *uint32  // minfreq, in Hz
	DeviceTypes        []string // dvctypes
	SilenceSuppression *bool    // silencesupp
}

// WithDefaults returns p with the RFC's defaults for what it does not state.
func (p Params) WithDefaults() Params {
	return p.Or(Params{Version: DefaultVersion, Profile: DefaultProfile, Level: DefaultLevel, SilenceSuppression: new(bool)})
}

// Or returns p, with fallback's values for what p does not state.
func (p Params) Or(fallback Params) Params {
	for _, parameter := range parameters {
		if text := parameter.get(&fallback); text != "" && parameter.get(&p) == "" {
			parameter.set(&p, text)
		}
	}
	return p
}

// All yields the name and normal form of each stated parameter. A value that
// Set would refuse is left out, so no field can smuggle text into an SDP.
func (p Params) All() iter.Seq2[string, string] {
	return func(yield func(name, value string) bool) {
		for _, parameter := range parameters {
			if value := parameter.normal(&p); value != "" && !yield(parameter.name, value) {
				return
			}
		}
	}
}

// Get returns the normal form of a parameter, or "" if it is not stated.
func (p Params) Get(name string) string {
	if parameter, known := find(name); known {
		return parameter.normal(&p)
	}
	return ""
}

// String returns the parameters as they follow "a=fmtp:PT ".
func (p Params) String() string {
	var pairs []string
	for name, value := range p.All() {
		pairs = append(pairs, name+"="+value)
	}
	return strings.Join(pairs, ";")
}

// FromUnit returns the parameters that an initialization unit states. With an
// error it still returns those that could be read.
func FromUnit(u mihs.Unit) (Params, error) {
	m, err := mihs.ReadMetadata(u)
	return FromMetadata(m), err
}

// FromMetadata returns the parameters that a stream's metadata states. Values
// that the RFC does not know are left out.
func FromMetadata(m mihs.Metadata) Params {
	p := Params{Version: m.Version, Profile: Profile(m.Profile), Level: int(m.Level)}
	for _, avatar := range m.Avatars {
		p.MaxLOD = pick(p.MaxLOD, uint32(avatar.LevelOfDetail), higher)
		p.AvatarTypes = append(p.AvatarTypes, avatar.Type.String())
	}
	for _, perception := range m.Perceptions {
		modality := perception.Modality.String()
		if !slices.Contains(modalities, modality) {
			modality = mihs.ModalityOther.String()
		}
		p.Modalities = append(p.Modalities, modality)
		for _, device := range perception.Devices {
			p.addDevice(device)
		}
	}
	return Params{}.Or(p)
}

func (p *Params) addDevice(d mihs.Device) {
	if d.BodyPartMask != 0 {
		mask := d.BodyPartMask | *cmp.Or(p.BodyPartMask, new(uint32))
		p.BodyPartMask = &mask
	}
	if d.MaxFrequency != nil {
		p.MaxFrequency = pick(p.MaxFrequency, uint32(math.Round(*d.MaxFrequency)), higher)
	}
	if d.MinFrequency != nil {
		p.MinFrequency = pick(p.MinFrequency, uint32(math.Round(*d.MinFrequency)), lower)
	}
	if d.Actuator != nil {
		p.DeviceTypes = append(p.DeviceTypes, d.Actuator.String())
	}
}

func higher(a, b uint32) bool { return a > b }
func lower(a, b uint32) bool  { return a < b }

func pick(best *uint32, value uint32, beats func(a, b uint32) bool) *uint32 {
	if best == nil || beats(value, *best) {
		return &value
	}
	return best
}
