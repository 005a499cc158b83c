package hmpgenc

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"sync/atomic"
	"time"

	"github.com/gst-haptics/gst-hmpg/codec"
	"github.com/gst-haptics/gst-hmpg/hmpgenc/internal/align"
	"github.com/gst-haptics/gst-hmpg/internal/base/capsmodel"
	"github.com/gst-haptics/gst-hmpg/internal/capsmap"
	"github.com/gst-haptics/gst-hmpg/internal/gst/bridge"
	"github.com/gst-haptics/gst-hmpg/internal/gst/description"
	"github.com/gst-haptics/gst-hmpg/internal/gst/negotiate"
	"github.com/gst-haptics/gst-hmpg/internal/gst/units"
	"github.com/gst-haptics/gst-hmpg/internal/gst/upstream"
	"github.com/gst-haptics/gst-hmpg/internal/pcm"
	"github.com/gst-haptics/gst-hmpg/mihs"
)

type element struct {
	bridge.Filter
	quality                                     bridge.Float
	bitrate, unitDuration, complexity, modality atomic.Int64
	dtx, refresh, qualitySet                    atomic.Bool
	description, fullScale                      bridge.Text
	// A payloader may ask for a bit rate, from the least on.
	askedBitrate, leastBitrate atomic.Int64

	stream
}

// stream is what Start forgets.
type stream struct {
	source      align.Source
	segment     bridge.Segment
	shift       time.Duration  // This turns a timestamp of the input into one of the output; see segment.go.
	aligner     *align.Aligner // This is nil until there are caps.
	tracker     capsmap.Tracker
	described   bool
	asked, live bool // Upstream has been asked whether it is live, and has said so.
}

func (e *element) Start() (err error) {
	e.stream = stream{segment: bridge.Endless}
	e.askedBitrate.Store(0)
	e.source.Source = codec.Source{UnitDuration: time.Duration(e.unitDuration.Load()),
		Modality: mihs.Modality(e.modality.Load())}
	if codec.Rates(e.source.UnitDuration) == nil {
		return fmt.Errorf("unit-duration=%d is %v, and must be 2, 4, 8, 16, 32, 64 or 128 ms", e.source.UnitDuration,
			e.source.UnitDuration)
	}
	e.source.FullScales, err = description.ReadFullScale(&e.fullScale)
	if err != nil {
		return err
	}
	e.source.Description, err = description.Read(&e.description, e.Element)
	return err
}

func (e *element) setCaps(caps capsmodel.Structure) (err error) {
	layout, err := pcm.Read(caps)
	switch {
	case err != nil:
		return err
	case e.aligner != nil && e.aligner.Layout.Format == layout.Format:
		e.aligner.Layout = layout
		return nil
	}
	e.end()
	e.aligner, err = align.New(e.source, layout, e.aligner, e.configure, e.send)
	return err
}

func (e *element) configure(encoder *codec.Encoder) {
	if e.qualitySet.Load() {
		encoder.Quality = e.quality.Load()
	}
	if encoder.OnWarning == nil {
		encoder.OnWarning = e.warn
	}
	encoder.Bitrate = int(e.bitrate.Load())
	e.leastBitrate.Store(int64(encoder.LeastBitrate()))
	if asked := int(e.askedBitrate.Load()); asked > 0 {
		encoder.Bitrate = min(max(asked, encoder.LeastBitrate()), cmp.Or(encoder.Bitrate, math.MaxInt))
	}
	encoder.Complexity, encoder.DTX = int(e.complexity.Load()), e.dtx.Load()
	if !e.asked {
		e.live, _ = e.UpstreamLatency()
	}
	e.asked, encoder.Live = true, e.live
	if e.refresh.Swap(false) || e.HeaderFailed() {
		encoder.Refresh()
	}
	if err := encoder.CheckBitrate(); err != nil {
		e.WarnOnce("bitrate", fmt.Errorf("%w; raise bitrate or unit-duration", err))
	}
}

func (e *element) warn(err error) {
	if errors.Is(err, codec.ErrInputMissing) {
		e.WarnOnce("missing", err)
		return
	}
	e.WarnOnce("clipped", fmt.Errorf("%w; set full-scale to the range of the input, or lower its volume", err))
}

func (e *element) Process() {
	if e.aligner == nil {
		e.StopUnnegotiated()
		return
	}
	if extra := len(e.Input()) % e.aligner.Layout.FrameSize(); extra > 0 {
		e.WarnOnce("frames", fmt.Errorf("dropped %d bytes at the end of a buffer, "+
			"which are no whole frame (is rawaudioparse missing?)", extra))
	}
	start, stop := e.bounds()
	at := e.InputTime() + e.shift
	if e.InputTime() == bridge.NoTime {
		at = max(e.aligner.Next(), start)
	}
	if e.InputHasMetas() {
		e.KeepMetas(at)
	}
	input := align.Buffer{
		Bytes: e.Input(), Time: at, Discont: e.InputIs(bridge.Discont), Silent: e.InputIs(bridge.Silence),
	}
	e.check(e.aligner.Write(input, start, stop))
}

func (e *element) check(err error) {
	if err != nil && !errors.Is(err, bridge.ErrStopped) {
		e.Fail(err)
	}
}

func (e *element) send(u mihs.Unit, at time.Duration, discont bool) error {
	if u.Type() == mihs.Initialization && negotiate.Track(e.Element, &e.tracker, u) {
		e.described = false
	}
	if !e.described {
		if e.described = negotiate.Describe(e.Element, e.tracker.Stream); !e.described {
			e.refresh.Store(true)
			return bridge.ErrStopped
		}
		e.SendPostponed()
	}
	out := bridge.Output{Time: at, Duration: time.Duration(u.Duration()) * time.Millisecond,
		Flags: units.Flags(u, discont)}
	if out.Duration > 0 {
		out.Metas = e.TakeMetas(at + out.Duration)
	}
	return e.Emit(out, nil, u)
}

func (e *element) end() {
	if e.aligner != nil {
		e.Drain(func() { e.check(e.aligner.End()) })
	}
}

func (e *element) Event(ev bridge.Event) bool {
	switch ev.Kind() {
	case bridge.OtherEvent:
		if ev.Named(upstream.LimitBitrate) {
			e.askedBitrate.Store(int64(ev.Int(upstream.BitrateField)))
			ev.Drop()
			return true
		}
	case bridge.ForceKeyUnit:
		e.refresh.Store(true)
		ev.Drop()
		return true
	case bridge.ForceKeyUnitHere, bridge.StreamStart:
		e.refresh.Store(true)
	case bridge.NewCaps:
		defer ev.Drop()
		err := e.setCaps(ev.Caps())
		if err != nil {
			e.FailNegotiation(err)
		}
		return err == nil
	case bridge.NewSegment:
		ev = e.startSegment(ev.InTime())
	case bridge.Gap:
		if at, length := ev.Span(); e.aligner != nil {
			start, stop := e.bounds()
			e.EmitWithoutInput(func() { e.check(e.aligner.Gap(at+e.shift, length, start, stop)) })
		}
		ev.Drop()
		return true
	case bridge.EndOfStream:
		e.end()
	case bridge.FlushStop:
		e.Rewind()
		e.forget()
	}
	return e.Pass(ev)
}

func (e *element) forget() {
	if e.aligner != nil {
		e.aligner.Forget()
	}
}

func (e *element) Query(q bridge.Query) bool {
	if q.Asks(upstream.LeastBitrate) {
		return q.Answer(e.leastBitrate.Load())
	}
	switch unitDuration := time.Duration(e.unitDuration.Load()); q.Kind() {
	case bridge.SinkCaps:
		caps := accepted(unitDuration, e.Downstream(capsmap.HapticsName))
		if len(caps) == 0 {
			caps = anyInput // The pads then link, so that a later error can name the cause.
		}
		return q.AnswerCaps(caps)
	case bridge.Latency:
		return q.AddLatency(func(bool, time.Duration) time.Duration { return unitDuration })
	}
	return q.Forward()
}
