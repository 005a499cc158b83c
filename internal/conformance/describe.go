package conformance

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/gst-haptics/gst-hmpg/internal/body"
	"github.com/gst-haptics/gst-hmpg/internal/physical"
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

// Gain returns the one that a decoder applies to a channel. It is rounded, since a gain of 1 is stored as 1.00016.
func Gain(ch mihs.Channel) float64 { return math.Round(ch.Gain*1024) / 1024 }

// ChannelNames returns a name for each channel: its own, its device's, or its number from 0.
func ChannelNames(m mihs.Metadata) (names []string) {
	for _, p := range m.Perceptions {
		for _, ch := range p.Channels {
			device, _ := p.DeviceOf(ch)
			names = append(names, cmp.Or(ch.Description, physical.BareName(device.Name),
				fmt.Sprint("channel ", len(names))))
		}
	}
	return names
}

// ChannelLabels returns ChannelNames, each with the body parts that it does not name itself.
func ChannelLabels(m mihs.Metadata) []string {
	labels, n := ChannelNames(m), 0
	for _, p := range m.Perceptions {
		for _, ch := range p.Channels {
			parts := strings.ReplaceAll(body.Text(p.BodyPartsOf(ch)), "-", " ")
			if !strings.Contains(strings.ToLower(labels[n]), parts) {
				labels[n] += " (" + parts + ")"
			}
			n++
		}
	}
	return labels
}

// Clone returns metadata whose perceptions and channels can be changed.
func Clone(m mihs.Metadata) mihs.Metadata {
	m.Perceptions = slices.Clone(m.Perceptions)
	for i := range m.Perceptions {
		m.Perceptions[i].Channels = slices.Clone(m.Perceptions[i].Channels)
	}
	return m
}

// Signals returns the description of channels that state only their modalities. Neighbours of one share a perception.
func Signals(modalities []mihs.Modality) mihs.Metadata {
	var perceptions []mihs.Perception
	for i, modality := range modalities {
		if i == 0 || modality != modalities[i-1] {
			perceptions = append(perceptions, mihs.Perception{ID: uint8(len(perceptions)), Modality: modality,
				UnitExponent: -3})
		}
		p := &perceptions[len(perceptions)-1]
		p.Channels = append(p.Channels, mihs.Channel{ID: uint16(i), Gain: 1, MixingWeight: 1})
	}
	return Metadata(perceptions...)
}

// CheckFit returns an error unless an input has one channel, which plays on all of a description's, or as many.
func CheckFit(input, described int) error {
	if input == 1 || input == described {
		return nil
	}
	return misfit(input, described)
}

func misfit(input, described int) error {
	return fmt.Errorf("the description has %s, and the input has %d", CountChannels(described), input)
}

// Describe returns the metadata of a stream whose channels play where a description says. The
// description gives the avatars, perceptions, devices and channels, and the stream their bands.
func Describe(stream, description mihs.Metadata) (mihs.Metadata, error) {
	m, signals := stream, Channels(stream)
	if described := len(Channels(description)); described != len(signals) {
		return m, misfit(len(signals), described)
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
	m.Perceptions = Clone(description).Perceptions
	for i := range m.Perceptions {
		m.Perceptions[i].Library = library
	}
	for i, channel := range Channels(m) {
		channel.Bands = signals[i].Bands
		channel.SampleRate = signals[i].SampleRate
		channel.SampleCount = signals[i].SampleCount
		channel.Gain *= signals[i].Gain
	}
	m.Level = max(m.Level, Level(m))
	return keepUnits(m, stream)
}

// keepUnits gives a described stream the units and full scales of its levels, without which their values mean nothing.
func keepUnits(m, stream mihs.Metadata) (mihs.Metadata, error) {
	var fullScales []float64
	channels := Channels(m)
	for _, p := range stream.Perceptions {
		for _, ch := range p.Channels {
			var fullScale float64
			if physical.IsLevel(p.Modality) {
				fullScale = physical.FullScale(p, ch)
			}
			if described := channels[len(fullScales)]; fullScale != 0 {
				described.Description = physical.NameWithUnit(described.Description, ch.Description)
			}
			fullScales = append(fullScales, fullScale)
		}
	}
	return physical.WithFullScales(m, fullScales)
}

// CountChannels words a number of channels.
func CountChannels(n int) string {
	if n == 1 {
		return "1 channel"
	}
	return fmt.Sprint(n, " channels")
}
