package codec

import (
	"cmp"
	"slices"

	"github.com/gst-haptics/gst-hmpg/internal/timeline"
	"github.com/gst-haptics/gst-hmpg/mihs"
)

// Where no unit covers a time, the decoder's samples are 0. That is harmless in a vibration, but a level
// would seem to have dropped. So the blocks of a live stream with levels say what their samples rest on.
//
//	units   │ temporal │ lost │ temporal │ silent │ suppressed │ temporal │ nothing more …
//	blocks  │  Stated  │Missing  Stated  │       Stated        │  Stated  │ Missing │ Expired

// Cover is what the samples of a block rest on.
type Cover uint8

// The kinds of cover. Only a Live stream that has a level gets others than the first.
const (
	// Stated samples are the sender's. So is the silence that follows a silent unit.
	Stated Cover = iota
	// Missing ones lie in time for which no unit has come. Only effects that began earlier play in them.
	Missing
	// Expired ones have been missing for longer than the Timeout, or 250 ms if there is none.
	Expired
)

// maxRuns is far more than a jitter buffer holds. Further units lengthen the last run.
const maxRuns = 4096

// coverage follows which ticks of a scene the sender's own units cover.
type coverage struct {
	runs []run // These have not been played to their end, and are in order.
	// next is the first sample that has not been played. The position is before it while the output is padded.
	next    int64
	missing int64 // So many frames in a row have been.
	// speaking is set while the last unit that has been played is not silent.
	speaking bool
	expired  bool
	// breakPending says that the next unit does not go on from the last, and broken that the next block does not.
	breakPending, broken bool
}

// run is units of one type that follow each other.
type run struct {
	from, to       int64
	silent, breaks bool
}

// noteCover takes a unit that has been placed at a tick.
func (d *Decoder) noteCover(u mihs.Unit, tick int64, relation timeline.Relation, in entry) {
	s := d.scene
	switch {
	case s == nil || !s.hasLevels || !d.Live || u.Duration() == 0:
	case in.madeUp:
		// A filler that is exact stands for a loss, unless a step of the delay has moved it.
		s.coverage.breakPending = s.coverage.breakPending || in.exact && relation == timeline.Follows
	default:
		cut := u.Type() == mihs.Temporal && s.sampleAt(tick) < s.position
		s.coverage.breakPending = s.coverage.breakPending || cut
		s.coverage.add(u, tick)
	}
}

// add takes a unit of the sender's that starts at a tick. It rules over any earlier one that it overlaps.
func (c *coverage) add(u mihs.Unit, tick int64) {
	r := run{from: tick, to: tick + int64(u.Duration()), silent: u.Type() == mihs.Silent}
	r.breaks = c.breakPending
	c.breakPending = c.breakPending && r.silent && u.Dependent()
	for len(c.runs) > 0 && c.runs[len(c.runs)-1].from >= r.from {
		c.runs = c.runs[:len(c.runs)-1]
	}
	if len(c.runs) > 0 {
		last := &c.runs[len(c.runs)-1]
		if last.to >= r.from && last.silent == r.silent && !r.breaks || len(c.runs) == maxRuns {
			last.to = max(last.to, r.to)
			return
		}
		last.to = min(last.to, r.from)
	}
	c.runs = append(c.runs, r)
}

// enter notes that the output has reached the first run.
func (c *coverage) enter() {
	r := &c.runs[0]
	c.speaking, c.broken = !r.silent, c.broken || r.breaks
	r.breaks = false
}

// leaveRunsBefore drops those that end by a sample.
func (s *scene) leaveRunsBefore(sample int64) {
	c := &s.coverage
	for len(c.runs) > 0 && s.sampleAt(c.runs[0].to) <= sample {
		c.enter()
		if !c.speaking {
			c.missing, c.expired = 0, false // Even a late silent unit says what the level is now.
		}
		c.runs = slices.Delete(c.runs, 0, 1)
	}
}

// coverNext sets the cover of a block that starts at the position, and returns how many of its frames share it.
func (d *Decoder) coverNext(b *Block, frames int64) int64 {
	s, c := d.scene, &d.scene.coverage
	afterStated := b.Cover == Stated
	b.Cover, b.Resumes = Stated, false
	if !d.Live || !s.hasLevels {
		return frames
	}
	s.leaveRunsBefore(c.next)
	begins := int64(never) // The next run does.
	if s.position > c.next {
		skipsGap := len(c.runs) == 0 || s.sampleAt(c.runs[0].from) > c.next
		c.broken = c.broken || skipsGap && c.speaking
		s.leaveRunsBefore(s.position)
	}
	if len(c.runs) > 0 {
		begins = s.sampleAt(c.runs[0].from)
	}
	if !afterStated {
		begins = max(begins, c.next) // Padding lengthens what it follows: this gap, or a silence of the stream's own.
	}
	if begins > s.position && (begins > c.next || !afterStated) {
		frames = d.coverGap(b, min(frames, begins-s.position))
	} else {
		c.enter()
		c.missing, c.expired = 0, false
		frames = min(frames, s.sampleAt(c.runs[0].to)-s.position)
	}
	b.Resumes, c.broken = c.broken, false
	c.next = max(c.next, s.position+frames)
	return frames
}

// coverGap is coverNext for frames that no unit covers.
func (d *Decoder) coverGap(b *Block, frames int64) int64 {
	s, c := d.scene, &d.scene.coverage
	timeout := cmp.Or(max(d.Timeout, 0), timeline.Timeout)
	left := int64(never)
	if c.speaking {
		b.Cover, left = Missing, s.framesIn(timeout)-c.missing
	}
	if fadesFrom, timesOut := d.timeoutSample(); timesOut && s.scheduled > 0 {
		left = min(left, fadesFrom-s.position)
	}
	if left <= 0 && !c.expired {
		d.noteTimeout(timeout)
		c.expired = true
	}
	if c.expired {
		b.Cover = Expired
		return frames
	}
	frames = min(frames, left)
	if b.Cover == Missing {
		c.missing += frames
	}
	return frames
}
