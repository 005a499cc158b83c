// Package chart draws signals and units against time.
package chart

import (
	"cmp"
	"time"

	"github.com/gst-haptics/gst-hmpg/codec"
	"github.com/gst-haptics/gst-hmpg/internal/base/ticks"
	"github.com/gst-haptics/gst-hmpg/mihs"
)

// maxColumns is more than twice a picture's width.
const maxColumns = 4096

type extent struct {
	least, most float32
	known       bool
}

func (e extent) join(other extent) extent {
	if !e.known || !other.known {
		return cmp.Or(e, other)
	}
	return extent{min(e.least, other.least), max(e.most, other.most), true}
}

// mark is what the units in a column are.
type mark uint8

const (
	independent mark = 1 << iota
	dependent
	silent
	initialization
	boundary
)

// Trace is one input, reduced to columns that keep their peaks. The columns widen
// as it grows, so memory does not depend on its length.
type Trace struct {
	title    string
	names    []string
	measures map[int]measure
	channels [][]extent
	marks    []mark // This is nil for a signal without units.
	units    int

	width, length time.Duration // These are the times that one column and all columns cover.
}

// NewTrace returns an empty trace.
func NewTrace(title string) *Trace {
	return &Trace{title: title, width: time.Second / codec.DefaultRate, measures: map[int]measure{}}
}

// Name names a channel, unless it has a name.
func (t *Trace) Name(channel int, name string) {
	for len(t.channels) <= channel {
		t.names, t.channels = append(t.names, name), append(t.channels, make([]extent, maxColumns))
	}
}

// measure is what a sample of 1 stands for.
type measure struct {
	fullScale float64
	unit      string
}

// Measure gives a channel's axis a full scale and a unit, unless it has them.
func (t *Trace) Measure(channel int, fullScale float64, unit string) {
	t.measures[channel] = cmp.Or(t.measures[channel], measure{fullScale, unit})
}

func (t *Trace) peak() (peak float64) {
	for _, columns := range t.channels {
		for _, e := range columns {
			peak = max(peak, float64(e.most), float64(-e.least))
		}
	}
	return peak
}

func halve[T any](columns []T, join func(a, b T) T) {
	for i := range len(columns) / 2 {
		columns[i] = join(columns[2*i], columns[2*i+1])
	}
	clear(columns[len(columns)/2:])
}

func (t *Trace) reach(end time.Duration) {
	for t.length = max(t.length, end); t.length/t.width >= maxColumns; t.width *= 2 {
		for _, columns := range t.channels {
			halve(columns, extent.join)
		}
		halve(t.marks, func(a, b mark) mark { return a | b })
	}
}

// AddSamples takes a block, whose Duration it does not need.
func (t *Trace) AddSamples(b *codec.Block) {
	frames, rate := int64(len(b.Samples)/b.Channels), int64(b.Rate)
	t.reach(b.Time + ticks.ToDuration(frames, rate))
	t.Name(b.Channels-1, "no channel")
	for from := int64(0); from < frames; {
		column := (b.Time + ticks.ToDuration(from, rate)) / t.width
		to := min(max(ticks.FromDuration((column+1)*t.width-b.Time-1, rate)+1, from+1), frames)
		for c := range b.Channels {
			samples := b.Samples[int(from)*b.Channels+c : int(to)*b.Channels]
			e := extent{samples[0], samples[0], true}
			for i := 0; i < len(samples) && !b.Silent; i += b.Channels {
				if sample := samples[i]; sample < e.least {
					e.least = sample
				} else if sample > e.most {
					e.most = sample
				}
			}
			t.channels[c][column] = t.channels[c][column].join(e)
		}
		from = to
	}
}

// AddUnit takes a unit.
func (t *Trace) AddUnit(u mihs.Scanned) {
	if t.units++; t.marks == nil {
		t.marks = make([]mark, maxColumns)
	}
	t.reach(u.End)
	kind := independent
	switch {
	case u.Unit.Type() == mihs.Initialization:
		t.marks[u.Start/t.width] |= initialization
	case u.Unit.Type() == mihs.Silent:
		kind = silent
	case u.Unit.Dependent():
		kind = dependent
	}
	t.marks[u.Start/t.width] |= boundary
	for column := u.Start / t.width; u.End > u.Start && column <= (u.End-1)/t.width; column++ {
		t.marks[column] |= kind
	}
}
