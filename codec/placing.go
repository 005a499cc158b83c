package codec

import (
	"cmp"
	"fmt"
	"time"

	"github.com/gst-haptics/gst-hmpg/internal/base/ticks"
	"github.com/gst-haptics/gst-hmpg/mihs"
)

// Untimed is the time of a unit that goes where the stream's own timing puts it.
const Untimed time.Duration = -1 << 63

// A unit follows on from the last if its time is off by no more than this.
const (
	toleranceInSound   = 15 * time.Millisecond
	toleranceInSilence = 5 * time.Millisecond
	toleranceAfterLoss = time.Millisecond
	// maxStepBack is the most that time may run back without starting anew.
	maxStepBack = time.Second
)

// placing puts units on the scene's time line.
type placing struct {
	clock    mihs.Clock
	clockEnd time.Duration
	begun    bool

	next      int64         // the tick at which the units so far end
	lastAt    time.Duration // the last unit's time, as given
	lastStart int64
	afterRest bool   // the last unit with a duration was silent
	jumps     uint32 // how often a unit has not followed on
	last      struct {
		start, end int64
		timestamp  uint32
	} // the last unit with a duration
	count     sampleCount
	idleUntil time.Duration

	emitted, lossy, warnedLate bool
}

// place returns the tick at which u starts, on a new scene if it needs one.
func (d *Decoder) place(u mihs.Unit, at time.Duration, discont bool) (start int64, err error) {
	if d.scene != nil && at != Untimed && d.stepsBack(u, at) {
		if err := d.End(); err != nil {
			return 0, err
		}
	}
	span := d.clock.Advance(u)
	if d.scene != nil {
		d.lossy = d.lossy || discont
		start = d.startOf(u, at, span.Start-d.clockEnd, discont)
	}
	another := false
	if u.Type() == mihs.Initialization {
		if another, err = d.reader.Initialize(u); err != nil {
			d.warn(fmt.Errorf("some of the metadata cannot be read: %w", err))
		}
		d.known = true
	}
	if d.known && (another || !d.begun) {
		if err := d.changeScene(start, max(at, 0)); err != nil {
			return 0, err
		}
		start = 0
	}
	if u.Type() == mihs.Initialization || start == 0 {
		d.count = longestChannel(d.reader.Metadata())
	}
	d.clockEnd, d.lastAt, d.lastStart = span.End, at, start
	end := start + int64(u.Duration())
	if d.next = max(d.next, end); end > start {
		d.last.start, d.last.end, d.last.timestamp = start, end, span.Timestamp
		d.afterRest = u.Type() == mihs.Silent
	}
	return start, nil
}

func (d *Decoder) stepsBack(u mihs.Unit, at time.Duration) bool {
	played, _ := d.Position()
	return d.lastAt != Untimed && at < d.lastAt-maxStepBack || u.Type() != mihs.Silent && at < played-maxStepBack && at != d.lastAt
}

func (d *Decoder) startOf(u mihs.Unit, at, statedGap time.Duration, discont bool) int64 {
	s := d.scene
	switch {
	case at == Untimed && statedGap == 0:
		return d.next
	case at == Untimed:
		return d.next + s.nearestTick(statedGap)
	case at == d.lastAt:
		return d.lastStart
	}
	tolerance := toleranceInSound
	if discont {
		tolerance = toleranceAfterLoss
	} else if d.afterRest {
		tolerance = toleranceInSilence
	}
	start := d.next
	if off := at - s.origin - ticks.ToDuration(max(start, 0), s.timescale); off > tolerance || off < -tolerance && (discont || !d.inBurst(at, -off)) {
		start = s.nearestTick(at - s.origin)
	}
	// An effect that has just missed its time is better played whole.
	if missed := s.position - s.sampleAt(start); missed > 0 && u.Type() == mihs.Temporal &&
		ticks.ToDuration(missed, s.rate) <= toleranceInSound {
		start = s.tickAtSample(s.position)
	}
	if start != d.next {
		d.next = start
		d.jumps++
	}
	return start
}

// inBurst finds units that were stamped as they arrived, and arrived together. They were not
// meant to play together. A silence that is longer than any wavelet unit has come after its time.
func (d *Decoder) inBurst(at, early time.Duration) bool {
	const maxSpacing, maxBurst = 1500 * time.Microsecond, 500 * time.Millisecond
	stale := d.afterRest && d.scene.seconds(d.last.end-d.last.start) > MaxUnitDuration.Seconds()
	return d.lastAt != Untimed && at > d.lastAt && at < d.lastAt+maxSpacing && early <= maxBurst && !stale
}

// changeScene ends all effects at tick, and starts on the reader's stream there or, if it is the first, at the given time.
func (d *Decoder) changeScene(tick int64, at time.Duration) (err error) {
	if old := d.scene; old != nil {
		if err := d.render(old.sampleAt(tick)); err != nil {
			return err
		}
		at = old.timeOf(max(old.position, old.sampleAt(tick)))
	}
	d.begun, d.next, d.last.end = true, 0, d.last.start
	m := d.reader.Metadata()
	if d.scene, err = newScene(m, d.Perception); err != nil {
		return fmt.Errorf("%w: %w", ErrUnplayable, err)
	}
	format := Format{cmp.Or(min(m.SampleRate(), MaxRate), DefaultRate), len(d.scene.channels)}
	if d.ChooseRate != nil {
		format.Rate = d.ChooseRate(format)
	}
	d.scene.grid = grid{origin: at, timescale: int64(d.reader.Timescale()), rate: 1}
	d.scene.setRate(format.Rate)
	d.scene.sizeBlocks(d.warn)
	return nil
}
