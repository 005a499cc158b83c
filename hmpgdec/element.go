package hmpgdec

import (
	"errors"
	"fmt"
	"sync/atomic"
	"time"

	"github.com/gst-haptics/gst-hmpg/codec"
	"github.com/gst-haptics/gst-hmpg/hmpgdec/internal/playout"
	"github.com/gst-haptics/gst-hmpg/internal/base/ticks"
	"github.com/gst-haptics/gst-hmpg/internal/gst/bridge"
	"github.com/gst-haptics/gst-hmpg/mihs"
)

var errNoInitialization = errors.New("units came before any initialization unit, and cannot be played")

type element struct {
	bridge.Filter
	lookahead, perception atomic.Int64
	maxAmplitude          bridge.Float

	decoder atomic.Pointer[codec.Decoder]
	latency
	alarm *bridge.Alarm

	stream
}

// stream is what Start forgets.
type stream struct {
	output
	segment     bridge.Segment
	header      mihs.Unit // of the caps, until a unit comes
	initialized bool
	begun       bool // a unit of this segment has come
	asked       bool // upstream whether it is live
	pace        playout.Pace
}

func newElement(base *bridge.Element) *element {
	e := &element{Filter: bridge.Filter{Element: base}}
	e.alarm = e.NewAlarm(e.playOn)
	_ = e.Start() // never fails
	return e
}

func (e *element) Start() error {
	e.stream = stream{segment: bridge.Endless}
	d := codec.NewDecoder(e.send)
	d.Perception, d.ChooseRate, d.OnWarning = int(e.perception.Load()), e.negotiate, e.warn
	e.decoder.Store(d)
	e.live.Store(false)
	e.delay.Store(int64(unknownStreamDelay))
	return nil
}

// configured returns the decoder, with the properties applied.
func (e *element) configured() *codec.Decoder {
	d := e.decoder.Load()
	d.Lookahead, d.MaxAmplitude, d.Live = time.Duration(e.lookahead.Load()), e.maxAmplitude.Load(), e.live.Load()
	if e.layout.Rate != 0 && e.TakeReconfigure() {
		d.SetRate(e.negotiate(e.layout.Format))
	}
	return d
}

func (e *element) Process() {
	if !e.asked {
		e.asked = true
		e.noteUpstream(e.UpstreamLatency())
	}
	d, at := e.configured(), e.InputTime()
	if at == bridge.NoTime {
		if at = codec.Untimed; !e.begun {
			at = e.segment.Start
		}
	}
	var last mihs.Unit
	arrived := e.now()
	for units := e.Input(); len(units) > 0 && !e.Stopped(); at = codec.Untimed {
		u, rest, err := mihs.Cut(units)
		if err != nil {
			e.WarnOnce("packet", fmt.Errorf("dropped %d bytes, %w (is hmpgparse missing?)", len(units), err))
			u, rest = units, nil // the decoder counts it
		} else {
			last = u
			e.join(d, u, at)
		}
		e.check(d.Add(u, at, e.InputIs(bridge.Discont) && at != codec.Untimed))
		units = rest
	}
	e.reportDelay(d)
	if last != nil && arrived != codec.Untimed && e.InputTime() != bridge.NoTime {
		e.pace.Arrive(last, d, e.InputTime(), arrived, time.Duration(e.upstream.Load()))
		e.playOnClock(d, e.pace.Release)
	} else if d.Live || d.Complete() {
		e.check(d.Release())
	}
}

// join starts a stream that has no initialization unit of its own with that of its caps.
func (e *element) join(d *codec.Decoder, u mihs.Unit, at time.Duration) {
	switch {
	case u.Type() == mihs.Initialization:
		e.initialized = true
	case e.header != nil:
		e.initialized = true
		e.check(d.Add(e.header, at, false))
	case !e.initialized:
		e.WarnOnce("initialization", errNoInitialization)
	}
	e.header, e.begun = nil, true
}

// check reports an error of the decoder. Once something has played, a stream that
// cannot be played costs only itself.
func (e *element) check(err error) {
	switch {
	case !errors.Is(err, codec.ErrUnplayable):
	case e.layout.Rate == 0:
		e.Fail(err)
	default:
		e.WarnOnce("stream", err)
	}
}

func (e *element) warn(err error) {
	switch {
	case errors.Is(err, codec.ErrLate):
		e.WarnOnce("late", fmt.Errorf("%w; raise lookahead, or rewrite the stream to need none: hmpg encode IN.hmpg -o OUT.hmpg", err))
	case errors.Is(err, codec.ErrOverdue):
		e.WarnOnce("overdue", fmt.Errorf("%w; raise the latency of the jitter buffer", err))
	case errors.Is(err, codec.ErrLimit):
		e.WarnOnce("limit", err)
	default:
		e.WarnOnce("packet", err)
	}
}

// end plays out what is known.
func (e *element) end() {
	e.alarm.Cancel()
	e.EmitWithoutInput(func() { e.check(e.configured().End()) })
	e.begun, e.pace = false, playout.Pace{}
}

func (e *element) Event(ev bridge.Event) bool {
	switch ev.Kind() {
	case bridge.StreamStart:
		ev = ev.Sparse(false)
	case bridge.NewCaps:
		if e.header = ev.Caps().Header; len(e.header) < mihs.HeaderSize {
			e.header = nil
		}
		ev.Drop()
		return true
	case bridge.NewSegment:
		if ev = ev.InTime(); ev.Segment() != e.segment {
			e.end()
			e.segment = ev.Segment()
		}
	case bridge.Gap:
		start, length := ev.Span()
		e.withoutInput(func(d *codec.Decoder) { e.check(d.Idle(start + min(length, ticks.MaxTime))) })
		ev.Drop()
		return true
	case bridge.EndOfStream, bridge.SegmentDone:
		e.end()
	case bridge.FlushStop:
		e.Rewind()
		e.decoder.Load().Reset()
		e.begun, e.pace = false, playout.Pace{}
	}
	return e.Pass(ev)
}
