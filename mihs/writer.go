package mihs

import (
	"errors"
	"fmt"
	"slices"
)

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
		c.skip(1, 32) // This is the timestamp.
		number(c, &timescale, 32)
		number(c, &unitDuration, 24)
		c.skip(1, 24+1) // These are the deviation and the flag for overlapping.
	})
	packet(PacketExperience, func() { c.experience(&m) })
	for _, p := range m.Perceptions {
		packet(PacketPerception, func() { c.perception(&p) })
	}
	for _, p := range m.Perceptions {
		if len(p.Library) > 0 {
			packet(PacketEffectLibrary, func() { c.library(&p.ID, &p.Library) })
		}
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
	return w.appendData(dst, Temporal, ticks, layer, data)
}

// AppendSpatial appends a spatial unit, whose positions are distances.
func (w *Writer) AppendSpatial(dst []byte, data ...BandData) ([]byte, error) {
	return w.appendData(dst, Spatial, 0, 0, data)
}

func (w *Writer) appendData(dst []byte, t UnitType, ticks uint32, layer uint8, data []BandData) ([]byte, error) {
	dependent := slices.ContainsFunc(data, BandData.dependent)
	c := codec{writing: true, bytes: appendHeader(dst, t, dependent, layer, ticks)}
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
	if !known || bandType > BandWavelet {
		c.fail("the metadata has no such band")
	}
	start := c.beginPacket()
	c.dataHeader(&d)
	c.effects(&d.Effects, bandType)
	c.endPacket(start, PacketData)
}
