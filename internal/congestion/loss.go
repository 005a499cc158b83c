package congestion

import "math"

const (
	// lossMemory is how many datagrams an estimate remembers. That tells 5% from the 3.2% at which one copy is enough.
	lossMemory = 1000
	// residualLoss is the share of packets that may be lost with all their copies.
	residualLoss = 0.001
)

// losses counts datagrams, and forgets the older ones gradually.
type losses struct{ sent, lost float64 }

func (l *losses) add(sent, lost float64) {
	kept := math.Exp(-sent / lossMemory)
	l.sent, l.lost = l.sent*kept+sent, l.lost*kept+lost
}

// addInterval takes what a report has shown. Where copies hide losses, that none is seen says little. It counts only
// so far that trying fewer copies, and finding the link still lossy, costs about residualLoss in the long run.
func (l *losses) addInterval(i interval) {
	if i.copies == 0 {
		l.add(i.sent, i.lost)
		return
	}
	lost := i.lost * (1 + i.copies)
	l.add(lost+i.sent*residualLoss/max(l.bound(), residualLoss), lost)
}

func (l *losses) share() float64 { return l.lost / max(l.sent, 1) }

// bound returns a share that the true one is unlikely to exceed: two standard deviations more.
func (l *losses) bound() float64 { return (l.lost + 2*math.Sqrt(l.lost)) / max(l.sent, 1) }

// copiesFor returns the fewest copies that bring a loss down to residualLoss.
func copiesFor(loss float64) int {
	if loss <= residualLoss {
		return 0
	}
	return int(math.Ceil(math.Log(residualLoss)/math.Log(min(loss, 0.99)))) - 1
}
