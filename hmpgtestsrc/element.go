// Package hmpgtestsrc is the element that makes a haptic test stream.
package hmpgtestsrc

import (
	"sync/atomic"
	"time"

	"github.com/go-gst/go-gst/gst"

	"github.com/gst-haptics/gst-hmpg/fmtp"
	"github.com/gst-haptics/gst-hmpg/hmpgtestsrc/internal/pattern"
	"github.com/gst-haptics/gst-hmpg/internal/capsmap"
	"github.com/gst-haptics/gst-hmpg/internal/gst/bridge"
	"github.com/gst-haptics/gst-hmpg/internal/gst/negotiate"
	"github.com/gst-haptics/gst-hmpg/internal/gst/units"
	"github.com/gst-haptics/gst-hmpg/mihs"
)

const tick = time.Second / pattern.Timescale

// Register adds the element to plugin or, if nil, to the program.
func Register(plugin *gst.Plugin) error {
	stream := capsmap.Stream{Params: fmtp.FromMetadata(pattern.Metadata(pattern.Heartbeat)), Timescale: pattern.Timescale}
	class.SourceCaps = stream.Structure().String()
	return class.Register(plugin)
}

var class = bridge.Class[element]{
	Base:        bridge.SourceBase,
	Name:        "hmpgtestsrc",
	TypeName:    "GstHmpgTestSrc",
	LongName:    "MPEG-I haptics test source",
	Klass:       "Source/Haptics",
	Description: "Makes an MPEG-I haptic stream of a test pattern",
	Rank:        gst.RankNone,
	Make:        func(e *bridge.Element) *element { return &element{Source: bridge.Source{Element: e}} },
	Properties: []bridge.Property[element]{
		bridge.Enum(bridge.Label{Name: "pattern", Nick: "Pattern", Blurb: "The test pattern that the stream plays"}, "GstHmpgTestSrcPattern",
			[]bridge.Choice{
				pattern.Heartbeat: {Nick: "heartbeat", Description: "Two taps a second, with silence between them"},
				pattern.Sweep:     {Nick: "sweep", Description: "A tone that rises from 40 to 400 Hz, in dependent units"},
				pattern.Silence:   {Nick: "silence", Description: "Silent units"},
			}, int64(pattern.Heartbeat), func(e *element) *atomic.Int64 { return &e.pattern }),
		bridge.Uint64(bridge.Label{
			Name: "unit-duration", Nick: "Unit duration", Blurb: "How long a unit lasts, in nanoseconds, cut to whole milliseconds",
		}, bridge.Range{Min: int64(tick), Max: int64(30 * time.Second), Default: int64(20 * time.Millisecond)},
			func(e *element) *atomic.Int64 { return &e.unitDuration }).AtStart(),
		bridge.Bool(bridge.Label{Name: "is-live", Nick: "Is live", Blurb: "Make each unit when its time comes"},
			false, func(e *element) *atomic.Bool { return &e.live }).AtStart().Then(func(e *element) { e.SetLive(e.live.Load()) }),
	},
}

type element struct {
	bridge.Source
	pattern, unitDuration atomic.Int64
	live, refresh         atomic.Bool

	generator *pattern.Generator
	clock     mihs.Clock
	tracker   capsmap.Tracker
}

func (e *element) Start() (err error) {
	e.clock, e.tracker = mihs.Clock{}, capsmap.Tracker{}
	e.generator, err = pattern.New(uint32(time.Duration(e.unitDuration.Load()) / tick))
	return err
}

func (e *element) Process() {
	if e.refresh.Swap(false) {
		e.generator.Refresh()
	}
	u, err := e.generator.Next(pattern.Pattern(e.pattern.Load()))
	if err != nil {
		e.Fail(err)
		return
	}
	if u.Type() == mihs.Initialization {
		if negotiate.Track(e.Element, &e.tracker, u); !negotiate.Describe(e.Element, e.tracker.Stream) {
			e.generator.Refresh()
			return
		}
	}
	span := e.clock.Advance(u)
	_ = e.Emit(bridge.Output{Time: span.Start, Duration: span.End - span.Start, Flags: units.Flags(u, false)}, nil, u)
}

func (e *element) Event(ev bridge.Event) bool {
	if ev.Kind() != bridge.ForceKeyUnit {
		return ev.Forward()
	}
	e.refresh.Store(true)
	ev.Drop()
	return true
}

func (e *element) Query(q bridge.Query) bool {
	if q.Kind() == bridge.Latency {
		return q.AnswerLatency(e.live.Load(), time.Duration(e.unitDuration.Load()).Truncate(tick))
	}
	return q.Forward()
}
