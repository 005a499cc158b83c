package hjif

import (
	"maps"
	"math"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/gst-haptics/gst-hmpg/internal/format/lenient"
	"github.com/gst-haptics/gst-hmpg/mihs"
)

type value = lenient.Value

// whole reads a number that may be written with a fraction.
func whole[T ~int8 | ~uint8 | ~uint16 | ~uint32 | ~int64](v *value, least, most, otherwise T) T {
	return T(math.Round(v.Within(float64(least), float64(most), float64(otherwise))))
}

func byteOf(v *value) uint8 { return whole[uint8](v, 0, math.MaxUint8, 0) }

func hertz(v *value) uint16 { return whole[uint16](v, 0, math.MaxUint16, 0) }

func wordOf(v *value) uint32 { return whole[uint32](v, 0, math.MaxUint32, 0) }

func signed(v *value, otherwise int8) int8 { return whole(v, math.MinInt8, math.MaxInt8, otherwise) }

func vector(v *value) mihs.Vector {
	return mihs.Vector{X: signed(v.Get("X"), 0), Y: signed(v.Get("Y"), 0), Z: signed(v.Get("Z"), 0)}
}

func optional[T any](v *value, read func(*value) T) *T {
	if !v.Exists() {
		return nil
	}
	field := read(v)
	return &field
}

func each[From, To any](items []From, convert func(From) To) []To {
	converted := make([]To, len(items))
	for i, item := range items {
		converted[i] = convert(item)
	}
	return converted
}

// atMost returns the items of a list whose count must fit a field.
func atMost(v *value, limit int, what string) []*value {
	if items := v.Items(); len(items) <= limit {
		return items
	}
	v.Fail("%d %s are over the limit of %d", len(v.Items()), what, limit)
	return nil
}

func text(v *value, otherwise string) string {
	s := v.Text(otherwise)
	if strings.ContainsRune(s, utf8.RuneError) {
		v.Changed("the text %.40q has letters that are not Unicode; save the file as UTF-8", s)
	}
	if len(s) > math.MaxUint8 {
		v.Changed("the text %.40q is cut to the limit of 255 bytes", s)
		return strings.ToValidUTF8(s[:math.MaxUint8], "")
	}
	return s
}

func (n names) read(v *value, what string) uint8 {
	code, known := n.codes[v.Text("")]
	if v.Exists() && !known {
		v.Fail("%.40q is no %s; those are %s", v.Text(""), what, strings.Join(each(slices.Sorted(maps.Keys(n.names)), n.name), ", "))
	}
	return uint8(code)
}

func (n names) name(code int) string { return n.names[code] }

// numbering gives ids that fit their field, and differ.
type numbering struct {
	ids   []uint16           // These are the items' new ids.
	byOld map[float64]uint16 // This gives the new id of the first item with each old one.
	limit float64
}

func number(items []*value, what string, limit uint16) numbering {
	n, taken := numbering{make([]uint16, len(items)), map[float64]uint16{}, float64(limit)}, map[uint16]bool{}
	var unfit []int
	for i, item := range items {
		if old := item.Get("id").Float(0); n.fits(old) && !taken[uint16(old)] {
			n.ids[i], n.byOld[old], taken[uint16(old)] = uint16(old), uint16(old), true
		} else {
			unfit = append(unfit, i)
		}
	}
	free := uint16(0)
	for _, i := range unfit {
		for taken[free] {
			free++
		}
		old := items[i].Get("id").Float(0)
		if _, known := n.byOld[old]; !known {
			n.byOld[old] = free
		}
		n.ids[i], taken[free] = free, true
		items[i].Changed("%s %g is renumbered %d, since its id is taken or outside 0 to %d", what, old, free, limit)
	}
	return n
}

func (n numbering) fits(id float64) bool { return id >= 0 && id <= n.limit && id == math.Trunc(id) }

// find returns the id that a reference means, unless it names nothing and does not fit.
func (n numbering) find(v *value) (id uint16, ok bool) {
	old := v.Float(0)
	if id, known := n.byOld[old]; known {
		return id, true
	}
	if !n.fits(old) {
		return 0, false
	}
	return uint16(old), true
}

// distinct keeps one item for each id: MPEG's decoder repeats them for each initialization unit.
func distinct(list *value, limit int, what string) (items []*value) {
	seen := map[float64]bool{}
	for _, item := range list.Items() {
		if id := item.Get("id").Float(0); seen[id] {
			item.Skip("%s that repeat an id", what)
		} else {
			seen[id], items = true, append(items, item)
		}
	}
	if len(items) > limit {
		list.Fail("%d %s are over the limit of %d", len(items), what, limit)
		return nil
	}
	return items
}
