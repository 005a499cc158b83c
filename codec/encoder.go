package codec

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/gst-haptics/gst-hmpg/internal/conformance"
	"github.com/gst-haptics/gst-hmpg/internal/physical"
	"github.com/gst-haptics/gst-hmpg/internal/wavelet"
	"github.com/gst-haptics/gst-hmpg/mihs"
)

// The limits and defaults of an [Encoder].
const (
	MinQuality     = 10.0
	MaxQuality     = 90.0
	DefaultQuality = 50.0
	// LevelQuality is the default for a stream with a level, such as a force. A small
	// steady value matters there, and this keeps one of a thousandth of full scale.
	LevelQuality = 80.0

	MaxComplexity     = 10
	DefaultComplexity = 5

	MinUnitDuration = 2 * time.Millisecond
	MaxUnitDuration = 128 * time.Millisecond

	timescale = 1000 // MPEG's decoder plays wavelets at no other.
	// controlRate is that of most force sensors. Units of any duration take it; see Encoder.spread.
	controlRate = 1000
)

// Rates returns the sampling rates that units of a duration allow, from the
// lowest. Unless that is 2, 4, 8 … 128 ms, there are none.
func Rates(unitDuration time.Duration) (rates []int) {
	ticks := int(unitDuration / time.Millisecond)
	if unitDuration < MinUnitDuration || unitDuration > MaxUnitDuration ||
		unitDuration%time.Millisecond != 0 || ticks&(ticks-1) != 0 {
		return nil
	}
	if leastBandRate(unitDuration) > controlRate {
		rates = append(rates, controlRate)
	}
	for rate := leastBandRate(unitDuration); rate <= math.MaxUint16; rate *= 2 {
		rates = append(rates, rate)
	}
	return rates
}

// leastBandRate returns the rate at which a unit holds the shortest block.
func leastBandRate(unitDuration time.Duration) int {
	return wavelet.MinLength * timescale / int(unitDuration/time.Millisecond)
}

// Source describes what an Encoder is given.
type Source struct {
	Format
	UnitDuration time.Duration
	Modality     mihs.Modality
	// Frames is the signal's length, or 0 if that is not known. Where it proves
	// wrong, the stream's end corrects it.
	Frames int64
}

// Encoder writes one wavelet band for each channel, in independent units. Its
// fields may change between calls.
type Encoder struct {
	// Quality is about the PSNR in dB where there is signal; at first DefaultQuality, or LevelQuality.
	Quality float64
	// Bitrate is the most bits in any second, headers included, or 0 for no limit.
	// Headers are written even where they alone exceed it, and a level gets its
	// LeastBitrate; see [Encoder.CheckBitrate].
	Bitrate int
	// Complexity trades time for size, from 0 to MaxComplexity; DefaultComplexity at first.
	Complexity int
	// DTX writes silence as silent units, which MPEG's decoder mistimes.
	DTX bool
	// Live shortens the gaps that are written as blocks, which would all come too late.
	Live bool
	// OnWarning, if set, is told of the first sample that is clipped, with ErrClipped,
	// and of the first value of a level that is made up.
	OnWarning func(error)

	source Source
	// description is nil for a stream that states nothing of the body.
	description                  *mihs.Metadata
	fullScales                   []float64 // This is nil for samples within ±1.
	inputs                       []input
	missed                       int64 // So many frames wait for the sample after them.
	warnedClipped, warnedMissing bool
	emit                         func(u mihs.Unit, start time.Duration) error
	writer                       *mihs.Writer
	initPending                  bool // An initialization unit must go before the next unit.
	framesTaken                  int64
	ticksWritten                 int64

	unitFrames, filled int
	// stride is how many of the band's samples there are for each of the input's.
	stride             int
	signal             []float64 // This holds one unit of the bands, channel after channel.
	blocks             [][]float64
	data               []mihs.BandData // There is one for each of blocks.
	wavelets           wavelet.Encoder
	budget             budget
	starvedUnitsInARow int
	unit               []byte
}

// NewEncoder returns an Encoder that hands each unit and its start to emit. The
// unit is valid until emit returns. An error from emit ends the call that caused it.
func NewEncoder(source Source, emit func(u mihs.Unit, start time.Duration) error) (*Encoder, error) {
	switch rates := Rates(source.UnitDuration); {
	case rates == nil:
		return nil, fmt.Errorf("a unit cannot last %v: it lasts 2, 4, 8, 16, 32, 64 or 128 ms", source.UnitDuration)
	case !slices.Contains(rates, source.Rate):
		return nil, fmt.Errorf("units of %v cannot hold %d Hz: they take %d", source.UnitDuration, source.Rate, rates)
	case source.Channels < 1 || source.Channels > MaxChannels:
		return nil, fmt.Errorf("%d channels are outside 1 to %d", source.Channels, MaxChannels)
	case source.Modality.Spatial():
		return nil, fmt.Errorf("%v is felt over distance, and a signal runs over time", source.Modality)
	}
	e := &Encoder{Quality: DefaultQuality, Complexity: DefaultComplexity, source: source, emit: emit, initPending: true}
	e.unitFrames = source.Rate * int(e.unitTicks()) / timescale
	e.stride = max(leastBandRate(source.UnitDuration)/source.Rate, 1)
	e.signal = make([]float64, e.unitFrames*e.stride*source.Channels)
	e.blocks = slices.Collect(slices.Chunk(e.signal, min(e.unitFrames*e.stride, wavelet.MaxEncodedLength)))
	for samples := range slices.Chunk(e.signal, e.unitFrames*e.stride) {
		e.inputs = append(e.inputs, input{samples: samples})
	}
	for i := range e.blocks {
		channel := i * source.Channels / len(e.blocks)
		e.data = append(e.data, mihs.BandData{Band: uint8(channel), Effects: make([]mihs.Effect, 1)})
	}
	e.budget = newBudget(source.UnitDuration, e.headerBytes())
	err := e.declare(source.Frames)
	e.Quality = e.usualQuality()
	return e, err
}

func (e *Encoder) unitTicks() uint32 { return uint32(e.source.UnitDuration / time.Millisecond) }

// declare makes the metadata, for a signal of a length.
func (e *Encoder) declare(frames int64) (err error) {
	e.source.Frames = frames
	if frames > math.MaxUint32 {
		frames = 0
	}
	bandRate := e.source.Rate * e.stride
	perception := mihs.Perception{Modality: e.source.Modality, UnitExponent: -3}
	for id := range e.source.Channels {
		perception.Channels = append(perception.Channels, mihs.Channel{
			ID: uint16(id), Gain: 1, MixingWeight: 1, SampleRate: uint32(e.source.Rate), SampleCount: uint32(frames),
			Bands: []mihs.Band{{
				ID: uint8(id), Type: mihs.BandWavelet, UpperFrequency: uint16(bandRate),
				BlockLength: uint8(len(e.blocks[0]) * timescale / bandRate),
			}},
		})
	}
	m := conformance.Metadata(perception)
	if e.description != nil {
		m, err = conformance.Describe(m, *e.description)
		if err != nil {
			return err
		}
	}
	if e.fullScales != nil {
		m, err = physical.WithFullScales(m, e.fullScales)
		if err != nil {
			return err
		}
	}
	e.assignChannels(m)
	e.writer, err = mihs.NewWriter(m, timescale, e.unitTicks())
	if err == nil {
		e.writer.DeclareNoLookahead()
		e.budget.initializationBytes = len(e.writer.AppendInitialization(nil))
	}
	return err
}

// assignChannels tells each block and each input what its channel is.
func (e *Encoder) assignChannels(m mihs.Metadata) {
	number, perChannel := 0, len(e.data)/e.source.Channels
	for _, p := range m.Perceptions {
		for _, ch := range p.Channels {
			for i := range perChannel {
				data := &e.data[number*perChannel+i]
				data.Perception, data.Channel = p.ID, ch.ID
			}
			in := &e.inputs[number]
			in.level, in.fullScale = physical.IsLevel(p.Modality), 1
			if e.fullScales != nil {
				in.fullScale = cmp.Or(physical.FullScale(p, ch), 1)
			}
			number++
		}
	}
}

// usualQuality returns LevelQuality for a stream that has a level, and DefaultQuality for any other.
func (e *Encoder) usualQuality() float64 {
	if e.hasLevels() {
		return LevelQuality
	}
	return DefaultQuality
}

// SetFullScale makes Write take values such as newtons, and the stream state their range. There is
// one full scale for each channel, or one for all. Call it as you would Describe.
func (e *Encoder) SetFullScale(fullScales ...float64) error {
	e.fullScales = slices.Clone(fullScales)
	return e.declare(e.source.Frames)
}

// Describe gives the stream the avatars, perceptions, devices and channels of a description, which
// must have as many channels as the signal. Call it before the first Write. After an error the Encoder is of no use.
func (e *Encoder) Describe(description mihs.Metadata) error {
	e.description = &description
	usual := e.Quality == e.usualQuality()
	err := e.declare(e.source.Frames)
	if usual {
		e.Quality = e.usualQuality()
	}
	return err
}

// Refresh puts an initialization unit before the next unit.
func (e *Encoder) Refresh() { e.initPending = true }

// writeSilence sends the silent unit even if the initialization unit fails, so that the stream's time moves on.
func (e *Encoder) writeSilence(length uint32) error {
	initErr := e.initialize()
	err := e.send(e.writer.AppendSilence(e.unit[:0], length))
	if initErr != nil {
		return initErr
	}
	return err
}

func (e *Encoder) advance(frames int) error {
	e.framesTaken += int64(frames)
	e.filled += frames
	if e.filled < e.unitFrames {
		return nil
	}
	return e.writeUnit()
}

// End writes the last unit, padded. Before it goes the true length, if that has not been stated.
func (e *Encoder) End() error {
	if e.framesTaken != e.source.Frames {
		if err := e.declare(e.framesTaken); err != nil {
			return err
		}
		e.initPending = true
	}
	if e.filled > 0 {
		e.hold(e.unitFrames - e.filled)
		return e.writeUnit()
	}
	return e.initialize()
}

func (e *Encoder) initialize() error {
	if !e.initPending {
		return nil
	}
	e.initPending, e.unit = false, e.writer.AppendInitialization(e.unit[:0])
	mihs.Unit(e.unit).SetTimestamp(uint32(e.ticksWritten))
	e.budget.initialize()
	return e.send(e.unit)
}

func (e *Encoder) send(u mihs.Unit) error {
	start := time.Duration(e.ticksWritten) * time.Millisecond
	e.unit, e.ticksWritten = u, e.ticksWritten+int64(u.Duration())
	return e.emit(u, start)
}

func (e *Encoder) writeUnit() error {
	initErr := e.initialize()
	e.spread()
	size := e.codeBlocks()
	clear(e.signal)
	e.filled = 0
	e.budget.close(size)
	if initErr != nil {
		e.initPending, e.ticksWritten = true, e.ticksWritten+int64(e.unitTicks())
		return initErr
	}
	if e.DTX && size == 0 {
		return e.send(e.writer.AppendSilence(e.unit[:0], e.unitTicks()))
	}
	perChannel := len(e.data) / e.source.Channels
	for i := range e.data {
		e.data[i].Effects[0].ID = uint16(e.ticksWritten/int64(e.unitTicks())*int64(perChannel) + int64(i%perChannel))
	}
	u, err := e.writer.AppendTemporal(e.unit[:0], e.unitTicks(), 0, e.data...)
	if err != nil {
		return err
	}
	return e.send(u)
}
