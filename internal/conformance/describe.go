package conformance

import (
	"cmp"
	"errors"
	"fmt"
	"slices"

	"github.com/gst-haptics/gst-hmpg/mihs"
)

// TemporalModalities returns the modalities whose effects are placed in time.
func TemporalModalities() (modalities []mihs.Modality) {
	for m := range mihs.ModalityElectrotactile + 1 {
		if !m.Spatial() {
			modalities = append(modalities, m)
		}
	}
	return modalities
}

// Channels returns the channels of all perceptions, in order.
func Channels(m mihs.Metadata) (channels []*mihs.Channel) {
	for _, p := range m.Perceptions {
		for i := range p.Channels {
			channels = append(channels, &p.Channels[i])
		}
	}
	return channels
}

// ChannelNames returns a name for each channel: its own, its device's, or its number from 0.
func ChannelNames(m mihs.Metadata) (names []string) {
	for _, p := range m.Perceptions {
		for _, ch := range p.Channels {
			name := ch.Description
			for _, device := range p.Devices {
				if name == "" && ch.DeviceID != nil && *ch.DeviceID == device.ID {
					name = device.Name
				}
			}
			names = append(names, cmp.Or(name, fmt.Sprint("channel ", len(names))))
		}
	}
	return names
}

// Describe returns the metadata of a stream whose channels play where a description says. The
// description gives the avatars, perceptions, devices and channels, and the stream their bands.
func Describe(stream, description mihs.Metadata) (mihs.Metadata, error) {
	m, signals := stream, Channels(stream)
	if described := len(Channels(description)); described != len(signals) {
		return m, fmt.Errorf("the description has %s, and the input has %d", CountChannels(described), len(signals))
	}
	var library []mihs.Effect
	for _, p := range slices.Concat(stream.Perceptions, description.Perceptions) {
		switch {
		case p.Modality.Spatial():
			return m, fmt.Errorf("%v is felt over distance, and a description is for effects over time", p.Modality)
		case len(p.Library) > 0 && library != nil:
			return m, errors.New("the input has several libraries of effects, " +
				"which cannot move to a description's perceptions")
		case len(p.Library) > 0:
			library = p.Library
		}
	}
	m.Description = description.Description
	m.Avatars = description.Avatars
	m.Perceptions = slices.Clone(description.Perceptions)
	for i := range m.Perceptions {
		m.Perceptions[i].Library, m.Perceptions[i].Channels = library, slices.Clone(m.Perceptions[i].Channels)
	}
	for i, channel := range Channels(m) {
		channel.Bands = signals[i].Bands
		channel.SampleRate = signals[i].SampleRate
		channel.SampleCount = signals[i].SampleCount
		channel.Gain *= signals[i].Gain
	}
	m.Level = max(m.Level, Level(m))
	return m, nil
}

// CountChannels words a number of channels.
func CountChannels(n int) string {
	if n == 1 {
		return "1 channel"
	}
	return fmt.Sprint(n, " channels")
}
