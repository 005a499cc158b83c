package hjif

import (
	"bufio"
	"cmp"
	"fmt"
	"io"
	"math"
	"slices"
	"strings"

	"github.com/gst-haptics/gst-hmpg/internal/conformance"
	"github.com/gst-haptics/gst-hmpg/internal/format/lenient"
	"github.com/gst-haptics/gst-hmpg/internal/format/score"
	"github.com/gst-haptics/gst-hmpg/mihs"
)

type writer struct {
	*score.Score
	tracks  []score.Track // These have not been written yet.
	warn    func(error)
	err     error
	spatial bool // The perception in hand is spatial.
	// departures are the ways in which the file lies outside MPEG's published schemas.
	departures []string
}

// Write writes a score as HJIF.
func Write(out io.Writer, s *score.Score, warn func(error)) error {
	w := &writer{Score: s, tracks: s.Tracks, warn: warn}
	top := object{
		{"version", s.Version}, {"profile", s.Profile}, {"level", s.Level}, {"date", s.Date}, {"description", s.Description},
		{"timescale", s.Timescale}, {"avatars", listOf(s.Avatars, w.avatar)}, {"perceptions", listOf(s.Perceptions, w.perception)},
		{"syncs", listOf(s.Syncs, func(at int64) object { return object{{"timestamp", at}, {"timescale", s.Timescale}} })},
	}
	p := printer{out: bufio.NewWriter(out)}
	p.object(top, "")
	if p.print("\n"); p.bytes > lenient.MaxSize || p.values > lenient.MaxValues {
		warn(fmt.Errorf("this HJIF has %d MiB and %d values, more than hmpg encode reads", p.bytes>>20, p.values))
	}
	if len(w.departures) > 0 {
		warn(fmt.Errorf("this HJIF is for MPEG's software, and lies outside MPEG's published schemas, which %s", strings.Join(w.departures, ", and ")))
	}
	return cmp.Or(w.err, p.out.Flush())
}

func (w *writer) departIf(departs bool, format string, args ...any) {
	if how := fmt.Sprintf(format, args...); departs && !slices.Contains(w.departures, how) {
		w.departures = append(w.departures, how)
	}
}

func (w *writer) name(n names, code uint8, what string) string {
	name, known := n.names[int(code)]
	if !known {
		name = n.names[0]
		w.warn(fmt.Errorf("HJIF has no name for the %s %d, which is written as %s", what, code, name))
	}
	if inSchema, differs := n.inSchema[int(code)]; differs {
		w.departIf(true, "spell %s as %s", name, inSchema)
	}
	return name
}

// tidy drops the noise that a real gains from its 32-bit code.
func tidy(number float64) float64 { return math.Round(number*1e5) / 1e5 }

func (w *writer) avatar(a mihs.Avatar) object {
	o := object{{"id", a.ID}, {"lod", a.LevelOfDetail}, {"type", w.name(avatarTypes, uint8(a.Type), "avatar type")}}
	o.addIf(a.Type == mihs.AvatarCustom, "mesh", a.Mesh)
	return o
}

func (w *writer) perception(p mihs.Perception) object {
	o := object{
		{"id", p.ID}, {"avatar_id", p.AvatarID}, {"description", p.Description},
		{"perception_modality", w.name(modalities, uint8(p.Modality), "modality")},
		{"unit_exponent", p.UnitExponent}, {"perception_unit_exponent", p.PerceptionUnitExponent},
	}
	o.addIf(p.Priority != 0, "priority", p.Priority)
	o.addIf(p.Scheme != "", "effect_semantic_scheme", p.Scheme)
	w.departIf(p.Scheme != "", "spell effect_semantic_scheme as semantic_scheme")
	w.spatial = p.Modality.Spatial()
	seen := map[uint16]bool{}
	entries := slices.DeleteFunc(slices.Clone(p.Library), func(e mihs.Effect) bool {
		defer func() { seen[e.ID] = true }()
		return seen[e.ID]
	})
	return append(o, member{"reference_devices", listOf(p.Devices, w.device)},
		member{"effect_library", listOf(entries, w.entry)}, member{"channels", listOf(p.Channels, w.channel)})
}

func (w *writer) device(d mihs.Device) object {
	o := object{{"id", d.ID}, {"name", d.Name}, {"body_part_mask", d.BodyPartMask}}
	for _, number := range deviceReals(&d) {
		if *number.field != nil {
			o = append(o, member{number.key, tidy(**number.field)})
		}
	}
	if d.Actuator != nil {
		o = append(o, member{"type", w.name(actuators, uint8(*d.Actuator), "device type")})
	}
	return o
}

func (w *writer) channel(ch mihs.Channel) object {
	// The gain is written as it is played: a gain of 1 is often stored as 1.00016.
	o := object{
		{"id", ch.ID}, {"description", ch.Description}, {"gain", conformance.Gain(ch)},
		{"mixing_coefficient", tidy(ch.MixingWeight)}, {"body_part_mask", ch.BodyPartMask},
	}
	o.addIf(ch.Priority != 0, "priority", ch.Priority)
	o.addIf(ch.DeviceID != nil, "reference_device_id", ch.DeviceID)
	o.addIf(ch.SampleRate != 0, "frequency_sampling", ch.SampleRate)
	o.addIf(ch.SampleRate != 0, "sample_count", ch.SampleCount)
	o.addIf(ch.Direction != nil, "direction", ch.Direction)
	o.addIf(ch.Resolution != nil, "actuator_resolution", ch.Resolution)
	o.addIf(len(ch.BodyParts) > 0, "body_part_target", each(ch.BodyParts, func(part uint8) string { return w.name(bodyParts, part, "body part") }))
	o.addIf(len(ch.Actuators) > 0, "actuator_target", ch.Actuators)
	o.addIf(len(ch.Vertices) > 0, "vertices", ch.Vertices)
	return append(o, member{"bands", listOf(ch.Bands, w.band)})
}

func (w *writer) band(b mihs.Band) object {
	track := w.tracks[0]
	w.tracks = w.tracks[1:]
	effects := track.Effects
	if len(effects) == 0 && w.spatial {
		effects = track.Spatial
	} else if len(track.Spatial) > 0 {
		w.warn(fmt.Errorf("band %d has spatial effects in a modality of time, which HJIF cannot hold; they are left out", b.ID))
	}
	o := object{{"band_type", w.name(bandTypes, uint8(b.Type), "band type")}}
	o.addIf(b.Priority != 0, "priority", b.Priority)
	if b.Type == mihs.BandCurve {
		o = append(o, member{"curve_type", w.name(curveTypes, uint8(b.Curve), "curve type")})
	}
	o.addIf(b.Type == mihs.BandWavelet, "block_length", b.BlockLength)
	const leastBlockMS, mostHz = 16, 10_000
	w.departIf(b.Type == mihs.BandWavelet && 1000*uint32(b.BlockLength) < leastBlockMS*w.Timescale, "allow no wavelet block under %d ms", leastBlockMS)
	w.departIf(max(b.LowerFrequency, b.UpperFrequency) > mostHz, "allow no band over %d Hz", mostHz)
	o = append(o, member{"lower_frequency_limit", b.LowerFrequency}, member{"upper_frequency_limit", b.UpperFrequency})
	if b.Type == mihs.BandWavelet {
		return append(o, member{"effects", w.blocks(&b, effects)})
	}
	effects = slices.DeleteFunc(slices.Clone(effects), func(e score.Effect) bool { return e.Waveform > mihs.SawToothDown }) // An unknown waveform plays nothing.
	return append(o, member{"effects", listOf(effects, func(e score.Effect) object { return w.effect(e, b.Type == mihs.BandVectorial, false) })})
}
