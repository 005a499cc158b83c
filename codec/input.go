package codec

import (
	"fmt"
	"slices"
	"time"

	"github.com/gst-haptics/gst-hmpg/internal/base/ticks"
	"github.com/gst-haptics/gst-hmpg/mihs"
)

// input is one channel of what an Encoder is given.
type input struct {
	samples   []float64 // This is its part of the unit's signal.
	fullScale float64
	level     bool
	last      float64 // This is the latest sample, within ±1.
}

// ClipError is the warning for a sample beyond full scale. It wraps ErrClipped.
type ClipError struct {
	Channel          int
	Value, FullScale float64
	Time             time.Duration
}

func (e *ClipError) Error() string {
	return fmt.Sprintf("%v: channel %d reaches %.6g at %.3f s, and its full scale is %g",
		ErrClipped, e.Channel, e.Value, e.Time.Seconds(), e.FullScale)
}

func (e *ClipError) Unwrap() error { return ErrClipped }

// Write takes whole frames of interleaved samples. Those beyond full scale are clipped.
// Those that are not finite are silence or, in a level, the value before them.
func (e *Encoder) Write(samples []float32) error {
	channels := e.source.Channels
	if len(samples)%channels != 0 {
		return fmt.Errorf("%d samples are not whole frames of %d channels", len(samples), channels)
	}
	for len(samples) > 0 {
		frames := min(len(samples)/channels, e.unitFrames-e.filled)
		for c := range channels {
			e.take(c, samples[c:frames*channels])
		}
		samples = samples[frames*channels:]
		if err := e.advance(frames); err != nil {
			return err
		}
	}
	return nil
}

// take puts a channel's samples, of which the first leads the interleaved ones, into the unit.
func (e *Encoder) take(channel int, interleaved []float32) {
	// A value at full scale may lie so far beyond it, once it is a float32.
	const rounding = 1 + 1e-6
	in := &e.inputs[channel]
	scale, last := 1/in.fullScale, in.last
	for n, i := 0, 0; i < len(interleaved); n, i = n+1, i+e.source.Channels {
		sample := float64(interleaved[i]) * scale
		switch {
		case sample >= -1 && sample <= 1:
			last = sample
		case sample-sample == 0:
			last = min(max(sample, -1), 1)
			if sample/last > rounding {
				e.warnClipped(channel, interleaved[i], e.framesTaken+int64(n))
			}
		case !in.level:
			last = 0
		}
		in.samples[(e.filled+n)*e.stride] = last
	}
	in.last = last
}

func (e *Encoder) warnClipped(channel int, value float32, frame int64) {
	if e.OnWarning == nil || e.warnedClipped {
		return
	}
	e.warnedClipped = true
	e.OnWarning(&ClipError{channel, float64(value), e.inputs[channel].fullScale, e.duration(frame)})
}

func (e *Encoder) duration(frames int64) time.Duration {
	return ticks.ToDuration(frames, int64(e.source.Rate))
}

func (e *Encoder) hasLevels() bool {
	return slices.ContainsFunc(e.inputs, func(in input) bool { return in.level })
}

// hold keeps each level at its last value for the unit's next frames. Other channels stay silent.
func (e *Encoder) hold(frames int) {
	for _, in := range e.inputs {
		for n := 0; n < frames && in.level; n++ {
			in.samples[(e.filled+n)*e.stride] = in.last
		}
	}
}

// spread fills in the band's samples between the input's, where a unit has too few of those for a block.
// It needs nothing of the next unit, so it adds no delay. At the input's rate a decoder plays just the input's.
func (e *Encoder) spread() {
	if e.stride == 1 {
		return
	}
	for _, in := range e.inputs {
		for from := 0; from < len(in.samples); from += e.stride {
			rise := in.samples[min(from+e.stride, len(in.samples)-e.stride)] - in.samples[from]
			for n := 1; n < e.stride; n++ {
				in.samples[from+n] = in.samples[from] + rise*float64(n)/float64(e.stride)
			}
		}
	}
}

// maxCodedSilence is the longest gap that is written as blocks.
const maxCodedSilence, maxLiveCodedSilence = 10 * time.Second, 128 * time.Millisecond

// Skip takes frames of silence. Past ten seconds, or 128 ms if Live, they become one silent unit.
func (e *Encoder) Skip(frames int64) error {
	for i := 0; i < len(e.inputs) && frames > 0; i++ {
		e.inputs[i].last = 0
	}
	length := e.duration(max(frames, 0))
	return e.pass(frames, length > maxCodedSilence || e.Live && length > maxLiveCodedSilence, e.writeSilence)
}

// Miss is Skip for frames that the source has failed to give. A level keeps its value through them. Past
// 128 ms no unit covers them, so that a live receiver does with that time what it does after a loss.
func (e *Encoder) Miss(frames int64) error {
	if frames <= 0 || !e.hasLevels() {
		return e.Skip(frames)
	}
	return e.pass(frames, e.duration(frames) > maxLiveCodedSilence, e.leaveOut)
}

// pass takes frames without samples. If they are long, it gives the ticks of their whole units to cover.
func (e *Encoder) pass(frames int64, long bool, cover func(ticks uint32) error) (err error) {
	for frames > 0 && err == nil {
		now := min(frames, int64(e.unitFrames-e.filled))
		units := min(frames/int64(e.unitFrames), int64(mihs.MaxDuration/e.unitTicks()))
		if long && e.filled == 0 && units > 0 {
			now = units * int64(e.unitFrames)
			e.framesTaken += now
			e.budget.rest(units)
			err = cover(uint32(units) * e.unitTicks())
		} else {
			e.hold(int(now))
			err = e.advance(int(now))
		}
		frames -= now
	}
	return err
}

// leaveOut lets time pass without a unit. The initialization unit after it states the time, which a file needs.
func (e *Encoder) leaveOut(ticks uint32) error {
	err := e.initialize()
	e.ticksWritten += int64(ticks)
	e.initPending = true
	return err
}
