package score

import (
	"slices"

	"github.com/gst-haptics/gst-hmpg/internal/conformance"
	"github.com/gst-haptics/gst-hmpg/mihs"
)

// Describe makes the score play where a description says. A score of one channel plays on all of its channels.
func (s *Score) Describe(description mihs.Metadata) (err error) {
	if len(conformance.Channels(s.Metadata)) == 1 {
		if err := s.spread(len(conformance.Channels(description))); err != nil {
			return err
		}
	}
	s.Metadata, err = conformance.Describe(s.Metadata, description)
	return err
}

// spread makes so many channels of the only one.
func (s *Score) spread(channels int) error {
	if !s.Spend(int64(s.items) * int64(channels-1)) {
		return ErrTooMany
	}
	s.Metadata = conformance.Clone(s.Metadata)
	for i := range s.Perceptions {
		p := &s.Perceptions[i]
		p.Channels = slices.Repeat(p.Channels, channels)
	}
	s.Tracks = slices.Repeat(s.Tracks, channels)
	var id uint8
	for _, ch := range conformance.Channels(s.Metadata) {
		ch.Bands = slices.Clone(ch.Bands)
		for i := 0; i < len(ch.Bands) && channels > 1; i++ {
			ch.Bands[i].ID = id // MPEG's software numbers bands across the stream.
			id++
		}
	}
	return nil
}
