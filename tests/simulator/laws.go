package simulator

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/gst-haptics/gst-hmpg/live"
)

// These figures are the laws' own. They are written out, so that no change to the product's constants can move them.
const (
	lifeAfterSender = 250*ms + 10*ms // This includes the fade.
	recovery        = 2 * time.Second
	rhythm          = ms
	delayTolerance  = 5 * ms
	// mostAhead bounds the samples that leave before their time, and so the work for a packet.
	mostAhead = 500 * ms
	// mostAheadAtAnEnd is that bound where a stream ends while effects wait, which are then played out.
	mostAheadAtAnEnd = 2 * time.Second
)

// Judge plays a case, and returns the first law that it breaks, or else the rules of RFC 9993.
func Judge(c Case, engine Engine) error {
	t := trial{Case: c, outcome: c.play(engine), engine: engine}
	t.heard = t.signal.effects()
	t.match()
	laws := []func() error{
		t.neverStronger, t.nothingOutlives, t.inTimeMeansWhole, t.recovers, t.nothingLostInSilence, t.staysSmall,
	}
	for i, law := range laws {
		if err := law(); err != nil {
			return fmt.Errorf("law %d: %w\n%s", i+1, err, t.report())
		}
	}
	return errors.Join(t.faults...)
}

type trial struct {
	Case
	outcome
	engine Engine
	heard  []effect
	fates  []fate
}

// fate is what has become of an effect that was sent whole. Its start is on the wall clock.
type fate struct {
	effect
	whole, exact bool
	delay        time.Duration
}

// match finds each effect that was sent among those that were heard, in their order.
func (t *trial) match() {
	heard := t.heard
	for _, r := range t.runs {
		for _, e := range r.effects {
			start, end := t.wall(r, e.start), t.wall(r, e.end())
			// The sender has sent it whole if it had the time, and did not pause within it.
			if end+t.heldBack() >= r.stop || end-start > e.length()+10*ms || e.end() > length {
				continue
			}
			f := fate{effect: effect{start, e.samples}}
			i := slices.IndexFunc(heard, func(h effect) bool {
				return h.start > start-t.Output.Latency-delayTolerance && h.start < start+t.longestDelay() && e.like(h)
			})
			if i >= 0 {
				f.whole, f.exact, f.delay = true, e.same(heard[i]), heard[i].start-start
				heard = heard[i+1:]
			}
			t.fates = append(t.fates, f)
		}
	}
}

// heldBack returns how long a sender may keep a unit.
func (c Case) heldBack() time.Duration { return c.Source.Latency() + c.hold() }

func (c Case) hold() time.Duration {
	if c.Path == KLV || c.Source.Recorded() {
		return 0
	}
	return c.Settings.Latency()
}

// longestDelay is so long that no effect is taken for the next.
func (c Case) longestDelay() time.Duration {
	return 400*ms + c.heldBack() + c.size(Slower) + c.size(Faster) + c.Latency
}

func (t *trial) report() string {
	var text strings.Builder
	for _, f := range t.fates {
		fmt.Fprintf(&text, "  sent %v+%v: whole %v, exact %v, delay %v\n",
			f.start, f.length(), f.whole, f.exact, f.delay)
	}
	for _, h := range t.heard {
		fmt.Fprintf(&text, "  heard %v+%v\n", h.start, h.length())
	}
	warnings := slices.Compact(slices.Clone(t.Warnings))
	fmt.Fprintf(&text, "  lost %d, warnings %q", t.Lost, warnings[:min(len(warnings), 4)])
	return text.String()
}

// sentSignal returns the peak of all that the senders had, and the energy of what they lived to send.
func (t *trial) sentSignal() (peak, energy float64) {
	for _, r := range t.runs {
		for _, e := range r.effects {
			peak = max(peak, e.samples.peak())
			if t.wall(r, e.start) < r.stop+time.Second+t.lookahead() {
				energy += e.samples.energy()
			}
		}
	}
	return peak, energy
}

func (t *trial) neverStronger() error {
	peak, energy := t.sentSignal()
	if got := t.signal.peak(); got > peak*1.01+quiet {
		return fmt.Errorf("a peak of %.2f for %.2f", got, peak)
	}
	if got := t.signal.energy(); got > energy*1.02+1+t.stretch(peak)+t.held(peak) {
		return fmt.Errorf("an energy of %.0f for %.0f", got, energy)
	}
	return t.makesNoStep()
}

// stretch returns the energy that effects gain where they go on through the holes that trouble leaves.
func (t *trial) stretch(peak float64) float64 {
	holes := time.Duration(len(t.fates)) * (t.size(Jitter) + t.size(LateOnsets))
	if t.eventful() || t.fillsAggregates() {
		holes += lifeAfterSender
	}
	return peak * peak / 2 * float64(frames(holes))
}

func (t *trial) nothingOutlives() error {
	death, dies := t.trouble(Death)
	if !dies || len(t.heard) == 0 {
		return nil
	}
	// Its last unit may be held up on the way.
	allowed := max(t.made, death.At) + t.calmDelay() + t.Source.life() + delayTolerance
	allowed += t.size(Jitter) + t.size(LateOnsets)
	for _, trouble := range t.Troubles {
		if slices.Contains([]Kind{Stall, Queue, Slower, Faster, Pause, Jump}, trouble.Kind) {
			allowed += min(trouble.Size.Abs(), 1500*ms)
		}
	}
	if end := t.heard[len(t.heard)-1].end(); end > allowed {
		return fmt.Errorf("an effect plays until %v, where %v is allowed", end, allowed)
	}
	return nil
}

// calmDelay returns the longest delay of an effect without any trouble.
func (t *trial) calmDelay() (longest time.Duration) {
	calm := trial{Case: t.Case}
	calm.Troubles = nil
	calm.outcome = calm.play(t.engine)
	calm.heard = calm.signal.effects()
	calm.match()
	for _, f := range calm.fates {
		longest = max(longest, f.delay)
	}
	return longest
}

func (t *trial) inTimeMeansWhole() error {
	if t.congested && !t.has(Stall, Queue, Outage, Slower, Faster) {
		return errors.New("a healthy link reads as lossy or full")
	}
	if t.eventful() || !t.inTime() {
		return nil
	}
	// A jitter buffer may give up a silent unit, which costs nothing.
	harmless := func(warning string) bool { return !t.steady() && strings.Contains(warning, live.ErrLost.Error()) }
	if slices.ContainsFunc(t.Warnings, func(warning string) bool { return !harmless(warning) }) {
		return fmt.Errorf("a warning without a cause: %s", t.Warnings[0])
	}
	for i, f := range t.fates {
		switch {
		case i == 0 && t.has(LostOnsets): // The copies of a stream's second packet wait for its third.
		case !f.whole:
			return fmt.Errorf("the effect at %v is not whole", f.start)
		case !f.exact && (f.length() < time.Second || t.steady() && t.stockRhythm() == 0):
			return fmt.Errorf("the effect at %v has other samples", f.start)
		case i > 0 && t.steady() && (f.delay-t.fates[i-1].delay).Abs() > rhythm+t.stockRhythm():
			return fmt.Errorf("the effect at %v is %v out of rhythm", f.start, f.delay-t.fates[i-1].delay)
		}
	}
	return nil
}

func (t *trial) recovers() error {
	if t.has(Death) {
		return nil
	}
	if last := t.runs[len(t.runs)-1]; t.Source.Kind != MPEG && len(last.effects) != len(t.Source.script()) {
		return fmt.Errorf("the source has made %d effects of %d", len(last.effects), len(t.Source.script()))
	}
	if !t.eventful() || !t.inTime() || !t.canJoin() || !t.Source.rests() {
		return nil
	}
	var over time.Duration
	for _, trouble := range t.Troubles {
		over = max(over, trouble.end())
	}
	if t.sendsAhead() {
		over += time.Second // So long a file's aggregate may last, and only the next shows the delay.
	}
	fresh := t.calmDelay() + t.size(Slower)
	for _, f := range t.fates {
		switch {
		case f.start < over+recovery:
		case !f.whole:
			return fmt.Errorf("the effect at %v is not whole, though the trouble ended at %v", f.start, over)
		case f.delay > fresh+t.excuse()+delayTolerance:
			return fmt.Errorf("the effect at %v has a delay of %v, and a new receiver would have %v",
				f.start, f.delay, fresh)
		}
	}
	return nil
}

func (t *trial) nothingLostInSilence() error {
	// What a sender never sent is not lost, a jump looks like a silence, and only a later packet shows a loss.
	if t.has(Death, Restart, Seek, Jump) || t.has(LostOnsets) && t.sendsAhead() {
		return t.announcesDeath()
	}
	_, sent := t.sentSignal()
	heard := t.signal.energy()
	missing := slices.ContainsFunc(t.fates, func(f fate) bool { return !f.whole }) && heard < sent*0.995-1
	switch {
	case missing && len(t.Warnings) == 0:
		return fmt.Errorf("an energy of %.0f for %.0f, and no warning", heard, sent)
	case t.Lost > 0 && len(t.Warnings) == 0:
		return fmt.Errorf("%d are counted, and none warns", t.Lost)
	}
	return nil
}

func (t *trial) staysSmall() error {
	ahead := mostAhead
	if t.eventful() || t.sendsAhead() {
		ahead = mostAheadAtAnEnd
	}
	switch {
	case t.latest > t.Output.Latency:
		return fmt.Errorf("samples leave %v after their time, and the stated latency is %v", t.latest, t.Output.Latency)
	case t.earliest > ahead:
		return fmt.Errorf("samples leave %v before their time", t.earliest)
	}
	return nil
}
