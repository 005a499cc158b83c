package hmpgenc

import (
	"time"

	"github.com/gst-haptics/gst-hmpg/internal/gst/bridge"
	"github.com/gst-haptics/gst-hmpg/internal/timeline"
)

// A segment that goes on in running time, as in a playlist or a loop, goes on in the same
// stream, since padding each one's last unit would leave a silence. One unit then holds samples
// of both segments. So the output keeps the first one's timestamps, and later input is shifted.

// startSegment returns the event to send on.
func (e *element) startSegment(ev bridge.Event) bridge.Event {
	next := ev.Segment()
	if e.aligner == nil || !e.continuesIn(next) {
		e.end()
		e.forget()
		e.DropMetas()
		e.segment, e.shift = next, 0
		return ev
	}
	e.shift += e.segment.At(next.Running(0))
	e.segment = next
	if e.shift == 0 && next.Start <= e.emitted() {
		return ev
	}
	// The output's segment starts with the unit that is being filled.
	start, stop := e.bounds()
	out := next
	out.Start, out.Stop, out.Offset = e.emitted(), stop, 0
	out.Base, out.Time = max(next.Running(out.Start-e.shift), 0), max(next.Time+out.Start-start, 0)
	return ev.WithSegment(out)
}

func (e *element) emitted() time.Duration {
	end, _ := e.aligner.Emitted()
	return end
}

func (e *element) continuesIn(next bridge.Segment) bool {
	if _, begun := e.aligner.Emitted(); !begun || e.segment.Rate != 1 || next.Rate != 1 {
		return next == e.segment && e.shift == 0 && begun
	}
	reached := e.segment.Running(e.aligner.Next() - e.shift)
	return (next.Base-reached).Abs() <= timeline.Wobble || next.Running(0) == e.segment.Running(0) && next.Start == e.segment.Start
}

// bounds returns the start and the stop of the input's segment, as times of the output.
func (e *element) bounds() (start, stop time.Duration) {
	if stop = e.segment.Stop; stop != bridge.NoTime {
		stop += e.shift
	}
	return e.segment.Start + e.shift, stop
}
