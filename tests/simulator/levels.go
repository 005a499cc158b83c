package simulator

import (
	"errors"
	"fmt"
	"math"
	"time"
)

// ramp is the default of a level, which the laws allow for.
const ramp = 200 * ms

// life returns how long the source's effects may outlive their sender.
func (s Source) life() time.Duration {
	if s.Kind == Force {
		return lifeAfterSender + ramp
	}
	return lifeAfterSender
}

// held returns the energy that a level gains by the samples that are flagged as made up.
func (t *trial) held(peak float64) float64 { return peak * peak * float64(t.MadeUp) }

// makesNoStep is law 1 for how fast a level changes. Coding, a slip of a sample and a blend each add to its own slope.
func (t *trial) makesNoStep() error {
	const steepest = 2*forceSlope + float64(ms)/float64(ramp) + quiet
	if t.Source.Kind != Force || t.hidesLostOnsets() {
		return nil
	}
	for n := 1; n < len(t.signal); n++ {
		if step := math.Abs(float64(t.signal[n] - t.signal[n-1])); step > steepest {
			return fmt.Errorf("a level steps by %.3f at %v", step, time.Duration(n)*frame)
		}
	}
	return nil
}

// announcesDeath is law 5 for the sender of a level that dies under load.
func (t *trial) announcesDeath() error {
	death, dies := t.trouble(Death)
	if !dies || t.Source.Kind != Force || t.Absences > 0 {
		return nil
	}
	for _, h := range t.heard {
		if h.start < death.At && h.end() > death.At+t.longestDelay()-400*ms+lifeAfterSender {
			return errors.New("the sender has died under load, and that is not announced")
		}
	}
	return nil
}
