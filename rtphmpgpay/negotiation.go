package rtphmpgpay

import (
	"cmp"
	"errors"

	"github.com/gst-haptics/gst-hmpg/internal/base/capsmodel"
	"github.com/gst-haptics/gst-hmpg/internal/capsmap"
	"github.com/gst-haptics/gst-hmpg/internal/gst/bridge"
	"github.com/gst-haptics/gst-hmpg/internal/gst/negotiate"
	"github.com/gst-haptics/gst-hmpg/mihs"
	"github.com/gst-haptics/gst-hmpg/payload"
)

type negotiation struct {
	declared capsmap.Stream  // The input caps state this.
	tracker  capsmap.Tracker // The initialization units since then state this.
	// streaming means that the caps downstream are right for the input.
	streaming   bool
	refusal     string // This is the last refusal that was posted.
	suppressing bool
}

// SetCaps takes new input caps. Those that say nothing about time were not made
// from the stream, so the choice of clock rate waits for its first unit.
func (e *element) SetCaps(caps capsmodel.Structure) bool {
	declared, ignored, err := capsmap.Read(caps)
	e.declared, e.tracker, e.streaming = declared, capsmap.Tracker{}, false
	if err != nil {
		return e.refuse(err)
	}
	negotiate.WarnIgnored(e.Element, ignored)
	if declared.Timescale != 0 || declared.SampleRate != 0 {
		// On failure the next buffer tries again, and returns the flow error.
		e.negotiate(true)
	}
	return true
}

// negotiateFor negotiates if downstream or an initialization unit in the input
// calls for it, and reports whether the input can be sent.
func (e *element) negotiateFor(p *payload.Packetizer, units []byte) bool {
	changed := false
	for len(units) >= mihs.HeaderSize {
		u, rest, err := mihs.Cut(units)
		if err != nil {
			break
		}
		units = rest
		if u.Type() == mihs.Initialization && u.Check() == nil {
			updated, warning := e.tracker.Update(u)
			changed = changed || updated
			// Whoever made caps from the stream has warned already.
			if warning != nil && e.declared.Timescale == 0 {
				e.WarnOnce("metadata", warning)
			}
		}
	}
	forced := e.TakeReconfigure() || !e.streaming
	if !changed && !forced {
		return true
	}
	if p.Pending() > 0 && e.configure() {
		_ = p.Flush() // Stopped tells
		e.Push()
	}
	return e.negotiate(forced) && !e.Stopped()
}

// negotiate sends caps if they have changed, or if forced.
func (e *element) negotiate(forced bool) bool {
	stream := e.declared
	stream.Params = e.tracker.Stream.Params.Or(stream.Params)
	stream.SampleRate = cmp.Or(e.tracker.Stream.SampleRate, stream.SampleRate)
	dtx := e.dtx.Load()
	stream.Params.SilenceSuppression = nil
	if dtx {
		stream.Params.SilenceSuppression = &dtx
	}
	earlier := e.agreement.Load()
	agreement, err := capsmap.Agree(stream, e.Downstream(e.offered()), earlier)
	e.streaming = false
	if err != nil {
		return e.refuse(err)
	}
	if (forced || agreement.Caps.String() != earlier.Caps.String()) && !e.SetOutputCaps(agreement.Caps) {
		return false
	}
	e.agreement.Store(agreement)
	e.noteChange()
	e.streaming, e.refusal, e.suppressing = true, "", dtx
	if agreed := agreement.Params.SilenceSuppression; agreed != nil {
		e.suppressing = *agreed
	}
	if dtx && !e.suppressing {
		e.WarnOnce("dtx", errors.New("dtx=true has no effect, because downstream has silencesupp=0"))
	}
	if err := payload.CheckPayloadType(e.PayloadType()); err != nil {
		e.WarnOnce("pt", err)
	}
	negotiate.WarnIgnored(e.Element, agreement.Ignored)
	negotiate.WarnVersion(e.Element, stream.Params, agreement.Params)
	negotiate.WarnRate(e.Element, stream, agreement.ClockRate)
	return true
}

func (e *element) offered() string {
	if kind := e.media.Load(); kind != 0 {
		return capsmap.SentRTP + ", media=(string)" + mediaKinds[kind].Nick // The later field wins.
	}
	return capsmap.SentRTP
}

// refuse fails the flow, and says why unless it has just said so.
func (e *element) refuse(err error) bool {
	if e.refusal == err.Error() {
		e.StopUnnegotiated()
	} else {
		e.refusal = err.Error()
		e.FailNegotiation(err)
	}
	return false
}

func (e *element) Query(q bridge.Query) bool {
	agreement := e.agreement.Load()
	switch kind := q.Kind(); {
	case kind == bridge.Latency:
		return q.AddLatency(e.noteUpstream)
	case kind == bridge.SinkCaps && agreement != nil:
		return negotiate.Answer(q, capsmap.PreferClockRate(agreement.Settled()))
	case kind == bridge.SinkCaps:
		return negotiate.Answer(q, capsmap.PreferClockRate(e.Downstream(capsmap.SentRTP)))
	case kind == bridge.SourceCaps && agreement != nil:
		return negotiate.Answer(q, agreement.Settled())
	case kind == bridge.SourceCaps:
		return negotiate.Answer(q, capsmap.Carry(e.Upstream(capsmap.HapticsName), capsmap.RTPName, capsmap.AtLeast))
	}
	return q.Forward()
}
