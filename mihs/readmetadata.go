package mihs

import (
	"cmp"
	"fmt"
)

const (
	maxPerceptions = 256 // Their ids have 8 bits.
	// maxChannelsOrBands keeps the metadata of the largest unit near 10 MB.
	maxChannelsOrBands = 1 << 16
)

// ReadMetadata returns the metadata of an initialization unit.
//
// With an error it still returns what can be trusted. A list is complete or
// empty: one unreadable perception empties Perceptions, and so for avatars,
// channels and bands.
func ReadMetadata(u Unit) (Metadata, error) {
	var m Metadata
	if u.Type() != Initialization {
		return m, fmt.Errorf("a %v unit holds no metadata", u.Type())
	}
	experienceErr := m.readExperience(u)
	return m, cmp.Or(experienceErr, m.readPerceptions(u))
}

// readEach reads up to limit packets of one type.
func readEach(u Unit, t PacketType, name string, limit int, layout func(*codec)) error {
	n := 0
	for p := range u.Packets() {
		if p.Type() != t {
			continue
		}
		if n++; n > limit {
			return fmt.Errorf("more than %d %s packets", limit, name)
		}
		if err := readPacket(p, layout); err != nil {
			return fmt.Errorf("unreadable %s packet: %w", name, err)
		}
	}
	return nil
}

func (m *Metadata) readExperience(u Unit) error {
	err := readEach(u, PacketExperience, "experience", 1, func(c *codec) { c.experience(m) })
	if err != nil {
		// Version, profile and level come before the free text that can overflow.
		*m = Metadata{Version: m.Version, Profile: m.Profile, Level: m.Level}
	}
	return err
}

func (m *Metadata) readPerceptions(u Unit) error {
	var perceptions []Perception
	err := readEach(u, PacketPerception, "perception", maxPerceptions, func(c *codec) {
		var p Perception
		c.perception(&p)
		perceptions = append(perceptions, p)
	})
	if err != nil {
		return err
	}
	m.Perceptions = perceptions

	bands := map[channelKey][]Band{}
	bandErr := readEach(u, PacketBand, "band", maxChannelsOrBands, func(c *codec) {
		var owner channelKey
		var b Band
		c.band(&owner, &b)
		bands[owner] = append(bands[owner], b)
	})
	if bandErr != nil {
		clear(bands)
	}

	channels := map[uint8][]Channel{}
	err = readEach(u, PacketChannel, "channel", maxChannelsOrBands, func(c *codec) {
		var perception uint8
		var ch Channel
		c.channel(&perception, &ch)
		ch.Bands = claim(bands, channelKey{perception, ch.ID})
		channels[perception] = append(channels[perception], ch)
	})
	if err != nil {
		return err
	}
	for i := range m.Perceptions {
		m.Perceptions[i].Channels = claim(channels, m.Perceptions[i].ID)
	}
	return bandErr
}

// claim gives a list to the first owner of an id. Shared among all that repeat
// the id, a few bytes would describe billions of items.
func claim[K comparable, T any](lists map[K][]T, id K) []T {
	defer delete(lists, id)
	return lists[id]
}
