package negotiate

import (
	"errors"
	"sync/atomic"

	"github.com/gst-haptics/gst-hmpg/internal/base/capsmodel"
	"github.com/gst-haptics/gst-hmpg/internal/capsmap"
	"github.com/gst-haptics/gst-hmpg/internal/gst/bridge"
	"github.com/gst-haptics/gst-hmpg/payload"
)

var errDTXRefused = errors.New("dtx=true has no effect, because downstream has silencesupp=0")

// RTPOutput keeps a payloader's output fit for its receivers: it agrees on RTP caps with downstream,
// and finds the initialization unit to join with. The exported fields must all be set before use.
// Any thread may call Agreement and Query; the rest belongs to the streaming thread.
type RTPOutput struct {
	Payloader bridge.Payloader
	// DTX reports whether the user wants silence left out.
	DTX func() bool
	// Media returns the only media type to offer, or "" to let downstream choose.
	Media func() string
	// Drain sends the units that wait, while the caps that they belong to still hold.
	Drain func()
	// OnAgreement is called after each negotiation that succeeds.
	OnAgreement func()

	agreement atomic.Pointer[capsmap.Agreement]
	stream    outputStream
}

// outputStream is what Reset forgets.
type outputStream struct {
	input        capsmap.Input
	joiner       capsmap.Joiner
	capsFitInput bool
	lastRefusal  string
	suppressing  bool
}

// Reset forgets the stream and the agreement.
func (o *RTPOutput) Reset() {
	o.stream = outputStream{}
	o.agreement.Store(nil)
}

// Agreement returns the latest agreement, or nil before the first.
func (o *RTPOutput) Agreement() *capsmap.Agreement { return o.agreement.Load() }

// Suppressing reports whether the agreement has silence left out.
func (o *RTPOutput) Suppressing() bool { return o.stream.suppressing }

// StartStream notes a stream-start event.
func (o *RTPOutput) StartStream(id string) { o.stream.joiner.StartStream(id) }

// NoteCaps notes a caps event.
func (o *RTPOutput) NoteCaps() { o.stream.joiner.NoteCaps() }

// SetCaps takes new input caps. Those that say nothing about time were not made
// from the stream, so the choice of clock rate waits for its first unit.
func (o *RTPOutput) SetCaps(caps capsmodel.Structure) bool {
	declared, ignored, err := capsmap.Read(caps)
	o.stream.input = capsmap.Input{Declared: declared}
	o.stream.capsFitInput = false
	if err != nil {
		o.refuse(err)
		return false
	}
	WarnIgnored(o.Payloader.Element, ignored)
	if declared.Timescale != 0 || declared.SampleRate != 0 {
		// On failure the next buffer tries again, and returns the flow error.
		o.negotiate(true)
	}
	return true
}

// NegotiateForInput negotiates if downstream or an initialization unit in the input
// calls for it, and reports whether the input can be sent.
func (o *RTPOutput) NegotiateForInput() bool {
	e := o.Payloader
	changed := o.stream.input.Scan(e.Input(), o.warnOfMetadata)
	asked := e.TakeReconfigure()
	forced := asked || !o.stream.capsFitInput
	if !changed && !forced {
		return true
	}
	o.Drain()
	agreed := o.negotiate(forced)
	return agreed && !e.Stopped()
}

func (o *RTPOutput) warnOfMetadata(warning error) { o.Payloader.WarnOnce("metadata", warning) }

// negotiate sends caps if they have changed, or if forced.
func (o *RTPOutput) negotiate(forced bool) bool {
	e := o.Payloader
	dtx := o.DTX()
	stream := o.stream.input.Stream(dtx)
	earlier := o.agreement.Load()
	agreement, err := capsmap.Agree(stream, e.Downstream(o.offered()), earlier)
	o.stream.capsFitInput = false
	if err != nil {
		o.refuse(err)
		return false
	}
	if forced || agreement.Caps.String() != earlier.Caps.String() {
		taken := e.SetOutputCaps(agreement.Caps)
		if !taken {
			return false
		}
	}
	o.agreement.Store(agreement)
	o.OnAgreement()
	o.stream.capsFitInput = true
	o.stream.lastRefusal = ""
	o.stream.suppressing = agreement.Suppresses(dtx)
	if dtx && !o.stream.suppressing {
		e.WarnOnce("dtx", errDTXRefused)
	}
	if err := payload.CheckPayloadType(e.PayloadType()); err != nil {
		e.WarnOnce("pt", err)
	}
	WarnIgnored(e.Element, agreement.Ignored)
	WarnVersion(e.Element, stream.Params, agreement.Params)
	WarnRate(e.Element, stream, agreement.ClockRate)
	return true
}

func (o *RTPOutput) offered() string {
	if media := o.Media(); media != "" {
		return capsmap.SentRTP + ", media=(string)" + media // The later field wins.
	}
	return capsmap.SentRTP
}

// refuse fails the flow, and says why unless it has just said so.
func (o *RTPOutput) refuse(err error) {
	if o.stream.lastRefusal == err.Error() {
		o.Payloader.StopUnnegotiated()
		return
	}
	o.stream.lastRefusal = err.Error()
	o.Payloader.FailNegotiation(err)
}

// Join gives p the initialization unit of the input's stream, if it may lack that.
func (o *RTPOutput) Join(p *payload.Packetizer) {
	// The rest is apart so that this test, which every buffer meets, is inlined.
	if o.stream.joiner.Unsure() {
		o.join(p)
	}
}

func (o *RTPOutput) join(p *payload.Packetizer) {
	e := o.Payloader
	began := p.Start
	if e.InputTime() == bridge.NoTime {
		began = payload.Continue
	}
	err := o.stream.joiner.Join(p, e.Input(), o.stream.input.Declared, began)
	if err != nil {
		e.RequestKeyUnit()
		e.WarnOnce("initialization", err)
	}
}

// Query answers a caps query on either pad, and forwards any other.
func (o *RTPOutput) Query(q bridge.Query) bool {
	e, agreement := o.Payloader, o.agreement.Load()
	switch kind := q.Kind(); {
	case kind == bridge.SinkCaps && agreement != nil:
		return Answer(q, capsmap.PreferClockRate(agreement.Settled()))
	case kind == bridge.SinkCaps:
		return Answer(q, capsmap.PreferClockRate(e.Downstream(capsmap.SentRTP)))
	case kind == bridge.SourceCaps && agreement != nil:
		return Answer(q, agreement.Settled())
	case kind == bridge.SourceCaps:
		return Answer(q, capsmap.Carry(e.Upstream(capsmap.HapticsName), capsmap.RTPName, capsmap.AtLeast))
	}
	return q.Forward()
}
