package codec

import (
	"slices"

	"github.com/gst-haptics/gst-hmpg/mihs"
)

// library is the effects of a perception that references can name.
type library map[uint16]*mihs.Effect

func newLibrary(entries []mihs.Effect) library {
	l := library{}
	for i := range slices.Backward(entries) {
		l[entries[i].ID] = &entries[i]
	}
	return l
}

func (s *scene) addReference(b *band, id uint16, start int64) {
	if left := maxPerReference; !s.expand(b, b.library[id], start, 1, &left) {
		s.met.drop("a reference plays 4,096 effects, 8 deep, and references reach 65,536 keyframes a second")
	}
}

// expand plays a library entry, and reports whether that was possible in full.
func (s *scene) expand(b *band, e *mihs.Effect, start int64, depth int, left *int) (whole bool) {
	if e == nil {
		return true
	}
	cost := int64(1 + len(e.Keyframes) + len(e.Children))
	if depth > mihs.MaxLibraryDepth || *left == 0 || s.credit < cost {
		return false
	}
	s.credit -= cost
	whole = true
	switch e.Type {
	case mihs.EffectBasis:
		*left--
		if s.hasRoom(e) {
			v := s.newVoice(e, start)
			s.extend(b, v, e, 0)
			s.recycle(v)
		}
	case mihs.EffectReference:
		return s.expand(b, b.library[e.ID], start, depth+1, left)
	case mihs.EffectComposite:
		for i := range e.Children {
			child, at := &e.Children[i], start+int64(e.Children[i].Position)
			if child.Type == mihs.EffectReference {
				child = b.library[child.ID]
			}
			whole = s.expand(b, child, at, depth+1, left) && whole
		}
	}
	return whole
}
