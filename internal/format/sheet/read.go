package sheet

import (
	"bufio"
	"errors"
	"fmt"
	"io"
	"math"
	"slices"
	"strings"

	"github.com/gst-haptics/gst-hmpg/internal/physical"
)

// headSize holds a logger's preamble, the header and many rows.
const headSize = 64 << 10

// Log is a file that has been read. A full scale follows from all of its values, so they wait in a spool.
type Log struct {
	// Names has that of each channel, as in "Fx [N]".
	Names []string
	// Peaks has the largest magnitude in each.
	Peaks []float64

	timing
	spool spool
}

type reader struct {
	*Log
	header
	numbers
	clock  *clockTimes // This is nil where times are numbers.
	values []float32
	warn   func(error)
}

// Read reads a whole file. The caller must close the Log.
func Read(file io.Reader, warn func(error)) (*Log, error) {
	buffered := bufio.NewReaderSize(file, headSize)
	head, _ := buffered.Peek(headSize) // Reading meets the same error.
	l := findLayout(head)
	r, err := newReader(l, warn)
	if err != nil {
		return nil, err
	}
	err = r.readRows(newRows(decode(buffered, head), l.delimiter), l.data[0].line)
	if err == nil {
		err = r.checkTimes(r.header)
	}
	if err != nil {
		r.Close()
		return nil, err
	}
	return r.Log, nil
}

func newReader(l layout, warn func(error)) (*reader, error) {
	switch {
	case len(l.data) == 0:
		return nil, errNoTable
	case len(l.above) == 0:
		return nil, l.data[0].errorf("numbers come before any header; put one above them, such as: time [s],Fx [N]")
	}
	h, err := readHeader(l, warn)
	if err != nil {
		return nil, err
	}
	r := &reader{header: h, numbers: newNumbers(l), values: make([]float32, len(h.names)), warn: warn}
	r.Log = &Log{Names: h.names, Peaks: make([]float64, len(h.names)), timing: timing{unit: h.timeUnit}}
	if first := l.data[0].cells; h.time < len(first) && looksLikeClock(first[h.time]) {
		r.clock, r.unit = &clockTimes{}, 1
	}
	return r, nil
}

// readRows leaves out comments, and what ends a file without being data, such as totals or a line that was cut short.
func (r *reader) readRows(rows rows, firstLine int) error {
	var stray error // This is why a row since the last of the data is none.
	for {
		next, err := rows.next()
		if errors.Is(err, io.EOF) {
			break
		}
		if err != nil {
			return err
		}
		if next.line < firstLine || r.isComment(next) {
			continue
		}
		err = r.parseRow(next, stray == nil)
		isFooter := !slices.ContainsFunc(next.cells[:min(r.time+1, len(next.cells))], hasDigitFirst)
		isCutShort := len(next.cells) < len(r.cells) && !rows.text.ended
		switch {
		case stray != nil && !isFooter:
			return stray
		case err != nil && !isFooter && !isCutShort:
			return err
		case stray == nil:
			stray = err
		}
	}
	if stray != nil {
		r.warn(fmt.Errorf("%w; that ends the log", stray))
	}
	return nil
}

// isComment tells one from a row that starts with a spreadsheet's error, such as #REF!.
func (r *reader) isComment(next row) bool {
	return strings.HasPrefix(next.cells[0], "#") && (len(next.cells) != len(r.cells) || !next.hasValues())
}

func hasDigitFirst(cell string) bool {
	return strings.IndexAny(strings.TrimLeft(cell, "+-.,"), "0123456789") == 0
}

// parseRow keeps the row if it is wanted, and good.
func (r *reader) parseRow(next row, wanted bool) error {
	if len(next.cells) > len(r.cells) {
		return next.errorf("there are %d cells under a header of %d; "+
			"are decimal commas mixed with commas between cells?",
			len(next.cells), len(r.cells))
	}
	at, err := r.cell(next, r.time)
	if err != nil {
		return err
	}
	for i, column := range r.columns {
		value, err := r.cell(next, column)
		if err != nil {
			return err
		}
		if math.Abs(value) > physical.MaxFullScale {
			return next.errorf("%.40s is %g, and the limit is %g", r.nameOf(column), value, physical.MaxFullScale)
		}
		r.values[i] = float32(value)
	}
	if !wanted {
		return nil
	}
	if err := r.addTime(at, next.line); err != nil {
		return next.errorf("the time %.40s %w", next.cells[r.time], err)
	}
	for i, value := range r.values {
		r.Peaks[i] = max(r.Peaks[i], math.Abs(float64(value)))
	}
	return r.spool.add(at-r.first, r.values)
}

func (r *reader) cell(next row, column int) (value float64, err error) {
	switch {
	case column >= len(next.cells) || next.cells[column] == "":
		return 0, next.errorf("%.40q has no value", r.nameOf(column))
	case column == r.time && r.clock != nil:
		value, err = r.clock.parse(next.cells[column])
	default:
		value, err = r.parse(next.cells[column])
	}
	if err != nil {
		return 0, next.errorf("under %.40q, %w", r.nameOf(column), err)
	}
	return value, nil
}

// Close frees the spool.
func (l *Log) Close() { l.spool.close() }
