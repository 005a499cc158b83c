package rtphmpgpay

import (
	"errors"
	"fmt"
	"sync/atomic"
	"time"

	"github.com/gst-haptics/gst-hmpg/internal/base/ticks"
	"github.com/gst-haptics/gst-hmpg/internal/capsmap"
	"github.com/gst-haptics/gst-hmpg/internal/congestion"
	"github.com/gst-haptics/gst-hmpg/internal/gst/bridge"
	"github.com/gst-haptics/gst-hmpg/payload"
)

// sessionKeepAlive is the longest that a suppressed silence goes without a packet, if the stream has RTCP. A receiving rtpbin
// ignores a sender report that comes over 1 s after a packet, and times a stream anew after 3 s without one.
const sessionKeepAlive = 500 * time.Millisecond

type element struct {
	bridge.Payloader
	aggregateMode, configInterval, maxLayer atomic.Int64
	media, redundancy, redundancyInterval   atomic.Int64
	dtx, congestionControl                  atomic.Bool
	live                                    atomic.Bool // The last latency query has said so.
	paused                                  atomic.Bool // The element has paused since the last input.
	upstreamLatency                         atomic.Int64

	packetizer              atomic.Pointer[payload.Packetizer]
	agreement               atomic.Pointer[capsmap.Agreement]
	repeater                atomic.Pointer[payload.Repeater]
	controller              atomic.Pointer[congestion.Controller] // This is nil without congestion control.
	holdOver, idle, copyDue *bridge.Alarm
	draining                draining

	stream
}

// stream is what Start forgets.
type stream struct {
	negotiation
	holding
	joining
	copying
	adapting

	segment bridge.Segment
	// shift turns a timestamp into running time, which the packetizer works in
	// because RTP timestamps are made from it.
	shift         time.Duration
	newSegment    bool
	ssrc          uint32
	discont       bool
	asked         bool // Upstream has been asked whether it is live.
	sessionSought bool // An rtpsession has been looked for downstream.
	drifts        bool // The timestamps have parted from RTP time.
}

func newElement(base *bridge.Element) *element {
	e := &element{Payloader: bridge.Payloader{Element: base}}
	e.holdOver = e.NewAlarm(e.flush)
	e.idle = e.NewAlarm(e.repeatIfIdle)
	e.copyDue = e.NewAlarm(e.sendCopiesOnClock)
	e.draining.emit = e.emitDrained
	_ = e.Start() // This never fails.
	return e
}

func (e *element) Start() error {
	e.stream = stream{segment: bridge.Endless}
	e.packetizer.Store(payload.NewPacketizer(payload.DefaultClockRate, e.send))
	e.repeater.Store(new(payload.Repeater))
	e.agreement.Store(nil)
	e.controller.Store(nil)
	e.live.Store(false)
	e.paused.Store(false)
	return nil
}

func (e *element) Pause() { e.paused.Store(true) }

func (e *element) Process() {
	if e.InputIs(bridge.DecodeOnly) {
		return // It lies before the segment, and is for a decoder beside this element.
	}
	p := e.packetizer.Load()
	e.heldUnits = p.Pending()
	if e.adapt(); !e.negotiateFor(p, e.Input()) || !e.configure(p) {
		return
	}
	if e.unsure {
		e.join(p)
	}
	// A receiver waits for an initialization unit after a change of SSRC.
	if ssrc := e.SSRC(); e.HeaderFailed() || ssrc != e.ssrc {
		e.ssrc = ssrc
		p.RequestInitialization()
	}
	if e.paused.Swap(false) {
		p.Resume()
	}
	if e.InputIs(bridge.Discont) {
		e.discont = true
		p.Resync()
	}
	if err := p.Push(e.Input(), e.runningTime(p)); err != nil && !errors.Is(err, bridge.ErrStopped) {
		e.WarnOnce("input", fmt.Errorf("dropped a buffer of %d bytes, %w (is hmpgparse missing?)", len(e.Input()), err))
	}
	e.watchPending(p)
	e.watchIdle(p, e.InputTime())
	e.watchCopies()
}

func (e *element) counters() payload.Counters {
	c := e.packetizer.Load().Counters()
	c.Redundant = e.repeater.Load().Sent()
	return c
}

func (e *element) runningTime(p *payload.Packetizer) time.Duration {
	first := e.newSegment
	e.newSegment = false
	switch t := e.InputTime(); {
	case t != bridge.NoTime:
		return t + e.shift
	case first:
		return p.Start
	}
	return payload.Continue
}

// configure applies the properties, and reports whether packets can be made.
func (e *element) configure(p *payload.Packetizer) bool {
	header := e.PrepareHeader()
	if p.MaxSize = e.MTU() - header; p.MaxSize < payload.MinSize {
		e.Fail(fmt.Errorf("mtu=%d is too small: the RTP header may take %d bytes, and a payload needs %d",
			e.MTU(), header, payload.MinSize))
		return false
	}
	p.ConfigInterval = max(time.Duration(e.configInterval.Load())*time.Second, payload.EveryIndependent)
	p.DTX = e.suppressing
	p.MaxLayer = uint8(e.maxLayer.Load())
	e.configureCongestion(p)
	if p.DTX && !e.sessionSought {
		e.sessionSought = true
		if e.HasSession() {
			p.KeepAlive = sessionKeepAlive
		}
	}
	if !e.asked && (e.controlled || p.ConfigInterval > 0 || e.redundancy.Load() > 0 || payload.AggregateMode(e.aggregateMode.Load()) != payload.AggregateNone) {
		e.askUpstream()
	}
	e.configureAggregation(p)
	e.configureRedundancy()
	return true
}

func (e *element) askUpstream() {
	live, latency := e.UpstreamLatency()
	if e.asked = true; live && e.live.CompareAndSwap(false, true) {
		e.upstreamLatency.Store(int64(latency))
	}
}

func (e *element) send(packet *payload.Packet) error {
	out := bridge.Output{
		Time: packet.Time - e.shift, Duration: packet.Duration, Metas: e.metasOf(packet.Units),
		Flags: bridge.Marker.If(packet.Marker) | bridge.Header.If(packet.Initialization) |
			bridge.DeltaUnit.If(packet.Header.Dependent) | bridge.Discont.If(e.discont),
	}
	if e.segment.Stop != bridge.NoTime && out.Time > e.segment.Stop {
		return nil // The base class would give it a wrong RTP timestamp.
	}
	e.keepRTPTime(&out, packet)
	var head [2]byte
	if e.discont = false; e.sendsCopies() {
		e.sendCopiesBefore(packet.Time)
		e.noteProtection(packet)
		for range e.timesToSend(packet) - 1 {
			_ = e.Emit(out, packet.Header.Append(head[:0]), packet.Body) // The last one reports.
			out.Flags &^= bridge.Marker | bridge.Discont                 // Only the first ends the silence.
		}
	}
	return e.Emit(out, packet.Header.Append(head[:0]), packet.Body)
}

// keepRTPTime has the base class count RTP time by the units' durations, once their timestamps
// drift. It would otherwise open a gap in a continuous signal whenever they had added up to one.
func (e *element) keepRTPTime(out *bridge.Output, packet *payload.Packet) {
	p := e.packetizer.Load()
	stamped := ticks.FromDuration(packet.Time, int64(p.ClockRate))
	drift := int32(uint32(stamped) - p.Timestamp(packet.Time))
	e.drifts = e.drifts || drift != 0
	out.Position, out.HasPosition = uint64(stamped-int64(drift)), e.drifts && e.segment.Rate == 1
}

func (e *element) Event(ev bridge.Event) bool {
	p := e.packetizer.Load()
	switch ev.Kind() {
	case bridge.ForceKeyUnit:
		p.RequestInitialization()
		ev.Forward()
		return true
	case bridge.StreamStart:
		e.startStream(ev.StreamID())
	case bridge.NewCaps:
		e.unsure = true
		e.flush()
	case bridge.NewSegment:
		e.end()
		e.sendCopiesAtOnce()
		ev = ev.InTime()
		e.segment, e.newSegment = ev.Segment(), true
		e.shift, p.Start = e.segment.Base-e.segment.Start-e.segment.Offset, e.segment.Base
	case bridge.Gap:
		start, length := ev.Span()
		e.drain(coverGap, start+min(length, ticks.MaxTime)+e.shift)
		e.watchIdle(p, start)
		if e.agreement.Load() == nil {
			ev.Drop() // It would take the segment downstream ahead of the caps.
			return true
		}
	case bridge.EndOfStream, bridge.SegmentDone:
		e.idle.Cancel()
		if e.end(); ev.Kind() == bridge.EndOfStream && e.postponeEnd(ev) {
			return true
		}
		e.sendCopiesAtOnce()
	case bridge.FlushStop:
		p.Discard()
		e.repeater.Load().Discard()
		e.Rewind()
		e.ending, e.drifts = false, false
	}
	return ev.Forward()
}
