package rtphmpgdepay

import (
	"errors"
	"sync/atomic"
	"time"

	"github.com/gst-haptics/gst-hmpg/fmtp"
	"github.com/gst-haptics/gst-hmpg/internal/base/capsmodel"
	"github.com/gst-haptics/gst-hmpg/internal/capsmap"
	"github.com/gst-haptics/gst-hmpg/internal/gst/bridge"
	"github.com/gst-haptics/gst-hmpg/internal/gst/negotiate"
	"github.com/gst-haptics/gst-hmpg/internal/gst/units"
	"github.com/gst-haptics/gst-hmpg/internal/timeline"
	"github.com/gst-haptics/gst-hmpg/live"
	"github.com/gst-haptics/gst-hmpg/mihs"
	"github.com/gst-haptics/gst-hmpg/payload"
)

var (
	errNotRTP       = errors.New("dropped a packet that is not RTP; the counters property counts them")
	errBadExtension = errors.New("ignored a malformed RTP header extension")
	errNoClockRate  = errors.New("the caps need a clock-rate, such as clock-rate=8000")
)

const assumedCaps = "application/x-rtp, media=haptics, encoding-name=HMPG, clock-rate=8000"

type element struct {
	bridge.Depayloader
	checks                                     units.Checks
	fillGaps, waitForKeyframe, requestKeyframe atomic.Bool
	maxReorder                                 atomic.Int64

	// The last latency query has said these.
	isLive          atomic.Bool
	upstreamLatency atomic.Int64
	changed         atomic.Bool

	arrival atomic.Pointer[live.Arrival]
	notRTP  atomic.Uint64
	alarm   *bridge.Alarm

	stream
}

// stream is what Start forgets.
type stream struct {
	segment      bridge.Segment
	signalled    fmtp.Params // The RTP caps state these.
	hasCaps      bool
	tracker      capsmap.Tracker
	described    bool
	waking       timeline.Waking
	askedLatency bool
	foretold     bool // Caps have been offered ahead of an initialization unit.
}

func newElement(base *bridge.Element) *element {
	e := &element{Depayloader: bridge.Depayloader{Element: base}}
	e.alarm = e.NewAlarm(e.ring)
	_ = e.Start() // This never fails.
	return e
}

func (e *element) Start() error {
	e.stream = stream{segment: bridge.Endless}
	a := live.NewArrival(payload.DefaultClockRate, e.deliver)
	a.OnRequest, a.OnWarning, a.Now = e.RequestKeyUnit, e.warn, e.arrivalTime
	e.arrival.Store(a)
	e.noteChange()
	e.notRTP.Store(0)
	return nil
}

func (e *element) counters() payload.Counters {
	c := e.arrival.Load().Counters()
	c.Invalid += e.notRTP.Load()
	return c
}

// Complain counts a packet that the base class has dropped.
func (e *element) Complain() {
	e.notRTP.Add(1)
	e.WarnOnce("not RTP", errNotRTP)
}

func (e *element) Process() {
	if e.DespiteBadExtensions(e.depacketize) {
		e.WarnOnce("extension", errBadExtension)
	}
}

func (e *element) depacketize() {
	a := e.configured()
	if e.HeaderFailed() {
		a.Reset() // Downstream cannot use what follows it.
	}
	var packet payload.Received
	e.read(&packet)
	a.Push(&packet)
	e.setAlarm(a)
	if a.BeganUnit() {
		e.ForgetMetas()
		e.HoldMetas()
	}
	if a.Timing == payload.FromJitterBuffer {
		e.Push()
		e.waking.Done(e.now())
	}
}

func (e *element) noteChange() { e.changed.Store(true) }

// configured returns the receiver's stage, with whatever has changed applied.
func (e *element) configured() *live.Arrival {
	if !e.askedLatency {
		e.askedLatency = true
		e.noteUpstream(e.UpstreamLatency())
	}
	a := e.arrival.Load()
	a.CheckCRC, a.MaxUnitSize = e.checks.CRC.Load(), int(e.checks.MaxUnitSize.Load())
	if !e.changed.Load() {
		return a
	}
	e.changed.Store(false)
	a.FillGaps, a.MaxReorder = e.fillGaps.Load(), int(e.maxReorder.Load())
	a.WaitForKeyframe, a.RequestKeyframe = e.waitForKeyframe.Load(), e.requestKeyframe.Load()
	a.Start = e.segment.Start
	// At another rate, RTP time does not keep pace with the timestamps.
	a.SetSource(e.isLive.Load() && e.segment.Rate == 1, time.Duration(e.upstreamLatency.Load()))
	return a
}

func (e *element) warn(err error) {
	e.WarnOnce(units.Advise(err))
	e.foretell()
}

func (e *element) foretell() {
	if !e.foretold {
		e.foretold = true
		negotiate.Foretell(e.Element, capsmap.Stream{Params: e.signalled})
	}
}

func (e *element) read(packet *payload.Received) {
	packet.Payload, packet.Time = e.Input(), e.InputTime()
	packet.HasTime = packet.Time != bridge.NoTime
	packet.Sequence, packet.Timestamp, packet.SSRC, packet.Marker = e.Header()
}

// WantsLatePacket implements bridge.LatePacketJudge.
func (e *element) WantsLatePacket() bool {
	var packet payload.Received
	e.read(&packet)
	return !e.configured().Discards(&packet)
}

// metasOf gives a unit the metas of the packet that starts it, like its time.
var metasOf = [...]bridge.Metas{
	payload.ThisPacket: bridge.MetasOfInput,
	payload.Fragments:  bridge.MetasHeld,
	payload.Held:       0,
}

func (e *element) deliver(u payload.Unit) {
	if u.Data.Type() == mihs.Initialization && negotiate.Track(e.Element, &e.tracker, u.Data) {
		e.described = false
	}
	if !e.described {
		stream := e.tracker.Stream
		negotiate.WarnVersion(e.Element, stream.Params, e.signalled)
		stream.Params = stream.Params.Or(e.signalled).WithDefaults()
		negotiate.WarnRate(e.Element, stream, e.arrival.Load().ClockRate())
		e.described = negotiate.Describe(e.Element, stream)
	}
	madeUp := u.Origin == payload.Filler && u.Data.Type() == mihs.Silent
	out := bridge.Output{
		Time: u.Time, Duration: u.Duration, Metas: metasOf[u.Origin], MetaOffset: u.Offset,
		Flags: units.Flags(u.Data, u.Discont) | bridge.Resync.If(u.Marker) | bridge.Filler.If(madeUp),
	}
	_ = e.Emit(out, nil, u.Data) // A stopped flow discards the rest of the packet.
}

func (e *element) setCaps(caps capsmodel.Structure) error {
	signalled, ignored, err := capsmap.Read(caps)
	if err != nil {
		return err
	}
	clockRate := caps.Int("clock-rate")
	if clockRate == 0 {
		return errNoClockRate
	}
	negotiate.WarnIgnored(e.Element, ignored)
	e.arrival.Load().SetClockRate(clockRate)
	e.signalled, e.described, e.hasCaps = signalled.Params, false, true
	return nil
}

// assumeCaps is for a source that has sent none, as udpsrc does by default. The base class needs some.
func (e *element) assumeCaps() {
	if !e.hasCaps {
		e.ReceiveCaps(assumedCaps)
		e.arrival.Load().SetClockRate(0)
	}
}

func (e *element) Event(ev bridge.Event) bool {
	switch ev.Kind() {
	case bridge.StreamStart:
		ev = ev.Sparse(true)
	case bridge.NewCaps:
		if err := e.setCaps(ev.Caps()); err != nil {
			e.FailNegotiation(err)
			ev.Drop()
			return false
		}
	case bridge.NewSegment:
		e.assumeCaps()
		ev = ev.InTime()
		e.releaseAll()
		e.segment = ev.Segment()
		e.noteChange()
	case bridge.EndOfStream:
		e.releaseAll()
	case bridge.Gap, bridge.PacketLost:
		// A filler will cover that time, and nothing may cover it twice.
		if e.fillGaps.Load() || !e.HasOutput() {
			ev.Drop()
			return true
		}
	case bridge.FlushStop:
		e.arrival.Load().Flush()
		e.Rewind()
	}
	return ev.Forward()
}

func (e *element) Query(q bridge.Query) bool {
	switch q.Kind() {
	case bridge.Latency:
		return q.AddLatency(e.noteUpstream)
	case bridge.SinkCaps:
		return negotiate.Answer(q, capsmap.Carry(e.Downstream(capsmap.HapticsName), capsmap.RTPName, capsmap.Same))
	case bridge.SourceCaps:
		// Once there are caps, the base class answers with them.
		if !e.HasOutput() {
			return negotiate.Answer(q, capsmap.Carry(e.Upstream(capsmap.RTPName), capsmap.HapticsName, capsmap.AtMost))
		}
	}
	return q.Forward()
}
