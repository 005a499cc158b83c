package sheet

import (
	"encoding/csv"
	"io"
	"math"
	"strconv"
	"strings"
	"unicode"
)

// digits of a full scale are written, which is finer than the highest quality.
const digits = 6

// Column is a channel to write.
type Column struct {
	Name      string
	FullScale float64
}

// Writer writes samples as rows.
type Writer struct {
	out     io.Writer
	rate    float64
	columns []Column
	// steps has, for each column, how many of its last digit make up one of its units.
	steps []float64
	frame int64
	text  []byte
}

// NewWriter writes the header.
func NewWriter(out io.Writer, rate int, columns []Column) (*Writer, error) {
	w := &Writer{out: out, rate: float64(rate), columns: columns}
	names := []string{"time [s]"}
	for _, c := range columns {
		names = append(names, asText(c.Name))
		w.steps = append(w.steps, math.Pow10(max(digits-int(math.Ceil(math.Log10(c.FullScale))), 0)))
	}
	return w, csv.NewWriter(out).WriteAll([][]string{names})
}

// asText keeps a name, which may be anyone's, from being a formula. A spreadsheet
// that is set to semicolons or tabs would start a cell after each of those too.
func asText(name string) string {
	var text strings.Builder
	cellStarts := true
	for i, r := range name {
		if unicode.IsControl(r) {
			r = ' '
		}
		if cellStarts && needsGuard(strings.TrimLeftFunc(name[i:], isLeading)) {
			text.WriteByte('\'')
		}
		text.WriteRune(r)
		cellStarts = r == ';'
	}
	return text.String()
}

func isLeading(r rune) bool { return unicode.IsControl(r) || unicode.IsSpace(r) || r == '"' }

// Write takes interleaved samples within ±1. The channels that they lack are 0.
func (w *Writer) Write(samples []float32, channels int) error {
	const nanoseconds = 1e9
	w.text = w.text[:0]
	for ; len(samples) > 0; samples = samples[channels:] {
		w.appendNumber(float64(w.frame)/w.rate, nanoseconds)
		for i, c := range w.columns {
			w.text = append(w.text, ',')
			if i < channels {
				w.appendNumber(float64(samples[i])*c.FullScale, w.steps[i])
			} else {
				w.text = append(w.text, '0')
			}
		}
		w.text = append(w.text, '\n')
		w.frame++
	}
	_, err := w.out.Write(w.text)
	return err
}

func (w *Writer) appendNumber(value, steps float64) {
	rounded := math.Round(value*steps)/steps + 0 // Adding 0 leaves no negative zero.
	w.text = strconv.AppendFloat(w.text, rounded, 'f', -1, 64)
}
