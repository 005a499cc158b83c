package payload

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/gst-haptics/gst-hmpg/mihs"
)

// rateFinder stands in for a clock rate that nobody has stated. Our senders use their stream's sampling
// rate. Another shows in the units' durations, or between two initialization units, which state their time.
type rateFinder struct {
	active bool
	sender *sender
	// Its last initialization unit had these.
	rtpTime, timestamp uint32
	found              int64 // This is used from the next packet on.
}

// findRate takes an initialization unit of the playing sender.
func (d *Depacketizer) findRate(u mihs.Unit, rtpTime uint32) {
	f := &d.finder
	if !f.active {
		return
	}
	timestamp, _ := u.Timestamp()
	if f.sender != d.playing {
		m, _ := mihs.ReadMetadata(u) // What can be read will do.
		d.useClockRate(cmp.Or(m.SampleRate(), DefaultClockRate))
	} else if ticks := int32(timestamp - f.timestamp); ticks > 0 {
		f.compare(float64(int32(rtpTime-f.rtpTime)), float64(ticks)/float64(u.Timescale()), d.coverage.rate)
	}
	f.sender, f.rtpTime, f.timestamp = d.playing, rtpTime, timestamp
}

// compare takes the RTP step over so many seconds of the stream. After a seek the two are unrelated, and fit no rate.
func (f *rateFinder) compare(step, seconds float64, inUse int64) {
	const tolerance = 0.002 // This is for a sender whose clocks drift.
	fits := func(rate int64) bool { return math.Abs(step-seconds*float64(rate)) <= 1+tolerance*step }
	i := slices.IndexFunc(usualRates, fits)
	if i >= 0 && !fits(inUse) {
		f.found = usualRates[i]
	}
}

func (d *Depacketizer) adoptFoundRate() {
	found := d.finder.found
	if found == 0 {
		return
	}
	d.packet.notice = fmt.Errorf("%w: the sender's has turned out to be %d, not %d, so effects were mistimed until now",
		ErrClockRate, found, d.coverage.rate)
	d.finder.found = 0
	d.useClockRate(int(found))
}
