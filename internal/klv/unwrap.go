package klv

import (
	"bytes"
	"cmp"
	"fmt"
	"time"

	"github.com/gst-haptics/gst-hmpg/internal/base/ticks"
	"github.com/gst-haptics/gst-hmpg/internal/timeline"
	"github.com/gst-haptics/gst-hmpg/mihs"
)

// Unit is a unit that has been unwrapped. It is valid until the deliver function returns.
type Unit struct {
	Data           mihs.Unit
	Time, Duration time.Duration
	Discont        bool
	Filler         bool // It is silence that was made up.
}

// Unwrapper turns items into a valid stream: valid units only, from an initialization
// unit on, and with a filler wherever units are missing, so that later ones keep their time.
type Unwrapper struct {
	Deliver     func(Unit)
	MaxUnitSize int
	CheckCRC    bool // This is the CRC that a unit may have of its own.
	// Live says that the timestamps were measured as the items arrived.
	Live bool
	// Latency is then the demuxer's, and Arrival the time at which the next items have come, or Untimed.
	Latency, Arrival time.Duration
	// FirstFrame has the timestamp of the demuxer's, for items that have lost their own.
	FirstFrame FirstFrame
	// LatestFrame is that of the video that has come just before them, or 0.
	LatestFrame time.Duration

	reading
	anchor
	scratch []byte
}

// reading is what Reset forgets.
type reading struct {
	begun    bool
	sequence uint16 // The next item should have this one.
	pieces   []byte // This is as much of a unit as has come.
	joining  bool   // The repeated units in hand are needed.

	primed   bool // An initialization unit has been delivered.
	metadata []byte
	clock    mihs.Clock
	clockEnd time.Duration
	end      time.Duration // The units so far end here.
	lossy    bool
	// vouchedUntil is where a long silent unit ends, which is delivered as its heartbeats come.
	vouchedUntil time.Duration
	retiming
	restoring
}

// Reset forgets the stream, as a seek needs. Items without a time then count from start.
func (r *Unwrapper) Reset(start time.Duration) { r.reading = reading{end: start} }

// Primed reports whether the stream has begun.
func (r *Unwrapper) Primed() bool { return r.primed }

// Unstamped reports whether the stream has begun, and none of its items has had a timestamp.
func (r *Unwrapper) Unstamped() bool { return r.primed && !r.stamped }

// Push takes any number of whole KLV items, with the timestamp of the first, and skips those that are not ours.
// An error says what was wrong with one; whatever was valid has been delivered.
func (r *Unwrapper) Push(data []byte, at time.Duration) (fault error) {
	for {
		it, rest, found, err := findItem(data)
		if !found {
			return fault
		}
		switch {
		case err != nil:
		case r.mustHold(it, at):
			r.hold(it)
		default:
			fault = cmp.Or(fault, r.release(it.frame))
			err = r.take(it, at)
		}
		if it.time != Untimed && r.shifts {
			at = Untimed // The next item states how much later it is.
		}
		data, fault, r.notice = rest, cmp.Or(fault, err, r.notice), nil
		r.lossy = r.lossy || err != nil
	}
}

func (r *Unwrapper) take(it item, at time.Duration) (err error) {
	// Where recordings are joined, the count starts again.
	if missing := it.sequence - r.sequence; r.begun && missing != 0 {
		r.pieces, r.lossy = r.pieces[:0], true
		if it.sequence != 0 {
			err = fmt.Errorf("%w: item %d follows item %d", ErrDamaged, it.sequence, r.sequence-1)
		}
	}
	r.begun, r.sequence = true, it.sequence+1
	switch {
	case len(it.piece) == 0:
		r.fill(r.timeOf(it, nil, at), false) // This is a heartbeat.
		return err
	case it.flags&firstPiece != 0:
		r.pieces = r.pieces[:0]
	case len(r.pieces) == 0:
		return err // The unit's start has been missed.
	}
	if size := len(r.pieces) + len(it.piece); size > r.MaxUnitSize {
		r.pieces = r.pieces[:0]
		return fmt.Errorf("%w: it has %d bytes or more, and the limit is %d", mihs.ErrTooLarge, size, r.MaxUnitSize)
	}
	r.pieces = append(r.pieces, it.piece...)
	if it.flags&lastPiece == 0 {
		return err
	}
	u := mihs.Unit(r.pieces)
	r.pieces = r.pieces[:0]
	if invalid := r.accept(u, it, at); invalid != nil {
		return invalid
	}
	return err
}

func (r *Unwrapper) accept(u mihs.Unit, it item, stamp time.Duration) error {
	err := u.Check()
	if err == nil && r.CheckCRC {
		err = u.CheckCRC()
	}
	if err != nil {
		return err
	}
	if u.Type() == mihs.Initialization {
		r.scratch = u.AppendMetadata(r.scratch[:0])
		r.joining = !r.primed || !bytes.Equal(r.scratch, r.metadata) || u.Timescale() != r.clock.Timescale()
		r.metadata, r.scratch = r.scratch, r.metadata
	}
	switch {
	case it.flags&repeated != 0 && !r.joining:
		r.fill(r.timeOf(it, nil, stamp), false)
	case r.primed || u.Type() == mihs.Initialization:
		r.deliverVouched(r.vouchedUntil)
		r.vouchedUntil = 0
		at := r.timeOf(it, u, stamp)
		if !r.early || u.Duration() == 0 {
			r.place(u, at, it.flags&discont != 0)
		}
	}
	return nil
}

func (r *Unwrapper) place(u mihs.Unit, at time.Duration, afterDiscont bool) {
	// A timing packet that moves the stream on needs no filler.
	ahead := r.clock
	jump := ahead.Advance(u).Start - r.clockEnd
	if at == Untimed {
		at = r.end + jump
	} else {
		r.fill(at-jump, u.Dependent())
	}
	length := ticks.ToDuration(int64(u.Duration()), int64(ahead.Timescale()))
	if r.Live && r.primed && u.Type() == mihs.Silent && u.Dependent() && length > timeline.Timeout {
		r.vouchedUntil = at + length // An effect would outlive its sender by the whole of it.
		return
	}
	r.deliver(Unit{Data: u, Time: at, Discont: afterDiscont || !r.primed})
	r.primed = true
}

// fill covers the time up to which it is known that no unit comes.
func (r *Unwrapper) fill(until time.Duration, dependent bool) {
	if until == Untimed || !r.primed {
		return
	}
	r.deliverVouched(until)
	r.deliverSilence(until, dependent, true)
}

func (r *Unwrapper) deliverVouched(until time.Duration) {
	if r.vouchedUntil > 0 {
		r.deliverSilence(min(until, r.vouchedUntil), true, false)
	}
}

func (r *Unwrapper) deliverSilence(until time.Duration, dependent, madeUp bool) {
	gap := until - r.end
	if gap < timeline.Tick/2 || gap > timeline.MaxGap {
		return
	}
	for missing := ticks.Nearest(gap, int64(r.clock.Timescale())); missing > 0; missing -= mihs.MaxDuration {
		r.scratch = mihs.AppendSilent(r.scratch[:0], uint32(min(missing, mihs.MaxDuration)), dependent)
		r.deliver(Unit{Data: r.scratch, Time: r.end, Filler: madeUp})
	}
}

// deliver takes a unit at its time in the stream.
func (r *Unwrapper) deliver(u Unit) {
	span, at := r.clock.Advance(u.Data), u.Time
	u.Duration = span.End - span.Start
	start, stepped := r.onClock(u.Data, at, u.Duration)
	u.Time, u.Discont = start, u.Discont || r.lossy || stepped
	if r.end-at > timeline.MaxStepBack {
		r.end = at
	}
	r.clockEnd, r.end, r.lossy = span.End, max(r.end, at+u.Duration), false
	r.Deliver(u)
}
