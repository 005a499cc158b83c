package hjif

import (
	"math"
	"slices"

	"github.com/gst-haptics/gst-hmpg/internal/conformance"
	"github.com/gst-haptics/gst-hmpg/internal/format/lenient"
	"github.com/gst-haptics/gst-hmpg/internal/format/score"
	"github.com/gst-haptics/gst-hmpg/mihs"
)

const realLimit = 10000

type reader struct {
	*score.Score
	avatars, devices, library numbering
	spatial                   bool // The perception in hand is spatial.
}

// Read imports an HJIF file.
func Read(doc *lenient.Document, warn func(error)) (*score.Score, error) {
	v := doc.Root
	r := reader{Score: &score.Score{Timescale: timescale(v, 1000), Metadata: mihs.Metadata{
		Version: text(v.Get("version"), conformance.Version), Profile: text(v.Get("profile"), "Main"),
		Date: text(v.Get("date"), conformance.Date), Description: text(v.Get("description"), ""),
	}}}
	avatars := distinct(v.Get("avatars"), math.MaxUint8, "avatars")
	r.avatars = number(avatars, "avatar", math.MaxUint8)
	for i, a := range avatars {
		r.Avatars = append(r.Avatars, mihs.Avatar{
			ID: uint8(r.avatars.ids[i]), LevelOfDetail: byteOf(a.Get("lod")),
			Type: mihs.AvatarType(avatarTypes.read(a.Get("type"), "avatar type")), Mesh: text(a.Get("mesh"), ""),
		})
	}
	perceptions := atMost(v.Get("perceptions").Require(), math.MaxUint8, "perceptions")
	for i, id := range number(perceptions, "perception", math.MaxUint8).ids {
		r.Perceptions = append(r.Perceptions, r.perception(perceptions[i], uint8(id)))
	}
	r.Level = whole(v.Get("level"), 0, math.MaxUint8, conformance.Level(r.Metadata))
	for _, sync := range v.Get("syncs").Items() {
		r.Syncs = append(r.Syncs, int64(wordOf(sync.Get("timestamp")))*int64(r.Timescale)/int64(timescale(sync, r.Timescale)))
	}
	if err := doc.Finish(warn); err != nil {
		return nil, err
	}
	return r.Score, r.Close()
}

func timescale(v *value, otherwise uint32) uint32 {
	return whole(v.Get("timescale"), 1, mihs.MaxTimescale, otherwise)
}

func (r *reader) perception(v *value, id uint8) mihs.Perception {
	avatar, known := r.avatars.find(v.Get("avatar_id"))
	if !known {
		v.Changed("the avatar_id %g is renumbered 0", v.Get("avatar_id").Float(0))
	}
	p := mihs.Perception{
		ID: id, AvatarID: uint8(avatar), Priority: byteOf(v.Get("priority")), Description: text(v.Get("description"), ""),
		Modality:     mihs.Modality(modalities.read(v.Get("perception_modality"), "modality")),
		UnitExponent: signed(v.Get("unit_exponent"), -3), PerceptionUnitExponent: signed(v.Get("perception_unit_exponent"), 0),
		Scheme: text(v.Get("effect_semantic_scheme", "semantic_scheme"), ""),
	}
	r.spatial = p.Modality.Spatial()
	devices := atMost(v.Get("reference_devices"), math.MaxUint8, "devices")
	r.devices = number(devices, "device", math.MaxUint8-1)
	for i, d := range devices {
		p.Devices = append(p.Devices, device(d, uint8(r.devices.ids[i])))
	}
	entries := distinct(v.Get("effect_library"), math.MaxUint16, "library effects")
	r.library = number(entries, "library effect", math.MaxUint16)
	for i, entry := range entries {
		e := r.entry(entry)
		if e.Type == mihs.EffectReference {
			entry.Changed("library effect %d is a reference to its own id, and plays nothing", r.library.ids[i])
		}
		e.ID = r.library.ids[i]
		p.Library = append(p.Library, e)
	}
	channels := atMost(v.Get("channels", "tracks"), math.MaxUint16, "channels")
	for i, id := range number(channels, "channel", math.MaxUint16).ids {
		p.Channels = append(p.Channels, r.channel(channels[i], id))
	}
	return p
}

func device(v *value, id uint8) mihs.Device {
	d := mihs.Device{ID: id, Name: text(v.Get("name"), ""), BodyPartMask: wordOf(v.Get("body_part_mask"))}
	for _, number := range deviceReals(&d) {
		least := 0.0
		if number.field == &d.Custom {
			least = -realLimit
		}
		*number.field = optional(v.Get(number.key), func(v *value) float64 { return v.Within(least, realLimit, 0) })
	}
	d.Actuator = optional(v.Get("type"), func(v *value) mihs.Actuator { return mihs.Actuator(actuators.read(v, "device type")) })
	return d
}

func (r *reader) channel(v *value, id uint16) mihs.Channel {
	ch := mihs.Channel{
		ID: id, Priority: byteOf(v.Get("priority")), Description: text(v.Get("description"), ""),
		Gain: v.Get("gain").Within(-realLimit, realLimit, 1), MixingWeight: v.Get("mixing_coefficient", "mixing_weight").Within(0, realLimit, 1),
		BodyPartMask: wordOf(v.Get("body_part_mask")), SampleRate: wordOf(v.Get("frequency_sampling")),
		Direction: optional(v.Get("direction"), vector), Resolution: optional(v.Get("actuator_resolution"), vector),
		Vertices: each(atMost(v.Get("vertices"), math.MaxUint16, "vertices"), wordOf),
	}
	// Without what they belong to these have no place in a stream, and so are named as skipped.
	if ch.SampleRate != 0 {
		ch.SampleCount = wordOf(v.Get("sample_count"))
	}
	if ch.Resolution != nil {
		ch.BodyParts = each(atMost(v.Get("body_part_target"), math.MaxUint8, "targets"), func(v *value) uint8 { return bodyParts.read(v, "body part") })
		ch.Actuators = each(atMost(v.Get("actuator_target"), math.MaxUint8, "targets"), vector)
	}
	if stated := v.Get("reference_device_id"); stated.Exists() {
		if device, known := r.devices.find(stated); known {
			ch.DeviceID = new(uint8)
			*ch.DeviceID = uint8(device)
		} else {
			stated.Skip("the reference_device_id %g, which names no device", stated.Float(0))
		}
	}
	for _, b := range atMost(v.Get("bands"), math.MaxUint8, "bands") {
		ch.Bands = append(ch.Bands, r.band(b))
	}
	return ch
}

func (r *reader) band(v *value) mihs.Band {
	kind, effects := v.Get("band_type"), v.Get("effects").Items()
	hasKeyframes := func(e *value) bool { return len(e.Get("keyframes").Items()) > 0 }
	if name := kind.Text(""); name == "Wave" || name == "WaveletWave" && slices.ContainsFunc(effects, hasKeyframes) {
		kind.Fail("this %s band has the older layout of the 2023 drafts (CRM3); encode its signal again, as WAV", name)
	}
	if !kind.Exists() {
		v.Changed("a band without a band_type is taken as Transient")
	}
	b := mihs.Band{
		ID: uint8(len(r.Tracks)), Priority: byteOf(v.Get("priority")), Type: mihs.BandType(bandTypes.read(kind, "band type")),
		LowerFrequency: hertz(v.Get("lower_frequency_limit")), UpperFrequency: hertz(v.Get("upper_frequency_limit")),
	}
	v.Ignore("curve_type", "block_length")
	var track []score.Effect
	switch b.Type {
	case mihs.BandWavelet:
		b.BlockLength = byteOf(v.Get("block_length"))
		track = r.blocks(v, &b, effects)
	case mihs.BandCurve:
		b.Curve = mihs.CurveType(curveTypes.read(v.Get("curve_type"), "curve type"))
		fallthrough
	default:
		track = r.appendEffects(nil, effects, 0, b.Type)
	}
	if r.Tracks = append(r.Tracks, score.Track{Effects: track}); r.spatial {
		r.Tracks[len(r.Tracks)-1] = score.Track{Spatial: track}
	}
	return b
}
