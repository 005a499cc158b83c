package codec

import (
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/gst-haptics/gst-hmpg/codec/internal/wavelet"
	"github.com/gst-haptics/gst-hmpg/internal/base/ticks"
	"github.com/gst-haptics/gst-hmpg/internal/conformance"
	"github.com/gst-haptics/gst-hmpg/mihs"
)

// The limits and defaults of an [Encoder].
const (
	MinQuality     = 10.0
	MaxQuality     = 90.0
	DefaultQuality = 50.0

	MaxComplexity     = 10
	DefaultComplexity = 5

	MinUnitDuration = 2 * time.Millisecond
	MaxUnitDuration = 128 * time.Millisecond

	timescale = 1000 // MPEG's decoder plays wavelets at no other.
)

// Rates returns the sampling rates that units of a duration allow, from the
// lowest. Unless that is 2, 4, 8 … 128 ms, there are none.
func Rates(unitDuration time.Duration) (rates []int) {
	ticks := int(unitDuration / time.Millisecond)
	if unitDuration < MinUnitDuration || unitDuration > MaxUnitDuration ||
		unitDuration%time.Millisecond != 0 || ticks&(ticks-1) != 0 {
		return nil
	}
	for rate := wavelet.MinLength * timescale / ticks; rate <= math.MaxUint16; rate *= 2 {
		rates = append(rates, rate)
	}
	return rates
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
	// Quality is about the PSNR in dB where there is signal; DefaultQuality at first.
	Quality float64
	// Bitrate is the most bits in any second, headers included, or 0 for no limit.
	// Headers are written even where they alone exceed it; see [Encoder.CheckBitrate].
	Bitrate int
	// Complexity trades time for size, from 0 to MaxComplexity; DefaultComplexity at first.
	Complexity int
	// DTX writes silence as silent units, which MPEG's decoder mistimes.
	DTX bool
	// Live shortens the gaps that are written as blocks, which would all come too late.
	Live bool

	source Source
	// description is nil for a stream that states nothing of the body.
	description  *mihs.Metadata
	emit         func(u mihs.Unit, start time.Duration) error
	writer       *mihs.Writer
	initPending  bool // An initialization unit must go before the next unit.
	framesTaken  int64
	ticksWritten int64

	unitFrames, filled int
	signal             []float64 // This holds one unit, channel after channel.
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
	e.signal = make([]float64, e.unitFrames*source.Channels)
	e.blocks = slices.Collect(slices.Chunk(e.signal, min(e.unitFrames, wavelet.MaxEncodedLength)))
	for i := range e.blocks {
		channel := i * source.Channels / len(e.blocks)
		e.data = append(e.data, mihs.BandData{Band: uint8(channel), Effects: make([]mihs.Effect, 1)})
	}
	e.budget = newBudget(source.UnitDuration, e.headerBytes())
	return e, e.declare(source.Frames)
}

func (e *Encoder) unitTicks() uint32 { return uint32(e.source.UnitDuration / time.Millisecond) }

// declare makes the metadata, for a signal of a length.
func (e *Encoder) declare(frames int64) (err error) {
	e.source.Frames = frames
	if frames > math.MaxUint32 {
		frames = 0
	}
	perception := mihs.Perception{Modality: e.source.Modality, UnitExponent: -3}
	for id := range e.source.Channels {
		perception.Channels = append(perception.Channels, mihs.Channel{
			ID: uint16(id), Gain: 1, MixingWeight: 1, SampleRate: uint32(e.source.Rate), SampleCount: uint32(frames),
			Bands: []mihs.Band{{
				ID: uint8(id), Type: mihs.BandWavelet, UpperFrequency: uint16(e.source.Rate),
				BlockLength: uint8(len(e.blocks[0]) * timescale / e.source.Rate),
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
	blocks := slices.Collect(slices.Chunk(e.data, len(e.data)/e.source.Channels))
	for _, p := range m.Perceptions {
		for _, channel := range p.Channels {
			for i := range blocks[0] {
				blocks[0][i].Perception, blocks[0][i].Channel = p.ID, channel.ID
			}
			blocks = blocks[1:]
		}
	}
	e.writer, err = mihs.NewWriter(m, timescale, e.unitTicks())
	if err == nil {
		e.writer.DeclareNoLookahead()
		e.budget.initializationBytes = len(e.writer.AppendInitialization(nil))
	}
	return err
}

// Describe gives the stream the avatars, perceptions, devices and channels of a description, which
// must have as many channels as the signal. Call it before the first Write. After an error the Encoder is of no use.
func (e *Encoder) Describe(description mihs.Metadata) error {
	e.description = &description
	return e.declare(e.source.Frames)
}

// Refresh puts an initialization unit before the next unit.
func (e *Encoder) Refresh() { e.initPending = true }

// Write takes whole frames of interleaved samples. Those beyond ±1 are clipped,
// and those that are not finite are silence.
func (e *Encoder) Write(samples []float32) error {
	channels := e.source.Channels
	if len(samples)%channels != 0 {
		return fmt.Errorf("%d samples are not whole frames of %d channels", len(samples), channels)
	}
	for len(samples) > 0 {
		frames := min(len(samples)/channels, e.unitFrames-e.filled)
		for c := range channels {
			into := e.signal[c*e.unitFrames+e.filled:][:frames]
			for n := range into {
				if sample := samples[n*channels+c]; sample-sample == 0 {
					into[n] = float64(clip(sample, 1))
				}
			}
		}
		samples = samples[frames*channels:]
		if err := e.advance(frames); err != nil {
			return err
		}
	}
	return nil
}

// maxCodedSilence is the longest gap that is written as blocks.
const maxCodedSilence, maxLiveCodedSilence = 10 * time.Second, 128 * time.Millisecond

// Skip takes frames of silence. Past ten seconds, or 128 ms if Live, they become one silent unit.
func (e *Encoder) Skip(frames int64) (err error) {
	length := ticks.ToDuration(max(frames, 0), int64(e.source.Rate))
	long := length > maxCodedSilence || e.Live && length > maxLiveCodedSilence
	for frames > 0 && err == nil {
		now := min(frames, int64(e.unitFrames-e.filled))
		units := min(frames/int64(e.unitFrames), int64(mihs.MaxDuration/e.unitTicks()))
		if long && e.filled == 0 && units > 0 {
			now = units * int64(e.unitFrames)
			e.framesTaken += now
			e.budget.rest(units)
			err = e.writeSilence(uint32(units) * e.unitTicks())
		} else {
			err = e.advance(int(now))
		}
		frames -= now
	}
	return err
}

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
