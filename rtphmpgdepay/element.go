package rtphmpgdepay

import (
	"errors"
	"sync/atomic"

	"github.com/gst-haptics/gst-hmpg/fmtp"
	"github.com/gst-haptics/gst-hmpg/internal/base/capsmodel"
	"github.com/gst-haptics/gst-hmpg/internal/capsmap"
	"github.com/gst-haptics/gst-hmpg/internal/gst/bridge"
	"github.com/gst-haptics/gst-hmpg/internal/gst/negotiate"
	"github.com/gst-haptics/gst-hmpg/internal/gst/unitflags"
	"github.com/gst-haptics/gst-hmpg/internal/gst/validity"
	"github.com/gst-haptics/gst-hmpg/mihs"
	"github.com/gst-haptics/gst-hmpg/payload"
)

var (
	errNotRTP       = errors.New("dropped a packet that is not RTP; the counters property counts them")
	errBadExtension = errors.New("ignored a malformed RTP header extension")
	errNoClockRate  = errors.New("the caps need a clock-rate, such as clock-rate=8000")
)

type element struct {
	bridge.Depayloader
	checks                                     validity.Checks
	fillGaps, waitForKeyframe, requestKeyframe atomic.Bool
	maxReorder                                 atomic.Int64

	depacketizer atomic.Pointer[payload.Depacketizer]
	notRTP       atomic.Uint64
	timing       atomic.Int32 // This is a payload.Timing.
	heldDue      *bridge.Alarm

	stream
}

// stream is what Start forgets.
type stream struct {
	segment   bridge.Segment
	signalled fmtp.Params // The RTP caps state these.
	clockRate int
	tracker   capsmap.Tracker
	described bool
	asked     bool // Upstream has been asked for its latency.
	foretold  bool // Caps have been offered ahead of an initialization unit.
}

func newElement(base *bridge.Element) *element {
	e := &element{Depayloader: bridge.Depayloader{Element: base}}
	e.heldDue = e.NewAlarm(e.releaseDue)
	_ = e.Start() // This never fails.
	return e
}

func (e *element) Start() error {
	e.stream = stream{segment: bridge.Endless}
	d := payload.NewDepacketizer(payload.DefaultClockRate, e.deliver)
	d.OnRequest, d.Now = e.RequestKeyUnit, e.now
	e.depacketizer.Store(d)
	e.notRTP.Store(0)
	return nil
}

func (e *element) counters() payload.Counters {
	c := e.depacketizer.Load().Counters()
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
	if !e.asked {
		e.asked = true
		e.noteUpstream(e.UpstreamLatency())
	}
	d := e.depacketizer.Load()
	if e.HeaderFailed() {
		d.Reset() // Downstream cannot use what follows it.
	}
	d.FillGaps, d.WaitForKeyframe, d.RequestKeyframe = e.fillGaps.Load(), e.waitForKeyframe.Load(), e.requestKeyframe.Load()
	d.CheckCRC, d.MaxUnitSize = e.checks.CRC.Load(), int(e.checks.MaxUnitSize.Load())

	var packet payload.Received
	e.read(&packet, d)
	e.check(d.Push(&packet))
	e.watchHeld(d)
	if d.BeganUnit() {
		e.ForgetMetas()
		e.HoldMetas()
	}
}

func (e *element) check(err error) {
	if err != nil {
		e.WarnOnce(validity.Advise(err))
		e.foretell()
	}
}

func (e *element) foretell() {
	if !e.foretold {
		e.foretold = true
		negotiate.Foretell(e.Element, capsmap.Stream{Params: e.signalled})
	}
}

func (e *element) read(packet *payload.Received, d *payload.Depacketizer) {
	d.MaxReorder, d.Timing = int(e.maxReorder.Load()), payload.Timing(e.timing.Load())
	if e.segment.Rate != 1 {
		d.Timing = payload.AsStamped // RTP time runs at another pace than the timestamps.
	}
	packet.Payload, packet.Time = e.Input(), e.InputTime()
	packet.HasTime = packet.Time != bridge.NoTime
	packet.Sequence, packet.Timestamp, packet.SSRC, packet.Marker = e.Header()
}

// WantsLatePacket implements bridge.LatePacketJudge.
func (e *element) WantsLatePacket() bool {
	var packet payload.Received
	d := e.depacketizer.Load()
	e.read(&packet, d)
	return !d.Discards(&packet)
}

// metasOf gives a unit the metas of the packet that starts it, like its time.
var metasOf = [...]bridge.Metas{payload.ThisPacket: bridge.MetasOfInput, payload.Fragments: bridge.MetasHeld, payload.Filler: 0, payload.Held: 0}

func (e *element) deliver(u payload.Unit) {
	if u.Data.Type() == mihs.Initialization && negotiate.Track(e.Element, &e.tracker, u.Data) {
		e.described = false
	}
	if !e.described {
		stream := e.tracker.Stream
		negotiate.WarnVersion(e.Element, stream.Params, e.signalled)
		stream.Params = stream.Params.Or(e.signalled).WithDefaults()
		negotiate.WarnRate(e.Element, stream, e.clockRate)
		e.described = negotiate.Describe(e.Element, stream)
	}
	out := bridge.Output{
		Time: u.Time, Duration: u.Duration, Flags: unitflags.Of(u.Data, u.Discont) | bridge.Resync.If(u.Marker),
		Metas: metasOf[u.Origin], MetaOffset: u.Offset,
	}
	_ = e.Emit(out, nil, u.Data) // A stopped flow discards the rest of the packet.
}

func (e *element) setCaps(caps capsmodel.Structure) error {
	signalled, ignored, err := capsmap.Read(caps)
	if err != nil {
		return err
	}
	if e.clockRate = caps.Int("clock-rate"); e.clockRate == 0 {
		return errNoClockRate
	}
	negotiate.WarnIgnored(e.Element, ignored)
	e.depacketizer.Load().SetClockRate(e.clockRate)
	e.signalled, e.described = signalled.Params, false
	return nil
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
		ev = ev.InTime()
		e.releaseAll()
		e.segment = ev.Segment()
		e.depacketizer.Load().Start = e.segment.Start
	case bridge.EndOfStream:
		e.releaseAll()
	case bridge.Gap, bridge.PacketLost:
		// A filler will cover that time, and nothing may cover it twice.
		if e.fillGaps.Load() || !e.HasOutput() {
			ev.Drop()
			return true
		}
	case bridge.FlushStop:
		e.depacketizer.Load().Flush()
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
