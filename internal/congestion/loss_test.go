package congestion

import (
	"testing"

	"github.com/stretchr/testify/require"
)

// With n copies a packet is lost at the loss to the power of n+1. That is 0.1% at losses of 0.1%, 3.16% and 10%.
func TestTheCopiesAreTheFewestThatKeepAllButOneInAThousand(t *testing.T) {
	for loss, copies := range map[float64]int{0: 0, 0.001: 0, 0.0011: 1, 0.0316: 1, 0.0317: 2, 0.099: 2, 0.101: 3} {
		require.Equal(t, copies, copiesFor(loss), "at a loss of %v", loss)
	}
	require.Greater(t, copiesFor(1), 3)
}

func TestALossThatHasEndedIsForgotten(t *testing.T) {
	var l losses
	l.add(400, 16)
	require.InDelta(t, 0.04, l.share(), 1e-9)
	require.InDelta(t, (16+2*4)/400.0, l.bound(), 1e-9)
	for range 1000 {
		l.add(10, 0)
	}
	require.Zero(t, copiesFor(l.bound()))
}
