package live

import (
	"cmp"
	"time"

	"github.com/gst-haptics/gst-hmpg/internal/timeline"
	"github.com/gst-haptics/gst-hmpg/payload"
)

// None turns off a duration of the [Settings], whose 0 stands for its default.
const None time.Duration = -2

const (
	// defaultMaxSize keeps a packet within the least MTU of IPv6, also in SRTP and a tunnel.
	defaultMaxSize = 1180
	// defaultConfigInterval lets a receiver join, or find a sender again, within a second.
	defaultConfigInterval = time.Second

	// holdMTAP stands in for MaxPTime. A delay of more is felt as lag.
	holdMTAP = 100 * time.Millisecond
	// together is how far apart units may come that a source delivers at one time. It is less than any
	// receiver's slack.
	together = timeline.Tick / 2
	// holdCongested stands in for MaxPTime on a full link. With 8 ms units it saves three quarters of the headers.
	holdCongested = 32 * time.Millisecond

	// sessionKeepAlive is the longest that a suppressed silence goes without a packet, if the stream has RTCP.
	// rtpbin ignores a sender report that comes over 1 s after a packet, and times a stream anew after 3 s.
	sessionKeepAlive = 500 * time.Millisecond
)

// Settings say how a [Sender] sends. The zero value sends each unit of a live
// source at once, and repeats the initialization unit every second.
type Settings struct {
	ClockRate int // RTP timestamps count at so many Hz; 0 means 8000.
	MaxSize   int // A payload may have so many bytes; 0 means 1180.
	// ConfigInterval is how often to repeat the initialization unit, or None, or [payload.EveryIndependent].
	ConfigInterval time.Duration
	// Layers is how many layers to send, from layer 0 up; 0 means all.
	Layers int
	// DTX leaves out most silent units; see [payload.Packetizer].
	DTX bool
	// RefusesDTX says that a receiver has ruled DTX out, so that congestion control may not use it either.
	RefusesDTX bool

	Aggregate payload.AggregateMode
	// MaxPTime is the longest that a unit may wait for an aggregate, or None.
	// The default is 100 ms for an MTAP, and 32 ms for congestion control. A live STAP waits 0.5 ms.
	MaxPTime time.Duration

	// Copies is how often each packet is sent again, against loss; with CongestionControl, the most.
	Copies int
	// CopyInterval is the time from each to the next, or None; 0 means 5 ms.
	CopyInterval time.Duration

	// RTCP says that the stream has a session, which needs a packet now and then.
	RTCP bool
	// CongestionControl fits the stream to the reports given to [Sender.ReceivedRTCP].
	CongestionControl bool
	// LeastBitrate is the lowest that [Sender.OnBitrate] may ask for; 0 means that there is no encoder to ask.
	LeastBitrate int

	// Recorded says that the source is not live, and never keeps the sender waiting.
	// Aggregates then wait until they are full, and nothing is repeated between units.
	Recorded bool
	// SourceLatency is how long after its time a live source may deliver a unit.
	SourceLatency time.Duration
}

// Latency returns the longest that a sender with these settings holds a unit back. That of congestion
// control always counts, so that a sink that keeps time sends each unit equally late, however the link changes.
func (c Settings) Latency() time.Duration {
	_, hold := c.aggregation()
	return max(hold, c.congestionHold())
}

// aggregation returns which units may wait for others, and how long; 0 means no bound.
func (c Settings) aggregation() (mode payload.AggregateMode, hold time.Duration) {
	switch {
	case c.Aggregate == payload.AggregateNone || c.MaxPTime < 0:
		return payload.AggregateNone, 0
	case c.Recorded:
		return c.Aggregate, c.MaxPTime
	case c.Aggregate == payload.AggregateSTAP:
		return c.Aggregate, together
	}
	return c.Aggregate, cmp.Or(c.MaxPTime, holdMTAP)
}

func (c Settings) congestionHold() time.Duration {
	if !c.CongestionControl || c.MaxPTime < 0 {
		return 0
	}
	return cmp.Or(c.MaxPTime, holdCongested)
}

// configInterval returns ConfigInterval as a Packetizer takes it.
func (c Settings) configInterval() time.Duration {
	if c.ConfigInterval == None {
		return 0
	}
	return cmp.Or(c.ConfigInterval, defaultConfigInterval)
}

// copySpan returns how long after a packet its last copy leaves.
func (c Settings) copySpan() time.Duration {
	interval := max(cmp.Or(c.CopyInterval, payload.DefaultRedundancyInterval), 0)
	return min(interval*time.Duration(max(c.Copies, 0)), payload.MaxCopyDelay)
}
