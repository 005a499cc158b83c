package rtphmpgpay

import (
	"time"

	"github.com/gst-haptics/gst-hmpg/internal/gst/bridge"
	"github.com/gst-haptics/gst-hmpg/payload"
)

const (
	// liveHoldMTAP stands in for max-ptime when the source is live. A delay of more is felt as lag.
	liveHoldMTAP = 100 * time.Millisecond
	// liveHoldSTAP is short because units of one timestamp arrive together.
	liveHoldSTAP = 10 * time.Millisecond
)

// holding is the state of the units held back for an aggregate.
type holding struct {
	hold      time.Duration // This is the longest wait, or 0 for no bound.
	latency   time.Duration // This is what the pipeline was last told to ask for.
	heldUnits int           // So many are from earlier inputs, and have not been sent.
}

// holdLimit returns how long a unit may wait for others, and whether it may at all.
func (e *element) holdLimit(live bool) (payload.AggregateMode, time.Duration) {
	mode, limit := payload.AggregateMode(e.aggregateMode.Load()), e.MaxPTime()
	switch {
	case mode == payload.AggregateNone || limit == 0:
		return payload.AggregateNone, 0
	case mode == payload.AggregateSTAP && live && (limit < 0 || limit > liveHoldSTAP):
		return mode, liveHoldSTAP
	case live && limit < 0:
		return mode, liveHoldMTAP
	}
	return mode, max(limit, 0)
}

func (e *element) configureAggregation(p *payload.Packetizer) {
	mode, hold := e.holdLimit(e.live.Load())
	if latency := max(hold, e.congestionHold()); latency != e.latency {
		e.latency = latency
		e.LatencyChanged()
	}
	if e.plan.Hold > 0 && mode != payload.AggregateMTAP {
		mode, hold = payload.AggregateMTAP, e.plan.Hold
	}
	e.hold = hold
	p.Aggregate, p.MaxPTime = mode, 0
	if mode == payload.AggregateMTAP {
		p.MaxPTime = hold
	}
	if e.segment.Rate != 1 {
		p.Aggregate = payload.AggregateNone // The offsets would not be scaled.
	}
}

// metasOf says which inputs a packet that completes so many units comes from.
func (e *element) metasOf(units int) bridge.Metas {
	if e.heldUnits == 0 {
		return bridge.MetasOfInput
	}
	metas := bridge.MetasHeld
	if units > e.heldUnits {
		metas |= bridge.MetasOfInput
	}
	e.heldUnits = max(e.heldUnits-units, 0)
	e.ForgetMetas()
	return metas
}

// watchPending makes sure that a new aggregate leaves in time, even if input stops.
func (e *element) watchPending(p *payload.Packetizer) {
	if p.Pending() == 0 {
		e.holdOver.Cancel()
		return
	}
	if p.Pending() > e.heldUnits {
		e.HoldMetas()
	}
	if e.live.Load() && e.heldUnits == 0 {
		e.holdOver.Set(e.hold)
	}
}
