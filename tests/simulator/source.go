package simulator

import (
	"bytes"
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/gst-haptics/gst-hmpg/codec"
	"github.com/gst-haptics/gst-hmpg/effects"
	"github.com/gst-haptics/gst-hmpg/internal/format/convert"
	"github.com/gst-haptics/gst-hmpg/internal/physical"
	"github.com/gst-haptics/gst-hmpg/mihs"
	kit "github.com/gst-haptics/gst-hmpg/tests/testkit"
)

const (
	// Rate is that of all samples.
	Rate = 8000
	// length is how long a source runs.
	length = 9 * time.Second

	level, hertz = 0.25, 150
	// forceSlope is the most that a force changes in a millisecond.
	forceSlope = 0.01
)

// Source says what makes the units.
type Source struct {
	Kind SourceKind
	Unit time.Duration
	// Script picks the times of the effects, or one of MPEG's streams. An even one has a long effect among the
	// troubles.
	Script int
}

// SourceKind is a kind of source.
type SourceKind string

// The kinds of source.
const (
	Microphone SourceKind = "microphone" // A live encoder, whose units leave at their end.
	Recording  SourceKind = "recording"  // A file of an encoder with DTX.
	Design     SourceKind = "design"     // An imported HJIF file.
	MPEG       SourceKind = "MPEG"       // A stream of MPEG's encoder, again and again.
	Vibrations SourceKind = "vibrations" // A mixer's.
	Clips      SourceKind = "clips"      // A mixer's.
	Taps       SourceKind = "taps"       // A mixer's.
	Sparse     SourceKind = "sparse"     // A program that sends its taps, and no silent units.
	Force      SourceKind = "force"      // A live encoder of a level at 1 kHz. It ends in silence.
)

// SourceKinds has all of them.
var SourceKinds = []SourceKind{Microphone, Recording, Design, MPEG, Vibrations, Clips, Taps, Sparse, Force}

var mpegStreams = []string{"transients", "curve-linear", "gain-and-channels", "continued-through-silence"}

func drawSource(r *rand.Rand) Source {
	s := Source{Kind: pick(r, SourceKinds...), Unit: pick(r, 4*ms, 4*ms, 16*ms, 32*ms, 128*ms), Script: r.IntN(4)}
	if s.Kind == MPEG {
		s.Unit = 0
	}
	if s.Kind == Force && s.Unit == 32*ms {
		s.Unit = 2 * ms
	}
	return s
}

// Recorded reports whether the source is a file.
func (s Source) Recorded() bool { return s.Kind == Recording || s.Kind == Design || s.Kind == MPEG }

// rests reports whether the source leaves room for a step of the delay. One of MPEG's
// streams hardly ever does, and calls a silence independent though a curve goes on through it.
func (s Source) rests() bool {
	return s.Kind != MPEG || mpegStreams[s.Script] != "continued-through-silence"
}

// writesSilence reports whether the source's encoder has DTX.
func (s Source) writesSilence() bool { return s.Kind == Recording || s.Script > 1 }

// rate returns that of the source's samples.
func (s Source) rate() int {
	if s.Kind == Force {
		return 1000
	}
	return Rate
}

// Latency returns the one that the source states.
func (s Source) Latency() time.Duration {
	if s.Recorded() || s.Kind == Sparse {
		return 0
	}
	return s.Unit
}

type burst struct{ at, length time.Duration }

// script returns the effects to play.
func (s Source) script() []burst {
	bursts := []burst{{500 * ms, 32 * ms}, {900 * ms, 200 * ms}, {1600 * ms, 2400 * ms}}
	if s.Script%2 == 1 {
		bursts = append(bursts[:2], burst{2300 * ms, 24 * ms})
	}
	bursts = append(bursts, burst{5100 * ms, 32 * ms}, burst{5700 * ms, 400 * ms},
		burst{7000 * ms, 24 * ms}, burst{8200 * ms, 120 * ms})
	r := rand.New(rand.NewPCG(uint64(s.Script), 1))
	for i := range bursts {
		bursts[i].at += between(r, 0, 100*ms).Truncate(ms)
	}
	return bursts
}

// content is what a source makes in one run, in running time.
type content struct {
	units   []Buffer
	effects []effect
	// lookahead is the one that plays it exactly.
	lookahead time.Duration
}

var contents sync.Map

// content returns the source's run from its start. Coding is slow, so it is kept.
func (s Source) content() content {
	made, _ := contents.LoadOrStore(s, sync.OnceValue(func() content { return newContent(s.units()) }))
	return made.(func() content)()
}

// afterSeek returns the run that follows a seek to 0 at a time. A mixer takes no part in a seek, and only sees
// its clock go back.
func (s Source) afterSeek(at time.Duration) content {
	if !slices.Contains([]SourceKind{Vibrations, Taps}, s.Kind) {
		return s.content()
	}
	m := newMixing(s)
	m.playUntil(at)
	check(m.mixer.Stop(0))
	m.takeUntil(at + s.Unit + 100*ms)
	m.now, m.units = 0, nil
	m.playUntil(length)
	return newContent(m.units)
}

func (s Source) units() []Buffer {
	switch s.Kind {
	case Microphone, Recording:
		return s.encode()
	case Force:
		return s.encodeForce()
	case Design:
		return timed(s.design(), 0)
	case MPEG:
		return s.loop()
	}
	m := newMixing(s)
	m.playUntil(length)
	return m.units
}

func sine(duration time.Duration) []float32 {
	samples := make([]float32, frames(duration))
	for n := range samples {
		samples[n] = float32(level * math.Sin(2*math.Pi*hertz*float64(n)/Rate))
	}
	return samples
}

func (s Source) encode() (units []Buffer) {
	signal := make([]float32, frames(length))
	for _, b := range s.script() {
		copy(signal[frames(b.at):], sine(b.length))
	}
	check(s.encoder(mihs.ModalityVibrotactile, &units).Write(signal))
	return units
}

func (s Source) encoder(modality mihs.Modality, units *[]Buffer) *codec.Encoder {
	source := codec.Source{Format: codec.Format{Rate: s.rate(), Channels: 1}, UnitDuration: s.Unit, Modality: modality}
	encoder, err := codec.NewEncoder(source, func(u mihs.Unit, start time.Duration) error {
		*units = append(*units, Buffer{Data: slices.Clone(u), Stamp: start, Now: start + s.Latency()})
		return nil
	})
	check(err)
	encoder.Complexity, encoder.DTX = 0, s.writesSilence()
	return encoder
}

// encodeForce presses for each burst, and lets go, at a rate of forceSlope.
func (s Source) encodeForce() (units []Buffer) {
	signal := make([]float32, (length-time.Second/2)/ms)
	for _, b := range s.script() {
		for n := range b.length / ms {
			signal[b.at/ms+n] = float32(min(level, forceSlope*float64(min(n, b.length/ms-n))))
		}
	}
	encoder := s.encoder(mihs.ModalityForce, &units)
	check(encoder.Write(signal))
	encoder.DTX = true
	check(encoder.Skip(500))
	return units
}

func (s Source) design() []byte {
	const keyframe = `{"relative_position": %d, "amplitude_modulation": %v, "frequency_modulation": %v}`
	var list []string
	for _, b := range s.script() {
		list = append(list, fmt.Sprintf(
			`{"effect_type": "Basis", "position": %d, "base_signal": "Sine", `+
				`"keyframes": [`+keyframe+`, `+keyframe+`]}`,
			b.at/ms, 0, level, hertz, b.length/ms, level, hertz))
	}
	file := `{"perceptions": [{"id": 0, "perception_modality": "Vibrotactile", "channels": [{"id": 0, "bands": [` +
		`{"band_type": "VectorialWave", "effects": [` + strings.Join(list, ", ") + `]}]}]}]}`
	options := convert.Defaults
	options.UnitDuration, options.Warn, options.Note = s.Unit, func(error) {}, func(string) {}
	stream, err := options.Bytes(convert.NewInput(bytes.NewReader([]byte(file))))
	check(err)
	return stream
}

// loop plays one of MPEG's streams until the time is up, with a pause between.
func (s Source) loop() (units []Buffer) {
	stream, err := os.ReadFile(kit.Root("testdata", "effects", mpegStreams[s.Script]+".hmpg"))
	check(err)
	if m, _ := mihs.ReadMetadata(kit.Split(stream)[0]); physical.HasLevel(m) {
		stream = mihs.AppendSilent(stream, 1, false) // Without that, a level is held through the pause.
	}
	once := timed(stream, 0)
	period := once[len(once)-1].Stamp + 700*ms
	for start := 300 * ms; start+period < length+700*ms; start += period {
		units = append(units, timed(stream, start)...)
	}
	return units
}

// timed returns the units of a file, from a time on.
func timed(stream []byte, start time.Duration) (units []Buffer) {
	var clock mihs.Clock
	for _, u := range kit.Split(stream) {
		at := start + clock.Advance(u).Start
		units = append(units, Buffer{Data: u, Stamp: at, Now: at})
	}
	return units
}

// mixing is a program that calls a mixer by a script.
type mixing struct {
	source Source
	mixer  *effects.Mixer
	now    time.Duration
	units  []Buffer
}

func newMixing(s Source) *mixing {
	m := &mixing{source: s}
	var err error
	m.mixer, err = effects.NewMixer(effects.Options{Clock: func() time.Duration { return m.now }, UnitDuration: s.Unit})
	check(err)
	return m
}

func (m *mixing) playUntil(end time.Duration) {
	for _, b := range m.source.script() {
		if b.at < m.now || b.at >= end {
			continue
		}
		m.takeUntil(b.at)
		switch m.source.Kind {
		case Vibrations:
			check(m.mixer.Vibrate(0, level, hertz, b.length, effects.Now))
		case Clips:
			_, err := m.mixer.Play(effects.Clip{Channels: 1, Samples: sine(b.length)}, 1, effects.Now)
			check(err)
		default:
			check(m.mixer.Tap(0, level, hertz, effects.Now))
		}
	}
	m.takeUntil(end)
}

func (m *mixing) takeUntil(end time.Duration) {
	for due := m.mixer.Due(); due <= end; due = m.mixer.Due() {
		m.now = max(m.now, due)
		u, start := m.mixer.Next()
		if m.source.Kind != Sparse || u.Type() != mihs.Silent {
			m.units = append(m.units, Buffer{Data: slices.Clone(u), Stamp: start, Now: m.now})
		}
	}
	m.now = end
}

// newContent decodes units straight, for what each effect should be.
func newContent(units []Buffer) content {
	var straight signal
	d := codec.NewDecoder(func(b *codec.Block) error {
		straight.add(b.Time, b.Channels, b.Samples)
		return nil
	})
	d.ChooseRate = func(codec.Format) int { return Rate }
	for _, u := range units {
		check(d.Add(u.Data, u.Stamp, false))
	}
	check(d.End())
	return content{units, straight.effects(), d.Needed()}
}

// check is for errors that only a fault in the core can cause.
func check(err error) {
	if err != nil {
		panic(err)
	}
}
