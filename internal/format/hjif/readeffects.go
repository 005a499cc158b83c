package hjif

import (
	"math"
	"slices"

	"github.com/gst-haptics/gst-hmpg/internal/format/score"
	"github.com/gst-haptics/gst-hmpg/mihs"
)

const maxLibraryPosition = 1<<25 - 1

func (r *reader) ticks(v *value) int64 {
	most := r.Ticks(score.MaxDuration)
	return whole(v, -most, most, 0)
}

// effect reads what effects in a band and in the library have in common.
func (r *reader) effect(v *value) score.Effect {
	e := score.Effect{Start: r.ticks(v.Get("position"))}
	e.Type = mihs.EffectType(effectTypes.read(v.Get("effect_type"), "effect type"))
	e.Waveform = mihs.Waveform(waveforms.read(v.Get("base_signal"), "base signal"))
	turns := v.Get("phase").Float(0) / (2 * math.Pi)
	e.Phase = uint16(math.Round((turns - math.Floor(turns)) * math.MaxUint16))
	if name := v.Get("semantic_keywords", "semantic"); name.Text("") != "" {
		code, known := semantics.codes[name.Text("")]
		if e.Semantic, e.HasSemantic = uint16(code), known; !known {
			name.Skip("the semantic %.40q", name.Text(""))
		}
	}
	var known bool
	if e.ID, known = r.library.find(v.Get("id")); e.Type == mihs.EffectReference && !known {
		v.Skip("references to the effect %g, which the library lacks", v.Get("id").Float(0))
		e.Type = mihs.EffectComposite
	}
	e.Keys = r.keys(v.Get("keyframes").Items())
	if !r.Spend(int64(1 + len(e.Keys))) {
		v.Fail("%v", score.ErrTooMany)
	}
	return e
}

func (r *reader) keys(items []*value) []score.Key {
	keys, offsets := make([]score.Key, len(items)), make([]int64, len(items))
	for i, v := range items {
		amplitude, hz := v.Get("amplitude_modulation"), v.Get("frequency_modulation")
		level := amplitude.Float(0)
		if math.Abs(level) > 1.001 {
			v.Changed("amplitudes beyond ±1 are clipped")
		}
		keys[i].Keyframe = mihs.Keyframe{
			Amplitude: min(max(level, -1), 1), NoAmplitude: !amplitude.Exists(), Frequency: hertz(hz),
			NoFrequency: !hz.Exists(),
		}
		if offset := v.Get("relative_position"); offset.Exists() || i == 0 {
			offsets[i] = r.ticks(offset)
		} else {
			offsets[i] = offsets[i-1]
		}
	}
	mihs.Unwrap(offsets)
	for i := range keys {
		keys[i].Offset = max(offsets[i], 0)
	}
	score.SortKeys(keys)
	return keys
}

// appendEffects writes a composite as its children.
func (r *reader) appendEffects(track []score.Effect, items []*value, start int64, band mihs.BandType) []score.Effect {
	for _, v := range items {
		e := r.effect(v)
		if e.Start += start; e.Type == mihs.EffectComposite {
			track = r.appendEffects(track, v.Get("composition").Items(), e.Start, band)
			continue
		}
		if band != mihs.BandVectorial {
			e.Keys = slices.DeleteFunc(e.Keys, func(k score.Key) bool { return k.NoAmplitude })
			for i := range e.Keys {
				e.Keys[i].NoFrequency = false
			}
		}
		if e.Type == mihs.EffectReference {
			e.Keys = nil
		}
		if r.spatial {
			checkOffsets(v, e.Keys)
		}
		track = append(track, e)
	}
	return track
}

// checkOffsets refuses keys that cannot be cut into several effects, and would be misread as one.
func checkOffsets(v *value, keys []score.Key) {
	if !score.Unwraps(keys) {
		v.Fail("the keyframes of a spatial or a library effect must lie within 65,535 ticks, and these reach %d",
			keys[len(keys)-1].Offset)
	}
}

func (r *reader) entry(v *value) mihs.Effect {
	read := r.effect(v)
	e := read.Effect
	e.Position = int32(whole[int64](v.Get("position"), 0, maxLibraryPosition, 0))
	checkOffsets(v, read.Keys)
	for _, k := range read.Keys {
		k.Position = uint16(k.Offset)
		e.Keyframes = append(e.Keyframes, k.Keyframe)
	}
	e.Children = each(v.Get("composition").Items(), r.entry)
	return e
}
