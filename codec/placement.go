package codec

import (
	"cmp"
	"fmt"
	"time"

	"github.com/gst-haptics/gst-hmpg/internal/timeline"
	"github.com/gst-haptics/gst-hmpg/mihs"
)

// Untimed is the time of a unit that goes where the stream's own timing puts it.
const Untimed time.Duration = -1 << 63

// placement puts units on the scene's ticks. A unit that follows the last one takes the next
// tick, and any other the tick nearest to its time. What its time then still differs by,
// which is drift, the output makes up for; see slip.
type placement struct {
	cursor   timeline.Cursor
	lateness timeline.Offset // This is added to the times of live units that come late.
	clock    mihs.Clock
	clockEnd time.Duration
	stated   uint32 // The MIHS time at which the last unit ends.
	begun    bool   // A scene has been made, or tried.

	// These are ticks.
	lastStart, end int64
	// runStart is where the latest run of temporal units begins, and soundEnd where it ends.
	runStart, soundEnd int64
	timed              timedUnit
	jumps              uint32 // This counts the units that have not followed on.
}

// timedUnit is the last unit that had a duration.
type timedUnit struct {
	start, end int64
	timestamp  uint32
	silent     bool
}

// entry is how a unit comes to the decoder.
type entry struct {
	at    time.Duration
	exact bool
	// present is the time up to which output should have left when a live unit arrives. It is Untimed for others.
	present time.Duration
}

// place returns the tick at which u starts, on a new scene if it needs one.
func (d *Decoder) place(u mihs.Unit, in entry) (tick int64, err error) {
	span := d.clock.Advance(u)
	var start time.Duration
	relation := timeline.Follows
	if in.at != Untimed {
		start, relation = d.cursor.Place(in.at, in.exact)
	} else if start = d.cursor.Continue(span.Start - d.clockEnd); span.Start != d.clockEnd {
		relation = timeline.Gap
	}
	if relation == timeline.Restart && d.scene != nil && !d.Live {
		if err := d.End(); err != nil {
			return 0, err
		}
		return d.place(u, in)
	}
	d.cursor.Cover(span.End - span.Start)
	if d.scene != nil {
		if in.present != Untimed {
			start, relation = d.allowForLateness(u, start, relation, in.present)
		}
		tick = d.tickOf(start, relation)
		if d.endsEffects(u, tick, relation, span.Timestamp) {
			if err := d.render(d.scene.sampleAt(tick)); err != nil {
				return 0, err
			}
			d.scene.silence()
		}
	}
	if d.initialize(u) {
		if err := d.changeScene(tick, max(start, 0)); err != nil {
			return 0, err
		}
		tick = 0
	}
	if d.scene != nil && in.at != Untimed {
		d.slipTowards(u, tick, start)
	}
	d.note(u, tick, span)
	return tick, nil
}

func (d *Decoder) tickOf(start time.Duration, relation timeline.Relation) int64 {
	switch relation {
	case timeline.Follows:
		return d.end
	case timeline.Together:
		return d.lastStart
	}
	if tick := d.scene.nearestTickTo(start); tick != d.end {
		d.end = tick
		d.jumps++
	}
	return d.end
}

// endsEffects reports whether the sender has sought or started again, or the receiver has skipped ahead.
func (d *Decoder) endsEffects(u mihs.Unit, tick int64, relation timeline.Relation, stated uint32) bool {
	if u.Type() == mihs.Initialization && d.Live && d.scene.duration(int64(int32(stated-d.stated))).Abs() > timeline.Wobble {
		return true
	}
	// After a skip, the first effects take the place of those that they overlap, also if a silent unit has come between.
	withLastEffects := relation == timeline.Together && !d.timed.silent
	return relation == timeline.Restart || d.lossy && u.Type() == mihs.Temporal && tick < d.soundEnd && !withLastEffects
}

// initialize reads u if it is an initialization unit, and reports whether a scene must be made.
func (d *Decoder) initialize(u mihs.Unit) (newScene bool) {
	if u.Type() == mihs.Initialization {
		var err error
		if newScene, err = d.reader.Initialize(u); err != nil {
			d.warn(fmt.Errorf("some of the metadata cannot be read: %w", err))
		}
		d.known = true
	}
	if newScene = newScene || d.known && !d.begun; newScene || u.Type() == mihs.Initialization {
		d.count = longestChannel(d.reader.Metadata())
	}
	return newScene
}

func (d *Decoder) note(u mihs.Unit, tick int64, span mihs.Span) {
	end := tick + int64(u.Duration())
	d.clockEnd, d.stated, d.lastStart, d.end = span.End, span.Timestamp+u.Duration(), tick, max(d.end, end)
	if end > tick {
		d.timed = timedUnit{tick, end, span.Timestamp, u.Type() == mihs.Silent}
	}
	if u.Type() == mihs.Temporal {
		if tick > d.soundEnd || tick < d.runStart {
			d.runStart = tick
		}
		d.soundEnd = end
	}
}

// changeScene ends all effects at tick, and starts on the reader's stream there or, if it is the first, at the given time.
func (d *Decoder) changeScene(tick int64, at time.Duration) (err error) {
	if old := d.scene; old != nil {
		if err := d.render(old.sampleAt(tick)); err != nil {
			return err
		}
		at = old.timeOf(old.position)
	}
	d.begun, d.end, d.runStart, d.soundEnd, d.timed = true, 0, 0, 0, timedUnit{}
	m := d.reader.Metadata()
	if d.scene, err = newScene(m, d.Perception, d.BodyParts, d.warn); err != nil {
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
