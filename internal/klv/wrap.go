package klv

import (
	"errors"
	"time"

	"github.com/gst-haptics/gst-hmpg/internal/base/ticks"
	"github.com/gst-haptics/gst-hmpg/internal/primer"
	"github.com/gst-haptics/gst-hmpg/internal/timeline"
	"github.com/gst-haptics/gst-hmpg/mihs"
)

const (
	// Untimed is the time of a unit or an item that goes where the stream's own timing puts it.
	Untimed = timeline.Untimed

	// Heartbeat is the longest time without an item. A transport stream must state its clock that often,
	// and a muxer may have chosen this stream to carry it. A live muxer also waits for each of its streams.
	Heartbeat = 100 * time.Millisecond
	// UnknownLatency stands for that of a source that has sent nothing, so that no heartbeat overtakes the first unit.
	// It is well over a jitter buffer's default of 200 ms, and under the second that a queue holds.
	UnknownLatency = 500 * time.Millisecond
	// repeatInterval lets a reader start within a second of any point, even if a unit of half that is under way.
	repeatInterval = 500 * time.Millisecond
)

// ErrOverdue is the error for a unit whose time an earlier call of Idle has recorded as silent.
var ErrOverdue = errors.New("a unit came after its time had been recorded as silence, and was left out")

// Wrapper turns units into items. Its times are those of the buffers.
type Wrapper struct {
	// Send is given each item, which is valid until it returns. An error ends the call that caused it.
	Send func(item []byte, at time.Duration) error
	// Shift turns a time into running time, which each item states.
	Shift time.Duration
	// FirstFrame has the running time of the muxer's, which each item states too.
	FirstFrame FirstFrame
	// FollowsClock says that another stream carries the muxer's clock.
	FollowsClock bool

	primer   primer.Primer
	clock    mihs.Clock
	last     mihs.Span // This is the last unit's, on the stream's clock.
	sequence uint16
	items    uint // This counts those that wait, too.
	buffer   []byte
	piece    mihs.Unit

	writing
}

// writing is what Reset forgets.
type writing struct {
	begun, primed    bool          // There has been an item, and an initialization unit.
	sentAt, primedAt time.Duration // These are the times of the latest ones.
	firstPrimedAt    time.Duration // The repeats space out from this time on.
	idledTo          time.Duration // This is the time of the latest item of Idle.
	start, end       time.Duration // The last unit starts here, and the units so far end here.
	silent           bool          // The last unit was.
	reach            timeline.Reach
	resumed          time.Duration // By so much the delay upstream has stepped back into effects.
	cursor           timeline.Cursor
	lag              timeline.Lag
	waiting          []waitingItem
}

// Reset starts time anew, at a segment's start.
func (w *Wrapper) Reset(start time.Duration) {
	w.writing = writing{sentAt: start, start: start, end: start}
}

// Join takes the initialization unit of a stream that may be taken up after its start.
func (w *Wrapper) Join(initialization mihs.Unit) {
	if !w.primer.Ready() {
		w.primer.Note(initialization)
		w.last = w.clock.Advance(initialization)
	}
}

// Due returns the time of the next heartbeat.
func (w *Wrapper) Due() time.Duration { return w.sentAt + Heartbeat }

// Arrive tells when a unit of a live source has come, on the scale of its time.
func (w *Wrapper) Arrive(u mihs.Unit, at, now time.Duration) { w.lag.Note(u, at, now) }

// IdleUntil returns the time to give to Idle now, for a live source that states a latency.
func (w *Wrapper) IdleUntil(now, latency time.Duration) time.Duration {
	// However late the source is, a muxer must not wait long.
	return now - min(w.lag.Behind(latency), max(latency, UnknownLatency)+timeline.MaxJitter)
}

// SilentUntil returns the time up to which a source that is not live has said that no unit starts.
func (w *Wrapper) SilentUntil() time.Duration {
	if w.silent {
		return w.end
	}
	return w.start
}

// Idle sends the heartbeats and repeats that are due before a time, up to which no unit starts.
func (w *Wrapper) Idle(until time.Duration) error {
	before := w.items
	err := w.beat(until)
	if w.items != before {
		w.idledTo = w.sentAt
	}
	return err
}

func (w *Wrapper) beat(until time.Duration) (err error) {
	// A stream that is taken up late needs no past, and a unit may claim any length.
	if !w.begun || until-w.sentAt > timeline.MaxGap {
		w.sentAt = max(until-Heartbeat-1, -Heartbeat)
	}
	for at := w.Due(); at < until && err == nil; at = w.Due() {
		if w.repeatDue(at) {
			err = w.repeat(at, w.last.Timestamp+uint32(ticks.Nearest(at-w.start, int64(w.clock.Timescale()))))
		} else {
			err = w.sendItem(item{}, at)
		}
	}
	return err
}

// End sends the heartbeats of the last unit.
func (w *Wrapper) End() error {
	if !w.begun {
		return nil
	}
	w.FirstFrame.Awaited = false // No later item will name it, so a reader must not wait.
	if err := w.beat(w.end + 1); err != nil {
		return err
	}
	return w.Flush()
}

// Push wraps a valid unit.
func (w *Wrapper) Push(u mihs.Unit, at time.Duration, afterDiscont bool) error {
	afterDiscont = afterDiscont || at != Untimed && w.cursor.Outruns(at)
	if afterDiscont && at != Untimed && at < w.end && w.silent && w.reach.Covers(at) {
		w.resumed += w.end - at // The times in the items go on, so that a reader puts nothing on top of an effect.
	}
	at, err := w.pass(u, at, afterDiscont)
	if err != nil {
		return err
	}
	w.reach.Note(u, at, w.end)
	if u.Type() == mihs.Silent && w.begun && at < w.sentAt {
		return w.sendRest(u, at)
	}
	switch {
	case at < w.idledTo:
		return w.leaveOut(u)
	case u.Type() == mihs.Initialization:
		w.notePrimed(at)
	case w.repeatDue(at):
		err = w.repeat(at, w.last.Timestamp)
	}
	w.primer.Note(u)
	if err != nil {
		return err
	}
	var marks flags
	if afterDiscont {
		marks = discont
	}
	return w.send(u, at, marks)
}

// Skip is Push for a filler, which a receiver has made up. It is not
// sent, since a reader would take it for a sign that the sender lives.
func (w *Wrapper) Skip(filler mihs.Unit, at time.Duration, afterDiscont bool) error {
	_, err := w.pass(filler, at, afterDiscont)
	return err
}

// pass moves on over a unit, with the heartbeats before it, and returns its start.
func (w *Wrapper) pass(u mihs.Unit, at time.Duration, exact bool) (start time.Duration, err error) {
	ahead := w.clock
	span := ahead.Advance(u)
	if at == Untimed {
		at, exact = w.end+span.Start-w.last.End, true
	}
	start, _ = w.cursor.Place(at, exact)
	w.cursor.Cover(span.End - span.Start)
	if w.begun {
		err = w.beat(start)
	}
	w.clock, w.last = ahead, span
	w.start, w.end, w.silent = start, w.cursor.End(), u.Type() == mihs.Silent
	return start, err
}

// sendRest sends what heartbeats have not covered of a silent unit, whose length is known only at its end.
func (w *Wrapper) sendRest(u mihs.Unit, at time.Duration) error {
	covered := ticks.Nearest(w.sentAt-at, int64(w.clock.Timescale()))
	if covered >= int64(u.Duration()) {
		return nil
	}
	w.piece = mihs.AppendSilent(w.piece[:0], u.Duration()-uint32(covered), u.Dependent())
	return w.send(w.piece, w.sentAt, 0)
}

// leaveOut takes a unit whose time a reader has filled, and which would make all later ones late.
func (w *Wrapper) leaveOut(u mihs.Unit) error {
	w.primer.Note(u)
	if u.Type() == mihs.Temporal {
		return ErrOverdue
	}
	w.primed = false // The next repeat makes up for its metadata.
	return nil
}

// repeatDue doubles the interval from the first initialization unit on. A demuxer skips
// what precedes the file's clock, and that should cost little more than what is skipped.
func (w *Wrapper) repeatDue(at time.Duration) bool {
	interval := min(max(w.primedAt-w.firstPrimedAt, timeline.Tick), repeatInterval)
	return w.primer.Ready() && (!w.primed || (at-w.primedAt).Abs() >= interval)
}

func (w *Wrapper) notePrimed(at time.Duration) {
	if !w.primed || at < w.firstPrimedAt {
		w.firstPrimedAt = at
	}
	w.primed, w.primedAt = true, at
}

func (w *Wrapper) repeat(at time.Duration, timestamp uint32) error {
	w.notePrimed(at)
	return w.primer.Replay(timestamp, func(u mihs.Unit) error { return w.send(u, at, repeated) })
}

func (w *Wrapper) send(u []byte, at time.Duration, marks flags) (err error) {
	for place := firstPiece; len(u) > 0 && err == nil; place = 0 {
		it := item{flags: marks | place, piece: u[:min(len(u), maxPiece)]}
		u = u[len(it.piece):]
		if len(u) == 0 {
			it.flags |= lastPiece
		}
		err = w.sendItem(it, at)
	}
	return err
}
