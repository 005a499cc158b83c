package payload

import (
	"sync/atomic"

	"github.com/gst-haptics/gst-hmpg/mihs"
)

// Counters tell what a Packetizer or a Depacketizer has done.
type Counters struct {
	// Units sent or delivered, repeated ones included and fillers not.
	Initialization, Temporal, Spatial, Silent uint64
	// Packets sent or received.
	Single, STAP, MTAP, Fragments uint64

	Suppressed uint64 // These silent units were not sent.
	Repeated   uint64 // The initialization unit was repeated so often.
	// Dropped counts valid units left out: by a sender for their layer or time,
	// by a receiver while it waits for an independent unit.
	Dropped uint64
	// Lost counts units that were incomplete or invalid, and one for each
	// missing packet that no such unit accounts for.
	Lost        uint64
	Filled      uint64 // These silent units were made up.
	Invalid     uint64 // These inputs broke the format.
	CRCFailures uint64
	// Redundant counts copies of packets that were received and dropped; see [Repeater].
	Redundant uint64
}

// tally is Counters that other goroutines may read.
type tally struct {
	units   [mihs.Silent + 1]atomic.Uint64
	packets [TypeFragment + 1]atomic.Uint64

	suppressed, repeated, dropped, lost, filled, invalid, crcFailures, redundant atomic.Uint64
}

func (t *tally) snapshot() Counters {
	c := Counters{
		Initialization: t.units[mihs.Initialization].Load(),
		Temporal:       t.units[mihs.Temporal].Load(),
		Spatial:        t.units[mihs.Spatial].Load(),
		Silent:         t.units[mihs.Silent].Load(),
		STAP:           t.packets[TypeSTAP].Load(),
		MTAP:           t.packets[TypeMTAP].Load(),
		Fragments:      t.packets[TypeFragment].Load(),
		Suppressed:     t.suppressed.Load(),
		Repeated:       t.repeated.Load(),
		Dropped:        t.dropped.Load(),
		Lost:           t.lost.Load(),
		Filled:         t.filled.Load(),
		Invalid:        t.invalid.Load(),
		Redundant:      t.redundant.Load(),
		CRCFailures:    t.crcFailures.Load(),
	}
	for single := TypeInitialization; single <= TypeSilent; single++ {
		c.Single += t.packets[single].Load()
	}
	return c
}
