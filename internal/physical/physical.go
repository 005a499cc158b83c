// Package physical knows the channels that are a quantity, such as a force: which modalities
// are levels, and where a stream keeps a channel's full scale and its unit.
package physical

import (
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/gst-haptics/gst-hmpg/mihs"
)

// The limits of a full scale are far beyond any quantity's, and well within those of a float32.
const (
	MinFullScale = 1e-12
	MaxFullScale = 1e15
)

// A full scale is the maximum amplitude of the channel's device, which no decoder applies to the samples.
// That field reaches 10,000 in steps of 2.3e-6. Any other full scale has its power of ten in the device's name.
const (
	leastAmplitude, mostAmplitude = 0.01, 10_000
	// perUnit makes steps that are coarser than the field's, so that 40 is read back as 40.
	perUnit      = 1e5
	exponentMark = " amplitude x 1e"
	lastDeviceID = 254
)

// IsLevel reports whether a modality is felt as a value that stays, and not as a vibration.
// Electrotactile is none, since a steady current harms the skin.
func IsLevel(m mihs.Modality) bool {
	switch m {
	case mihs.ModalityPressure, mihs.ModalityAcceleration, mihs.ModalityVelocity, mihs.ModalityPosition,
		mihs.ModalityTemperature, mihs.ModalityWater, mihs.ModalityWind, mihs.ModalityForce:
		return true
	}
	return false
}

// HasLevel reports whether any perception of a stream is a level.
func HasLevel(m mihs.Metadata) bool {
	return slices.ContainsFunc(m.Perceptions, func(p mihs.Perception) bool { return IsLevel(p.Modality) })
}

// Watch follows whether a stream that passes by has a level. Its zero value is ready.
type Watch struct {
	reader   mihs.Reader
	HasLevel bool
}

// See takes a valid unit.
func (w *Watch) See(u mihs.Unit) {
	if u.Type() != mihs.Initialization {
		return
	}
	if changed, _ := w.reader.Initialize(u); changed { // Whoever plays the stream reports what cannot be read.
		w.HasLevel = HasLevel(w.reader.Metadata())
	}
}

// FullScale returns the value that a sample of 1 stands for, or 0 if the stream states none.
func FullScale(p mihs.Perception, ch mihs.Channel) float64 {
	device, _ := p.DeviceOf(ch)
	if device.MaxAmplitude == nil {
		return 0
	}
	_, exponent := splitExponent(device.Name)
	// Text gives the float that is nearest to the decimal value, where a product may not.
	fullScale, _ := strconv.ParseFloat(fmt.Sprintf("%.5fe%d", *device.MaxAmplitude, exponent), 64)
	if fullScale < MinFullScale || fullScale > MaxFullScale {
		return 0
	}
	return fullScale
}

// FullScales returns that of each channel of a stream, in order.
func FullScales(m mihs.Metadata) (fullScales []float64) {
	for _, p := range m.Perceptions {
		for _, ch := range p.Channels {
			fullScales = append(fullScales, FullScale(p, ch))
		}
	}
	return fullScales
}

// BareName returns a device's name without any power of ten.
func BareName(deviceName string) string {
	name, _ := splitExponent(deviceName)
	return name
}

func splitExponent(deviceName string) (name string, exponent int) {
	name, digits, _ := strings.Cut(deviceName, exponentMark)
	exponent, err := strconv.Atoi(digits)
	if err != nil {
		return deviceName, 0
	}
	return name, exponent
}

// WithFullScales returns metadata that states a full scale for each channel, or one for all.
// A channel whose value is 0 stays as it is.
func WithFullScales(m mihs.Metadata, fullScales []float64) (mihs.Metadata, error) {
	if channels := len(FullScales(m)); len(fullScales) == 1 {
		fullScales = slices.Repeat(fullScales, channels)
	} else if len(fullScales) != channels {
		return m, fmt.Errorf("there are %d full scales for %d channels: give one for each, or one for all",
			len(fullScales), channels)
	}
	m.Perceptions = slices.Clone(m.Perceptions)
	for i := range m.Perceptions {
		p := &m.Perceptions[i]
		p.Devices, p.Channels = slices.Clone(p.Devices), slices.Clone(p.Channels)
		for j := range p.Channels {
			if err := setFullScale(p, &p.Channels[j], fullScales[j]); err != nil {
				return m, err
			}
		}
		fullScales = fullScales[len(p.Channels):]
	}
	return m, nil
}

// setFullScale gives the channel a device of its own, if it shares one with others.
func setFullScale(p *mihs.Perception, ch *mihs.Channel, fullScale float64) error {
	if fullScale == 0 || fullScale == FullScale(*p, *ch) {
		return nil
	}
	if err := checkFullScale(fullScale); err != nil {
		return err
	}
	device, declared := p.DeviceOf(*ch)
	device = scaled(device, fullScale)
	if declared && usersOf(*p, device.ID) == 1 {
		p.Devices[indexOf(*p, device.ID)] = device
		return nil
	}
	for id := range uint8(lastDeviceID + 1) {
		if indexOf(*p, id) < 0 && usersOf(*p, id) == 0 {
			device.ID, ch.DeviceID = id, &id
			p.Devices = append(p.Devices, device)
			return nil
		}
	}
	return fmt.Errorf("a perception can state the full scale of %d channels at most", lastDeviceID+1)
}

func indexOf(p mihs.Perception, device uint8) int {
	return slices.IndexFunc(p.Devices, func(d mihs.Device) bool { return d.ID == device })
}

func usersOf(p mihs.Perception, device uint8) (channels int) {
	for _, ch := range p.Channels {
		if ch.DeviceID != nil && *ch.DeviceID == device {
			channels++
		}
	}
	return channels
}

// scaled rounds up, so that a signal within the full scale that was asked for is never clipped.
func scaled(device mihs.Device, fullScale float64) mihs.Device {
	device.Name, _ = splitExponent(device.Name)
	if fullScale < leastAmplitude || fullScale > mostAmplitude {
		exponent := 3 * int(math.Floor(math.Log10(fullScale)/3))
		fullScale /= math.Pow10(exponent)
		device.Name += fmt.Sprint(exponentMark, exponent)
	}
	const roundingError = 1e-4
	amplitude := math.Ceil(fullScale*perUnit-roundingError) / perUnit
	device.MaxAmplitude = &amplitude
	return device
}

func checkFullScale(fullScale float64) error {
	if fullScale >= MinFullScale && fullScale <= MaxFullScale {
		return nil
	}
	return fmt.Errorf("a full scale of %g is outside %g to %g", fullScale, MinFullScale, MaxFullScale)
}

// ParseFullScales reads a list such as "40" or "40,40,300". It returns nil for an empty one.
func ParseFullScales(list string) (fullScales []float64, err error) {
	if strings.TrimSpace(list) == "" {
		return nil, nil
	}
	for word := range strings.SplitSeq(strings.Trim(list, "<>[]() "), ",") {
		fullScale, err := strconv.ParseFloat(strings.TrimSpace(word), 64)
		if err != nil {
			return nil, fmt.Errorf("%q is no full scale: give numbers with commas between, such as 40,40,300", word)
		}
		if err := checkFullScale(fullScale); err != nil {
			return nil, err
		}
		fullScales = append(fullScales, fullScale)
	}
	return fullScales, nil
}
