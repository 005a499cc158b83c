package rtphmpgpay

import (
	"cmp"
	"errors"
	"fmt"
	"sync/atomic"
	"time"

	"github.com/gst-haptics/gst-hmpg/internal/gst/bridge"
	"github.com/gst-haptics/gst-hmpg/internal/gst/upstream"
	"github.com/gst-haptics/gst-hmpg/live"
	"github.com/gst-haptics/gst-hmpg/payload"
)

var errNoSession = errors.New("congestion-control=true has no effect, " +
	"since no rtpsession or rtpbin follows: it needs their receiver reports")

var errNoCopies = errors.New("redundancy is off, since an srtpenc follows that would fail at a copy: " +
	"set its allow-repeat-tx=true, which that of webrtcbin lacks")

// properties are what any thread may set.
type properties struct {
	aggregateMode, configInterval, maxLayer atomic.Int64
	media, redundancy, redundancyInterval   atomic.Int64
	dtx, congestionControl                  atomic.Bool
	// The last latency query has said these.
	isLive          atomic.Bool
	upstreamLatency atomic.Int64
	changed         atomic.Bool
}

// configured is what the sender was last told.
type configured struct {
	maxSize           int
	maxPTime, latency time.Duration
	needsClock, asked bool
	lastNow           time.Duration
}

func (e *element) noteChange() { e.changed.Store(true) }

// chosenMedia returns "" for the default, which gives way to downstream.
func (e *element) chosenMedia() string {
	if kind := e.media.Load(); kind != 0 {
		return mediaKinds[kind].Nick
	}
	return ""
}

// requested returns the settings that follow from the properties alone.
func (e *element) requested() live.Settings {
	// To the properties 0 means none, and to the settings the default.
	orNone := func(d time.Duration) time.Duration { return cmp.Or(d, live.None) }
	var maxPTime time.Duration
	if e.MaxPTime() >= 0 {
		maxPTime = orNone(e.MaxPTime())
	}
	return live.Settings{
		ConfigInterval:    orNone(max(time.Duration(e.configInterval.Load())*time.Second, payload.EveryIndependent)),
		Layers:            int(e.maxLayer.Load()) + 1,
		Aggregate:         payload.AggregateMode(e.aggregateMode.Load()),
		MaxPTime:          maxPTime,
		Copies:            int(e.redundancy.Load()),
		CopyInterval:      orNone(time.Duration(e.redundancyInterval.Load())),
		CongestionControl: e.congestionControl.Load(),
		Recorded:          !e.isLive.Load(),
		SourceLatency:     time.Duration(e.upstreamLatency.Load()),
	}
}

// configure tells the sender what has changed, and reports whether packets can be made.
func (e *element) configure() bool {
	header := e.PrepareHeader()
	maxSize := e.MTU() - header
	if maxSize < payload.MinSize {
		e.Fail(fmt.Errorf("mtu=%d is too small: the RTP header may take %d bytes, and a payload needs %d",
			e.MTU(), header, payload.MinSize))
		return false
	}
	if e.changed.Load() || maxSize != e.maxSize || e.MaxPTime() != e.maxPTime {
		e.changed.Store(false)
		e.maxSize, e.maxPTime = maxSize, e.MaxPTime()
		e.sender.Load().Configure(e.settings())
	}
	return true
}

// settings completes the requested ones with what the pipeline says.
func (e *element) settings() live.Settings {
	c := e.requested()
	e.needsClock = c.CongestionControl || c.ConfigInterval > 0 || c.Copies > 0 ||
		c.Aggregate != payload.AggregateNone || e.needsClock
	if !e.asked {
		e.asked = true
		isLive, latency := e.UpstreamLatency()
		if isLive && c.Recorded {
			e.noteUpstream(isLive, latency)
		}
		c = e.requested()
	}
	if c.Latency() != e.latency {
		e.latency = c.Latency()
		e.LatencyChanged()
	}
	agreement := e.output.Agreement()
	c.ClockRate, c.MaxSize = agreement.ClockRate, e.maxSize
	c.DTX, c.RefusesDTX = e.output.Suppressing(), agreement.RefusesDTX()
	if e.segment.Rate != 1 {
		c.MaxPTime = live.None // The offsets in an aggregate would not be scaled.
	}
	if c.DTX || c.CongestionControl || c.Copies > 0 {
		e.fitRoute(&c)
	}
	if c.CongestionControl {
		least, _ := e.AskUpstream(upstream.LeastBitrate)
		c.LeastBitrate = int(least)
	}
	return c
}

// fitRoute takes out of the settings what cannot work with the elements downstream.
func (e *element) fitRoute(c *live.Settings) {
	route := e.Survey(c.CongestionControl)
	c.RTCP = route.Session || route.WebRTCBin
	if c.Copies > 0 && (route.StrictSRTP || route.WebRTCBin) {
		e.WarnOnce("copies", errNoCopies)
		c.Copies = 0
	}
	switch {
	case !c.CongestionControl || route.Session:
	case route.WebRTCBin:
		e.noteChange() // Its session is yet to come.
	default:
		e.WarnOnce("session", errNoSession)
		c.CongestionControl = false
	}
}

// noteUpstream returns the latency that the element adds.
func (e *element) noteUpstream(isLive bool, latency time.Duration) time.Duration {
	e.upstreamLatency.Store(int64(latency))
	e.isLive.Store(isLive)
	e.noteChange()
	return e.requested().Latency()
}

func (e *element) askForBitrate(bitsPerSecond int) {
	e.TellUpstream(fmt.Sprintf("%s, %s=(int)%d", upstream.LimitBitrate, upstream.BitrateField, bitsPerSecond))
}

func (e *element) reportUnanswered() {
	e.Warn(errors.New("no receiver report has come for 15 s, so congestion-control has no effect; the stream goes on"))
}

func (e *element) reportHalt(cause error) {
	if cause == nil {
		e.Inform("the stream goes on after a circuit breaker")
		return
	}
	e.Warn(fmt.Errorf("a circuit breaker has stopped the stream, since %w; "+
		"it goes on once the reports show that the link works", cause))
}

// RTCP implements bridge.SessionWatcher.
func (e *element) RTCP(compound []byte, sent bool) {
	now, playing := e.RunningTime()
	switch {
	case !playing:
	case sent:
		e.sender.Load().SentRTCP(compound, now)
	default:
		e.sender.Load().ReceivedRTCP(compound, now)
	}
}

func (e *element) counters() payload.Counters { return e.sender.Load().Counters() }

func (e *element) congestionCounters() []bridge.Counter {
	c, controlled := e.sender.Load().Congestion()
	if !controlled {
		c.Copies = int(e.redundancy.Load())
	}
	return []bridge.Counter{
		{Name: "loss-ppm", Value: uint64(c.Loss * 1e6)}, {Name: "round-trip", Value: uint64(c.RoundTrip)},
		{Name: "target-bitrate", Value: uint64(c.Bitrate)}, {Name: "copies", Value: uint64(c.Copies)},
	}
}
