package rtphmpgpay

import (
	"time"

	"github.com/gst-haptics/gst-hmpg/payload"
)

// drainWay makes the packetizer send, without input, what is due by a time.
type drainWay func(*payload.Packetizer, time.Duration) error

// draining stands in for a closure, which would be garbage at every alarm.
type draining struct {
	way  drainWay
	by   time.Duration
	emit func()
}

func (e *element) flush() {
	e.drain(func(p *payload.Packetizer, _ time.Duration) error { return p.Flush() }, 0)
}

func (e *element) end() {
	e.drain(func(p *payload.Packetizer, _ time.Duration) error { return p.End() }, 0)
}

func (e *element) drain(way drainWay, by time.Duration) {
	if e.holdOver.Cancel(); e.agreement.Load() == nil {
		_ = way(e.packetizer.Load(), by) // There is nothing to send.
		return
	}
	e.draining.way, e.draining.by = way, by
	e.EmitWithoutInput(e.draining.emit)
}

func (e *element) emitDrained() {
	p := e.packetizer.Load()
	if e.heldUnits = p.Pending(); e.configure(p) {
		_ = e.draining.way(p, e.draining.by) // The next buffer will meet the same stopped flow.
		e.watchCopies()
	}
}
