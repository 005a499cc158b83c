package parser

import (
	"github.com/gst-haptics/gst-hmpg/internal/gst/bridge"
	"github.com/gst-haptics/gst-hmpg/internal/gst/upstream"
)

// Event implements bridge.EventHandler.
func (e *Element) Event(ev bridge.Event) bool {
	switch ev.Kind() {
	case bridge.OtherEvent:
		if ev.Named(upstream.PreRoll) {
			e.preRoll.Store(true)
		}
	case bridge.Seek:
		return e.handleSeek(ev)
	case bridge.FlushStop:
		e.entry = startsSegment
	case bridge.NewSegment:
		e.finish()
		segment := ev.Segment()
		e.timed.Store(segment.InTime && e.Import == nil)
		e.entry = startsSegment
		if segment.InBytes && segment.Start == 0 {
			e.entry = startsFile
		}
	case bridge.SegmentDone:
		e.finish()
	case bridge.EndOfStream:
		e.importPushed()
		if e.finish() && e.inFile && !e.pastEnd {
			e.SetDuration(e.end)
		} else if !e.timed.Load() {
			e.Complain() // The base class lets an empty file pass.
		}
	}
	return ev.Forward()
}

// finish deals with the bytes in hand at the end of a segment, if it had any units.
func (e *Element) finish() bool {
	if e.entry != goesOn || !e.foundUnit {
		return false
	}
	e.EmitWithoutInput(e.breakOff)
	return true
}

// handleSeek makes the seek accurate, which with no index sends the base class
// to the first byte. The scan from there finds the place.
func (e *Element) handleSeek(ev bridge.Event) bool {
	if e.timed.Load() {
		return ev.Forward()
	}
	ev, request := ev.Accurate()
	if !request.Forward {
		ev.Drop()
		return false
	}
	e.snapAfter.Store(request.SnapAfter)
	e.accurate.Store(request.Accurate)
	if !request.Flush && e.Pulling() {
		// The base class waits for the chunk in hand, which may play for minutes.
		e.Interrupt(true)
		defer e.Interrupt(false)
	}
	return ev.Forward()
}
