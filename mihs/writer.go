package mihs

import (
	"errors"
	"fmt"
	"math"
	"slices"
)

const positionBits = 25

// Keyframe is a point of an effect.
type Keyframe struct {
	Position  uint16  // ticks from the start of the effect
	Amplitude float64 // from -1 to 1
	Frequency uint16  // Hz; a curve has none
}

// Effect is a run of keyframes. In a vectorial band it is a sine of phase 0.
type Effect struct {
	// ID is unique in the stream. An effect that goes on in a later unit
	// repeats its ID there, with a negative Position.
	ID        uint16
	Position  int32 // ticks from the start of the unit
	Keyframes []Keyframe
}

// BandData is the effects of one transient, curve or vectorial band in one unit.
type BandData struct {
	Perception uint8
	Channel    uint16
	Band       uint8
	Effects    []Effect
}

func (d BandData) dependent() bool {
	return slices.ContainsFunc(d.Effects, func(e Effect) bool { return e.Position < 0 })
}

type bandKey struct {
	channelKey
	band uint8
}

// Writer makes the units of one stream and keeps its time. After an error a
// method has appended nothing and time has not moved.
type Writer struct {
	initialization Unit
	bands          map[bandKey]BandType
	timestamp      uint32
}

// NewWriter returns a Writer for a stream of timescale ticks a second whose
// units usually last unitDuration ticks.
func NewWriter(m Metadata, timescale, unitDuration uint32) (*Writer, error) {
	w := &Writer{bands: map[bandKey]BandType{}}
	c := &codec{writing: true, bytes: appendHeader(nil, Initialization, false, 0, 0)}
	packet := func(t PacketType, layout func()) {
		start := c.beginPacket()
		layout()
		c.endPacket(start, t)
	}
	packet(PacketInitTiming, func() {
		c.skip(1, 32) // timestamp
		number(c, &timescale, 32)
		number(c, &unitDuration, 24)
		c.skip(1, 24+1) // deviation, overlapping
	})
	packet(PacketExperience, func() { c.experience(&m) })
	for _, p := range m.Perceptions {
		packet(PacketPerception, func() { c.perception(&p) })
	}
	for _, p := range m.Perceptions {
		for _, ch := range p.Channels {
			packet(PacketChannel, func() { c.channel(&p.ID, &ch) })
		}
	}
	for _, p := range m.Perceptions {
		for _, ch := range p.Channels {
			for _, b := range ch.Bands {
				key := bandKey{channelKey{p.ID, ch.ID}, b.ID}
				w.bands[key] = b.Type
				packet(PacketBand, func() { c.band(&key.channelKey, &b) })
			}
		}
	}
	if c.err != nil {
		return nil, fmt.Errorf("cannot write the metadata: %w", c.err)
	}
	w.initialization = c.bytes
	w.initialization.declareSize()
	if err := w.initialization.checkTimescale(); err != nil {
		return nil, err
	}
	return w, nil
}

// AppendInitialization appends an initialization unit that states the current time.
func (w *Writer) AppendInitialization(dst []byte) []byte {
	w.initialization.SetTimestamp(w.timestamp)
	return append(dst, w.initialization...)
}

// AppendSilence appends as many independent silent units as it takes to last ticks.
func (w *Writer) AppendSilence(dst []byte, ticks uint32) []byte {
	w.timestamp += ticks
	for ; ticks > 0; ticks -= min(ticks, MaxDuration) {
		dst = AppendSilent(dst, ticks, false)
	}
	return dst
}

// AppendTemporal appends a temporal unit that lasts ticks. It is dependent if
// an effect has a negative position.
func (w *Writer) AppendTemporal(dst []byte, ticks uint32, layer uint8, data ...BandData) ([]byte, error) {
	switch {
	case ticks < 1 || ticks > MaxDuration:
		return dst, fmt.Errorf("a duration of %d ticks is outside 1 to %d", ticks, MaxDuration)
	case layer > MaxLayer:
		return dst, fmt.Errorf("layer %d is over the limit of %d", layer, MaxLayer)
	case len(data) == 0:
		return dst, errors.New("a temporal unit needs data; time without effects is silence")
	}
	dependent := slices.ContainsFunc(data, BandData.dependent)
	c := codec{writing: true, bytes: appendHeader(dst, Temporal, dependent, layer, ticks)}
	for _, d := range data {
		w.writeData(&c, d)
		if c.err != nil {
			return dst, fmt.Errorf("band %d of channel %d of perception %d: %w", d.Band, d.Channel, d.Perception, c.err)
		}
	}
	Unit(c.bytes[len(dst):]).declareSize()
	w.timestamp += ticks
	return c.bytes, nil
}

func (w *Writer) writeData(c *codec, d BandData) {
	bandType, known := w.bands[bandKey{channelKey{d.Perception, d.Channel}, d.Band}]
	if !known || bandType > BandVectorial {
		c.fail("the metadata has no such transient, curve or vectorial band")
	}
	start := c.beginPacket()
	c.flag(d.dependent())
	number(c, &d.Perception, 8)
	number(c, &d.Channel, 16)
	number(c, &d.Band, 8)
	c.count(len(d.Effects), 16)
	for _, effect := range d.Effects {
		c.writeEffect(effect, bandType)
	}
	c.endPacket(start, PacketData)
}

func (c *codec) writeEffect(e Effect, bandType BandType) {
	if math.Abs(float64(e.Position)) >= 1<<(positionBits-1) {
		c.fail("position %d does not fit a field of %d bits", e.Position, positionBits)
	}
	number(c, &e.ID, 16)
	c.skip(1, 2) // a basis effect
	c.bits(uint64(e.Position)&(1<<positionBits-1), positionBits)
	c.flag(false) // no semantic
	c.count(len(e.Keyframes), 16)
	if bandType == BandVectorial {
		c.skip(1, 16+4) // phase 0, sine
	}
	for _, k := range e.Keyframes {
		if bandType == BandVectorial {
			c.bits(0b11, 2) // has frequency and amplitude
		}
		c.scaled(&k.Amplitude, -1, 1, 8)
		number(c, &k.Position, 16)
		if bandType != BandCurve {
			number(c, &k.Frequency, 16)
		}
	}
}
