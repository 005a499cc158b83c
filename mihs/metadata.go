package mihs

import (
	"cmp"
	"math"
)

// Metadata is what an initialization unit says about its stream. Strings are
// the stream's own bytes and must not be trusted.
type Metadata struct {
	Version     string
	Profile     string
	Level       uint8
	Date        string
	Description string
	Avatars     []Avatar
	Perceptions []Perception
}

// SampleRate returns the highest sampling rate among the channels, or 0 if
// none states one that fits an RTP clock.
func (m Metadata) SampleRate() int {
	rate := 0
	for _, perception := range m.Perceptions {
		for _, channel := range perception.Channels {
			if channel.SampleRate <= math.MaxInt32 {
				rate = max(rate, int(channel.SampleRate))
			}
		}
	}
	return rate
}

// Avatar is a body model that perceptions refer to.
type Avatar struct {
	ID            uint8
	LevelOfDetail uint8
	Type          AvatarType
	Mesh          string // Only an AvatarCustom has one.
}

// Perception is one kind of sensation and the channels that carry it.
type Perception struct {
	ID          uint8
	Priority    uint8
	Description string
	Modality    Modality
	AvatarID    uint8
	// The powers of ten of the unit of the independent variable (-3 for
	// milliseconds) and of the unit of the sensation.
	UnitExponent, PerceptionUnitExponent int8

	// Scheme names the vocabulary of the effects' semantics, if it is stated.
	Scheme string
	// Library holds the effects that references play. A [Reader] reads it, and
	// [ReadMetadata] does not.
	Library []Effect

	Devices  []Device
	Channels []Channel
}

// DeviceOf returns the device that a channel names, if the perception declares it.
func (p Perception) DeviceOf(ch Channel) (device Device, declared bool) {
	for _, device := range p.Devices {
		if ch.DeviceID != nil && *ch.DeviceID == device.ID {
			return device, true
		}
	}
	return Device{}, false
}

// BodyPartsOf returns the body part mask of a channel or, if that is 0, of the channel's device.
func (p Perception) BodyPartsOf(ch Channel) uint32 {
	device, _ := p.DeviceOf(ch)
	return cmp.Or(ch.BodyPartMask, device.BodyPartMask)
}

// Device is an actuator that the content was made for. Nil means not stated.
type Device struct {
	ID                         uint8
	Name                       string
	BodyPartMask               uint32
	MaxFrequency, MinFrequency *float64 // Hz
	Actuator                   *Actuator

	ResonanceFrequency, MaxAmplitude, Impedance, MaxVoltage, MaxCurrent *float64
	MaxDisplacement, Weight, Size, Custom                               *float64
}

// Channel is one signal of a perception.
type Channel struct {
	ID           uint16
	Priority     uint8
	Description  string
	DeviceID     *uint8 // This is nil if the channel names no device.
	Gain         float64
	MixingWeight float64
	BodyPartMask uint32
	SampleRate   uint32 // Hz; 0 if the signal is described, not sampled
	SampleCount  uint32
	Bands        []Band

	Direction *Vector
	Vertices  []uint32 // These are vertices of the avatar's mesh.
	// With a Resolution, BodyParts and Actuators stand in place of BodyPartMask.
	Resolution *Vector
	BodyParts  []uint8
	Actuators  []Vector
}

// Vector is a direction, or a place in a grid of actuators.
type Vector struct{ X, Y, Z int8 }

// Band is a frequency range of a channel, coded in one way.
type Band struct {
	ID                             uint8
	Priority                       uint8
	Type                           BandType
	Curve                          CurveType // Only a BandCurve has one.
	BlockLength                    uint8     // Only a BandWavelet has one, which is given as it is coded.
	LowerFrequency, UpperFrequency uint16    // Hz
	EffectCount                    uint16
}

// AvatarType says which sense an avatar models.
type AvatarType uint8

// The avatar types.
const (
	AvatarCustom AvatarType = iota
	AvatarVibration
	AvatarPressure
	AvatarTemperature
)

func (t AvatarType) String() string {
	return nameOf(t, "custom", "vibration", "pressure", "temperature")
}

// Modality is a kind of sensation.
type Modality uint8

// The modalities whose codes are known.
const (
	ModalityOther Modality = iota
	ModalityPressure
	ModalityAcceleration
	ModalityVelocity
	ModalityPosition
	ModalityTemperature
	ModalityVibrotactile
	ModalityWater
	ModalityWind
	ModalityForce
	ModalityVibrotactileTexture
	ModalityStiffness
	ModalityFriction
	ModalityElectrotactile
)

func (m Modality) String() string {
	return nameOf(m, "other", "pressure", "acceleration", "velocity", "position", "temperature", "vibrotactile",
		"water", "wind", "force", "vibrotactile texture", "stiffness", "friction", "electrotactile")
}

// Spatial reports whether the modality's effects are placed by distance, not time.
func (m Modality) Spatial() bool { return m >= ModalityVibrotactileTexture && m <= ModalityFriction }

// Actuator is a kind of device.
type Actuator uint8

// The actuator types.
const (
	ActuatorUnknown Actuator = iota
	ActuatorLRA
	ActuatorVCA
	ActuatorERM
	ActuatorPiezo
)

func (a Actuator) String() string { return nameOf(a, "unknown", "lra", "vca", "erm", "piezo") }

// BandType says how a band's effects are coded.
type BandType uint8

// The band types.
const (
	BandTransient BandType = iota
	BandCurve
	BandVectorial
	BandWavelet
)

func (t BandType) String() string { return nameOf(t, "transient", "curve", "vectorial", "wavelet") }

// CurveType says how a curve runs between its keyframes.
type CurveType uint8

// The curve types.
const (
	CurveCubic   CurveType = 1
	CurveLinear  CurveType = 2
	CurveAkima   CurveType = 3
	CurveBezier  CurveType = 4
	CurveBSpline CurveType = 5
)
