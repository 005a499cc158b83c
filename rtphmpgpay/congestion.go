package rtphmpgpay

import (
	"errors"
	"fmt"
	"time"

	"github.com/gst-haptics/gst-hmpg/internal/congestion"
	"github.com/gst-haptics/gst-hmpg/internal/gst/bridge"
	"github.com/gst-haptics/gst-hmpg/internal/gst/ratequery"
	"github.com/gst-haptics/gst-hmpg/mihs"
	"github.com/gst-haptics/gst-hmpg/payload"
)

// congestedHold stands in for max-ptime on a full link. With 8 ms units it saves three quarters of the headers.
const congestedHold = 32 * time.Millisecond

var errNoSession = errors.New("congestion-control=true has no effect, since no rtpsession or rtpbin follows: it needs their receiver reports")

// adapting is the state of congestion control.
type adapting struct {
	controlled   bool // The property was set when it was last looked at.
	leastBitrate int
	plan         congestion.Plan
}

// adapt makes the plan for the input, and asks the encoder for its part.
func (e *element) adapt() {
	if wanted := e.congestionControl.Load(); wanted != e.controlled {
		e.switchControl(wanted)
	}
	c := e.controller.Load()
	if c == nil {
		return
	}
	now, _ := e.RunningTime()
	for u, rest, err := mihs.Cut(e.Input()); err == nil; u, rest, err = mihs.Cut(rest) {
		if e.InputTime() == bridge.NoTime {
			c.Offer(u, now)
		} else {
			c.Offer(u, e.InputTime()+e.shift)
		}
	}
	e.follow(c.Plan(congestion.Limits{Copies: int(e.redundancy.Load()), Hold: e.congestionHold(), LeastBitrate: e.leastBitrate}, now))
}

func (e *element) switchControl(on bool) {
	e.controlled = on
	e.controller.Store(nil)
	e.follow(congestion.Plan{})
	switch {
	case !on:
	case !e.WatchSession():
		e.WarnOnce("session", errNoSession)
	default:
		least, _ := e.AskUpstream(ratequery.Least)
		e.leastBitrate = int(least)
		e.controller.Store(new(congestion.Controller))
		e.Watch()
	}
}

func (e *element) follow(next congestion.Plan) {
	if next.Bitrate != e.plan.Bitrate {
		e.TellUpstream(fmt.Sprintf("%s, %s=(int)%d", ratequery.Limit, ratequery.Field, next.Bitrate))
	}
	switch {
	case next.Halt != nil && e.plan.Halt == nil:
		e.Warn(fmt.Errorf("a circuit breaker has stopped the stream, since %w; it goes on once a receiver reports again", next.Halt))
	case next.Halt == nil && e.plan.Halt != nil:
		e.Inform("the stream goes on after a circuit breaker")
		e.packetizer.Load().RequestInitialization()
	}
	e.plan = next
}

// congestionHold returns how long congestion control may hold units. It is always reported as
// latency, so that a sink that keeps time sends each unit equally late, however the link changes.
func (e *element) congestionHold() time.Duration {
	switch limit := e.MaxPTime(); {
	case !e.congestionControl.Load():
		return 0
	case limit < 0:
		return congestedHold
	default:
		return limit
	}
}

// configureCongestion applies the plan on top of the properties.
func (e *element) configureCongestion(p *payload.Packetizer) {
	if p.Halted = e.plan.Halt != nil; e.plan.Shed {
		refused := e.agreement.Load().Params.SilenceSuppression
		p.MaxLayer, p.DTX = min(p.MaxLayer, e.plan.MaxLayer), refused == nil || *refused
	}
}

// RTCP implements bridge.SessionWatcher.
func (e *element) RTCP(compound []byte, sent bool) {
	now, playing := e.RunningTime()
	switch c := e.controller.Load(); {
	case c == nil || !playing:
	case sent:
		c.SentRTCP(compound, now)
	default:
		c.ReceivedRTCP(compound, now)
	}
}

func (e *element) congestionCounters() []bridge.Counter {
	s := congestion.Stats{Plan: congestion.Plan{Copies: int(e.redundancy.Load())}}
	if c := e.controller.Load(); c != nil {
		s = c.Stats()
	}
	return []bridge.Counter{
		{Name: "loss-ppm", Value: uint64(s.Loss * 1e6)}, {Name: "round-trip", Value: uint64(s.RoundTrip)},
		{Name: "target-bitrate", Value: uint64(s.Target)}, {Name: "copies", Value: uint64(s.Copies)},
	}
}
