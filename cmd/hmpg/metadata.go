package main

import (
	"math"

	"github.com/gst-haptics/gst-hmpg/internal/body"
	"github.com/gst-haptics/gst-hmpg/internal/format/hjif"
	"github.com/gst-haptics/gst-hmpg/internal/physical"
	"github.com/gst-haptics/gst-hmpg/mihs"
)

// These types fix the JSON that scripts read, whatever package mihs gains.

type metadata struct {
	Version     string       `json:"version"`
	Profile     string       `json:"profile"`
	Level       uint8        `json:"level"`
	Date        string       `json:"date"`
	Description string       `json:"description"`
	Avatars     []avatar     `json:"avatars"`
	Perceptions []perception `json:"perceptions"`
}

type avatar struct {
	ID   uint8  `json:"id"`
	LOD  uint8  `json:"lod"`
	Type string `json:"type"`
}

type perception struct {
	ID       uint8     `json:"id"`
	Modality string    `json:"modality"`
	Devices  []device  `json:"devices"`
	Channels []channel `json:"channels"`
}

type device struct {
	ID           uint8    `json:"id"`
	Name         string   `json:"name"`
	BodyPartMask uint32   `json:"body_part_mask"`
	MinFrequency *float64 `json:"min_frequency,omitempty"`
	MaxFrequency *float64 `json:"max_frequency,omitempty"`
	Actuator     string   `json:"actuator,omitempty"`
}

type channel struct {
	ID           uint16   `json:"id"`
	SampleRate   uint32   `json:"sample_rate,omitempty"`
	Bands        []string `json:"bands"`
	Description  string   `json:"description,omitempty"`
	BodyPartMask uint32   `json:"body_part_mask,omitempty"`
	BodyParts    []string `json:"body_parts,omitempty"`
	MaskNames    []string `json:"body_part_names,omitempty"`
	Number       int      `json:"number"`
	Gain         float64  `json:"gain"`
	FullScale    float64  `json:"full_scale,omitempty"`
}

func each[From, To any](items []From, one func(From) To) []To {
	converted := make([]To, len(items))
	for i, item := range items {
		converted[i] = one(item)
	}
	return converted
}

func metadataOf(m mihs.Metadata) metadata {
	avatars := each(m.Avatars, func(a mihs.Avatar) avatar { return avatar{a.ID, a.LevelOfDetail, a.Type.String()} })
	number := -1
	perceptions := each(m.Perceptions, func(p mihs.Perception) perception {
		channels := each(p.Channels, func(c mihs.Channel) channel {
			number++
			return channelOf(p, c, number)
		})
		return perception{p.ID, p.Modality.String(), each(p.Devices, deviceOf), channels}
	})
	return metadata{m.Version, m.Profile, m.Level, m.Date, m.Description, avatars, perceptions}
}

func deviceOf(d mihs.Device) device {
	out := device{d.ID, d.Name, d.BodyPartMask, d.MinFrequency, d.MaxFrequency, ""}
	if d.Actuator != nil {
		out.Actuator = d.Actuator.String()
	}
	return out
}

func channelOf(p mihs.Perception, c mihs.Channel, number int) channel {
	bands := each(c.Bands, func(b mihs.Band) string { return b.Type.String() })
	mask := p.BodyPartsOf(c)
	return channel{
		ID: c.ID, SampleRate: c.SampleRate, Bands: bands, Description: c.Description,
		BodyPartMask: mask, BodyParts: each(c.BodyParts, hjif.BodyPartName), MaskNames: body.Names(mask),
		Number: number, Gain: math.Round(c.Gain*1000) / 1000, FullScale: physical.FullScale(p, c),
	}
}
