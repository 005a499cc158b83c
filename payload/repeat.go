package payload

import (
	"fmt"
	"time"

	"github.com/gst-haptics/gst-hmpg/internal/primer"
	"github.com/gst-haptics/gst-hmpg/mihs"
)

// repeatTimer measures the time since an initialization unit was sent.
type repeatTimer struct {
	running bool
	since   time.Duration
}

// RequestInitialization repeats the initialization unit before the next
// unit, unless that is one itself. It is the answer to an RTCP FIR or PLI.
func (p *Packetizer) RequestInitialization() { p.requested.Store(true) }

// Join is for a stream that the caller takes up after its start. It takes the
// stream's initialization unit and the time that had, or Continue, and repeats
// it before the next unit.
func (p *Packetizer) Join(initialization mihs.Unit, at time.Duration) error {
	if err := initialization.Check(); err != nil {
		return err
	}
	if initialization.Type() != mihs.Initialization {
		return fmt.Errorf("a %v unit does not start a stream", initialization.Type())
	}
	if at == Continue {
		at = p.cursor.End()
	}
	p.stamping = stamping{anchor: at}
	p.place(initialization)
	p.primer.Note(initialization)
	p.forgotten = false
	p.RequestInitialization()
	return nil
}

// Forget is for a change to a stream whose initialization unit is not known. If
// receivers have another's, units are dropped until one comes.
func (p *Packetizer) Forget() {
	p.forgotten = p.forgotten || p.primer.Ready()
	p.primer = primer.Primer{}
}

// Initialization returns the stream's initialization unit, or nil. It is valid
// until the next call.
func (p *Packetizer) Initialization() mihs.Unit { return p.primer.Initialization() }

// NextCopy returns when ConfigInterval calls for a repeat of the initialization unit if no unit
// comes, and when the last unit ends. It has nothing to do with the copies of a [Repeater].
func (p *Packetizer) NextCopy() (due, end time.Duration, ok bool) {
	end = p.cursor.End()
	due = max(p.callersTime(p.repeat.since)+p.ConfigInterval, end, p.Start)
	return due, end, p.ConfigInterval > 0 && p.primer.Ready()
}

// SendCopy repeats the initialization unit during a time without units,
// so that a receiver can join. No later effect may start before at; a silence is cut to start there.
func (p *Packetizer) SendCopy(at time.Duration) error {
	if !p.primer.Ready() {
		return nil
	}
	p.Resync()
	start := p.passTo(max(at, p.cursor.End()))
	p.claimed = start
	p.silence.forget()
	if err := p.sendPrimer(start-p.cursor.Drift(), p.next, false); err != nil {
		return err
	}
	return p.Flush()
}

// repeatDue reports whether the initialization unit is to be repeated before u.
func (p *Packetizer) repeatDue(u timed) bool {
	if p.ConfigInterval == 0 && !p.requested.Load() || !p.primer.Ready() {
		return false
	}
	if p.requested.Load() {
		return true
	}
	if p.ConfigInterval < 0 {
		justSent := p.repeat.running && p.repeat.since == u.at
		return u.Type() == mihs.Temporal && !u.Dependent() && !justSent
	}
	if !p.repeat.running || u.at < p.repeat.since {
		p.repeat = repeatTimer{true, u.at}
	}
	elapsed := u.at - p.repeat.since
	if u.Dependent() {
		// A receiver starts best on an independent unit, but one may never come.
		elapsed -= p.ConfigInterval
	}
	return elapsed >= p.ConfigInterval
}

func (p *Packetizer) sendInitialization(u timed, marker bool) error {
	p.requested.Store(false)
	p.repeat = repeatTimer{true, u.at}
	err := p.emitRun(u, marker)
	if err != nil {
		p.RequestInitialization()
	}
	return err
}

// emitRun sends an initialization unit as often as Run says.
func (p *Packetizer) emitRun(u timed, marker bool) error {
	length := 1
	if p.Run != nil {
		length = p.Run(p.callersTime(u.at))
	}
	if length <= 1 {
		return p.emit(u, marker)
	}
	err := p.Flush()
	p.tally.units[u.Type()].Add(1)
	for n := 0; n < length && err == nil; n++ {
		err = p.sendAlone(u, marker && n == 0)
	}
	return err
}

// sendPrimer repeats the initialization unit and the spatial units after it.
func (p *Packetizer) sendPrimer(at time.Duration, timestamp uint32, marker bool) error {
	p.tally.repeated.Add(1)
	return p.primer.Replay(timestamp, func(unit mihs.Unit) error {
		u := timed{Unit: unit, at: at}
		switch {
		case u.Type() == mihs.Initialization:
			return p.sendInitialization(u, marker)
		case p.excluded(u) || p.Halted:
			return nil
		}
		return p.emit(u, false)
	})
}
