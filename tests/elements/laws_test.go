package elements_test

import (
	"fmt"
	"maps"
	"math"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/gst-haptics/gst-hmpg/internal/pcm"
	"github.com/gst-haptics/gst-hmpg/live"
	"github.com/gst-haptics/gst-hmpg/payload"
	"github.com/gst-haptics/gst-hmpg/tests/rig"
	"github.com/gst-haptics/gst-hmpg/tests/simulator"
)

// handed is a buffer, and when it is handed on.
type handed struct {
	rig.Buffer
	now time.Duration
}

// elementRun is one stage of a simulated path, played by real elements on a test clock.
type elementRun struct {
	simulator.Stage
	simulator.Output
	t     *testing.T
	until time.Duration
}

func elementEngine(t *testing.T) simulator.Engine {
	return func(s simulator.Stage, input []simulator.Buffer, until time.Duration) simulator.Output {
		r := &elementRun{Stage: s, t: t, until: until}
		var buffers []handed
		for _, b := range input {
			buffers = append(buffers, handed{rig.Buffer{Data: b.Data, PTS: b.Stamp}, b.Now})
		}
		rtp := fmt.Sprint("application/x-rtp,media=haptics,encoding-name=HMPG,clock-rate=", s.Settings.ClockRate)
		switch s.From {
		case simulator.Packets:
			buffers = r.through("rtphmpgdepay", rtp, "", buffers)
		case simulator.Items:
			buffers = r.through("hmpgklvunwrap", "meta/x-klv,parsed=true", "", buffers)
		}
		switch s.To {
		case simulator.Packets:
			buffers = r.through("rtphmpgpay "+propertiesOf(s.Settings), parsed, rtp, buffers)
		case simulator.Items:
			buffers = r.through("hmpgklvwrap", parsed, "", buffers)
		default:
			r.decode(buffers)
			return r.Output
		}
		for _, b := range buffers {
			r.Buffers = append(r.Buffers, simulator.Buffer{Data: b.Data, Stamp: b.PTS, Now: max(b.now, b.PTS+b.Delay)})
		}
		return r.Output
	}
}

func propertiesOf(s live.Settings) string {
	interval := map[time.Duration]int{time.Second: 1, live.None: 0, payload.EveryIndependent: -1}[s.ConfigInterval]
	properties := fmt.Sprintf("config-interval=%d dtx=%v aggregate-mode=%d redundancy=%d", interval, s.DTX, s.Aggregate, s.Copies)
	for name, value := range map[string]int64{"max-ptime": int64(s.MaxPTime), "redundancy-interval": int64(s.CopyInterval)} {
		if value > 0 {
			properties += fmt.Sprintf(" %s=%d", name, value)
		}
	}
	if s.MaxSize > 0 {
		properties += fmt.Sprint(" mtu=", s.MaxSize+12)
	}
	return properties
}

func (r *elementRun) harness(element, input, allowed string) *rig.Harness {
	h := rig.NewHarness(r.t, element+" name=it", input, allowed)
	if r.Live {
		h.SetUpstreamLatency(r.Stage.Latency)
		h.NewSegment(0, 0) // Some ask at the segment whether upstream is live.
	}
	return h
}

// through runs an element that works on its caller's thread, and with alarms.
func (r *elementRun) through(element, caps, allowed string, input []handed) (output []handed) {
	h := r.harness(element, caps, allowed)
	take := func(now time.Duration, buffers []rig.Buffer) {
		for _, b := range buffers {
			output = append(output, handed{b, now})
		}
	}
	for _, b := range input {
		h.RingUntil(b.now, take)
		require.Equal(r.t, "ok", h.Try(b.Buffer))
		take(b.now, h.Pull())
	}
	if r.Live {
		h.RingUntil(r.until, take)
	} else {
		take(0, h.EOS())
	}
	r.note(h)
	if element == "rtphmpgdepay" {
		r.Lost += uint64(h.Child("it").Counters()["units-lost"])
	}
	return output
}

func (r *elementRun) decode(input []handed) {
	if len(input) == 0 {
		return
	}
	h := r.harness(fmt.Sprint("hmpgdec lookahead=", int64(r.Lookahead)), parsed, "audio/x-raw,format=F32LE,rate=8000")
	take := func(now time.Duration, buffers []rig.Buffer) {
		for _, b := range buffers {
			samples := pcm.Layout{}.AppendSamples(nil, b.Data)
			channels := math.Round(float64(len(samples)) / b.Duration.Seconds() / simulator.Rate)
			r.AddSamples(samples, int(channels), b.PTS, now)
			if b.Flags&rig.Corrupted != 0 {
				r.MadeUp += len(samples) / int(channels)
			}
		}
	}
	h.SetTime(input[0].now)
	for i, b := range input {
		if i > 0 {
			h.PassTo(b.now, take)
		}
		require.Equal(r.t, "ok", h.Try(b.Buffer))
	}
	h.PassTo(r.until, take)
	r.note(h)
	counters := h.Child("it").Counters()
	r.Lost += uint64(counters["keyframes-late"] + counters["timeouts"])
	r.Absences = strings.Count(strings.Join(h.Announcements(), ""), "hmpg-sender-lost")
	r.Output.Latency = h.Latency()
}

func (r *elementRun) note(h *rig.Harness) {
	warnings, errors := h.Messages()
	require.Empty(r.t, errors)
	// An unusual clock rate is advised against, and one of MPEG's streams clips, whatever the network does.
	isAdvice := func(warning string) bool {
		return strings.Contains(warning, "the stream is sampled at") || strings.Contains(warning, "the signal is clipped")
	}
	r.Warnings = append(r.Warnings, slices.DeleteFunc(warnings, isAdvice)...)
}

// pairsOf returns each pair of a case's choices, and each of its troubles.
func pairsOf(c simulator.Case) map[string]bool {
	s := c.Settings
	choices := []string{
		fmt.Sprint("source ", c.Source.Kind), fmt.Sprint("path ", c.Path), fmt.Sprint("dtx ", s.DTX),
		fmt.Sprint("aggregate ", s.Aggregate), fmt.Sprint("copies ", s.Copies > 0), fmt.Sprint("config ", s.ConfigInterval),
		fmt.Sprint("size ", s.MaxSize), fmt.Sprint("rate ", s.ClockRate), fmt.Sprint("ptime ", s.MaxPTime),
	}
	if c.Path == simulator.KLV {
		choices = choices[:2] // The rest are RTP's.
	}
	pairs := map[string]bool{}
	for i, first := range choices {
		for _, second := range choices[:i] {
			pairs[first+" with "+second] = true
		}
	}
	for _, trouble := range c.Troubles {
		pairs[string(trouble.Kind)] = true
	}
	return pairs
}

// pairwiseCases picks cases, each for the most pairs that are still missing, until none is.
func pairwiseCases() (cases []simulator.Case) {
	missing, candidates := map[string]bool{}, make([]map[string]bool, 2000)
	for seed := range candidates {
		candidates[seed] = pairsOf(simulator.Draw(uint64(seed)))
		maps.Copy(missing, candidates[seed])
	}
	for len(missing) > 0 {
		var best int
		for seed, pairs := range candidates {
			maps.DeleteFunc(pairs, func(pair string, _ bool) bool { return !missing[pair] })
			if len(pairs) > len(candidates[best]) {
				best = seed
			}
		}
		maps.DeleteFunc(missing, func(pair string, _ bool) bool { return candidates[best][pair] })
		c := simulator.Draw(uint64(best)).Controlled(simulator.NoControl)
		c.Settings.RTCP = false // The payloader finds that out, and here it has no session.
		cases = append(cases, c)
	}
	return cases
}

func TestTheElementsKeepTheLawsWithEveryPairOfSettings(t *testing.T) {
	for _, c := range pairwiseCases() {
		t.Run(fmt.Sprint("seed ", c.Seed), func(t *testing.T) {
			t.Parallel()
			require.NoError(t, simulator.Judge(c, elementEngine(t)), c.String())
		})
	}
}
