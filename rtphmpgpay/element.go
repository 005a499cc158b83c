package rtphmpgpay

import (
	"errors"
	"fmt"
	"sync/atomic"
	"time"

	"github.com/gst-haptics/gst-hmpg/internal/base/capsmodel"
	"github.com/gst-haptics/gst-hmpg/internal/base/ticks"
	"github.com/gst-haptics/gst-hmpg/internal/gst/bridge"
	"github.com/gst-haptics/gst-hmpg/internal/gst/negotiate"
	"github.com/gst-haptics/gst-hmpg/internal/timeline"
	"github.com/gst-haptics/gst-hmpg/live"
)

// element gives a live.Sender its input, its settings and the time. It is that sender's wire too.
type element struct {
	bridge.Payloader
	properties
	sender atomic.Pointer[live.Sender]
	output negotiate.RTPOutput
	alarm  *bridge.Alarm
	// These are made once, since a closure would be garbage at every alarm or gap.
	wake, coverGap func()

	stream
}

// stream is what Start forgets.
type stream struct {
	configured
	wiring

	segment bridge.Segment
	// shift turns a timestamp into running time, which the sender works in because RTP timestamps are made from it.
	shift           time.Duration
	newSegment      bool
	ssrc            uint32
	alarmAt, gapEnd time.Duration
	ending          bool // EOS waits for the last copies.
}

func newElement(base *bridge.Element) *element {
	e := &element{Payloader: bridge.Payloader{Element: base}}
	e.output = negotiate.RTPOutput{
		Payloader: e.Payloader, DTX: e.dtx.Load, Media: e.chosenMedia, Drain: e.drain, OnAgreement: e.noteChange,
	}
	e.alarm = e.NewAlarm(e.ring)
	e.wake = e.sending((*live.Sender).Wake)
	e.coverGap = e.sending(func(s *live.Sender, now time.Duration) error { return s.Gap(e.gapEnd, now) })
	_ = e.Start() // This never fails.
	return e
}

func (e *element) Start() error {
	e.stream = stream{segment: bridge.Endless}
	s := live.NewSenderOn(e, live.Settings{})
	s.OnBitrate, s.OnHalt, s.OnUnanswered = e.askForBitrate, e.reportHalt, e.reportUnanswered
	e.sender.Store(s)
	e.output.Reset()
	e.isLive.Store(false)
	e.noteChange()
	return nil
}

func (e *element) Process() {
	if e.InputIs(bridge.DecodeOnly) {
		return // It lies before the segment, and is for a decoder beside this element.
	}
	s := e.sender.Load()
	p := s.Packetizer()
	e.heldUnits = p.Pending()
	if !e.output.NegotiateForInput() || !e.configure() {
		return
	}
	e.output.Join(p)
	// A receiver waits for an initialization unit after a change of SSRC.
	if ssrc := e.SSRC(); e.HeaderFailed() || ssrc != e.ssrc {
		e.ssrc = ssrc
		p.RequestInitialization()
	}
	if e.InputIs(bridge.Discont) {
		e.discont = true
		p.Resync()
	}
	var err error
	if e.InputIs(bridge.Filler) && e.InputTime() != bridge.NoTime {
		err = s.Skip(e.Input(), e.inputRunningTime(), e.now())
	} else {
		err = s.Push(e.Input(), e.inputRunningTime(), e.now())
	}
	if err != nil && !errors.Is(err, bridge.ErrStopped) {
		e.WarnOnce("input", fmt.Errorf("dropped a buffer of %d bytes, %w (is hmpgparse missing?)", len(e.Input()), err))
	}
	if p.Pending() > e.heldUnits {
		e.HoldMetas()
	}
	e.setAlarm()
}

// drain sends the units that wait for an aggregate, ahead of new caps.
func (e *element) drain() {
	p := e.sender.Load().Packetizer()
	if p.Pending() > 0 && e.configure() {
		_ = p.Flush() // Stopped tells of a failure.
		e.Push()
	}
}

func (e *element) inputRunningTime() time.Duration {
	first := e.newSegment
	e.newSegment = false
	switch t := e.InputTime(); {
	case t != bridge.NoTime:
		return t + e.shift
	case first:
		return e.segment.Base
	}
	return live.Untimed
}

// now returns the running time, which stands still in a pause. The clock is read only if a setting needs it.
func (e *element) now() time.Duration {
	if e.needsClock {
		if now, playing := e.RunningTime(); playing {
			e.lastNow = now
		}
	}
	return e.lastNow
}

// setAlarm makes sure that what waits leaves in time, even if input stops. An alarm that is overdue
// has waited for a blocked sink, and is put off: the input that has waited too goes first.
func (e *element) setAlarm() {
	due := e.sender.Load().Due()
	if due == live.Untimed {
		return
	}
	now := e.now()
	if e.alarm.IsSet() && now < e.alarmAt && e.alarmAt <= due {
		return
	}
	e.alarmAt = due
	if due <= now {
		e.alarmAt = now + timeline.Tick
	}
	e.alarm.Set(e.alarmAt - now)
}

func (e *element) ring() {
	s := e.sender.Load()
	now, playing := e.RunningTime()
	switch {
	case !playing && e.ending:
		s.FlushCopies(true)
	case !playing:
		return // Play sets the alarm again.
	case s.Due() != live.Untimed && s.Due() <= now:
		e.withoutInput(e.wake)
	}
	// To set it twice would put off one that has become due in between.
	if !e.alarm.IsSet() {
		e.setAlarm()
	}
	if e.ending && s.Due() == live.Untimed {
		e.ending = false
		e.SendPostponed()
	}
}

// Play implements bridge.Player.
func (e *element) Play() { e.CallLater() }

// Call implements bridge.Caller.
func (e *element) Call() {
	e.InOrder(func() {
		if !e.alarm.IsSet() {
			e.setAlarm()
		}
	})
}

// sending returns a step of the sender's, for withoutInput.
func (e *element) sending(step func(s *live.Sender, now time.Duration) error) func() {
	return func() {
		s := e.sender.Load()
		e.heldUnits = s.Packetizer().Pending()
		if e.output.Agreement() == nil || e.configure() {
			_ = step(s, e.now()) // The next buffer will meet the same stopped flow.
		}
	}
}

func (e *element) withoutInput(step func()) {
	if e.output.Agreement() == nil {
		step() // There is nothing to send.
		return
	}
	e.EmitWithoutInput(step)
	e.setAlarm()
}

// SetCaps implements bridge.CapsSetter.
func (e *element) SetCaps(caps capsmodel.Structure) bool { return e.output.SetCaps(caps) }

func (e *element) Query(q bridge.Query) bool {
	if q.Kind() == bridge.Latency {
		return q.AddLatency(e.noteUpstream)
	}
	return e.output.Query(q)
}

func (e *element) Event(ev bridge.Event) bool {
	s := e.sender.Load()
	switch ev.Kind() {
	case bridge.ForceKeyUnit:
		s.Packetizer().RequestInitialization()
		ev.Forward()
		return true
	case bridge.StreamStart:
		e.output.StartStream(ev.StreamID())
	case bridge.NewCaps:
		e.output.NoteCaps()
		e.withoutInput(e.sending(func(s *live.Sender, _ time.Duration) error { return s.Packetizer().Flush() }))
	case bridge.NewSegment:
		e.withoutInput(e.sending((*live.Sender).End))
		s.FlushCopies(false)
		ev = ev.InTime()
		e.segment, e.newSegment = ev.Segment(), true
		e.shift = e.segment.Base - e.segment.Start - e.segment.Offset
		s.Packetizer().Start = e.segment.Base
		e.noteChange()
	case bridge.Gap:
		start, length := ev.Span()
		e.gapEnd = start + min(length, ticks.MaxTime) + e.shift
		e.withoutInput(e.coverGap)
		if e.output.Agreement() == nil {
			ev.Drop() // It would take the segment downstream ahead of the caps.
			return true
		}
	case bridge.EndOfStream, bridge.SegmentDone:
		return e.end(ev)
	case bridge.FlushStop:
		s.Discard()
		e.Rewind()
		e.ending, e.drifts, e.lastNow = false, false, 0
	}
	return ev.Forward()
}

// end keeps a live stream's last copies apart, also for a sink that does not wait for the
// clock. The alarm sends them and then EOS, so that nothing waits under the stream lock.
func (e *element) end(ev bridge.Event) bool {
	s := e.sender.Load()
	e.withoutInput(e.sending((*live.Sender).End))
	_, playing := e.RunningTime()
	last := ev.Kind() == bridge.EndOfStream
	e.ending = last && playing && e.isLive.Load() && s.Due() != live.Untimed
	if e.ending {
		ev.Postpone()
		return true
	}
	s.FlushCopies(last)
	return ev.Forward()
}
