package payload

import (
	"time"

	"github.com/gst-haptics/gst-hmpg/mihs"
)

// repeatTimer measures the time since an initialization unit was sent.
type repeatTimer struct {
	running bool
	since   time.Duration
}

// RequestInitialization puts a copy of the initialization unit before the next
// unit, unless that is one itself. It is the answer to an RTCP FIR or PLI.
func (p *Packetizer) RequestInitialization() { p.requested.Store(true) }

// repeatDue reports whether a copy of the initialization unit goes before u.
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
	err := p.emit(u, marker)
	if err != nil {
		p.RequestInitialization()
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
		case p.excluded(u):
			return nil
		}
		return p.emit(u, false)
	})
}
