package codec

import (
	"fmt"
	"math"
	"slices"

	"github.com/gst-haptics/gst-hmpg/internal/body"
	"github.com/gst-haptics/gst-hmpg/internal/conformance"
	"github.com/gst-haptics/gst-hmpg/internal/motor"
	"github.com/gst-haptics/gst-hmpg/internal/physical"
	"github.com/gst-haptics/gst-hmpg/mihs"
)

// Channel is a channel of a Decoder's output.
type Channel struct {
	// Number counts the stream's channels from 0, through all its perceptions.
	Number int
	// Level is set for a modality such as force, which is felt as a value and not as a vibration.
	Level bool
	// FullScale is the value that a sample of 1 stands for, as in newtons, or 0 if the stream states none.
	FullScale float64
}

type channel struct {
	Channel
	motor motor.Motor
	gain  float64
	bands []*band
}

// choice is which of a stream's channels are played.
type choice struct {
	perception int
	bodyParts  uint32
	numbers    []int
}

func newScene(m mihs.Metadata, wanted choice, warn func(error)) (*scene, error) {
	if err := wanted.check(m); err != nil {
		return nil, err
	}
	s := &scene{credit: maxCredit}
	var leftOut uint32
	number := 0
	for _, p := range m.Perceptions {
		library := newLibrary(p.Library)
		for _, ch := range p.Channels {
			played := wanted.picks(p, number)
			if mask := p.BodyPartsOf(ch); played && !wanted.reaches(mask) {
				played, leftOut = false, leftOut|mask
			}
			if played {
				s.addChannel(p, ch, number, library)
			} else {
				s.bands = append(s.bands, make([]*band, len(ch.Bands))...)
			}
			number++
		}
	}
	if len(s.channels) > MaxChannels || s.bandCount > maxBands {
		return nil, fmt.Errorf("%d channels and %d bands are %w: %d and %d",
			len(s.channels), s.bandCount, ErrLimit, MaxChannels, maxBands)
	}
	if len(s.channels) == 0 && leftOut != 0 {
		warn(fmt.Errorf("%w: the mask is %#x (%s), and the stream has %#x (%s)",
			ErrNoChannel, wanted.bodyParts, body.Text(wanted.bodyParts), leftOut, body.Text(leftOut)))
	}
	s.arrangeChannels(wanted.numbers)
	return s, nil
}

func (c choice) picks(p mihs.Perception, number int) bool {
	return (c.perception == AllPerceptions || c.perception == int(p.ID)) &&
		(len(c.numbers) == 0 || slices.Contains(c.numbers, number))
}

func (c choice) reaches(mask uint32) bool {
	return c.bodyParts == 0 || mask == 0 || mask&c.bodyParts != 0
}

// check refuses a perception or a channel that the stream lacks.
func (c choice) check(m mihs.Metadata) error {
	var ids []int
	var channels, picked int
	for _, p := range m.Perceptions {
		ids = append(ids, int(p.ID))
		for range p.Channels {
			if c.picks(p, channels) {
				picked++
			}
			channels++
		}
	}
	if c.perception != AllPerceptions && !slices.Contains(ids, c.perception) {
		return fmt.Errorf("it has no perception %d; the ids of its perceptions are %d", c.perception, ids)
	}
	for _, number := range c.numbers {
		if number < 0 || number >= channels {
			return fmt.Errorf("it has no channel %d; it has %d, which count from 0", number, channels)
		}
	}
	if len(c.numbers) > 0 && picked == 0 {
		return fmt.Errorf("none of the channels %d is in perception %d", c.numbers, c.perception)
	}
	return nil
}

func (s *scene) addChannel(p mihs.Perception, ch mihs.Channel, number int, library library) {
	c := channel{
		Channel: Channel{Number: number, Level: physical.IsLevel(p.Modality), FullScale: physical.FullScale(p, ch)},
		motor:   motor.Of(p, ch),
		gain:    conformance.Gain(ch) * math.Pow10(int(p.PerceptionUnitExponent)),
	}
	for _, declared := range ch.Bands {
		var b *band
		if !p.Modality.Spatial() && declared.Type <= mihs.BandWavelet {
			b = &band{Band: declared, library: library}
			c.bands = append(c.bands, b)
			s.bandCount++
			s.interpolates = s.interpolates || b.Type == mihs.BandCurve || b.Type == mihs.BandVectorial
		}
		s.bands = append(s.bands, b)
	}
	s.channels = append(s.channels, c)
}

// arrangeChannels puts the channels in the order of some numbers, if there are any, and notes what they are.
func (s *scene) arrangeChannels(numbers []int) {
	slices.SortStableFunc(s.channels, func(a, b channel) int {
		return slices.Index(numbers, a.Number) - slices.Index(numbers, b.Number)
	})
	var motors []motor.Motor
	for _, c := range s.channels {
		motors = append(motors, c.motor)
	}
	s.motors = motor.MapOf(motors)
	if len(s.channels) == 0 {
		s.channels = make([]channel, 1) // Audio has at least one.
	}
	for _, c := range s.channels {
		s.outputs = append(s.outputs, c.Channel)
		s.hasLevels = s.hasLevels || c.Level
	}
}
