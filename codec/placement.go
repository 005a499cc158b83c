package codec

import (
	"cmp"
	"fmt"
	"time"

	"github.com/gst-haptics/gst-hmpg/internal/timeline"
	"github.com/gst-haptics/gst-hmpg/mihs"
)

// Untimed is the time of a unit that goes where the stream's own timing puts it.
const Untimed = timeline.Untimed

// maxRenderAhead bounds the work for a live unit. It leaves room for what an aggregate of a file brings ahead
// of its time.
const maxRenderAhead = 2 * time.Second

// placement puts units on the scene's ticks. A unit that follows the last one takes the next
// tick, and any other the tick nearest to its time. What its time then still differs by,
// which is drift, the output makes up for; see slip.
type placement struct {
	cursor   timeline.Cursor
	overdue  timeline.Stall
	clock    mihs.Clock
	clockEnd time.Duration
	stated   uint32 // The MIHS time at which the last unit ends.
	forgot   bool   // Effects have timed out, and no unit has had any since.
	begun    bool   // A scene has been made, or tried.

	// These are ticks.
	lastStart, end int64
	// runStart is where the latest run of temporal units begins, and soundEnd where it ends.
	runStart, soundEnd int64
	timed              timedUnit
	// stretchFrom is where a live slip may begin to change samples. Before it, a silence can still make that up.
	stretchFrom int64
	// Since the last initialization unit, so much time has lain between units, and so much has been made up.
	gaps, madeUp int64
	// heardUntil is where the last unit ends that the sender itself made.
	heardUntil int64
	jumps      uint32 // This counts the units that have not followed on.
}

// timedUnit is the last unit that had a duration.
type timedUnit struct {
	start, end     int64
	layer          uint8
	timestamp      uint32
	silent, sounds bool
}

// entry is how a unit comes to the decoder.
type entry struct {
	at     time.Duration
	exact  bool
	now    time.Duration // This is Untimed but for a unit that arrives on a clock.
	madeUp bool
}

func (in entry) onClock() bool { return in.now != Untimed }

// place returns the tick at which u starts, on a new scene if it needs one.
func (d *Decoder) place(u mihs.Unit, in entry) (tick int64, err error) {
	span := d.clock.Advance(u)
	lastEnd := d.cursor.End()
	in.exact = in.exact || in.onClock() && in.at != Untimed && d.cursor.Outruns(in.at)
	start, relation := d.startOf(u, span, in)
	if relation == timeline.Restart && d.scene != nil && !d.Live {
		if err := d.End(); err != nil {
			return 0, err
		}
		return d.place(u, in)
	}
	d.cursor.Cover(span.End - span.Start)
	if d.scene != nil {
		if in.onClock() {
			tick = d.queue(u, start, start-lastEnd, relation, in)
		} else {
			tick = d.tickOf(start, relation)
		}
		timedOut := d.hasTimedOut(tick)
		d.forgot = d.forgot || timedOut && d.soundEnd > 0
		breaks := d.endsEffects(u, tick, relation) || d.hasSought(u, span.Timestamp)
		if timedOut || breaks {
			if err := d.renderTo(tick, in); err != nil {
				return 0, err
			}
			d.scene.silence()
			d.scene.coverage.breakPending = d.scene.coverage.breakPending || breaks
		}
	}
	if d.initialize(u) {
		if err := d.changeScene(tick, max(start, 0), in); err != nil {
			return 0, err
		}
		tick = 0
		d.scene.coverage.breakPending = span.Timestamp != 0 // The receiver has joined late.
	}
	switch {
	case d.scene == nil || in.at == Untimed:
	case in.onClock():
		d.scene.slipDue = d.scene.framesIn(start - d.scene.timeOfTick(tick))
	default:
		d.slipTowards(u, tick, start)
	}
	d.note(u, tick, span)
	if !in.madeUp && (u.Duration() > 0 || u.Type() == mihs.Temporal) {
		d.heardUntil = d.end
	}
	d.noteCover(u, tick, relation, in)
	if in.madeUp {
		d.madeUp += int64(u.Duration())
	}
	if u.Type() == mihs.Initialization {
		d.gaps, d.madeUp = 0, 0
	}
	return tick, nil
}

// startOf returns the time at which a unit starts, and how it stands to those before.
func (d *Decoder) startOf(u mihs.Unit, span mihs.Span, in entry) (time.Duration, timeline.Relation) {
	switch {
	case in.at == Untimed && span.Start == d.clockEnd:
		return d.cursor.Continue(0), timeline.Follows
	case in.at == Untimed:
		return d.cursor.Continue(span.Start - d.clockEnd), timeline.Gap
	case in.onClock() && in.exact && (u.Layer() == d.timed.layer || d.timed.silent):
		// Another layer may share the last unit's time after a loss. In the same one, a step back has ended there.
		return d.cursor.PlaceAfter(in.at, true)
	}
	return d.cursor.Place(in.at, in.exact)
}

func (d *Decoder) tickOf(start time.Duration, relation timeline.Relation) int64 {
	switch relation {
	case timeline.Follows:
		return d.end
	case timeline.Together:
		return d.lastStart
	}
	return d.jumpTo(d.scene.nearestTickTo(start))
}

// jumpTo lets the stream go on at a tick, and returns it.
func (d *Decoder) jumpTo(tick int64) int64 {
	if tick != d.end {
		d.gaps += max(tick-d.end, 0)
		d.end = tick
		d.jumps++
	}
	return tick
}

// renderTo emits what plays before a tick at which all effects end.
// On a clock the silence after them is left for its time, so that the next effect finds it free.
func (d *Decoder) renderTo(tick int64, in entry) error {
	s := d.scene
	if !in.onClock() {
		return d.render(s.sampleAt(tick))
	}
	if s.scheduled == 0 {
		return nil
	}
	s.slipInSilence(d.block.Silent)
	s.slipDue = 0
	end, furthest := min(s.sampleAt(tick), s.effectsEnd()), s.sampleAtTime(in.now+maxRenderAhead)
	if from, timesOut := d.timeoutSample(); timesOut {
		end = min(end, from+s.framesIn(timeline.Fade))
	}
	if end > furthest {
		s.met.drop("they lie over 2 s ahead, and the stream has started again")
	}
	return d.render(min(end, furthest))
}

// hasSought reports whether a live sender has sought or started again: its
// initialization unit states a time that neither the units nor the gaps between them explain.
func (d *Decoder) hasSought(u mihs.Unit, stated uint32) bool {
	if u.Type() != mihs.Initialization || !d.Live {
		return false
	}
	jump, wobble := int64(int32(stated-d.stated)), d.scene.ticksIn(timeline.Wobble)
	return jump > d.gaps+wobble || jump < -d.madeUp-wobble
}

// hasTimedOut reports whether effects have ended by a tick, for want of units. No later unit continues them.
func (d *Decoder) hasTimedOut(tick int64) bool {
	from, timesOut := d.timeoutSample()
	return timesOut && d.scene.sampleAt(tick) > from+d.scene.framesIn(timeline.Fade)
}

// endsEffects reports whether time has started again, or the receiver has skipped ahead.
func (d *Decoder) endsEffects(u mihs.Unit, tick int64, relation timeline.Relation) bool {
	// After a skip, the first effects take the place of those that they overlap, also if a silent unit has
	// come between.
	withLastEffects := relation == timeline.Together && !d.timed.silent
	replaces := d.lossy && u.Type() == mihs.Temporal && tick < d.soundEnd && !withLastEffects
	return relation == timeline.Restart || replaces
}

// initialize reads u if it is an initialization unit, and reports whether a scene must be made.
func (d *Decoder) initialize(u mihs.Unit) (newScene bool) {
	if u.Type() == mihs.Initialization {
		changed, err := d.reader.Initialize(u)
		if err != nil {
			d.warn(fmt.Errorf("some of the metadata cannot be read: %w", err))
		}
		d.known, d.needsNone, newScene = true, u.NeedsNoLookahead(), changed
	}
	newScene = newScene || d.known && !d.begun
	if newScene || u.Type() == mihs.Initialization {
		d.count = longestChannel(d.reader.Metadata())
	}
	return newScene
}

func (d *Decoder) note(u mihs.Unit, tick int64, span mihs.Span) {
	end := tick + int64(u.Duration())
	d.clockEnd, d.stated, d.lastStart, d.end = span.End, span.Timestamp+u.Duration(), tick, max(d.end, end)
	if end > tick {
		d.noteTimed(u, tick, end, span.Timestamp)
	}
	if u.Type() == mihs.Temporal {
		if tick > d.soundEnd || tick < d.runStart {
			d.runStart = tick
		}
		d.soundEnd = end
	}
}

// noteTimed takes a unit that has a duration. No effect goes on into an independent
// one, so a silence before it, or in it, can make up a slip without stretching.
func (d *Decoder) noteTimed(u mihs.Unit, start, end int64, timestamp uint32) {
	afterSilence := d.timed.silent
	d.timed = timedUnit{
		start: start, end: end, layer: u.Layer(), timestamp: timestamp,
		silent: u.Type() == mihs.Silent, sounds: u.Type() == mihs.Temporal && !timeline.Blank(u),
	}
	switch {
	case u.Dependent():
	case !d.timed.sounds:
		d.stretchFrom = max(d.stretchFrom, end)
	case afterSilence:
		d.stretchFrom = max(d.stretchFrom, start)
	}
}

// changeScene ends all effects at tick, and starts on the reader's stream there.
// The first stream starts at the given time.
func (d *Decoder) changeScene(tick int64, at time.Duration, in entry) (err error) {
	if old := d.scene; old != nil {
		if err := d.renderTo(tick, in); err != nil {
			return err
		}
		d.report(old)
		at = old.timeOf(old.position)
	}
	d.begun, d.timed = true, timedUnit{}
	d.end, d.runStart, d.soundEnd, d.heardUntil, d.stretchFrom = 0, 0, 0, 0, 0
	m := d.reader.Metadata()
	d.scene, err = newScene(m, choice{d.Perception, d.BodyParts, d.Numbers}, d.warn)
	if err != nil {
		return fmt.Errorf("%w: %w", ErrUnplayable, err)
	}
	format := Format{cmp.Or(min(m.SampleRate(), MaxRate), DefaultRate), len(d.scene.channels)}
	if d.ChooseRate != nil {
		format.Rate = d.ChooseRate(format)
	}
	d.scene.grid = grid{origin: at, timescale: int64(d.reader.Timescale()), rate: 1}
	d.scene.setRate(format.Rate)
	d.scene.sizeBlocks(d.warn)
	d.scene.coverage.broken = d.emitted
	return nil
}
