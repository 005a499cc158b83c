package hjif

import (
	"encoding/base64"
	"fmt"
	"math"
	"strings"

	"github.com/gst-haptics/gst-hmpg/internal/format/score"
	"github.com/gst-haptics/gst-hmpg/mihs"
)

func (w *writer) effect(e score.Effect, hasWave, inLibrary bool) object {
	o := object{{"effect_type", w.name(effectTypes, uint8(min(e.Type, mihs.EffectComposite)), "effect type")}, {"position", e.Start}}
	o.addIf(inLibrary || e.Type == mihs.EffectReference, "id", e.ID)
	name, known := semantics.names[int(e.Semantic)]
	if o.addIf(e.HasSemantic && known, "semantic_keywords", name); e.HasSemantic && !known {
		w.warn(fmt.Errorf("HJIF has no name for the semantic %d, which is left out", e.Semantic))
	}
	if hasWave && e.Type == mihs.EffectBasis {
		o = append(o, member{"phase", float64(e.Phase) / math.MaxUint16 * 2 * math.Pi},
			member{"base_signal", w.name(waveforms, uint8(e.Waveform), "waveform")})
	}
	o.addIf(len(e.Keys) > 0, "keyframes", listOf(e.Keys, keyframe))
	return o
}

func keyframe(k score.Key) object {
	o := object{{"relative_position", k.Offset}}
	// Rounded up, since MPEG's encoder rounds down to a code.
	o.addIf(!k.NoAmplitude, "amplitude_modulation", min(math.Ceil(k.Amplitude*1e5)/1e5, 1))
	o.addIf(!k.NoFrequency, "frequency_modulation", k.Frequency)
	return o
}

func (w *writer) entry(e mihs.Effect) object {
	o := w.effect(score.Lift(e, int64(e.Position), 0), true, true)
	o.addIf(len(e.Children) > 0, "composition", listOf(e.Children, w.entry))
	return o
}

// blocks lays a wavelet band's blocks end to end from time 0, with empty ones in the gaps.
func (w *writer) blocks(b *mihs.Band, effects []score.Effect) list {
	blocks, playable := w.Blocks(b)
	return func(yield func(object) bool) {
		var written int64
		add := func(e score.Effect) bool {
			if playable {
				e.Start = blocks.Span(written)
			}
			written++
			stream := strings.TrimRight(base64.RawStdEncoding.EncodeToString(mirrored(e.Block)), "A")
			return yield(append(w.effect(e, false, false), member{"wavelet_stream", stream}))
		}
		for _, e := range effects {
			index := written
			if playable && !e.Follows && !w.spatial {
				index = w.indexOf(b, blocks, e.Start, written)
			}
			for written < index {
				if !add(score.Effect{}) {
					return
				}
			}
			if !add(e) {
				return
			}
		}
	}
}

// indexOf returns the place of a block, which is not before those that are written.
func (w *writer) indexOf(b *mihs.Band, blocks score.Blocks, start, written int64) int64 {
	index, exact := blocks.Index(start)
	if !exact || index < written {
		w.warn(fmt.Errorf("band %d has blocks that do not lie end to end from time 0, as HJIF needs; they are moved", b.ID))
	}
	if !w.Spend(max(index-written, 0)) {
		w.err = score.ErrTooMany
		return written
	}
	return max(index, written)
}
