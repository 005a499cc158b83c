package hmpgklv

import (
	"errors"
	"fmt"
	"sync/atomic"
	"time"

	"github.com/gst-haptics/gst-hmpg/internal/base/capsmodel"
	"github.com/gst-haptics/gst-hmpg/internal/gst/bridge"
	"github.com/gst-haptics/gst-hmpg/internal/klv"
	"github.com/gst-haptics/gst-hmpg/internal/timeline"
	"github.com/gst-haptics/gst-hmpg/mihs"
)

var klvCaps = capsmodel.Structure{Name: klvName, Fields: []capsmodel.Field{
	capsmodel.OneOf("parsed", capsmodel.Value{Type: "boolean", Text: "true"}),
}}

type wrapper struct {
	bridge.Filter
	overdue         *bridge.Alarm
	upstreamLatency atomic.Int64

	wrapping
}

// wrapping is what Start forgets.
type wrapping struct {
	klv     klv.Wrapper
	segment bridge.Segment
	// A segment has come since the start or a flush. Until then, upstream may be a sender that is dead.
	hasSegment bool
	live, over bool
}

func newWrapper(base *bridge.Element) *wrapper {
	e := &wrapper{Filter: bridge.Filter{Element: base}}
	e.overdue = e.NewAlarm(e.beat)
	return e
}

// Prepare implements bridge.Preparer.
func (e *wrapper) Prepare() { e.WatchSiblings() }

// findFirstFrame asks the muxer until it knows.
func (e *wrapper) findFirstFrame() {
	if e.klv.FirstFrame.Known {
		return
	}
	siblings := e.SiblingsDownstream()
	e.klv.FirstFrame = firstFrame(siblings)
	e.klv.FollowsClock = len(siblings) > 0 && siblings[0].Before // The muxer's first stream carries it.
}

func (e *wrapper) Start() error {
	e.InOrder(func() { e.wrapping = wrapping{klv: klv.Wrapper{Send: e.send}, segment: bridge.Endless} })
	return nil
}

func (e *wrapper) send(item []byte, at time.Duration) error {
	return e.Emit(bridge.Output{Time: at, Duration: bridge.NoTime, Metas: bridge.MetasOfInput}, nil, item)
}

func (e *wrapper) Process() {
	if e.InputIs(bridge.DecodeOnly) {
		return // It lies before the segment, and is for a decoder beside this element.
	}
	e.findFirstFrame()
	at, discont := timeOf(e.Element), e.InputIs(bridge.Discont)
	push := (*klv.Wrapper).Push
	if e.InputIs(bridge.Filler) {
		push = (*klv.Wrapper).Skip
	}
	for units := e.Input(); len(units) > 0; at, discont = klv.Untimed, false {
		u, rest, err := mihs.Cut(units)
		if err == nil {
			err = u.Check()
		}
		if err != nil {
			e.WarnOnce("input", fmt.Errorf("dropped %d bytes, %w (is hmpgparse missing?)", len(units), err))
			return
		}
		if now, playing := e.RunningTime(); playing && e.live {
			e.klv.Arrive(u, at, e.segment.At(now))
		}
		units = rest
		err = push(&e.klv, u, at, discont)
		if errors.Is(err, klv.ErrOverdue) {
			e.WarnOnce("overdue", fmt.Errorf("%w, as after a stall or a pause at the sender; "+
				"a jitter buffer with more latency waits longer", err))
		} else if err != nil {
			return // The flow has stopped.
		}
	}
}

// timeOf returns the time of an element's input, or klv.Untimed.
func timeOf(e *bridge.Element) time.Duration {
	if e.InputTime() == bridge.NoTime {
		return klv.Untimed
	}
	return e.InputTime()
}

// Play implements bridge.Player.
func (e *wrapper) Play() { e.CallLater() }

// Call implements bridge.Caller.
func (e *wrapper) Call() { e.InOrder(func() { e.overdue.Set(klv.Heartbeat) }) }

// beat keeps a live muxer going, which would otherwise write nothing, video included, until the next unit.
func (e *wrapper) beat() {
	now, playing := e.RunningTime()
	if !playing || e.over {
		return
	}
	latency := time.Duration(e.upstreamLatency.Load())
	if !e.hasSegment {
		latency = max(latency, klv.UnknownLatency) // rtpbin links its pad only at the first packet.
	}
	until := e.klv.IdleUntil(e.segment.At(now), latency)
	if e.hasSegment && !e.live {
		// A file that is paced upstream needs heartbeats too, or a reader would take a long silence for its end.
		until = min(until, e.klv.SilentUntil())
	}
	if until > e.klv.Due() {
		e.EnsureStream(klvCaps)
		e.idle(until)
	}
	wait := klv.Heartbeat
	if e.live || !e.hasSegment {
		wait = min(max(e.klv.Due()-until, timeline.Tick), wait)
	}
	e.overdue.Set(wait)
}

func (e *wrapper) idle(until time.Duration) {
	e.findFirstFrame()
	e.EmitWithoutInput(func() { _ = e.klv.Idle(until) }) // The next buffer will meet the same stopped flow.
}

func (e *wrapper) Event(ev bridge.Event) bool {
	switch ev.Kind() {
	case bridge.StreamStart:
		e.over = false
	case bridge.NewCaps:
		if header := mihs.Unit(ev.Caps().Header); header.Check() == nil && header.Type() == mihs.Initialization {
			e.klv.Join(header)
		}
		ev.Drop()
		e.sendCaps()
		return true // A refusal shows in the flow of the first buffer.
	case bridge.NewSegment:
		e.EmitWithoutInput(func() { _ = e.klv.Flush() }) // The next buffer will meet the same stopped flow.
		if !e.HasCaps() {
			e.sendCaps() // Upstream has sent none, as filesrc does.
		}
		ev = ev.InTime()
		e.startSegment(ev.Segment())
	case bridge.Gap:
		start, length := ev.Span()
		e.idle(start + max(length, 1))
		ev.Drop()
		return true
	case bridge.EndOfStream:
		e.over = true
		e.findFirstFrame()
		e.EmitWithoutInput(func() { _ = e.klv.End() }) // The stream is over in any case.
	case bridge.FlushStop:
		e.Rewind()
		e.klv.Reset(e.segment.Start)
		e.hasSegment, e.over = false, false
	}
	return e.Pass(ev)
}

func (e *wrapper) sendCaps() {
	e.EmitWithoutInput(func() { e.SendCaps(klvCaps) })
	e.SendPostponed()
}

func (e *wrapper) startSegment(next bridge.Segment) {
	e.klv.Reset(next.Start)
	e.klv.Shift = next.Base - next.Start - next.Offset
	live, latency := e.UpstreamLatency()
	e.upstreamLatency.Store(int64(latency))
	e.segment, e.hasSegment, e.live = next, true, live
	e.overdue.Set(klv.Heartbeat)
}

func (e *wrapper) Query(q bridge.Query) bool {
	if q.Kind() != bridge.Latency {
		return q.Forward()
	}
	return q.AddLatency(func(live bool, upstream time.Duration) time.Duration {
		e.upstreamLatency.Store(int64(upstream))
		if !live {
			return 0
		}
		return klv.Heartbeat + timeline.MaxJitter
	})
}
