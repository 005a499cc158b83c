// Package sheet reads and writes logs as CSV: a column of times, and one for each channel, under a
// header of names and units. It reads them as spreadsheets and loggers save them.
package sheet

import (
	"bytes"
	"encoding/csv"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"
)

// delimiters has the comma last, since it may be a decimal mark between any of the others.
const delimiters = "\t;|,"

// row is a line's cells, without the empty ones at its end.
type row struct {
	cells []string
	line  int
}

func (r row) errorf(format string, args ...any) error {
	return fmt.Errorf("line %d: %w", r.line, fmt.Errorf(format, args...))
}

// isData reports whether the row starts with a number or a time, and has more.
func (r row) isData() bool { return len(r.cells) > 1 && isValue(r.cells[0]) }

// hasValues reports whether the row has any number or time, and is no header that numbers its channels.
func (r row) hasValues() bool {
	return slices.ContainsFunc(r.cells, isValue) && !slices.ContainsFunc(r.cells, isTimeName)
}

func isText(cell string) bool { return !isValue(cell) }

func isValue(cell string) bool { return looksNumeric(cell) || looksLikeClock(cell) }

// rows yields the rows of a text that are not empty.
type rows struct {
	*csv.Reader
	text *lines
}

func newRows(text io.Reader, delimiter rune) rows {
	r := rows{text: &lines{Reader: text}}
	r.Reader = csv.NewReader(r.text)
	r.Comma, r.FieldsPerRecord, r.LazyQuotes, r.ReuseRecord = delimiter, -1, true, true
	r.TrimLeadingSpace = delimiter != '\t'
	return r
}

// next returns a row that is valid until the next call.
func (r rows) next() (row, error) {
	for {
		r.text.sinceRow = 0
		cells, err := r.Read()
		if err != nil {
			return row{}, err
		}
		line, _ := r.FieldPos(0)
		for i := range cells {
			cells[i] = strings.TrimSpace(cells[i])
		}
		for len(cells) > 0 && cells[len(cells)-1] == "" {
			cells = cells[:len(cells)-1]
		}
		if len(cells) > 0 {
			return row{cells, line}, nil
		}
	}
}

// layout is what the start of a file shows.
type layout struct {
	delimiter rune
	// above has the rows up to the header, and data those after it.
	above, data []row
}

// Sniff reports whether a file that starts with head is a table of numbers.
func Sniff(head []byte) bool { return len(findLayout(head).data) > 0 }

// findLayout takes the delimiter that makes the most cells numbers, in rows no wider than their header.
func findLayout(head []byte) (best layout) {
	text, _ := io.ReadAll(decode(bytes.NewReader(head), head)) // What a cut spoils is in the last line.
	if bytes.ContainsFunc(text, isBinary) {
		return layout{}
	}
	bestScore := -1
	for _, delimiter := range delimiters {
		l := split(text, delimiter)
		if score := l.score(); len(l.data) > 0 && score > bestScore {
			best, bestScore = l, score
		}
	}
	return best
}

func split(text []byte, delimiter rune) layout {
	l := layout{delimiter: delimiter}
	var all []row
	for rows := newRows(bytes.NewReader(text), delimiter); ; {
		r, err := rows.next()
		if err != nil {
			break
		}
		all = append(all, row{slices.Clone(r.cells), r.line})
	}
	// A title may start with a date, so the data is the first that has a header.
	for i, header := 1, -1; i < len(all); i++ {
		if !all[i-1].hasValues() {
			header = i - 1 // A row whose time is spoilt is none.
		}
		if all[i].isData() && all[i].hasValues() && header >= 0 && len(all[header].cells) > 1 {
			l.above, l.data = all[:header+1], all[header+1:]
			return l
		}
	}
	if i := slices.IndexFunc(all, row.isData); i >= 0 {
		l.data = all[i:]
	}
	return l
}

func (l layout) score() (score int) {
	if len(l.above) == 0 {
		return 0
	}
	width := len(l.above[len(l.above)-1].cells)
	for _, r := range l.data {
		if len(r.cells) <= width {
			score += len(slices.DeleteFunc(slices.Clone(r.cells), isText))
		}
	}
	return 1 + score
}

// hasNumbers reports whether any row has one in a column.
func (l layout) hasNumbers(column int) bool {
	return slices.ContainsFunc(l.data, func(r row) bool {
		return column < len(r.cells) && !looksLikeDate(r.cells[column]) && hasDigitFirst(r.cells[column])
	})
}

var errNoTable = errors.New("this is no table of numbers under a header")
