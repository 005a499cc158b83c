package audit

import (
	"cmp"
	"encoding/binary"
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/gst-haptics/gst-hmpg/internal/capture"
	"github.com/gst-haptics/gst-hmpg/mihs"
	"github.com/gst-haptics/gst-hmpg/payload"
)

// maxJitter is how many seconds a sender's timestamps may stray, if that is under half a unit.
const maxJitter = 0.010

var (
	usualRates = []int{1000, 2000, 4000, 8000, 11_025, 16_000, 22_050, 24_000, 32_000, 44_100, 48_000, 90_000, 96_000}
	timeRules  = []Rule{timestampIsStart, stapAtOneTime, mtapOffsets, suppression}
)

// timing compares the steps of the timestamps with the units' durations. Each step votes for a clock rate.
type timing struct {
	timescale    uint32
	samplingRate int
	previous     extent
	ballots      map[int]*ballot
	steps        int
}

// ballot has the steps that fit one clock rate.
type ballot struct {
	firstPacket int64
	votes       int
	// sure says that one of them cannot hold a silence that was not sent, which would look like a faster clock.
	sure bool
	// These are their sums, in ticks of RTP and on the capture's clock.
	ticks   int64
	elapsed time.Duration
}

// extent is the time that a packet's units cover. Its lengths are seconds.
type extent struct {
	packet  *capture.Packet
	last    placed  // This is the last unit that has a duration, if any has.
	sum     float64 // They last so long, one after another.
	longest float64
}

func (t *timing) seconds(u mihs.Unit) float64 { return float64(u.Duration()) / float64(t.timescale) }

// expected returns the clock rate that has been stated, or 0.
func (j *Judge) expected() int { return cmp.Or(j.ClockRate, j.samplingRate) }

// elected returns the clock rate that most steps show, or 0.
func (t *timing) elected() int {
	for rate, b := range t.ballots {
		measured := float64(b.ticks) / b.elapsed.Seconds()
		// A silence that was not sent takes time on the capture's clock too, and a faster clock does not.
		if 2*b.votes > t.steps && b.votes >= 2 && (b.sure || math.Abs(measured/float64(rate)-1) < 0.2) {
			return rate
		}
	}
	return 0
}

// checkTimes reports whether time that no unit covers may lie before the packet or in it.
func (j *Judge) checkTimes(p *capture.Packet, units []placed) (afterGap bool) {
	earliest := slices.MinFunc(units, func(a, b placed) int { return cmp.Compare(a.offset, b.offset) })
	j.require(earliest.offset == 0, mtapFromZero, "it is %d", earliest.offset)
	for _, u := range units {
		if u.Type() == mihs.Initialization {
			metadata, _ := mihs.ReadMetadata(u.Unit) // The rules of the stream tell of a fault.
			j.timescale, j.samplingRate = u.Timescale(), metadata.SampleRate()
		}
	}
	if j.timescale == 0 {
		return true
	}
	afterGap = j.checkStep(p, units[0].Unit)
	current := extent{packet: p}
	for _, u := range units {
		if current.last.Unit != nil && typeOf(p) == payload.TypeMTAP {
			step := int64(u.offset) - int64(current.last.offset)
			afterGap = j.follow(current.last.Unit, u.Unit, step, mtapOffsets) || afterGap
		}
		if u.Duration() > 0 {
			current.last, current.sum = u, current.sum+j.seconds(u.Unit)
			current.longest = max(current.longest, j.seconds(u.Unit))
		}
	}
	j.previous = current
	return afterGap
}

// checkStep compares a packet's timestamp with the last.
func (j *Judge) checkStep(p *capture.Packet, first mihs.Unit) (afterGap bool) {
	before := j.previous
	if before.packet == nil {
		return true
	}
	step := int64(int32(p.Timestamp - before.packet.Timestamp))
	if before.last.Unit == nil {
		return step != 0
	}
	isSTAP := typeOf(before.packet) == payload.TypeSTAP
	if isSTAP && before.sum > before.longest {
		consecutive := j.fits(step, before.sum, j.rate()) && !j.fits(step, before.longest, j.rate())
		j.requireAt(before.packet.Number, !consecutive, stapAtOneTime, "the next timestamp shows that they follow each other")
		return true
	}
	if step > 0 && before.last.Type() == mihs.Temporal {
		sure := first.Dependent() || first.Type() == mihs.Silent
		j.vote(p, step, sure)
	}
	step -= int64(before.last.offset)
	afterGap = j.follow(before.last.Unit, first, step, timestampIsStart)
	leftOut := float64(step) > (j.seconds(before.last.Unit)*1.05+maxJitter)*float64(j.rate())
	if leftOut && j.description != nil && before.last.Type() == mihs.Silent {
		allowed := j.description.Params.SilenceSuppression
		j.require(allowed != nil && *allowed, suppression, "silent units are left out before this packet")
	}
	return afterGap
}

func (j *Judge) rate() int { return cmp.Or(j.elected(), j.expected()) }

func (j *Judge) fits(step int64, seconds float64, rate int) bool {
	return math.Abs(float64(step)-seconds*float64(rate)) <= 1+0.02*float64(step)
}

// follow checks a unit that starts so many ticks after an earlier one. It reports whether a gap may lie between.
func (j *Judge) follow(earlier, u mihs.Unit, step int64, rule Rule) (gap bool) {
	j.require(step != 0 || !sharesBand(earlier, u), rule, "two units of one band have the same time")
	rate := float64(j.rate())
	if rate == 0 {
		return true
	}
	length := j.seconds(earlier)
	after, jitter := float64(step)/rate-length, min(maxJitter, length/2)+1/rate
	// Units may share a timestamp, an effect may end a silence early, and an initialization unit, as at a seek, anything.
	overlaps := after < -jitter && step != 0 && earlier.Type() == mihs.Temporal && u.Type() != mihs.Initialization
	j.require(!overlaps, rule, "a unit starts %.1f ms before the last has ended", -1000*after)
	return after > 1/rate
}

// sharesBand reports whether two temporal units of one layer have data for the same band.
func sharesBand(a, b mihs.Unit) bool {
	if a.Type() != mihs.Temporal || b.Type() != mihs.Temporal || a.Layer() != b.Layer() {
		return false
	}
	bands := bandsOf(a)
	for band := range bandsOf(b) {
		if bands[band] {
			return true
		}
	}
	return false
}

// bandsOf goes by the 32 bits after each data packet's first, which name its perception, channel and band.
func bandsOf(u mihs.Unit) map[uint32]bool {
	bands := map[uint32]bool{}
	for p := range u.Packets() {
		if data := p.Payload(); p.Type() == mihs.PacketData && len(data) > 4 {
			bands[binary.BigEndian.Uint32(data)<<1|uint32(data[4]>>7)] = true
		}
	}
	return bands
}

func (j *Judge) vote(p *capture.Packet, step int64, sure bool) {
	j.steps++
	rates := append([]int{j.expected()}, usualRates...)
	i := slices.IndexFunc(rates, func(rate int) bool { return rate > 0 && j.fits(step, j.previous.sum, rate) })
	if i < 0 {
		return
	}
	if j.ballots == nil {
		j.ballots = map[int]*ballot{}
	}
	b := cmp.Or(j.ballots[rates[i]], &ballot{firstPacket: p.Number})
	b.votes, b.sure = b.votes+1, b.sure || sure || rates[i] <= j.expected()
	b.ticks, b.elapsed = b.ticks+step, b.elapsed+p.At-j.previous.packet.At
	j.ballots[rates[i]] = b
}

// judgeClock returns the finding for a clock that does not run at the rate that is expected.
func (j *Judge) judgeClock() (wrong Finding, found bool) {
	rate := j.elected()
	if rate == 0 || j.expected() == 0 || rate == j.expected() {
		return Finding{}, false
	}
	rule, b := clockFitsUnits, j.ballots[rate]
	if j.ClockRate == 0 {
		rule = ClockIsSamplingRate
	}
	detail := fmt.Sprintf("they run at %d Hz, and not %d", rate, j.expected())
	return Finding{Rule: rule, Packet: b.firstPacket, Detail: detail, Packets: b.votes}, true
}
