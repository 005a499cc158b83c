package codec

import (
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/gst-haptics/gst-hmpg/internal/base/ticks"
	"github.com/gst-haptics/gst-hmpg/internal/timeline"
	"github.com/gst-haptics/gst-hmpg/mihs"
)

// input is one channel of what an Encoder is given.
type input struct {
	samples   []float64 // This is its part of the unit's signal.
	fullScale float64
	level     bool
	last      float64 // This is the latest sample, within ±1.
	slope     float64 // By so much a level changes with each frame that it has no sample for.
	invalid   int64   // So many samples in a row have not been finite.
}

// ErrInputMissing is wrapped by the warning for a level that an Encoder has had to make up.
var ErrInputMissing = errors.New("the input lacks values of a level")

// maxInvalid is how long a level keeps its value through samples that are not
// finite, and fadeInvalid how long it then takes from full scale to 0.
const maxInvalid, fadeInvalid = timeline.Timeout, 200 * time.Millisecond

// Write takes whole frames of interleaved samples. Those beyond full scale are clipped.
// Those that are not finite are silence or, in a level, the value before them for 250 ms.
func (e *Encoder) Write(samples []float32) error {
	channels := e.source.Channels
	if len(samples)%channels != 0 {
		return fmt.Errorf("%d samples are not whole frames of %d channels", len(samples), channels)
	}
	if err := e.bridge(samples); err != nil {
		return err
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
			last, in.invalid = sample, 0
		case sample-sample == 0:
			last, in.invalid = min(max(sample, -1), 1), 0
			if sample/last > rounding {
				e.warnClipped(channel, interleaved[i], e.framesTaken+int64(n))
			}
		case in.level:
			last = e.withoutSample(in, last)
		default:
			last = 0
		}
		in.samples[(e.filled+n)*e.stride] = last
	}
	in.last = last
}

// withoutSample returns a level's next value, since a sensor that has failed must not press for ever.
func (e *Encoder) withoutSample(in *input, last float64) float64 {
	if in.invalid == 0 {
		e.warnMissing("they are NaN or infinite")
	}
	in.invalid++
	if e.duration(in.invalid) <= maxInvalid {
		return last
	}
	step := 1 / (fadeInvalid.Seconds() * float64(e.source.Rate))
	return last - min(max(last, -step), step)
}

func (e *Encoder) warnMissing(cause string) {
	if e.OnWarning != nil && !e.warnedMissing {
		e.warnedMissing = true
		e.OnWarning(fmt.Errorf("%w at about %.2f s, since %s", ErrInputMissing, e.duration(e.framesTaken).Seconds(),
			cause))
	}
}

func (e *Encoder) warnClipped(channel int, value float32, frame int64) {
	if e.OnWarning == nil || e.warnedClipped {
		return
	}
	e.warnedClipped = true
	e.OnWarning(fmt.Errorf("%w: channel %d reaches %.6g at %.3f s, and its full scale is %g",
		ErrClipped, channel, float64(value), e.duration(frame).Seconds(), e.inputs[channel].fullScale))
}

func (e *Encoder) duration(frames int64) time.Duration {
	return ticks.ToDuration(frames, int64(e.source.Rate))
}

func (e *Encoder) hasLevels() bool {
	return slices.ContainsFunc(e.inputs, func(in input) bool { return in.level })
}

// hold lets each level go on from its last value for the unit's next frames. Other channels stay silent.
func (e *Encoder) hold(frames int) {
	for i := range e.inputs {
		in := &e.inputs[i]
		for n := 0; n < frames && in.level; n++ {
			in.last += in.slope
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
	if frames <= 0 {
		return nil
	}
	frames, e.missed = frames+e.missed, 0
	for i := range e.inputs {
		e.inputs[i].last = 0
	}
	length := e.duration(frames)
	return e.pass(frames, length > maxCodedSilence || e.Live && length > maxLiveCodedSilence, e.writeSilence)
}

// Miss is Skip for frames that the source has failed to give. A level goes straight from its last value
// to its next. Past 128 ms no unit covers them, so that a live receiver takes them for a loss.
func (e *Encoder) Miss(frames int64) error {
	if frames <= 0 || !e.hasLevels() {
		return e.Skip(frames)
	}
	e.missed += frames
	return nil
}

// bridge writes the frames that have been missed before some samples.
func (e *Encoder) bridge(next []float32) error {
	if e.missed == 0 || len(next) == 0 {
		return nil
	}
	frames := e.missed
	e.missed = 0
	e.warnMissing(fmt.Sprint("its timestamps leave out ", e.duration(frames)))
	for i := range e.inputs {
		in := &e.inputs[i]
		if target := float64(next[i]) / in.fullScale; target-target == 0 {
			in.slope = (min(max(target, -1), 1) - in.last) / float64(frames+1)
		}
	}
	err := e.pass(frames, e.duration(frames) > maxLiveCodedSilence, e.leaveOut)
	for i := range e.inputs {
		e.inputs[i].slope = 0
	}
	return err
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
	for i := range e.inputs {
		in := &e.inputs[i]
		in.last += in.slope * float64(ticks) * float64(e.source.Rate) / timescale
	}
	return err
}
