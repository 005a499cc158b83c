package rtphmpgpay

import (
	"time"

	"github.com/gst-haptics/gst-hmpg/internal/base/ticks"
	"github.com/gst-haptics/gst-hmpg/internal/gst/bridge"
	"github.com/gst-haptics/gst-hmpg/payload"
)

type wiring struct {
	discont   bool
	drifts    bool   // The timestamps have parted from RTP time.
	heldUnits int    // So many are from earlier inputs, and have not been sent.
	whole     []byte // The base class has made this of the last packet.
}

// Send implements live.Wire.
func (e *element) Send(packet *payload.Packet, keep bool) (whole []byte, err error) {
	out := bridge.Output{
		Time: packet.Time - e.shift, Duration: packet.Duration, Metas: e.metasOf(packet.Units),
		Flags: bridge.Marker.If(packet.Marker) | bridge.Header.If(packet.Initialization) |
			bridge.DeltaUnit.If(packet.Header.Dependent) | bridge.Discont.If(e.discont),
	}
	if e.segment.Stop != bridge.NoTime && out.Time > e.segment.Stop {
		return nil, nil // The base class would give it a wrong RTP timestamp.
	}
	e.keepRTPTime(&out, packet)
	e.discont = false
	var head [2]byte
	err = e.Emit(out, packet.Header.Append(head[:0]), packet.Body)
	if !keep {
		return nil, err
	}
	e.whole = e.whole[:0]
	e.Watch()
	e.Push()
	return e.whole, err
}

// Sent implements bridge.PacketWatcher.
func (e *element) Sent(packet []byte, _ time.Duration) { e.whole = append(e.whole[:0], packet...) }

// SendCopy implements live.Wire.
func (e *element) SendCopy(c payload.Copy) {
	original, due := c.Original-e.shift, c.Due-e.shift
	if e.segment.Stop != bridge.NoTime {
		due = max(min(due, e.segment.Stop-1), original) // A sink would clip it.
	}
	e.Push()
	e.PushCopy(c.Packet, original, due)
}

// keepRTPTime has the base class count RTP time by the units' durations, once their timestamps
// drift. It would otherwise open a gap in a continuous signal whenever they had added up to one.
func (e *element) keepRTPTime(out *bridge.Output, packet *payload.Packet) {
	p := e.sender.Load().Packetizer()
	stamped := ticks.FromDuration(packet.Time, int64(p.ClockRate))
	drift := int32(uint32(stamped) - p.Timestamp(packet.Time))
	e.drifts = e.drifts || drift != 0
	out.Position, out.HasPosition = uint64(stamped-int64(drift)), e.drifts && e.segment.Rate == 1
}

// metasOf says which inputs a packet that completes so many units comes from.
func (e *element) metasOf(units int) bridge.Metas {
	if e.heldUnits == 0 {
		return bridge.MetasOfInput
	}
	metas := bridge.MetasHeld
	if units > e.heldUnits {
		metas |= bridge.MetasOfInput
	}
	e.heldUnits = max(e.heldUnits-units, 0)
	e.ForgetMetas()
	return metas
}
