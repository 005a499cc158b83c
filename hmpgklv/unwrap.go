package hmpgklv

import (
	"errors"
	"time"

	"github.com/gst-haptics/gst-hmpg/internal/capsmap"
	"github.com/gst-haptics/gst-hmpg/internal/gst/bridge"
	"github.com/gst-haptics/gst-hmpg/internal/gst/negotiate"
	"github.com/gst-haptics/gst-hmpg/internal/gst/unitflags"
	"github.com/gst-haptics/gst-hmpg/internal/gst/validity"
	"github.com/gst-haptics/gst-hmpg/internal/klv"
	"github.com/gst-haptics/gst-hmpg/mihs"
)

var errNoHaptics = errors.New("the KLV stream has ended without any haptics of hmpgklvwrap; if the file has several, choose another pad of the demuxer")

type unwrapper struct {
	bridge.Filter
	checks validity.Checks

	unwrapping
}

// unwrapping is what Start forgets.
type unwrapping struct {
	klv          klv.Unwrapper
	tracker      capsmap.Tracker
	described    bool
	found        bool          // There has been a unit.
	segmentStart time.Duration // This is NoTime until a segment has come.
}

func (e *unwrapper) Start() error {
	e.unwrapping = unwrapping{klv: klv.Unwrapper{Deliver: e.deliver}, segmentStart: bridge.NoTime}
	return nil
}

func (e *unwrapper) Process() {
	e.klv.CheckCRC, e.klv.MaxUnitSize = e.checks.CRC.Load(), int(e.checks.MaxUnitSize.Load())
	if err := e.klv.Push(e.Input(), e.InputTime()); err != nil {
		e.WarnOnce(validity.Advise(err))
	}
	// Other KLV must not keep a sink from its preroll. A gap without length takes no unit's time.
	if !e.klv.Primed() && e.InputTime() != bridge.NoTime && e.foretell() {
		e.SendGap(e.InputTime())
	}
}

// foretell sends caps before there is a stream, and reports whether the pad has any.
func (e *unwrapper) foretell() bool {
	if negotiate.Foretell(e.Element, capsmap.Stream{}); !e.HasCaps() {
		return false
	}
	e.SendPostponed()
	return true
}

func (e *unwrapper) deliver(u klv.Unit) {
	if e.found = true; u.Data.Type() == mihs.Initialization && negotiate.Track(e.Element, &e.tracker, u.Data) {
		e.described = false
	}
	if !e.described {
		if e.described = negotiate.Describe(e.Element, e.tracker.Stream); e.described {
			e.SendPostponed()
		}
	}
	// A demuxer may start its segment after the initialization unit. A sink would clip that, unless it lasts into the segment.
	if u.Duration == 0 && u.Time < e.segmentStart {
		u.Duration = e.segmentStart - u.Time + 1
	}
	// A stopped flow discards the rest of the input.
	_ = e.Emit(bridge.Output{Time: u.Time, Duration: u.Duration, Flags: unitflags.Of(u.Data, u.Discont), Metas: bridge.MetasOfInput}, nil, u.Data)
}

func (e *unwrapper) Event(ev bridge.Event) bool {
	switch ev.Kind() {
	case bridge.NewCaps:
		ev.Drop()
		return true
	case bridge.NewSegment:
		ev = ev.InTime()
		e.segmentStart = ev.Segment().Start
		e.klv.Reset(e.segmentStart)
	case bridge.Gap:
		// tsdemux sends a gap ahead of its first segment, on which a sink in a live pipeline waits for good.
		hasCaps := false
		if e.EmitWithoutInput(func() { hasCaps = e.segmentStart != bridge.NoTime && e.foretell() }); !hasCaps {
			ev.Drop()
			return true
		}
	case bridge.EndOfStream:
		if !e.found {
			e.Warn(errNoHaptics)
		}
	case bridge.FlushStop:
		e.Rewind()
	}
	return e.Pass(ev)
}
