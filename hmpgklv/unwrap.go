package hmpgklv

import (
	"errors"

	"github.com/gst-haptics/gst-hmpg/internal/capsmap"
	"github.com/gst-haptics/gst-hmpg/internal/gst/bridge"
	"github.com/gst-haptics/gst-hmpg/internal/gst/negotiate"
	"github.com/gst-haptics/gst-hmpg/internal/gst/units"
	"github.com/gst-haptics/gst-hmpg/internal/klv"
	"github.com/gst-haptics/gst-hmpg/internal/timeline"
	"github.com/gst-haptics/gst-hmpg/mihs"
)

var errNoHaptics = errors.New("the KLV stream has ended without any haptics of hmpgklvwrap; " +
	"if the file has several, choose another pad of the demuxer. A copy by ffmpeg can be read only beside audio or video")

var errUnstamped = errors.New("the haptics have lost their timestamps, as ffmpeg makes them, and are timed from the " +
	"recording's first frame; they may be out of step with it if it has been trimmed or joined to another")

type unwrapper struct {
	bridge.Filter
	checks units.Checks

	unwrapping
}

// unwrapping is what Start forgets.
type unwrapping struct {
	klv         klv.Unwrapper
	tracker     capsmap.Tracker
	described   bool
	askedIfLive bool
	foundUnit   bool
	segment     bridge.Segment
	demuxed     bool // The input is in time, and so should have timestamps.
	hasSegment  bool
	waking      timeline.Waking
}

// Prepare implements bridge.Preparer.
func (e *unwrapper) Prepare() { e.WatchSiblings() }

func (e *unwrapper) Start() error {
	e.unwrapping = unwrapping{klv: klv.Unwrapper{Deliver: e.deliver}, segment: bridge.Endless}
	return nil
}

func (e *unwrapper) Process() {
	e.klv.CheckCRC, e.klv.MaxUnitSize = e.checks.CRC.Load(), int(e.checks.MaxUnitSize.Load())
	if !e.askedIfLive {
		e.askedIfLive = true
		e.klv.Live, e.klv.Latency = e.UpstreamLatency()
	}
	e.klv.Arrival = klv.Untimed
	if now, playing := e.RunningTime(); playing && e.klv.Latency > 0 {
		e.klv.Arrival = e.waking.Arrival(e.segment.At(now))
	}
	if e.InputTime() == bridge.NoTime {
		siblings := e.SiblingsUpstream()
		e.klv.LatestFrame = latestFrame(siblings)
		e.klv.FirstFrame = firstFrame(siblings)
	}
	wasHolding := e.klv.Holding()
	e.report(e.klv.Push(e.Input(), timeOf(e.Element)))
	// The other streams' queues would fill before the first frame is named, if the sink waited for its preroll.
	if e.klv.Holding() && !wasHolding && e.foretell() {
		e.SendGap(e.segment.Start)
	}
	// Other KLV must not keep a sink from its preroll. A gap without length takes no unit's time.
	if !e.klv.Primed() && e.InputTime() != bridge.NoTime && e.foretell() {
		e.SendGap(e.InputTime())
	}
	if e.klv.Live {
		e.Push()
		now, _ := e.RunningTime()
		e.waking.Done(e.segment.At(now))
	}
}

func (e *unwrapper) report(err error) {
	if err != nil {
		e.WarnOnce(units.Advise(err))
	}
	if e.demuxed && e.klv.Unstamped() {
		e.WarnOnce("timestamps", errUnstamped)
	}
}

// foretell sends caps before there is a stream, and reports whether the pad has any.
func (e *unwrapper) foretell() bool {
	negotiate.Foretell(e.Element, capsmap.Stream{})
	if !e.HasCaps() {
		return false
	}
	e.SendPostponed()
	return true
}

func (e *unwrapper) deliver(u klv.Unit) {
	e.foundUnit = true
	if u.Data.Type() == mihs.Initialization && negotiate.Track(e.Element, &e.tracker, u.Data) {
		e.described = false
	}
	if !e.described {
		e.described = negotiate.Describe(e.Element, e.tracker.Stream)
		if e.described {
			e.SendPostponed()
		}
	}
	// A demuxer may start its segment after the initialization unit. A sink would clip that,
	// unless it lasts into the segment.
	if u.Duration == 0 && u.Time < e.segment.Start {
		u.Duration = e.segment.Start - u.Time + 1
	}
	flags := units.Flags(u.Data, u.Discont) | bridge.Filler.If(u.Filler)
	out := bridge.Output{Time: u.Time, Duration: u.Duration, Flags: flags, Metas: bridge.MetasOfInput}
	_ = e.Emit(out, nil, u.Data) // A stopped flow discards the rest of the input.
}

func (e *unwrapper) Event(ev bridge.Event) bool {
	switch ev.Kind() {
	case bridge.NewCaps:
		ev.Drop()
		return true
	case bridge.NewSegment:
		e.demuxed = ev.Segment().InTime
		ev = ev.InTime()
		e.segment, e.hasSegment = ev.Segment(), true
		e.klv.Reset(e.segment.Start)
	case bridge.Gap:
		// tsdemux sends a gap ahead of its first segment, on which a sink in a live pipeline waits for good.
		hasCaps := false
		e.EmitWithoutInput(func() { hasCaps = e.hasSegment && e.foretell() })
		if !hasCaps {
			ev.Drop()
			return true
		}
	case bridge.EndOfStream:
		e.Drain(func() { e.report(e.klv.End()) })
		if !e.foundUnit {
			e.Warn(errNoHaptics)
		}
	case bridge.FlushStop:
		e.Rewind()
	}
	return e.Pass(ev)
}
