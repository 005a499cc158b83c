package congestion

import (
	"math"
	"math/bits"
	"time"

	"github.com/gst-haptics/gst-hmpg/mihs"
)

const (
	// packetBits is the cost of a packet besides its units: IP, UDP, RTP and the payload header.
	packetBits = 8 * (ipAndUDP + 12 + 1)
	// entryBits is the cost of each unit in an aggregate.
	entryBits = 8 * 4
	// demandWindow is the time over which a stream's rate is measured, and demandMemory what is left of a peak
	// after each.
	demandWindow, demandMemory = 250 * time.Millisecond, 0.98
)

// Limits are what the sender can do.
type Limits struct {
	Copies int
	// Hold is the longest that units may wait for an aggregate.
	Hold time.Duration
	// LeastBitrate is the lowest that the encoder can be asked for, or 0 if there is none.
	LeastBitrate int
}

// Plan says how to send. Its fields are in the order in which they come into use as a link gets fuller.
type Plan struct {
	// Target is the bits a second on the wire that the plan keeps to, or 0 if there is no limit.
	Target int
	// Copies is for each packet. OnsetCopies is for the first ones, and for the first after a silence.
	Copies, OnsetCopies int
	// Bitrate is what to ask of the encoder, or 0 for its own.
	Bitrate int
	// Hold is how much time to put into one packet, or 0 for no aggregation.
	Hold time.Duration
	// Shed leaves out silent units, and layers above MaxLayer.
	Shed     bool
	MaxLayer uint8
	// Halt, if set, is why to send nothing but initialization units.
	Halt error
	// Unanswered says that no receiver has ever reported, though it is time, so that nothing limits the stream.
	Unanswered bool
}

// demand is what the stream takes at full quality.
type demand struct {
	bitsPerSecond, unitsPerSecond float64
	// layers has a bit for each layer that has had effects.
	layers uint16

	since                   time.Duration
	windowBits, windowUnits float64
}

// add reports whether the demand has been measured anew. limit is the bit rate that the encoder has been asked for.
func (d *demand) add(u mihs.Unit, at time.Duration, limit int) (measured bool) {
	if elapsed := at - d.since; elapsed.Abs() >= demandWindow {
		measured = true
		if elapsed > 0 {
			rate, kept := d.windowBits/elapsed.Seconds(), demandMemory
			if limit > 0 && rate > float64(limit)/2 {
				kept = 1 // The encoder may be holding back, so the rate says nothing of the signal.
			}
			d.bitsPerSecond = max(rate, kept*d.bitsPerSecond)
			d.unitsPerSecond = max(d.windowUnits/elapsed.Seconds(), demandMemory*d.unitsPerSecond)
		}
		d.since, d.windowBits, d.windowUnits = at, 0, 0
	}
	if u.Type() == mihs.Temporal {
		d.layers |= 1 << u.Layer()
	}
	if u.Type() != mihs.Initialization {
		d.windowBits, d.windowUnits = d.windowBits+8*float64(len(u)), d.windowUnits+1
	}
	return measured
}

// overhead returns the bits a second of the headers, with so many units in a packet.
func (d *demand) overhead(units int) float64 {
	if units == 1 {
		return d.unitsPerSecond * packetBits
	}
	return d.unitsPerSecond * (packetBits/float64(units) + entryBits)
}

// mostUnits returns how many may share a packet.
func (d *demand) mostUnits(l Limits) int { return max(int(l.Hold.Seconds()*d.unitsPerSecond+0.1), 1) }

func (d *demand) leastBitrate(l Limits) float64 {
	if l.LeastBitrate == 0 {
		return d.bitsPerSecond
	}
	return min(float64(l.LeastBitrate), d.bitsPerSecond)
}

func (c *Controller) rates() rates {
	d, l := &c.demand, c.limits
	full := d.bitsPerSecond + d.overhead(1)
	// The least lies just under what aggregation reaches, so that shedding is tried before a breaker.
	return rates{backoff * (d.leastBitrate(l) + d.overhead(d.mostUnits(l))), full, full * float64(1+l.Copies)}
}

// fit gives up what hurts touch least, until the stream is within a target.
func (d *demand) fit(target float64, copies int, l Limits) Plan {
	p := Plan{Copies: copies, OnsetCopies: l.Copies, MaxLayer: mihs.MaxLayer}
	if math.IsInf(target, 1) || d.unitsPerSecond == 0 {
		return p
	}
	full := d.bitsPerSecond + d.overhead(1)
	p.Target, p.Copies = int(target), min(copies, max(int(target/full)-1, 0))
	if target < full {
		p.OnsetCopies = 0
	}
	each, least, units := target/float64(1+p.Copies), d.leastBitrate(l), 1
	for units < d.mostUnits(l) && least+d.overhead(units) > each {
		units++
	}
	if units > 1 {
		p.Hold = min(time.Duration((float64(units)+0.1)/d.unitsPerSecond*float64(time.Second)), l.Hold)
	}
	if l.LeastBitrate > 0 {
		p.Bitrate = max(int(each-d.overhead(units)), l.LeastBitrate)
	}
	p.Shed = least+d.overhead(units) > each
	if p.Shed {
		p.MaxLayer = uint8(min(bits.TrailingZeros16(d.layers), mihs.MaxLayer))
	}
	return p
}
