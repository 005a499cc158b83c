package simulator

import (
	"slices"
	"time"

	"github.com/gst-haptics/gst-hmpg/payload"
)

// These say where a law applies. docs/limits.md lists the cases in which a stock element keeps it from that.

// steady reports whether each packet takes as long as the next.
func (c Case) steady() bool {
	return !slices.ContainsFunc(c.Troubles, func(t Trouble) bool { return t.Kind != Duplicates && t.Kind != Wobble })
}

// inTime reports whether the troubles that last let each packet, or a copy, reach the depayloader within the
// stated latency.
func (c Case) inTime() bool {
	lateBy := c.size(Jitter) + c.size(LateOnsets)
	if c.has(LostOnsets) {
		lateBy += max(c.Settings.CopyInterval, 5*ms)
	}
	switch {
	case c.fillsAggregates() && (c.Path == Direct || c.eventful() || c.hold() >= c.Latency):
		return false
	case lateBy > 0 && c.has(Pause, Slower, Jump):
		return false // A jitter buffer whose times are too early waits for nothing.
	case c.Path == Relay && (c.Settings.Latency() > c.Latency || c.Settings.Latency()+c.Latency > 250*ms):
		// The relay gets units later than its jitter buffer states, or its delay falls by more than may wait.
		return false
	case lateBy == 0:
		return true
	case c.Path == Direct, c.has(LostOnsets) && c.Settings.Copies == 0:
		return false
	case c.Path == KLV:
		return true
	}
	// A stock jitter buffer gives up a packet at once if it ends a long silence and is overtaken.
	// A silent unit waits for that reason. The next unit of the same effect, or its next fragment, cannot.
	longSilences := c.Settings.DTX || c.Source.Kind == Sparse || c.Source.Unit > c.Latency/2 || c.Source.Recorded() ||
		c.Settings.Aggregate == payload.AggregateMTAP
	oneUnit := c.Source.Kind == Taps || c.Source.Kind == Sparse
	overtaken := !oneUnit && c.Source.Unit <= lateBy || c.Settings.MaxSize > 0 || c.Settings.ConfigInterval < 0 ||
		c.fillsAggregates()
	return !longSilences || !overtaken
}

// fillsAggregates reports whether some may leave before their deadline, being full or followed by a run of
// repeats. That is jitter to a receiver.
func (c Case) fillsAggregates() bool {
	s := c.Settings
	return c.hold() > ms && (s.MaxSize > 0 || c.Source.Unit <= 4*ms || s.ConfigInterval < 0 || s.Copies > 0)
}

// sendsAhead reports whether a file goes in aggregates, each of which leaves at the time of its first unit.
func (c Case) sendsAhead() bool {
	return c.Source.Recorded() && c.Settings.Aggregate == payload.AggregateMTAP
}

// stockRhythm returns how far a jitter buffer or a demuxer moves its timestamps on a steady network. It takes
// for jitter whatever leaves late by nature, and behind another its first packet, which that one has held.
func (c Case) stockRhythm() time.Duration {
	switch c.Path {
	case Direct:
		return 0
	case Relay, Recorder:
		return c.heldBack() + c.Latency + c.Settings.Latency() + 15*ms
	case KLV:
		return c.heldBack() + 15*ms // Heartbeats trail by so much more.
	}
	return c.heldBack() + min(c.hold(), delayTolerance)
}

func (c Case) eventful() bool {
	return slices.ContainsFunc(c.Troubles, func(t Trouble) bool { return !t.lasts() })
}

// canJoin reports whether the sender repeats what a receiver needs, where it may have missed that.
func (c Case) canJoin() bool {
	if c.Path == KLV || !c.has(Restart, Seek) {
		return true
	}
	// A stock jitter buffer follows a new sender only after five packets in sequence, with no copy between.
	scrambled := c.Path != Direct && c.has(Restart) && c.has(Jitter, Duplicates, LateOnsets, LostOnsets)
	return c.Settings.ConfigInterval > 0 && !scrambled
}

// excuse returns the delay that a new receiver would have too, or that a stock element adds.
func (c Case) excuse() time.Duration {
	excuse := c.size(Jitter) + c.size(LateOnsets) + c.stockRhythm()
	if c.Path == Direct {
		return excuse
	}
	// A jitter buffer or a demuxer takes minutes to follow a sparse stream that has come earlier.
	for _, t := range c.Troubles {
		if !t.lasts() && t.Kind != Outage {
			excuse += time.Second
		}
	}
	return excuse
}

// hidesLostOnsets reports whether a unit that is lost after a silent one looks like more of that silence
// to the decoder, since a relay or a recording numbers its packets anew.
func (c Case) hidesLostOnsets() bool {
	return c.Source.writesSilence() && (c.Path == Relay || c.Path == Recorder) && !c.steady()
}
