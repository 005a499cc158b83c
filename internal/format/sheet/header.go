package sheet

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/gst-haptics/gst-hmpg/codec"
	"github.com/gst-haptics/gst-hmpg/internal/physical"
)

// formulaStarts are the letters with which a spreadsheet takes a cell for a formula. An apostrophe keeps it text.
const formulaStarts = "=+-@\t\r"

var timeUnits = map[string]float64{
	"s": 1, "sec": 1, "secs": 1, "second": 1, "seconds": 1,
	"ms": 1e-3, "msec": 1e-3, "millis": 1e-3, "millisecond": 1e-3, "milliseconds": 1e-3,
	"us": 1e-6, "µs": 1e-6, "μs": 1e-6, "usec": 1e-6, "micros": 1e-6, "microseconds": 1e-6,
	"ns": 1e-9, "nanos": 1e-9, "nanoseconds": 1e-9, "min": 60, "minutes": 60, "h": 3600, "hours": 3600,
}

var (
	timeNames  = []string{"t", "time", "timestamp", "datetime", "elapsed", "zeit", "temps", "tiempo", "tempo"}
	indexNames = []string{"", "#", "index", "row", "sample"}
)

// header says what each column is.
type header struct {
	row
	time int // This is the column of the times.
	// timeUnit is in seconds, or 0 if the header does not say.
	timeUnit float64
	columns  []int    // These are the channels'.
	names    []string // Each ends with its unit in square brackets, if it has one.
}

// readHeader leaves out the columns that count rows, and warns of those that have no numbers.
func readHeader(l layout, warn func(error)) (h header, err error) {
	above := l.above
	h.row = above[len(above)-1]
	if len(above) > 1 && isUnitRow(above[len(above)-2], h.row) {
		h.row = withUnits(above[len(above)-2], h.row)
	}
	h.cells = slices.Clone(h.cells)
	for i := range h.cells {
		h.cells[i] = asUTF8(h.cells[i])
	}
	h.cells[0] = strings.TrimLeft(h.cells[0], "#% ") // numpy and others write the header as a comment.
	if err := h.findTime(); err != nil {
		return h, err
	}
	for column, name := range h.cells {
		isIndex := column < h.time && slices.Contains(indexNames, strings.ToLower(name))
		if column == h.time || isIndex {
			continue
		}
		if !l.hasNumbers(column) {
			warn(h.errorf("%.40q is left out, since its first rows have no numbers", h.nameOf(column)))
			continue
		}
		name = channelName(name)
		if len(name) > math.MaxUint8 {
			return h, h.errorf("the name %.40q is over the limit of %d bytes", name, math.MaxUint8)
		}
		h.columns, h.names = append(h.columns, column), append(h.names, name)
	}
	if len(h.names) == 0 || len(h.names) > codec.MaxChannels {
		return h, h.errorf("there are %d columns of numbers besides the time, and a log has 1 to %d",
			len(h.names), codec.MaxChannels)
	}
	return h, nil
}

// findTime takes the first column that has the name of a time, or else the first of all.
func (h *header) findTime() error {
	h.time = max(slices.IndexFunc(h.cells, isTimeName), 0)
	name := h.cells[h.time]
	_, unit := physical.SplitUnit(name)
	h.timeUnit = timeUnitOf(name)
	if h.timeUnit == 0 && unit != "" && !strings.Contains(unit, ":") && !strings.EqualFold(unit, "UTC") {
		return h.errorf("the times' column is %.40q, whose unit is not s, ms, us, ns, min or h", name)
	}
	return nil
}

func words(name string) []string {
	return strings.FieldsFunc(strings.ToLower(name), func(r rune) bool { return strings.ContainsRune(" _-/.[]()", r) })
}

// timeUnitOf reads the last word of a name such as "t [ms]", "time_ms" or "millis", or the end of "timeMs".
func timeUnitOf(name string) float64 {
	if _, unit := physical.SplitUnit(name); unit != "" {
		return timeUnits[strings.ToLower(unit)]
	}
	all := words(name)
	if len(all) == 0 {
		return 0
	}
	last := all[len(all)-1]
	bare := strings.TrimPrefix(strings.TrimPrefix(last, "timestamp"), "time")
	if bare == "s" && last != "s" {
		return 0 // That is a plural.
	}
	return timeUnits[bare]
}

// isTimeName tells "T [s]" from "T [°C]".
func isTimeName(name string) bool {
	_, unit := physical.SplitUnit(name)
	if unit != "" {
		return timeUnitOf(name) != 0
	}
	all := words(name)
	if len(all) == 1 && len(all[0]) > len("min") && timeUnitOf(name) != 0 {
		return true // A shorter one, such as h, may be anything.
	}
	return len(all) > 0 && slices.Contains(timeNames, all[0]) && (len(all) == 1 || timeUnitOf(name) != 0)
}

// isUnitRow reports whether a row under the names has their units, as in "s,N,N".
func isUnitRow(names, r row) bool {
	if len(names.cells) < len(r.cells) || names.hasValues() {
		return false // The row above is a title.
	}
	var units int
	for _, cell := range r.cells {
		unit := bareUnit(cell)
		if _, known := physical.ModalityOf(unit); known || unit == "" || timeUnits[strings.ToLower(unit)] != 0 {
			units++
		}
	}
	return 2*units > len(r.cells) || isTimeName(names.cells[0]) && timeUnits[bareUnit(r.cells[0])] != 0
}

func bareUnit(cell string) string {
	cell = asUTF8(cell)
	if name, unit := physical.SplitUnit(cell); name == "" {
		cell = unit
	}
	return strings.Trim(cell, "-")
}

func withUnits(names, units row) row {
	joined := row{slices.Clone(names.cells), names.line}
	for i, cell := range units.cells {
		name := asUTF8(joined.cells[i])
		if _, own := physical.SplitUnit(name); own == "" && bareUnit(cell) != "" {
			joined.cells[i] = fmt.Sprintf("%s [%s]", name, bareUnit(cell))
		}
	}
	return joined
}

// channelName takes off the apostrophe that kept a name from being a formula, and puts a known unit in square brackets.
func channelName(cell string) string {
	if strings.HasPrefix(cell, "'") && needsGuard(cell) {
		cell = cell[1:]
	}
	bare, unit := physical.SplitUnit(cell)
	// After an underscore these are more often a word or an index.
	at := strings.IndexAny(cell, "_/")
	if unit == "" && at > 0 && !slices.Contains([]string{"in", "c", "k"}, cell[at+1:]) {
		bare, unit = cell[:at], cell[at+1:]
	}
	if _, known := physical.ModalityOf(unit); known {
		return strings.TrimSpace(fmt.Sprintf("%s [%s]", bare, unit))
	}
	return cell
}

// needsGuard also holds for a name that looks guarded, so that reading takes off just what writing has put on.
func needsGuard(name string) bool {
	return strings.IndexAny(strings.TrimLeft(name, "' "), formulaStarts) == 0
}

func (h header) nameOf(column int) string {
	return cmp.Or(h.cells[column], fmt.Sprint("column ", column+1))
}
