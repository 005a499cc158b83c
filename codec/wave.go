package codec

import (
	"math"
	"sync"

	"github.com/gst-haptics/gst-hmpg/internal/tap"
	"github.com/gst-haptics/gst-hmpg/mihs"
)

const (
	// pastTheEdge puts a sample that falls on a waveform's edge after it.
	pastTheEdge = 1e-7

	sineBits = 10 // So many bits of table, joined by straight lines, are good to 5e-6.
)

var sine = sync.OnceValue(func() (table *[1 << sineBits]struct{ value, rise float32 }) {
	table = new([1 << sineBits]struct{ value, rise float32 })
	at := func(i int) float64 { return math.Sin(2 * math.Pi * float64(i) / (1 << sineBits)) }
	for i := range table {
		table[i].value, table[i].rise = float32(at(i)), float32(at(i+1)-at(i))
	}
	return table
})

// line is a value at one sample, and its change in a second.
type line struct{ value, slope float64 }

// fraction returns the fractional part of turns, with 1<<64 for a whole one.
func fraction(turns float64) uint64 {
	return uint64(int64((turns-math.Floor(turns))*(1<<62))) << 2
}

// addWave adds a wave that starts at a phase, in turns.
func addWave(out []float32, waveform mihs.Waveform, turns float64, amplitude, hz line, rate int64) {
	period := 1 / float64(rate)
	phase := fraction(turns)
	step := fraction((hz.value + hz.slope*period/2) * period)
	bend := fraction(hz.slope * period * period)
	level, rise := amplitude.value, amplitude.slope*period
	if waveform != mihs.Sine {
		for n := range out {
			out[n] += float32(level * shape(waveform, float64(int64(phase)>>11)/(1<<53)))
			phase, step, level = phase+step, step+bend, level+rise
		}
		return
	}
	table := sine()
	for n := range out {
		entry := &table[phase>>(64-sineBits)]
		out[n] += float32(level) * (entry.value + entry.rise*(float32(int32(phase<<sineBits>>40))/(1<<24)))
		phase, step, level = phase+step, step+bend, level+rise
	}
}

// shape returns a waveform at x turns, from -½ up to ½.
func shape(waveform mihs.Waveform, x float64) float64 {
	switch waveform {
	case mihs.Square:
		return math.Copysign(1, x)
	case mihs.Triangle:
		return math.Copysign(1-math.Abs(4*math.Abs(x)-1), x)
	case mihs.SawToothUp:
		return 2 * x
	case mihs.SawToothDown:
		return -2 * x
	}
	return 0
}

// lineAt returns the track's value at a sample, the point that it counts from,
// and the sample at which its slope changes. It holds its first and last values.
func (t *track) lineAt(g *grid, sample int64, assumed point) (l line, from point, until int64) {
	if len(t.points) == 0 {
		return line{value: assumed.Value}, assumed, math.MaxInt64
	}
	t.seek(g, sample)
	from = t.points[t.now]
	switch {
	case g.since(sample, from.At) < 0:
		return line{value: from.Value}, from, g.sampleAt(from.At)
	case t.now == len(t.points)-1:
		return line{value: from.Value}, from, math.MaxInt64
	}
	to := t.points[t.now+1]
	l.slope = (to.Value - from.Value) / g.seconds(to.At-from.At)
	l.value = from.Value + l.slope*g.secondsSince(sample, from.At)
	return l, from, g.sampleAt(to.At)
}

// span returns the samples of v that fall within the next frames.
func (s *scene) span(v *voice, frames int) (from, to int64) {
	return max(s.position, s.sampleAt(v.begins)), min(s.position+int64(frames), s.sampleAt(v.ends))
}

func (s *scene) playWave(v *voice, out []float32) {
	if v.orphan && (len(v.amplitudes.points) == 0 || len(v.frequencies.points) == 0) {
		return
	}
	for n, end := s.span(v, len(out)); n < end; {
		amplitude, _, amplitudeUntil := v.amplitudes.lineAt(&s.grid, n, point{Value: 1})
		hz, from, hzUntil := v.frequencies.lineAt(&s.grid, n, point{At: v.begins, Tally: v.phase})
		until := max(min(end, amplitudeUntil, hzUntil), n+1)
		turns := from.Tally + (from.Value+hz.value)/2*s.secondsSince(n, from.At)
		addWave(out[n-s.position:until-s.position], v.waveform, turns, amplitude, hz, s.rate)
		n = until
	}
}

func (s *scene) pulseEnd(tick int64) int64 {
	return s.sampleAfter(tick, tap.TransientMilliseconds, 1000)
}

func (s *scene) playPulses(v *voice, out []float32) {
	t, end := &v.amplitudes, s.position+int64(len(out))
	for _, p := range t.points[t.now:] {
		from, to := max(s.sampleAt(p.At), s.position), s.pulseEnd(p.At)
		if from >= end {
			return
		}
		if to <= end {
			t.now++
		}
		to = min(to, end)
		if from < to {
			addWave(out[from-s.position:to-s.position], mihs.Sine, tap.TransientHz*s.secondsSince(from, p.At),
				line{value: p.Value}, line{value: tap.TransientHz}, s.rate)
		}
	}
}
