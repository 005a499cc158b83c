// Package conformance has the rules that a stream must keep, as far as MPEG's software shows
// them: it decides the metadata of the streams that we make, and checks those of anyone.
package conformance

import (
	"fmt"

	"github.com/gst-haptics/gst-hmpg/mihs"
)

const (
	// Version is the year of the first edition of ISO/IEC 23090-31, as RFC 9993 names it.
	Version = "2025"
	// DraftVersion is no edition's year, but MPEG's software and our earlier releases wrote it for the first.
	DraftVersion = "2023"
	// Date is valid, and the same for every stream, so that the same input gives the same bytes.
	Date = "1970-01-01T00:00:00Z"

	mainProfile, simpleProfile = "Main", "Simple Parametric"
)

// limits are those of levels 1 and 2.
var limits = [...]struct{ bands, channels int }{1: {7, 127}, 2: {63, 65_535}}

// Metadata returns that of a stream that we make of some perceptions.
func Metadata(perceptions ...mihs.Perception) mihs.Metadata {
	m := mihs.Metadata{Version: Version, Profile: mainProfile, Date: Date, Perceptions: perceptions}
	m.Level = Level(m)
	return m
}

// Edition returns the version that one stands for.
func Edition(version string) string {
	if version == DraftVersion {
		return Version
	}
	return version
}

// Level returns the level that a stream needs or, if none is enough, the highest.
func Level(m mihs.Metadata) uint8 {
	if checkLevel(m, 1) == nil {
		return 1
	}
	return 2
}

// checkLevel returns an error if a stream is too large for level 1 or 2.
func checkLevel(m mihs.Metadata, level uint8) error {
	limit := limits[level]
	for _, p := range m.Perceptions {
		if len(p.Channels) > limit.channels {
			return fmt.Errorf("perception %d has %d channels, and level %d allows %d",
				p.ID, len(p.Channels), level, limit.channels)
		}
		for _, ch := range p.Channels {
			if len(ch.Bands) > limit.bands {
				return fmt.Errorf("channel %d has %d bands, and level %d allows %d",
					ch.ID, len(ch.Bands), level, limit.bands)
			}
		}
	}
	return nil
}

// CheckSize returns an error if a stream is too large for every level.
func CheckSize(m mihs.Metadata) error {
	if err := checkLevel(m, 2); err != nil {
		return fmt.Errorf("the stream is beyond every level, so other decoders may refuse it: %w", err)
	}
	return nil
}
