package congestion

import (
	"math"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/gst-haptics/gst-hmpg/mihs"
)

// The stream has 100 units a second of 50 bytes, in layers 2 and 5. Each packet adds 41 bytes of
// headers, so it takes 40,000 + 32,800 bit/s. In an aggregate each unit adds 4 bytes more.
func TestAFullerLinkCostsCopiesThenQualityThenDelayThenLayers(t *testing.T) {
	stream := demand{bitsPerSecond: 40_000, unitsPerSecond: 100, layers: 1<<2 | 1<<5}
	limits := Limits{Copies: 2, Hold: 40 * time.Millisecond, LeastBitrate: 20_000}
	const all = mihs.MaxLayer
	require.Equal(t, Plan{Copies: 2, OnsetCopies: 2, MaxLayer: all}, stream.fit(math.Inf(1), 2, limits))
	for _, want := range []Plan{
		{Target: 3 * 72_800, Copies: 2, OnsetCopies: 2, Bitrate: 40_000, MaxLayer: all},
		{Target: 3*72_800 - 2, Copies: 1, OnsetCopies: 2, Bitrate: 76_399, MaxLayer: all},
		{Target: 72_800, OnsetCopies: 2, Bitrate: 40_000, MaxLayer: all},
		{Target: 72_799, Bitrate: 39_999, MaxLayer: all},
		{Target: 20_000 + 32_800, Bitrate: 20_000, MaxLayer: all},
		{Target: 52_799, Bitrate: 52_799 - 16_400 - 3_200, Hold: 21 * time.Millisecond, MaxLayer: all},
		{Target: 20_000 + 8_200 + 3_200, Bitrate: 20_000, Hold: 40 * time.Millisecond, MaxLayer: all},
		{Target: 31_399, Bitrate: 20_000, Hold: 40 * time.Millisecond, Shed: true, MaxLayer: 2},
	} {
		require.Equal(t, want, stream.fit(float64(want.Target), 2, limits))
	}
}

func TestAStreamWithoutAnEncoderIsAggregatedAtOnce(t *testing.T) {
	stream := demand{bitsPerSecond: 40_000, unitsPerSecond: 100}
	require.Equal(t, Plan{Target: 72_799, Hold: 21 * time.Millisecond, MaxLayer: mihs.MaxLayer}, stream.fit(72_799, 0, Limits{Hold: time.Second}))
}
