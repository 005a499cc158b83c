package elements_test

import (
	"cmp"
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/gst-haptics/gst-hmpg/tests/rig"
	kit "github.com/gst-haptics/gst-hmpg/tests/testkit"
)

// Every element keeps GStreamer's rules. A stock element runs through each rule too, which shows that the rule is a fair one.

// subject is an element in its usual place.
type subject struct {
	factory, properties string
	// file is what comes before it, and lasts an hour or more; live is the same, live. A source has neither.
	file, live       string
	sink, alwaysLive bool
	// ownSegment is set for a depayloader, whose base class makes a segment of its own, from time 0 and at rate 1.
	ownSegment bool
	// fixed are caps that downstream may fix, and that the element must then meet.
	fixed string
	// exempt gives, by rule, why it does not apply.
	exempt map[string]string
}

func subjects(t *testing.T) []subject {
	// The second effect may be unfinished, for all that a decoder can tell.
	second := kit.Join(kit.Steady(20, 20), kit.Ramp(20, 0, 0, 255, 10, 0), kit.Silent(0, 20), kit.Steady(940, 940))
	bytes := "filesrc location=" + kit.Write(t, kit.Playable(1, kit.Curve), slices.Repeat(second, 3600))
	const (
		tone, liveTone = "audiotestsrc samplesperbuffer=400 ! " + mono, "audiotestsrc is-live=true samplesperbuffer=80 ! " + mono
		liveUnits      = "hmpgtestsrc is-live=true pattern=sweep unit-duration=10000000"
		// Every sample of this signal is 06 0e 2b 34, with which a KLV label starts.
		klv = " wave=square freq=0 volume=0.04730739656244749 samplesperbuffer=80 ! audio/x-raw,format=S32BE,rate=8000,channels=1" +
			" ! capssetter replace=true join=false caps=meta/x-klv,parsed=true"
		rtpRate = "application/x-rtp,clock-rate=16000"
	)
	design := "filesrc location=" + kit.Write(t, []byte(`{"Pattern": [{"Event": {"Time": 0, "EventType": "HapticContinuous", "EventDuration": 120}}]}`))
	units := bytes + " ! hmpgparse"
	sparse := map[string]string{"gap": "a depayloader has no segment to give before its first packet"}
	return []subject{
		{factory: "alawenc", file: tone, live: liveTone, fixed: "audio/x-alaw,channels=1", exempt: map[string]string{
			"gap": "in GStreamer 1.22 it has no caps before its first buffer",
		}},
		{factory: "hmpgenc", file: tone, live: liveTone, fixed: "haptics/hmpg,profile=Main"},
		{factory: "alawdec", file: tone + " ! alawenc", live: liveTone + " ! alawenc", fixed: s16},
		{factory: "hmpgdec", file: units, live: liveUnits, fixed: s16 + ",rate=44100"},
		{factory: "rtpklvpay", file: "audiotestsrc" + klv, live: "audiotestsrc is-live=true" + klv, fixed: "application/x-rtp,payload=100"},
		{factory: "rtphmpgpay", properties: "redundancy=1 config-interval=1", file: units, live: liveUnits, fixed: rtpRate},
		{factory: "rtppcmadepay", file: tone + " ! alawenc ! rtppcmapay", live: liveTone + " ! alawenc ! rtppcmapay", fixed: "audio/x-alaw", ownSegment: true, exempt: sparse},
		{factory: "rtphmpgdepay", file: units + " ! rtphmpgpay", live: liveUnits + " ! rtphmpgpay", fixed: "haptics/hmpg,lvl=1", ownSegment: true, exempt: sparse},
		{factory: "hmpgparse", file: bytes, live: liveUnits, fixed: "haptics/hmpg,profile=Main", exempt: map[string]string{
			"gap": "a file has none", "metas": "a file has none", "tee": "a file's bytes have no time",
		}},
		{factory: "fakesink", file: tone, live: liveTone, sink: true},
		{factory: "rumblesink", file: tone, live: liveTone, sink: true},
		{factory: "audiotestsrc", fixed: mono},
		{factory: "hmpgtestsrc", fixed: "haptics/hmpg,lvl=1", exempt: map[string]string{
			"seek": "it cannot seek", "loop": "it cannot seek", "rate": "it cannot seek",
		}},
		{factory: "hmpgeffectsrc", alwaysLive: true, fixed: "haptics/hmpg,lvl=1", exempt: map[string]string{
			"seek": "it is live", "loop": "it is live", "rate": "it is live",
		}},
		{factory: "hmpgimport", properties: "unit-duration=20000000", file: design, live: design, fixed: "haptics/hmpg,profile=Main", exempt: map[string]string{
			"gap": "a file has none", "metas": "a file has none", "tee": "a file's bytes have no time", "latency": "a file is not live",
		}},
		{factory: "hmpgklvwrap", file: units, live: liveUnits, fixed: "meta/x-klv,parsed=true"},
		{factory: "hmpgklvunwrap", file: units + " ! hmpgklvwrap", live: liveUnits + " ! hmpgklvwrap", fixed: "haptics/hmpg,profile=Main"},
		// A header extension has no pads, and runs within a payloader.
		{factory: "rtpklvpay", properties: "auto-header-extension=true", file: "audiotestsrc" + klv, live: "audiotestsrc is-live=true" + klv,
			fixed: `application/x-rtp,extmap-1="urn:ietf:params:rtp-hdrext:octree-region"`},
	}
}

func (s subject) element() string { return s.factory + " name=it " + s.properties }

func (s subject) isSource() bool { return s.file == "" }

// line returns a pipeline that ends in a sink with some properties.
func (s subject) line(upstream, sink string) string {
	switch {
	case s.sink:
		return upstream + " ! " + s.element() + " " + sink
	case s.isSource():
		return s.element() + " " + upstream + " ! " + s.fixed + " ! fakesink name=last " + sink
	}
	return upstream + " ! " + s.element() + " ! " + s.fixed + " ! fakesink name=last " + sink
}

// upstreams returns what may come before the element, or for a source its properties.
func (s subject) upstreams() []string {
	if s.alwaysLive {
		return []string{"", ""}
	}
	return []string{s.file, cmp.Or(s.live, "is-live=true")}
}

func (s subject) last(p *rig.Pipeline) rig.Object {
	if s.sink {
		return p.Child("it")
	}
	return p.Child("last")
}

// requireFlow waits until the sink has rendered another buffer.
func (s subject) requireFlow(t *testing.T, p *rig.Pipeline) {
	t.Helper()
	rendered := func() string { return strings.Split(s.last(p).Get("stats"), "rendered=")[1] }
	before := rendered()
	require.Eventually(t, func() bool { return rendered() != before }, rig.Patience, ms)
}

func requireNoError(t *testing.T, p *rig.Pipeline) {
	t.Helper()
	_, errors := p.Messages()
	require.Empty(t, errors)
}

func nap(random *rand.Rand, most time.Duration) {
	time.Sleep(time.Duration(random.Int64N(int64(most))))
}

var rules = map[string]func(*testing.T, subject, *rand.Rand){
	"pause": func(t *testing.T, s subject, random *rand.Rand) {
		for _, upstream := range s.upstreams() {
			p := rig.Launch(t, "%s", s.line(upstream, "sync=true"))
			for range 12 {
				p.Go(rig.Playing).Settle()
				nap(random, 30*ms)
				p.Go(rig.Paused).Settle()
			}
			s.requireFlow(t, p.Go(rig.Playing).Settle())
			requireNoError(t, p.Go(rig.Null))
		}
	},
	"seek": func(t *testing.T, s subject, random *rand.Rand) {
		p := rig.Launch(t, "%s", s.line(s.file, "sync=true")).Go(rig.Paused).Settle()
		// Each seek falls into the preroll after the one before.
		for n := range 20 {
			require.True(t, p.Seek(1, rig.Flush, time.Duration(n)*time.Second, -1))
			nap(random, ms)
		}
		if position, _ := s.last(p.Settle()).Times(); !s.ownSegment {
			require.InDelta(t, 19*time.Second, position, float64(ms))
		}
		s.requireFlow(t, p.Go(rig.Playing))
		requireNoError(t, p)
	},
	"gap": func(t *testing.T, s subject, _ *rand.Rand) {
		if !s.isSource() {
			p := rig.Launch(t, "%s", s.line(s.file, ""))
			p.Child("it").GapsForInput()
			require.True(t, p.Go(rig.Paused).Settle().Seek(1, rig.Flush, time.Second, -1))
			p.Settle()
		}
	},
	"tee": func(t *testing.T, s subject, _ *rand.Rand) {
		if !s.isSource() {
			p := rig.Launch(t, "%s t. ! queue ! fakesink", s.line(s.file+" ! tee name=t ! queue", "")).Go(rig.Paused).Settle()
			s.requireFlow(t, p.Go(rig.Playing))
		}
	},
	"eos": func(t *testing.T, s subject, _ *rand.Rand) {
		for _, upstream := range s.upstreams() {
			p := rig.Launch(t, "%s", s.line(upstream, "sync=true")).Go(rig.Playing)
			s.requireFlow(t, p)
			requireNoError(t, p.SendEOS().Wait())
		}
	},
	"not-linked": func(t *testing.T, s subject, _ *rand.Rand) {
		for _, upstream := range s.upstreams() {
			if !s.sink {
				line := strings.Replace(s.line(upstream, ""), "fakesink name=last", "identity fakesrc num-buffers=0 ! fakesink", 1)
				p := rig.Launch(t, "%s", line).Go(rig.Playing)
				require.Eventually(t, func() bool { _, errors := p.Messages(); return len(errors) > 0 }, rig.Patience, ms)
				p.RequireError("Internal data stream error")
			}
		}
	},
	"loop": func(t *testing.T, s subject, _ *rand.Rand) {
		p := rig.Launch(t, "%s", s.line(s.file, "sync=true")).Go(rig.Paused).Settle()
		require.True(t, p.Seek(1, rig.Flush|rig.Segment, 0, 60*ms))
		p.Go(rig.Playing)
		for range 3 {
			require.True(t, p.Wait().Seek(1, rig.Segment, 0, 60*ms))
		}
		require.True(t, p.Wait().Seek(1, 0, time.Second, 1060*ms))
		if position, _ := s.last(p.Wait()).Times(); !s.ownSegment {
			require.InDelta(t, 1060*ms, position, float64(20*ms))
		}
		requireNoError(t, p)
	},
	"rate": func(t *testing.T, s subject, _ *rand.Rand) {
		for _, rate := range []float64{0.5, 4} {
			line := strings.Replace(s.line(s.file, "sync=true"), "fakesink name=last sync=true", out, 1)
			p := rig.Launch(t, "%s", line).Go(rig.Paused).Settle()
			require.True(t, p.Seek(rate, rig.Flush, time.Second, 1060*ms))
			if p.Go(rig.Playing); !s.sink {
				require.NotEmpty(t, p.Pull("out", -1))
				require.True(t, p.Rate == rate || s.ownSegment)
			}
			requireNoError(t, p.Wait())
		}
	},
	"caps": func(t *testing.T, s subject, _ *rand.Rand) {
		if !s.sink {
			p := rig.Launch(t, "%s", s.line(s.file, "")).Go(rig.Paused).Settle()
			if s.alwaysLive {
				s.requireFlow(t, p.Go(rig.Playing))
			}
			for _, field := range strings.Split(s.fixed, ",")[1:] {
				name, value, _ := strings.Cut(strings.ReplaceAll(field, `"`, ""), "=")
				require.Regexp(t, name+`=\(\w+\)`+value, p.Child("it").Caps("src"))
			}
		}
	},
	"metas": func(t *testing.T, s subject, _ *rand.Rand) {
		if !s.sink && !s.isSource() {
			p := rig.Launch(t, "%s ! %s ! %s max-buffers=1", s.file, s.element(), out)
			p.Child("it").MarkInput()
			require.True(t, slices.ContainsFunc(p.Go(rig.Playing).Pull("out", 5), func(b rig.Buffer) bool { return slices.Contains(b.Metas, 7) }))
		}
	},
	"properties": func(t *testing.T, s subject, random *rand.Rand) {
		p := rig.Launch(t, "%s", s.line(s.upstreams()[1], "sync=true")).Go(rig.Playing)
		s.requireFlow(t, p)
		it := p.Child("it")
		for name, values := range it.Extremes() {
			initial := it.Get(name)
			for _, value := range values {
				// A sink would wait out the greatest latency, and a parser refuse every unit under the least size.
				if setting := name + "=" + value; setting != "lookahead=3600000000000" && setting != "max-unit-size=9" {
					it.Set(name, value)
					nap(random, 25*ms)
				}
			}
			it.Set(name, initial)
			s.requireFlow(t, p)
		}
		requireNoError(t, p)
	},
	"null": func(t *testing.T, s subject, random *rand.Rand) {
		for _, upstream := range s.upstreams() {
			p := rig.Launch(t, "%s", s.line(upstream, "sync=true"))
			for n := range 16 {
				p.Go([]rig.State{rig.Playing, rig.Paused}[n%4/3])
				nap(random, time.Duration(1+n*n/8)*ms)
				if n%5 == 4 {
					p.Go(rig.Playing).Settle().SendEOS()
				}
				p.Go(rig.Null)
			}
			s.requireFlow(t, p.Go(rig.Playing))
			requireNoError(t, p.Go(rig.Null))
		}
	},
	"latency": requireTrueLatency,
}

// requireTrueLatency feeds live input on a test clock, and then stops. Each buffer must
// leave by its time plus the latency that the element reports.
func requireTrueLatency(t *testing.T, s subject, _ *rand.Rand) {
	if s.sink || s.isSource() {
		return
	}
	const upstream = 10 * ms
	source := rig.Launch(t, "%s ! %s", s.live, out).Go(rig.Playing)
	input := source.Pull("out", 20)
	h := rig.NewHarness(t, s.element(), source.Child("out").Caps("sink"), "")
	h.SetUpstreamLatency(upstream)
	outputs, began := 0, input[0].PTS
	check := func(now time.Duration, output []rig.Buffer) {
		for _, b := range output {
			outputs++
			require.LessOrEqual(t, now, b.PTS+b.Delay+h.Latency())
		}
	}
	pass := func(until time.Duration) {
		if s.factory == "hmpgdec" && h.Child("it").Counters()["units"] > 0 {
			h.PassTo(until, check)
		}
		h.SetTime(until)
	}
	for _, b := range input {
		b.PTS -= began
		pass(b.PTS + upstream)
		require.Equal(t, "ok", h.Try(b))
		check(b.PTS+upstream, slices.DeleteFunc(h.Pull(), func(b rig.Buffer) bool { return b.Delay > 0 }))
	}
	pass(time.Second)
	require.Greater(t, outputs, 8)
}

func TestEveryElementKeepsGStreamersRules(t *testing.T) {
	withPad(t)
	covered := []string{"rtphdrextoctreeregion", "panicky"}
	for i, s := range subjects(t) {
		covered = append(covered, s.factory)
		for name, rule := range rules {
			t.Run(fmt.Sprint(s.factory, "/", name), func(t *testing.T) {
				if reason := s.exempt[name]; reason != "" {
					t.Skip(reason)
				}
				rule(t, s, rand.New(rand.NewPCG(20, uint64(i))))
			})
		}
	}
	ours := rig.FactoriesBy("The gst-hmpg authors")
	require.Contains(t, ours, "hmpgdec")
	require.Subset(t, covered, ours, "an element is missing from subjects")
}
