package score

import (
	"bufio"
	"cmp"
	"fmt"
	"io"
	"math"
	"slices"
	"time"

	"github.com/gst-haptics/gst-hmpg/codec"
	"github.com/gst-haptics/gst-hmpg/internal/base/ticks"
	"github.com/gst-haptics/gst-hmpg/internal/conformance"
	"github.com/gst-haptics/gst-hmpg/mihs"
)

// Options say how to write a score.
type Options struct {
	UnitDuration time.Duration
	// Resilient makes every unit independent, so that a loss costs only its own time.
	Resilient bool
	Warn      func(error)
	// Clips, if set, is told of the peak of a design that goes beyond full scale.
	Clips func(peak float64, at time.Duration)
	// Interrupted, if set, is asked often. Its error ends the work.
	Interrupted func() error

	unitTicks int64
	breaks    []int64 // Units also end at these ticks, which are off the grid and in order.
}

func (o *Options) boundaryAfter(tick int64) int64 {
	next := (tick/o.unitTicks + 1) * o.unitTicks
	if i, _ := slices.BinarySearch(o.breaks, tick+1); i < len(o.breaks) {
		return min(next, o.breaks[i])
	}
	return next
}

type writer struct {
	*Score
	Options
	units   *mihs.Writer
	out     *bufio.Writer
	queues  []*queue
	silence int64 // So many ticks wait to be written as one silent unit.
	joined  bool  // An effect plays through them.
	// layersPlay has, for each layer, the tick until which the effects play that have been sent.
	layersPlay [mihs.MaxLayer + 1]int64
}

// Write writes the score as units that need no look-ahead.
func (s *Score) Write(out io.Writer, o Options) (err error) {
	w := &writer{Score: s, Options: o, out: bufio.NewWriter(out)}
	slices.Sort(s.Syncs)
	w.chooseUnits()
	var spatial []mihs.BandData
	for _, b := range s.Bands() {
		q := &queue{Band: b}
		if q.pieces, err = s.arrange(b, &w.Options); err != nil {
			return err
		}
		b.EffectCount = uint16(min(q.effects()+len(b.Spatial), math.MaxUint16))
		w.queues, spatial = append(w.queues, q), append(spatial, spatialData(b)...)
	}
	if s.Designed {
		if err := w.finishDesign(); err != nil {
			return err
		}
	}
	if w.units, err = mihs.NewWriter(s.Metadata, s.Timescale, uint32(w.unitTicks)); err != nil {
		return err
	}
	w.units.DeclareNoLookahead()
	if err := w.checkMetadata(); err != nil {
		return err
	}
	w.initialize(0)
	if len(spatial) > 0 {
		if err := w.put(w.units.AppendSpatial(nil, spatial...)); err != nil {
			return err
		}
	}
	for at := int64(0); at < s.length; {
		end := w.unitEnd(at)
		if err := w.writeUnit(at, end); err != nil {
			return err
		}
		if _, breaks := slices.BinarySearch(w.breaks, end); breaks {
			w.writeSilence()
		}
		if _, sync := slices.BinarySearch(s.Syncs, end); sync {
			w.initialize(end)
		}
		at = end
	}
	w.writeSilence()
	return w.out.Flush()
}

func (w *writer) chooseUnits() {
	w.unitTicks = min(max(w.Ticks(w.UnitDuration), 1), mihs.MaxDuration)
	var block int64
	for _, b := range w.Bands() {
		if blocks, ok := w.Blocks(b.Band); ok {
			block = max(block, blocks.Span(1))
		}
	}
	if block > 0 && w.unitTicks%block != 0 {
		w.unitTicks = max(w.unitTicks/block, 1) * block
		w.Warn(fmt.Errorf("units last %v, since they hold whole wavelet blocks",
			ticks.ToDuration(w.unitTicks, int64(w.Timescale))))
	}
	w.breaks = append(slices.Clone(w.Syncs), w.unpadded)
	if w.Designed {
		w.breaks = append(w.breaks, w.firstWaveEnd())
	}
	slices.Sort(w.breaks)
}

func (w *writer) checkMetadata() error {
	const maxRepeated = 256 << 20
	unit := w.units.AppendInitialization(nil)
	if int64(len(unit))*int64(len(w.Syncs)) > maxRepeated {
		return fmt.Errorf("%d syncs each repeat %d bytes of metadata, which is over the limit of %d MiB", len(w.Syncs),
			len(unit), maxRepeated>>20)
	}
	if err := conformance.CheckSize(w.Metadata); err != nil {
		w.Warn(err)
	}
	meter := codec.NewDecoder(nil)
	meter.OnWarning = w.Warn
	if err := meter.Push(unit); err != nil {
		w.Warn(err)
	}
	return nil
}

func (w *writer) put(unit []byte, err error) error {
	_, writeErr := w.out.Write(unit)
	return cmp.Or(err, writeErr)
}

func (w *writer) initialize(at int64) {
	unit := w.units.AppendInitialization(nil)
	if at+w.origin >= 0 {
		at += w.origin
	}
	mihs.Unit(unit).SetTimestamp(uint32(at))
	_, _ = w.out.Write(unit) // Flush reports
}

func (w *writer) writeSilence() {
	for ; w.silence > 0; w.silence -= min(w.silence, mihs.MaxDuration) {
		_, _ = w.out.Write(mihs.AppendSilent(nil, uint32(min(w.silence, mihs.MaxDuration)), w.joined)) // Flush reports
	}
}

// unitEnd returns where the unit that starts at a tick ends. A silent one runs up to the next with data.
func (w *writer) unitEnd(at int64) int64 {
	idle := w.length
	for _, q := range w.queues {
		if len(q.pieces) > 0 {
			idle = min(idle, q.pieces[0].Start)
		}
	}
	end := max(w.boundaryAfter(at), idle/w.unitTicks*w.unitTicks)
	if slices.ContainsFunc(w.queues, func(q *queue) bool { return q.startsBlock(at) }) && !w.Resilient {
		end = at + w.unitTicks // Blocks that are off the grid would outlast their unit.
	}
	if i, _ := slices.BinarySearch(w.breaks, at+1); i < len(w.breaks) {
		end = min(end, w.breaks[i])
	}
	if end >= w.length || w.padding > 0 && end >= w.padding {
		end = w.length
	}
	for _, q := range w.queues {
		if q.Type == mihs.BandWavelet {
			end = w.blocksReach(q, at, end)
		}
	}
	return end
}

// blocksReach ends a unit at the first block that does not follow on from the unit's start.
func (w *writer) blocksReach(q *queue, at, end int64) int64 {
	blocks, playable := w.Blocks(q.Band.Band)
	for n, e := range q.pieces {
		if e.Start >= end {
			break
		}
		if e.Follows || e.Start <= at {
			continue
		}
		if !playable {
			return e.Start
		}
		if index, exact := blocks.Index(e.Start - at); !exact || index != int64(n) {
			return e.Start
		}
	}
	return end
}

func (o *Options) interrupted() error {
	if o.Interrupted == nil {
		return nil
	}
	return o.Interrupted()
}

func (w *writer) writeUnit(at, end int64) error {
	if err := w.interrupted(); err != nil {
		return err
	}
	var data []mihs.BandData
	joined := false
	for _, q := range w.queues {
		joined = joined || q.sounds > at
		data = q.appendData(data, at, end, end == w.length, func(e *Effect) {
			w.layersPlay[e.Layer] = max(w.layersPlay[e.Layer], w.End(q.Band.Band, e), end)
		})
	}
	if len(data) == 0 {
		if joined != w.joined {
			w.writeSilence()
		}
		w.silence, w.joined = w.silence+end-at, joined
		return nil
	}
	w.writeSilence()
	// An effect that plays on through the unit counts too: without the unit, a receiver would time it out.
	layer := slices.IndexFunc(w.layersPlay[:], func(until int64) bool { return until > at })
	unit, err := w.units.AppendTemporal(nil, uint32(end-at), uint8(layer), data...)
	if err == nil && joined {
		mihs.Unit(unit).SetDependent() // An independent unit would reset the effect that plays on.
	}
	return w.put(unit, err)
}
