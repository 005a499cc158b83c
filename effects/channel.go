package effects

import (
	"math"
	"slices"

	"github.com/gst-haptics/gst-hmpg/internal/tap"
	"github.com/gst-haptics/gst-hmpg/mihs"
)

// channel writes one channel's taps and vibration as keyframes, which take far fewer bytes than samples.
type channel struct {
	perception, firstBand uint8
	id                    uint16

	unitStart int64
	taps      []mihs.Effect // These start in the unit that is being written.
	tapEnd    int64
	tapID     uint16
	vibration vibration
}

func (c *channel) beginUnit(start int64, afresh bool) {
	c.unitStart, c.taps = start, c.taps[:0]
	c.vibration.beginUnit(start, afresh)
}

// tap reports whether the band was free.
func (c *channel) tap(at int64, l level) bool {
	if at < c.tapEnd {
		return false
	}
	var ticks int64
	ticks, l.hz = tap.Shape(l.hz)
	e := appendEffect(&c.taps, mihs.Effect{ID: c.tapID, Position: int32(at - c.unitStart)})
	e.Keyframes = append(e.Keyframes, l.keyframe(0), l.keyframe(ticks))
	c.tapEnd, c.tapID = at+ticks, c.tapID+1
	return true
}

// appendData closes the unit, which has these wavelet blocks for the channel, and ends at a tick.
func (c *channel) appendData(data []mihs.BandData, blocks []mihs.Effect, end int64) []mihs.BandData {
	add := func(band uint8, effects []mihs.Effect) {
		if len(effects) > 0 {
			data = append(data, mihs.BandData{Perception: c.perception, Channel: c.id, Band: c.firstBand + band, Effects: effects})
		}
	}
	for i := range blocks {
		add(clipBand, blocks[i:i+1])
	}
	c.vibration.writeUpTo(end)
	add(vibrationBand, c.vibration.effects)
	add(tapBand, c.taps)
	return data
}

func (l level) keyframe(offset int64) mihs.Keyframe {
	return mihs.Keyframe{Position: uint16(offset), Amplitude: l.amplitude, Frequency: uint16(math.Round(l.hz))}
}

// appendEffect appends an effect without keyframes, with the room for them that an earlier unit has left there.
func appendEffect(effects *[]mihs.Effect, e mihs.Effect) *mihs.Effect {
	*effects = slices.Grow(*effects, 1)[:len(*effects)+1]
	last := &(*effects)[len(*effects)-1]
	e.Keyframes = last.Keyframes[:0]
	*last = e
	return last
}
