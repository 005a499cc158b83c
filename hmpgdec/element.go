package hmpgdec

import (
	"errors"
	"fmt"
	"sync/atomic"
	"time"

	"github.com/gst-haptics/gst-hmpg/codec"
	"github.com/gst-haptics/gst-hmpg/internal/base/ticks"
	"github.com/gst-haptics/gst-hmpg/internal/gst/bridge"
	"github.com/gst-haptics/gst-hmpg/internal/gst/upstream"
	"github.com/gst-haptics/gst-hmpg/live"
	"github.com/gst-haptics/gst-hmpg/mihs"
	"github.com/gst-haptics/gst-hmpg/payload"
)

var (
	errNoInitialization = errors.New("units came before any initialization unit, and cannot be played")
	errNotUnits         = errors.New("nothing was played, since the input is not MIHS units (is hmpgparse missing?)")
)

type element struct {
	bridge.Filter
	lookahead, perception, bodyParts, timeout, ramp atomic.Int64
	bodyPartNames, channels                         bridge.Text
	hold, physical                                  atomic.Bool
	maxAmplitude                                    bridge.Float

	playout atomic.Pointer[live.Playout]
	latency

	stream
}

// stream is what Start forgets.
type stream struct {
	output
	segment          bridge.Segment
	header           mihs.Unit // This is the streamheader of the caps, until a unit comes.
	initialized      bool
	garbled          bool // Some input was not whole units.
	begun            bool // A unit of this segment has come.
	lastInputStamped bool
	afterGap         bool
	askedLookahead   bool
}

func newElement(base *bridge.Element) *element {
	e := &element{Filter: bridge.Filter{Element: base}}
	_ = e.Start() // This never fails, with no property set.
	return e
}

func (e *element) Start() error {
	e.stream = stream{segment: bridge.Endless}
	d := live.NewPlayout(e.send)
	d.Live = false // Upstream has yet to say so.
	d.Perception, d.ChooseRate, d.OnWarning = int(e.perception.Load()), e.chooseRate, e.warn
	d.OnSender, d.Physical = e.announceSender, e.physical.Load()
	e.playout.Store(d)
	e.isLive.Store(false)
	e.streamDelay.Store(int64(codec.LiveLookahead)) // This holds until the stream shows that it needs less.
	return e.choose(d.Decoder)
}

func (e *element) decoder() *codec.Decoder { return e.playout.Load().Decoder }

// configured returns the decoder, with the properties applied.
func (e *element) configured() *codec.Decoder {
	d := e.playout.Load()
	d.Hold, d.Ramp = e.hold.Load(), time.Duration(e.ramp.Load())
	d.Lookahead, d.Timeout = time.Duration(e.lookahead.Load()), time.Duration(e.timeout.Load())
	d.MaxAmplitude = e.maxAmplitude.Load()
	d.Live, d.UpstreamLatency = e.isLive.Load(), time.Duration(e.upstreamLatency.Load())
	d.Prompt, d.Start = d.Lookahead == codec.AutoLookahead, e.segment.Start
	if e.layout.Rate != 0 && e.TakeReconfigure() {
		d.SetRate(e.negotiate(e.layout.Format))
	}
	return d.Decoder
}

func (e *element) Process() {
	if e.pastStop {
		e.End()
		return
	}
	d, at := e.configured(), e.InputTime()
	e.lastInputStamped = at != bridge.NoTime
	switch {
	case e.lastInputStamped:
	case e.begun:
		at = codec.Untimed
	default:
		at = e.segment.Start
	}
	if e.InputHasMetas() && at != codec.Untimed {
		e.KeepMetas(at)
	} else if e.InputHasMetas() {
		e.KeepMetas(max(d.Horizon(), 0))
	}
	arrival, onClock := e.InputArrival()
	onClock = onClock && d.Live && e.lastInputStamped
	exact := e.InputIs(bridge.Discont) || e.afterGap
	origin := payload.ThisPacket
	if e.InputIs(bridge.Filler) {
		origin = payload.Filler
	}
	for units := e.Input(); len(units) > 0 && !e.Stopped() && !e.pastStop; at, exact = codec.Untimed, false {
		u, rest, err := mihs.Cut(units)
		if err != nil {
			e.WarnOnce("packet", fmt.Errorf("dropped %d bytes, %w (is hmpgparse missing?)", len(units), err))
			u, rest, e.garbled = units, nil, true // The decoder counts it.
		} else {
			e.join(d, u, at)
		}
		units = rest
		if onClock {
			unit := payload.Unit{Data: u, Time: at, Discont: exact, Origin: origin}
			e.check(e.playout.Load().Take(unit, e.segment.At(arrival)))
		} else {
			e.check(d.Add(u, at, exact && at != codec.Untimed))
		}
	}
	e.afterGap = false
	e.reportDelay(d)
	e.askFile(d)
	if !onClock && (d.Live || d.Complete()) {
		e.check(d.Release())
	}
}

// askFile learns the look-ahead that a file needs. That costs a pass through the
// file, so it waits until an effect that may be unfinished holds the output up.
func (e *element) askFile(d *codec.Decoder) {
	if e.askedLookahead || d.Live || !d.Prompt || !d.HeldUp() {
		return
	}
	e.askedLookahead = true
	if needed, known := e.AskUpstream(upstream.Lookahead); known {
		d.NeededAtMost = time.Duration(needed)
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
	case !e.played:
		e.Fail(err)
	default:
		e.WarnOnce("stream", err)
	}
}

func (e *element) warn(err error) {
	switch {
	case errors.Is(err, codec.ErrLate):
		e.WarnOnce("late", fmt.Errorf("%w; raise lookahead, or rewrite the stream to need none: "+
			"hmpg encode IN.hmpg -o OUT.hmpg", err))
	case errors.Is(err, codec.ErrOverdue):
		e.WarnOnce("overdue", fmt.Errorf("%w, as after a stall or a pause at the sender; "+
			"if that goes on, the receiver needs a jitter buffer with more latency", err))
	case errors.Is(err, codec.ErrTimeout):
		e.WarnOnce("timeout", fmt.Errorf("%w; has the sender stopped, or does it drop layers? "+
			"The timeout property sets that time", err))
	case errors.Is(err, live.ErrMissing):
		e.WarnOnce("missing", fmt.Errorf("%w; such samples are flagged CORRUPTED. If the sender is well and "+
			"that goes on, the receiver needs a jitter buffer with more latency", err))
	case errors.Is(err, codec.ErrClipped):
		e.WarnOnce("clipped", fmt.Errorf("%w; values such as newtons need the encoder's full-scale, not a gain", err))
	case errors.Is(err, codec.ErrNoChannel):
		e.WarnOnce("body", err)
	case errors.Is(err, codec.ErrLimit):
		e.WarnOnce("limit", err)
	default:
		e.WarnOnce("packet", err)
	}
}

// end plays out what is known.
func (e *element) end() {
	e.Drain(func() { e.check(e.configured().End()) })
	e.forget()
}

func (e *element) forget() {
	d := e.decoder()
	d.Reset()
	e.DropMetas()
	d.NeededAtMost, e.begun, e.askedLookahead, e.pastStop = codec.AutoLookahead, false, false, false
}

// gap plays a gap as silence. Before the first unit there is nothing to play it on, so the event goes on.
func (e *element) gap(ev bridge.Event) bool {
	start, length := ev.Span()
	if position, _ := e.decoder().Position(); position != codec.Untimed {
		ev.Drop()
		e.afterGap = true
		e.withoutInput((*codec.Decoder).Idle, start+min(length, ticks.MaxTime))
		return true
	}
	e.EmitWithoutInput(func() {
		if d := e.configured(); e.header != nil {
			e.check(d.Add(e.header, start, false))
			d.Reset()
			e.header, e.initialized = nil, true
		}
		if !e.HasCaps() && !e.Stopped() {
			e.negotiateWithoutStream()
		}
	})
	if !e.HasCaps() {
		ev.Drop()
		return false
	}
	return ev.Forward()
}

func (e *element) Event(ev bridge.Event) bool {
	switch ev.Kind() {
	case bridge.Seek:
		e.TellUpstream(upstream.PreRoll)
	case bridge.StreamStart:
		ev = ev.Sparse(false)
	case bridge.NewCaps:
		e.header = ev.Caps().Header
		if len(e.header) < mihs.HeaderSize {
			e.header = nil
		}
		ev.Drop()
		return true
	case bridge.NewSegment:
		ev = ev.InTime()
		if ev.Segment() != e.segment {
			e.end()
			e.segment = ev.Segment()
		}
	case bridge.Gap:
		return e.gap(ev)
	case bridge.EndOfStream, bridge.SegmentDone:
		e.end()
		if ev.Kind() == bridge.EndOfStream {
			e.Drain(func() { e.check(e.playout.Load().End()) }) // This lets go of the levels.
		}
		if e.garbled && !e.initialized {
			e.Fail(errNotUnits)
		}
	case bridge.FlushStop:
		e.Rewind()
		e.forget()
	}
	return e.Pass(ev)
}
