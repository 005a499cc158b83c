package hmpgeffectsrc

import (
	"errors"
	"fmt"
	"sync/atomic"
	"time"

	"github.com/gst-haptics/gst-hmpg/effects"
	"github.com/gst-haptics/gst-hmpg/internal/capsmap"
	"github.com/gst-haptics/gst-hmpg/internal/gst/bridge"
	"github.com/gst-haptics/gst-hmpg/internal/gst/description"
	"github.com/gst-haptics/gst-hmpg/internal/gst/negotiate"
	"github.com/gst-haptics/gst-hmpg/internal/gst/units"
	"github.com/gst-haptics/gst-hmpg/mihs"
)

var (
	errNotStarted = errors.New("the element is neither PAUSED nor PLAYING")
	errEnded      = errors.New("the stream has ended with EOS")
)

type element struct {
	bridge.Pacer
	unitDuration atomic.Int64
	description  bridge.Text

	session atomic.Pointer[session] // This is nil unless the element has started.
	tracker capsmap.Tracker
	end     time.Duration // The units so far end here.
}

func (e *element) Start() error {
	described, err := description.Read(&e.description, e.Element)
	if err != nil {
		return err
	}
	s := &session{warn: e.WarnSparingly, clips: map[string]effects.Clip{}, unitDuration: time.Duration(e.unitDuration.Load())}
	// While the pipeline is paused, its running time stands still.
	var last atomic.Int64
	clock := func() time.Duration {
		if now, playing := e.RunningTime(); playing {
			last.Store(int64(now))
		}
		return time.Duration(last.Load())
	}
	s.Mixer, err = effects.NewMixer(effects.Options{Clock: clock, UnitDuration: s.unitDuration, Description: described})
	if err != nil {
		return err
	}
	e.tracker, e.end = capsmap.Tracker{}, 0
	e.session.Store(s)
	return nil
}

func (e *element) Stop() { e.session.Store(nil) }

// act runs an action signal, on the application's thread.
func (e *element) act(signal string, run func(*session) (uint32, error)) (id uint32) {
	var err error
	switch s := e.session.Load(); {
	case s == nil:
		err = errNotStarted
	case e.SentEOS():
		err = errEnded
	default:
		id, err = run(s)
	}
	if err != nil {
		e.WarnSparingly(fmt.Errorf("%s was ignored: %w", signal, err))
	} else {
		e.Wake()
	}
	return id
}

func (e *element) Process() {
	s := e.session.Load()
	for e.Await(s.Due) {
		u, start := s.Next()
		if u == nil {
			continue // An effect has been stopped meanwhile.
		}
		if u.Type() == mihs.Initialization {
			negotiate.Track(e.Element, &e.tracker, u)
			if !negotiate.Describe(e.Element, e.tracker.Stream) {
				s.Refresh()
				return
			}
		}
		duration := time.Duration(u.Duration()) * time.Millisecond
		sought := start < e.end
		e.end = start + duration
		_ = e.Emit(bridge.Output{Time: start, Duration: duration, Flags: units.Flags(u, sought)}, nil, u)
		return
	}
}

func (e *element) Event(ev bridge.Event) bool {
	s := e.session.Load()
	if ev.Kind() != bridge.ForceKeyUnit || s == nil {
		return ev.Forward()
	}
	s.Refresh()
	e.Wake()
	ev.Drop()
	return true
}

func (e *element) Query(q bridge.Query) bool {
	if s := e.session.Load(); q.Kind() == bridge.Latency && s != nil {
		return q.AnswerLatency(true, s.unitDuration) // A silent unit leaves at its end.
	}
	return q.Forward()
}
