// Package mix puts several scores on one time line, each on channels of its own or on those of a description.
//
//	input ─► a signal for each channel ─► the channels of its group ─► lanes, which are the result's bands
package mix

import (
	"cmp"
	"fmt"
	"math"
	"reflect"
	"slices"
	"time"

	"github.com/gst-haptics/gst-hmpg/codec"
	"github.com/gst-haptics/gst-hmpg/internal/conformance"
	"github.com/gst-haptics/gst-hmpg/internal/format/score"
	"github.com/gst-haptics/gst-hmpg/internal/physical"
	"github.com/gst-haptics/gst-hmpg/mihs"
)

// timescale is the only one that conforms for every kind of band. So the result's ticks are milliseconds.
const timescale = 1000

// OwnLayers is the Layer that leaves an input those that it has.
const OwnLayers = -1

// Placement says where and how an input plays.
type Placement struct {
	// At is the time in the result of From in the input. A To of 0 is the input's end.
	At, From, To time.Duration
	Gain         float64
	Layer        int
	Description  *mihs.Metadata // This is nil for channels of the input's own.
}

// Mixer gathers inputs. Its zero value is ready.
type Mixer struct {
	groups []*group
	end    int64
}

// group is the perceptions of one input, or of all that have one description.
type group struct {
	mihs.Metadata
	description *mihs.Metadata
	signals     [][]*signal // These go by channel.
}

// Add takes an input, which is the parts of one stream. It keeps only what plays of them.
func (m *Mixer) Add(parts []*score.Score, p Placement) error {
	from, shift := p.From.Round(time.Millisecond).Milliseconds(), (p.At - p.From).Round(time.Millisecond).Milliseconds()
	to := cmp.Or(p.To.Round(time.Millisecond).Milliseconds(), math.MaxInt32)
	var start, end int64
	for _, part := range parts {
		w := window{from: max(from-start, 0), to: to - start, shift: shift + start}
		length, err := m.addPart(part, w, p)
		if err != nil {
			return err
		}
		start, end = start+inMilliseconds(part.Length(), part.Timescale), start+length
	}
	if from > 0 && from >= end {
		return fmt.Errorf("it ends at %v, so nothing of it is left from %v on", time.Duration(end)*time.Millisecond,
			p.From)
	}
	m.end = max(m.end, min(end, to)+shift)
	return m.checkSize()
}

// addPart returns how long the whole part plays.
func (m *Mixer) addPart(part *score.Score, w window, p Placement) (length int64, err error) {
	length = inMilliseconds(part.Length(), part.Timescale)
	end, padded := part.SignalEnd()
	if padded {
		length = inMilliseconds(end, part.Timescale)
		w.to = min(w.to, length)
	}
	signals, err := signalsOf(part, w, p)
	if err != nil {
		return 0, err
	}
	for _, s := range signals {
		if !padded && s.start < s.end {
			length = max(length, s.end-w.shift) // Effects may run on past the last unit.
		}
	}
	g := m.groupFor(part, p.Description)
	if err := conformance.CheckFit(len(signals), len(g.signals)); err != nil {
		return 0, err
	}
	for channel := range g.signals {
		g.signals[channel] = append(g.signals[channel], signals[channel%len(signals)])
	}
	return length, nil
}

func (m *Mixer) groupFor(part *score.Score, description *mihs.Metadata) *group {
	for _, g := range m.groups {
		if description != nil && reflect.DeepEqual(g.description, description) {
			return g
		}
	}
	g := &group{Metadata: conformance.Clone(*cmp.Or(description, &part.Metadata)), description: description}
	channels := conformance.Channels(g.Metadata)
	for i := 0; i < len(channels) && description == nil; i++ {
		channels[i].Gain = 1 // The signal has it.
	}
	g.signals = make([][]*signal, len(channels))
	m.groups = append(m.groups, g)
	return g
}

func (m *Mixer) checkSize() error {
	var perceptions, channels int
	for _, g := range m.groups {
		perceptions, channels = perceptions+len(g.Perceptions), channels+len(g.signals)
	}
	switch {
	case perceptions > math.MaxUint8 || channels > codec.MaxChannels:
		return fmt.Errorf("with it there are %d perceptions and %d channels, and the limits are %d and %d; "+
			"inputs with the same --description share theirs", perceptions, channels, math.MaxUint8, codec.MaxChannels)
	case m.end > score.MaxDuration.Milliseconds():
		return fmt.Errorf("with it the result lasts %d s, which is over the limit of %v", m.end/timescale,
			score.MaxDuration)
	}
	return nil
}

// Score returns the mix. The Mixer is of no use after it.
func (m *Mixer) Score(warn func(error)) (*score.Score, error) {
	s := &score.Score{Metadata: conformance.Metadata(), Timescale: timescale}
	for _, g := range m.groups {
		if err := g.stateFullScales(warn); err != nil {
			return nil, err
		}
		if err := g.appendTo(s, warn); err != nil {
			return nil, err
		}
	}
	for _, ch := range conformance.Channels(s.Metadata) {
		ch.SampleCount = 0
		if count := m.end * int64(ch.SampleRate) / timescale; count <= math.MaxUint32 {
			ch.SampleCount = uint32(count)
		}
	}
	for i, b := range s.Bands() {
		b.ID = uint8(i) // MPEG's software numbers bands across the stream.
	}
	s.Level = conformance.Level(s.Metadata)
	s.Extend(m.end)
	return s, s.Close()
}

// stateFullScales gives a description's channels the largest full scale of their signals, unless they have one.
func (g *group) stateFullScales(warn func(error)) (err error) {
	fullScales := physical.FullScales(g.Metadata)
	for i, ch := range conformance.Channels(g.Metadata) {
		stated := fullScales[i] != 0
		for _, s := range g.signals[i] {
			if s.fullScale == 0 {
				continue
			}
			ch.Description = physical.NameWithUnit(ch.Description, s.name)
			if err := checkUnit(ch.Description, s.name); err != nil {
				return err
			}
			if !stated {
				fullScales[i] = max(fullScales[i], s.fullScale)
			}
		}
		unitless := func(s *signal) bool { return s.fullScale == 0 }
		if !stated && fullScales[i] != 0 && slices.ContainsFunc(g.signals[i], unitless) {
			warn(fmt.Errorf("%q has a full scale of %g from one input, so the amplitudes of the others are shares of that",
				ch.Description, fullScales[i]))
		}
	}
	g.Metadata, err = physical.WithFullScales(g.Metadata, fullScales)
	return err
}

func checkUnit(channel, signal string) error {
	_, unit := physical.SplitUnit(channel)
	if _, other := physical.SplitUnit(signal); other != "" && other != unit {
		return fmt.Errorf("%q would play on %q, whose unit is another", signal, channel)
	}
	return nil
}

// appendTo numbers perceptions and channels across the stream, since MPEG's reader fails on ids that repeat.
func (g *group) appendTo(s *score.Score, warn func(error)) error {
	signals, number := g.signals, len(conformance.Channels(s.Metadata))
	var checked []*signal
	for _, p := range g.Perceptions {
		p.ID, p.AvatarID = uint8(len(s.Perceptions)), g.shareAvatar(s, p.AvatarID)
		if !p.Modality.Spatial() {
			p.Library, p.UnitExponent = nil, -3 // References have been replaced, and ticks are milliseconds.
		}
		for i := range p.Channels {
			ch := &p.Channels[i]
			c := newChannel(number, physical.FullScale(p, *ch), signals[0])
			if err := c.fill(ch); err != nil {
				return err
			}
			// Signals of one channel play on all of a description's, and clip alike on each.
			if !slices.Equal(checked, signals[0]) {
				c.checkPeak(warn)
			}
			s.Tracks = append(s.Tracks, c.tracks()...)
			checked, signals, number = signals[0], signals[1:], number+1
		}
		s.Perceptions = append(s.Perceptions, p)
	}
	return nil
}

// shareAvatar returns the id in the stream of one of the group's avatars, or 0 if there is none.
func (g *group) shareAvatar(s *score.Score, id uint8) uint8 {
	i := slices.IndexFunc(g.Avatars, func(a mihs.Avatar) bool { return a.ID == id })
	if i < 0 {
		return 0
	}
	avatar := g.Avatars[i]
	for _, known := range s.Avatars {
		avatar.ID = known.ID
		if avatar == known {
			return known.ID
		}
	}
	avatar.ID = uint8(len(s.Avatars) + 1)
	s.Avatars = append(s.Avatars, avatar)
	return avatar.ID
}
