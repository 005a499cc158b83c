// Package primer remembers the units that a decoder needs to start in mid-stream.
package primer

import "github.com/gst-haptics/gst-hmpg/mihs"

// MaxSpatialBytes bounds the spatial units kept; the oldest make room.
const MaxSpatialBytes = 256 << 10

// Primer holds the last initialization unit and the spatial units after it,
// which a stream carries only once. The zero value is empty.
type Primer struct {
	initialization mihs.Unit
	spatial        []byte
}

// Note takes what it needs from the stream's next unit.
func (p *Primer) Note(u mihs.Unit) {
	switch u.Type() {
	case mihs.Initialization:
		p.initialization = append(p.initialization[:0], u...)
		p.spatial = p.spatial[:0]
	case mihs.Spatial:
		if len(u) > MaxSpatialBytes {
			return
		}
		for len(p.spatial)+len(u) > MaxSpatialBytes {
			p.spatial = p.spatial[mihs.Unit(p.spatial).DeclaredSize():]
		}
		p.spatial = append(p.spatial, u...)
	}
}

// Ready reports whether an initialization unit has been noted.
func (p *Primer) Ready() bool { return len(p.initialization) > 0 }

// Initialization returns the initialization unit, until the next Note.
func (p *Primer) Initialization() mihs.Unit { return p.initialization }

// Replay emits the units, restamped with timestamp, until emit fails.
func (p *Primer) Replay(timestamp uint32, emit func(mihs.Unit) error) error {
	p.initialization.SetTimestamp(timestamp)
	err := emit(p.initialization)
	for rest := p.spatial; err == nil && len(rest) > 0; {
		size := mihs.Unit(rest).DeclaredSize()
		u := mihs.Unit(rest[:size])
		u.SetTimestamp(timestamp)
		rest, err = rest[size:], emit(u)
	}
	return err
}
