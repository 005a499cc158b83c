package live

import (
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/gst-haptics/gst-hmpg/internal/congestion"
	"github.com/gst-haptics/gst-hmpg/payload"
)

func TestAnInitializationUnitKeepsItsCopiesUntilLayersAreShed(t *testing.T) {
	for shed, want := range map[bool]int{false: 2, true: 0} {
		s := NewSender(96, Settings{Copies: 2, CongestionControl: true}, nil)
		s.follow(congestion.Plan{Shed: shed})
		require.Equal(t, want, s.copiesOf(&payload.Packet{Initialization: true}))
	}
}
