package mihs

import (
	"bytes"
	"cmp"
	"fmt"
	"reflect"
	"slices"
)

// maxLibraryBytes bounds the libraries of a stream, which take up to 64 times that in memory.
const maxLibraryBytes = 1 << 20

// Data is what a data packet holds.
type Data struct {
	BandData
	// Index counts the stream's bands in the order of the metadata.
	Index int
	// Dependent is the packet's own flag. MPEG's encoder sets it by the last effect alone.
	Dependent bool
	// Spatial effects have distances for positions, and replace the band's earlier ones.
	Spatial bool
}

type declaredBand struct {
	index   int
	kind    BandType
	spatial bool
}

// Reader reads the effects of one stream. Once it has seen the stream's largest
// packet, it allocates only for new metadata. The zero value is ready.
type Reader struct {
	metadata         Metadata
	timescale        uint32
	bands            map[bandKey]declaredBand
	packets, scratch []byte // These hold the packets of the metadata.
	room             effectRoom
	data             Data
}

// Metadata returns that of the last initialization unit, with the libraries.
func (r *Reader) Metadata() Metadata { return r.metadata }

// Timescale returns that of the last initialization unit.
func (r *Reader) Timescale() uint32 { return r.timescale }

// Initialize takes an initialization unit. It reports whether that starts
// another stream: whether it differs from the last in more than its time and
// its sample counts. With an error, Metadata has what could be read.
func (r *Reader) Initialize(u Unit) (another bool, err error) {
	r.scratch = u.AppendMetadata(r.scratch[:0])
	known := r.bands != nil && u.Timescale() == r.timescale
	if known && bytes.Equal(r.scratch, r.packets) {
		return false, nil
	}
	r.packets, r.scratch, r.timescale = r.scratch, r.packets, u.Timescale()
	before := r.metadata
	r.metadata, err = ReadMetadata(u)
	err = cmp.Or(r.metadata.readLibraries(u), err)
	r.bands = map[bandKey]declaredBand{}
	index := 0
	for _, p := range r.metadata.Perceptions {
		for _, ch := range p.Channels {
			for _, b := range ch.Bands {
				r.bands[bandKey{channelKey{p.ID, ch.ID}, b.ID}] = declaredBand{index, b.Type, p.Modality.Spatial()}
				index++
			}
		}
	}
	return !known || !reflect.DeepEqual(before.withoutCounts(), r.metadata.withoutCounts()), err
}

// AppendMetadata appends the unit's packets that describe the stream: all but
// those of time, data and CRCs.
func (u Unit) AppendMetadata(dst []byte) []byte {
	for p := range u.Packets() {
		if t := p.Type(); t >= PacketExperience && t <= PacketEffectLibrary && t != PacketData {
			dst = append(dst, p...)
		}
	}
	return dst
}

func (m Metadata) withoutCounts() Metadata {
	m.Perceptions = slices.Clone(m.Perceptions)
	for i := range m.Perceptions {
		channels := slices.Clone(m.Perceptions[i].Channels)
		for j := range channels {
			channels[j].SampleCount = 0
		}
		m.Perceptions[i].Channels = channels
	}
	return m
}

func (m *Metadata) readLibraries(u Unit) (first error) {
	size := 0
	for p := range u.Packets() {
		if p.Type() != PacketEffectLibrary {
			continue
		}
		if size += len(p); size > maxLibraryBytes {
			return fmt.Errorf("the effect libraries are over the limit of %d bytes", maxLibraryBytes)
		}
		var id uint8
		var entries []Effect
		if err := readPacket(p, func(c *codec) { c.library(&id, &entries) }); err != nil {
			first = cmp.Or(first, fmt.Errorf("unreadable effect library: %w", err))
		} else if i := slices.IndexFunc(m.Perceptions, func(p Perception) bool { return p.ID == id }); i >= 0 {
			m.Perceptions[i].Library = append(m.Perceptions[i].Library, entries...)
		}
	}
	return first
}

// Read reads p, a data packet of u. The result is valid until the next call.
func (r *Reader) Read(u Unit, p Packet) (*Data, error) {
	d := &r.data
	*d = Data{}
	c := codec{bytes: p.Payload(), room: effectRoom{r.room.effects[:0], r.room.keyframes[:0], r.room.blocks[:0]}}
	d.Dependent = c.dataHeader(&d.BandData)
	band, known := r.bands[bandKey{channelKey{d.Perception, d.Channel}, d.Band}]
	if !known {
		c.fail("the initialization unit declares no such band")
	} else if band.kind > BandWavelet {
		c.fail("its band is of the type %v", band.kind)
	}
	d.Index, d.Spatial = band.index, band.spatial || u.Type() == Spatial
	afterHeader := c
	if c.effects(&d.Effects, band.kind); d.Spatial && afterHeader.err == nil && c.finish() != nil {
		c, d.Effects = afterHeader, nil
		c.spatialEffects(&d.Effects, band.kind, 0)
	}
	if r.room = c.room; c.err != nil {
		return nil, fmt.Errorf("a data packet for band %d of channel %d of perception %d is dropped: %w", d.Band, d.Channel, d.Perception, c.err)
	}
	return d, nil
}
