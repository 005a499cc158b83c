package score

import (
	"cmp"
	"math"
	"slices"
	"sort"

	"github.com/gst-haptics/gst-hmpg/codec"
	"github.com/gst-haptics/gst-hmpg/internal/base/ticks"
	"github.com/gst-haptics/gst-hmpg/internal/tap"
	"github.com/gst-haptics/gst-hmpg/mihs"
)

// Cutting a design at each unit rounds its frequencies, which moves its phases. So what
// depends on phase is done here, on the pieces, each of whose keys has all its values.

// Overshoot is the peak from which clipping is worth a warning. Rounding to a code alone can take a sum this far.
const Overshoot = 1.01

// firstWaveEnd returns the tick at which the first vectorial effect ends, or 0. A unit that closes
// there shows a decoder at once that this stream sends its keyframes in time, and need not be held back.
func (s *Score) firstWaveEnd() (first int64) {
	for _, b := range s.Bands() {
		if b.Type == mihs.BandVectorial && len(b.Effects) > 0 && (first == 0 || b.Effects[0].end() < first) {
			first = b.Effects[0].end()
		}
	}
	return first
}

// finishDesign works on each channel by itself. A design plays alike on all, so one shows the peak.
func (w *writer) finishDesign() error {
	channels := map[*mihs.Channel][]*queue{}
	for _, q := range w.queues {
		channels[q.Channel] = append(channels[q.Channel], q)
	}
	for _, queues := range channels {
		w.joinPhases(queues)
	}
	if len(w.queues) == 0 {
		return nil
	}
	return w.checkPeak(channels[w.queues[0].Channel])
}

// waveAt returns a piece's amplitude and phase, in turns, so many ticks into it.
func (w *writer) waveAt(e *Effect, offset float64) (amplitude, turns float64) {
	turns = float64(e.Phase) / math.MaxUint16
	for i := 1; i < len(e.Keys); i++ {
		from, to := e.Keys[i-1], e.Keys[i]
		passed := min(offset, float64(to.Offset)) - float64(from.Offset)
		if passed < 0 {
			break
		}
		along := passed / float64(max(to.Offset-from.Offset, 1))
		amplitude = from.Amplitude + along*(to.Amplitude-from.Amplitude)
		turns += (frequencyOf(from) + along*(frequencyOf(to)-frequencyOf(from))/2) * passed / float64(w.Timescale)
	}
	return amplitude, turns
}

// joinPhases starts each sine at the phase that the latest one has reached, if that plays or
// has just ended. At phase 0, joints would click, and two equal sines could cancel.
func (w *writer) joinPhases(queues []*queue) {
	var sines, playing [][]Effect
	for _, q := range queues {
		for from, to := 0, 0; from < len(q.pieces); from = to {
			for to++; to < len(q.pieces) && q.pieces[to].cutOff; to++ {
			}
			if q.pieces[from].Joins {
				sines = append(sines, q.pieces[from:to])
			}
		}
	}
	slices.SortStableFunc(sines, func(a, b []Effect) int { return cmp.Compare(a[0].Start, b[0].Start) })
	for _, sine := range sines {
		start := sine[0].Start
		playing = slices.DeleteFunc(playing, func(earlier []Effect) bool { return earlier[len(earlier)-1].end() < start })
		if len(playing) > 0 {
			latest := playing[len(playing)-1]
			piece := &latest[sort.Search(len(latest), func(i int) bool { return latest[i].end() >= start })]
			_, reached := w.waveAt(piece, float64(start-piece.Start))
			for i := range sine {
				_, turns := math.Modf(float64(sine[i].Phase)/math.MaxUint16 + reached)
				sine[i].Phase = uint16(math.Round(turns * math.MaxUint16))
			}
		}
		playing = append(playing, sine)
	}
}

// checkPeak adds up the bands without the clipping of a decoder, to find by how much they overflow.
func (w *writer) checkPeak(queues []*queue) error {
	var pieces []Effect
	for _, q := range queues {
		for _, e := range q.pieces {
			if q.Type == mihs.BandTransient {
				e.Keys = []Key{e.Keys[0], e.Keys[0]}
				e.Keys[0].Frequency, e.Keys[1].Frequency = uint16(math.Round(tap.TransientHz)), uint16(math.Round(tap.TransientHz))
				e.Keys[1].Offset = tap.TransientMilliseconds * int64(w.Timescale) / 1000
			}
			pieces = append(pieces, e)
		}
	}
	sortEffects(pieces)
	perTick := codec.DefaultRate / int64(w.Timescale)
	var sum []float64 // This starts at the tick from.
	var from, peakAt int64
	var peak float64
	passTo := func(tick int64) {
		done := min((tick-from)*perTick, int64(len(sum)))
		for n, sample := range sum[:done] {
			if math.Abs(sample) > peak {
				peak, peakAt = math.Abs(sample), from+int64(n)/perTick
			}
		}
		sum, from = slices.Delete(sum, 0, int(done)), tick
	}
	for i, e := range pieces {
		if err := w.interrupted(); err != nil {
			return err
		}
		passTo(e.Start)
		alone := len(sum) == 0 && (i+1 == len(pieces) || pieces[i+1].Start >= e.end())
		if alone && !slices.ContainsFunc(e.Keys, func(k Key) bool { return k.Amplitude > Overshoot }) {
			continue
		}
		sum = append(sum, make([]float64, max((e.end()-e.Start)*perTick-int64(len(sum)), 0))...)
		w.addWave(sum, e, perTick)
	}
	passTo(from + int64(len(sum)))
	if peak > Overshoot && w.Clips != nil {
		w.Clips(peak, ticks.ToDuration(peakAt, int64(w.Timescale)))
	}
	return nil
}

// addWave adds a piece a segment at a time, so that each sample costs the same however many keys there are.
func (w *writer) addWave(sum []float64, e Effect, perTick int64) {
	for keys := e.Keys; len(keys) > 1; keys = keys[1:] {
		e.Keys = keys[:2]
		for n := keys[0].Offset * perTick; n < keys[1].Offset*perTick; n++ {
			amplitude, turns := w.waveAt(&e, float64(n)/float64(perTick))
			sum[n] += amplitude * math.Sin(2*math.Pi*turns)
		}
		_, turns := w.waveAt(&e, float64(keys[1].Offset))
		e.Phase = uint16(math.Round((turns - math.Floor(turns)) * math.MaxUint16))
	}
}
