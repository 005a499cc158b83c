package score

import (
	"slices"

	"github.com/gst-haptics/gst-hmpg/mihs"
)

// maxPerReference is the effects that one reference plays.
const maxPerReference = 4096

// expanded returns a band's effects with each reference replaced by what it plays.
func (s *Score) expanded(b Band) (effects []Effect, err error) {
	library := map[uint16]*mihs.Effect{}
	for i := range slices.Backward(b.Perception.Library) {
		library[b.Perception.Library[i].ID] = &b.Perception.Library[i]
	}
	var left int
	var expand func(e *mihs.Effect, start int64, depth int)
	expand = func(e *mihs.Effect, start int64, depth int) {
		switch {
		case e == nil || depth > mihs.MaxLibraryDepth || left == 0 || err != nil:
		case !s.Spend(int64(1 + len(e.Keyframes) + len(e.Children))):
			err = ErrTooMany
		case e.Type == mihs.EffectBasis:
			effects, left = append(effects, Lift(*e, start, 0)), left-1
		case e.Type == mihs.EffectReference:
			expand(library[e.ID], start, depth+1)
		default:
			for i := range e.Children {
				child := &e.Children[i]
				if child.Type == mihs.EffectReference {
					child = library[child.ID]
				}
				expand(child, start+int64(e.Children[i].Position), depth+1)
			}
		}
	}
	for _, e := range b.Effects {
		if e.Type != mihs.EffectReference {
			effects = append(effects, e)
			continue
		}
		first := len(effects)
		left = maxPerReference
		expand(library[e.ID], e.Start, 1)
		for i := first; i < len(effects); i++ {
			effects[i].Layer = e.Layer
		}
	}
	return effects, err
}
