package testkit

import (
	"bytes"
	"encoding/binary"
	"math"
	"testing"

	"github.com/stretchr/testify/require"
)

// Effect is a temporal unit and its start, by the sum of the durations before it.
type Effect struct {
	Unit    []byte
	Seconds float64
}

// Effects lists a stream's temporal units, as a decoder would time them if it
// took only the first unit's timestamp.
func Effects(stream []byte) []Effect {
	var effects []Effect
	if len(stream) == 0 {
		return nil
	}
	ticks := int64(binary.BigEndian.Uint32(stream[12:]))
	for _, unit := range Split(stream) {
		if Type(unit) == TypeTemporal {
			effects = append(effects, Effect{unit, float64(ticks) / float64(Timescale(stream))})
		}
		ticks += Ticks(unit)
	}
	return effects
}

// RequireOnTime fails unless received starts with an initialization unit and
// each of its effects was sent, at the same time to within one RTP tick. It
// returns the sent effects that were received.
func RequireOnTime(t testing.TB, sent, received []byte, clockRate int) map[int]bool {
	t.Helper()
	arrived := map[int]bool{}
	if len(received) == 0 {
		return arrived
	}
	require.Equal(t, TypeInit, Type(received))
	originals, i := Effects(sent), 0
	for _, effect := range Effects(received) {
		for i < len(originals) && math.Abs(originals[i].Seconds-effect.Seconds) > 1/float64(clockRate) {
			i++
		}
		require.Less(t, i, len(originals), "no effect was sent at %v s", effect.Seconds)
		require.Equal(t, originals[i].Unit, effect.Unit, "the effect at %v s", effect.Seconds)
		arrived[i] = true
		i++
	}
	return arrived
}

// RequireNoneMissing fails unless received holds, in order, each of wholeUnits.
func RequireNoneMissing(t testing.TB, payloads [][]byte, received []byte) {
	t.Helper()
	missing := wholeUnits(payloads)
	for _, unit := range Split(received) {
		if len(missing) > 0 && bytes.Equal(missing[0], unit) {
			missing = missing[1:]
		}
	}
	require.Empty(t, missing, "units whose packets all arrived")
}

// wholeUnits returns the units whose payloads are all present, from the first
// initialization unit on. A nil payload is a lost one.
func wholeUnits(payloads [][]byte) (units [][]byte) {
	add := func(unit []byte) {
		if len(units) > 0 || Type(unit) == TypeInit {
			units = append(units, unit)
		}
	}
	var partial []byte
	for _, p := range payloads {
		if p == nil {
			partial = nil
			continue
		}
		switch ut := int(p[0] >> 4 & 7); {
		case ut < 5:
			add(p[1:])
		case ut < 7:
			for fields, rest := 2*(ut-4), p[1:]; len(rest) > 0; {
				end := fields + int(binary.BigEndian.Uint16(rest))
				add(rest[fields:end])
				rest = rest[end:]
			}
		case p[1]&0x80 != 0:
			partial = Join(p[2:])
		case partial != nil:
			if partial = append(partial, p[2:]...); p[1]&0x40 != 0 {
				add(partial)
			}
		}
	}
	return units
}

// Hour is an hour of short effects and long runs of silent units, whose
// durations are not whole ticks of any usual RTP clock.
func Hour(timescale int64) []byte {
	stream, ticks := Init(0, timescale), int(13*timescale/1000+timescale/48000)
	quiet := Silent(0, ticks)
	for i := 0; int64(i*ticks) < 3600*timescale; i++ {
		if i%37 == 36 {
			stream = append(stream, Temporal(0, ticks, byte(i))...)
		} else {
			stream = append(stream, quiet...)
		}
	}
	return stream
}

// StatedTimes returns the start of each temporal unit in ticks, as a decoder
// that obeys every timing packet finds it. It fails if one sets the time back.
func StatedTimes(t testing.TB, stream []byte) (starts []int64) {
	t.Helper()
	var now int64
	for _, unit := range Split(stream) {
		if len(unit) >= 16 && (unit[9]>>2 == 11 || unit[9]>>2 == 0) {
			stated := int64(binary.BigEndian.Uint32(unit[12:]))
			require.GreaterOrEqual(t, stated, now, "a timing packet sets the time back")
			now = stated
		}
		if Type(unit) == TypeTemporal {
			starts = append(starts, now)
		}
		now += Ticks(unit)
	}
	return starts
}
