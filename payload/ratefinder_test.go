package payload_test

import (
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/gst-haptics/gst-hmpg/payload"
	kit "github.com/gst-haptics/gst-hmpg/tests/testkit"
)

func TestAClockRateThatNobodyHasStatedIsFound(t *testing.T) {
	for _, c := range []struct{ sampleRate, clockRate, warnings int }{
		{0, 8000, 0}, {16_000, 16_000, 0}, {0, 90_000, 1}, {8000, 48_000, 1}, {16_000, 8000, 1},
	} {
		var last payload.Unit
		d := payload.NewDepacketizer(0, func(u payload.Unit) { last = u })
		var sequence uint16
		var warnings int
		push := func(unit []byte, milliseconds int) time.Duration {
			sequence++
			err := d.Push(&payload.Received{
				Sequence: sequence, Timestamp: uint32(milliseconds * c.clockRate / 1000), Payload: kit.Single(unit),
			})
			if err != nil {
				require.ErrorIs(t, err, payload.ErrClockRate)
				warnings++
			}
			return last.Time
		}
		for at := 0; at < 1100; at += 20 {
			if at%1000 == 0 {
				push(kit.Init(int64(at), 1000, kit.Experience("2025", "Main", 1), kit.Perception(6, int64(c.sampleRate))), at)
			}
			push(kit.Temporal(0, 20, 1), at)
		}
		before := last.Time
		require.Equal(t, 420*time.Millisecond, push(kit.Temporal(0, 20, 1), 1500)-before, c)
		require.Equal(t, []int{c.clockRate, c.warnings}, []int{d.ClockRate(), warnings}, c)
	}
}
