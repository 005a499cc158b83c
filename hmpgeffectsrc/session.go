package hmpgeffectsrc

import (
	"errors"
	"fmt"
	"sync"
	"time"

	"github.com/gst-haptics/gst-hmpg/effects"
	"github.com/gst-haptics/gst-hmpg/internal/format/convert"
)

const (
	// maxSamples bounds the files that have been played to 128 MiB, which is 70 minutes of one channel.
	maxSamples = 32 << 20
	// leastCost is what a file counts as at least, so that their number is bounded too.
	leastCost = 1024
)

// session is the stream from the element's start to its stop, and the files that it has played.
type session struct {
	*effects.Mixer
	unitDuration time.Duration
	warn         func(error)

	// The mutex is not held while a file is read, so a call waits for no other.
	mutex   sync.Mutex
	clips   map[string]effects.Clip
	samples int
}

func (s *session) rumble(strong, weak float64, duration, at time.Duration) error {
	err := s.Rumble(strong, weak, duration, at)
	if errors.Is(err, effects.ErrNoMotors) {
		return fmt.Errorf("%w; set description=rumble", err)
	}
	return err
}

func (s *session) play(location string, gain float64, at time.Duration) (id uint32, err error) {
	if location == "" {
		return 0, errors.New("the location is empty")
	}
	s.mutex.Lock()
	clip, known := s.clips[location]
	room := max(maxSamples-s.samples, 0)
	s.mutex.Unlock()
	if !known {
		read, err := convert.ReadClip(location, room, s.warn)
		if err != nil {
			return 0, err
		}
		clip = read.Clip
		s.keep(location, clip)
	}
	return s.Play(clip, gain, at)
}

func (s *session) keep(location string, clip effects.Clip) {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	if _, known := s.clips[location]; !known {
		s.clips[location] = clip
		s.samples += max(len(clip.Samples), leastCost)
	}
}
