package sheet

import (
	"errors"
	"fmt"
	"iter"
	"maps"
	"math"
	"slices"

	"github.com/gst-haptics/gst-hmpg/internal/format/score"
)

const (
	// maxSamples keeps a few rows from buying much work. It is two days of six channels at 1 kHz.
	maxSamples = 1 << 30
	// leastResampledRate follows the lines between slower rows so closely that a device feels no stairs.
	leastResampledRate = 1000
	// wander is how far rows may be from a rate, and still be at that rate.
	wander = 0.05
	// longestBareStep is the longest step of times without a unit that are taken for seconds.
	// Milliseconds would be over 2 kHz, where few logs are.
	longestBareStep = 0.5
	// stepsPerOctave is how finely steps are counted, which is well within wander.
	stepsPerOctave = 64
)

// timing is what the times of the rows are like, in the file's own unit.
type timing struct {
	unit              float64 // This is in seconds, or 0 while it is not known.
	rows              int64
	first, last       float64
	shortest, longest float64
	longestLine       int
	// steps counts those between rows by their size, which gives their median in constant memory.
	steps map[int]int64
}

func (t *timing) addTime(at float64, line int) error {
	step := at - t.last
	switch {
	case t.rows == 0:
		t.first, t.shortest, t.steps = at, math.Inf(1), map[int]int64{}
	case step == 0:
		return errors.New("is that of the row before; save times with more digits")
	case step < 0:
		return errors.New("is earlier than that of the row before; sort the rows by their time")
	default:
		t.steps[int(math.Round(stepsPerOctave*math.Log2(step)))]++
		t.shortest = min(t.shortest, step)
		if step > t.longest {
			t.longest, t.longestLine = step, line
		}
	}
	t.last = at
	t.rows++
	return nil
}

func (t *timing) usualStep() float64 {
	sizes := slices.Sorted(maps.Keys(t.steps))
	for left := t.rows / 2; left > t.steps[sizes[0]]; sizes = sizes[1:] {
		left -= t.steps[sizes[0]]
	}
	return math.Exp2(float64(sizes[0]) / stepsPerOctave)
}

func (t *timing) checkTimes(h header) error {
	if t.rows < 2 {
		return h.errorf("fewer than two rows of numbers follow this header")
	}
	if t.unit == 0 && t.usualStep() >= longestBareStep {
		return h.errorf("%.40q has no unit, and steps of %.3g could be seconds or milliseconds; "+
			"name it time [s] or time [ms]",
			h.nameOf(h.time), t.usualStep())
	}
	if t.unit == 0 {
		t.unit = 1
	}
	if t.span() > score.MaxDuration.Seconds() {
		return fmt.Errorf("it lasts %.4g s, which is over the limit of %v; is the unit of its times right?",
			t.span(), score.MaxDuration)
	}
	return nil
}

// span returns the seconds from the first row to the last.
func (t *timing) span() float64 { return (t.last - t.first) * t.unit }

// isAt reports whether each row is a sample at a rate.
func (t *timing) isAt(rate int) bool {
	perStep := t.unit * float64(rate)
	drift := t.span()*float64(rate) - float64(t.rows-1)
	return t.shortest*perStep > 1-wander && t.longest*perStep < 1+wander && math.Abs(drift) < 0.5
}

// Rate chooses among rising rates. It notes what that does to the rows.
func (l *Log) Rate(rates []int, note func(string)) (rate int, err error) {
	if l.first != 0 {
		note("the stream starts at the first row, whose time is not 0")
	}
	usual := 1 / (l.usualStep() * l.unit)
	i := slices.IndexFunc(rates, l.isAt)
	if i < 0 {
		i, _ = slices.BinarySearch(rates, int(min(max(usual/(1+wander), leastResampledRate), math.MaxInt32)))
	}
	if i == len(rates) {
		return 0, fmt.Errorf("it has %.4g rows a second, and the limit is %d; is the unit of its times right?",
			usual, rates[i-1])
	}
	rate = rates[i]
	if l.Frames(rate) > maxSamples/int64(len(l.Names)) {
		return 0, fmt.Errorf("%.0f s of it at %d Hz are over the limit of %d samples", l.span(), rate, maxSamples)
	}
	if !l.isAt(rate) {
		note(fmt.Sprintf("resampling to %d Hz, by straight lines between rows that are %s", rate, l.spacing()))
	}
	return rate, nil
}

func (t *timing) spacing() string {
	shortest, longest := 1000*t.unit*t.shortest, 1000*t.unit*t.longest
	if longest < shortest*(1+wander) {
		return fmt.Sprintf("%.4g ms apart", longest)
	}
	return fmt.Sprintf("unevenly spaced, from %.4g ms to %.4g ms before line %d", shortest, longest, t.longestLine)
}

// Frames returns how many there are at a rate.
func (l *Log) Frames(rate int) int64 { return int64(math.Round(l.span()*float64(rate))) + 1 }

// Samples yields the values at a rate, once. They come in pieces of whole frames, each valid until the next.
func (l *Log) Samples(rate int) iter.Seq2[[]float32, error] {
	const pieceFrames = 4096
	return func(yield func([]float32, error) bool) {
		var piece []float32
		before := make([]float32, len(l.Names))
		var frame, row int64
		var from float64
		even := l.isAt(rate)
		for r, err := range l.spool.all(len(l.Names)) {
			if err != nil {
				yield(nil, err)
				return
			}
			// From here on, times are frames.
			to := r.time * l.unit * float64(rate)
			if even || row == l.rows-1 {
				to = math.Round(to)
			}
			if even {
				to = float64(row)
			}
			for ; float64(frame) <= to; frame++ {
				back := (to - float64(frame)) / max(to-from, math.SmallestNonzeroFloat64)
				piece = appendBetween(piece, before, r.values, back)
				if len(piece) < pieceFrames*len(before) {
					continue
				}
				if !yield(piece, nil) {
					return
				}
				piece = piece[:0]
			}
			copy(before, r.values)
			from, row = to, row+1
		}
		yield(piece, nil)
	}
}

// appendBetween appends the frame that lies some share of the way back from a row to the one before it.
func appendBetween(piece, before, after []float32, back float64) []float32 {
	for c, value := range after {
		piece = append(piece, value+(before[c]-value)*float32(back))
	}
	return piece
}
