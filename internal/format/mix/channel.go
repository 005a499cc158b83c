package mix

import (
	"bytes"
	"cmp"
	"fmt"
	"math"
	"slices"
	"sort"
	"time"

	"github.com/gst-haptics/gst-hmpg/codec"
	"github.com/gst-haptics/gst-hmpg/internal/conformance"
	"github.com/gst-haptics/gst-hmpg/internal/format/convert"
	"github.com/gst-haptics/gst-hmpg/internal/format/score"
	"github.com/gst-haptics/gst-hmpg/mihs"
)

// maxLanes is how many bands level 2 allows in a channel.
const maxLanes = 63

// channel is one of the result's. A track goes into the first lane of its kind that is
// free, so the effects of a band overlap no more than they did in their input.
type channel struct {
	number    int
	fullScale float64
	signals   []*signal // These are in the order of their starts.
	// crowded has the spans, in order, in which the signals may go beyond full scale.
	crowded []span
	gain    float64
	lanes   []track
}

type span struct{ start, end int64 }

// newChannel gives the channel the gain of its strongest signal, whose amplitudes then stay as they are.
func newChannel(number int, fullScale float64, signals []*signal) *channel {
	c := &channel{number: number, fullScale: fullScale, signals: slices.Clone(signals)}
	slices.SortStableFunc(c.signals, func(a, b *signal) int { return cmp.Compare(a.start, b.start) })
	var end int64
	overlaps := false
	for _, s := range c.signals {
		gain := c.gainOf(s)
		if math.Abs(gain) > math.Abs(c.gain) {
			c.gain = gain
		}
		if math.Abs(gain) > 1 {
			c.crowd(span{s.start, s.end})
		}
		if s.start < end {
			c.crowd(span{s.start, min(s.end, end)})
			overlaps = true
		}
		end = max(end, s.end)
	}
	// A decoder clips the sum of the bands before it applies the gain, so a lower one would cost headroom.
	if overlaps && math.Abs(c.gain) < 1 || c.gain == 0 {
		c.gain = 1
	}
	return c
}

func (c *channel) gainOf(s *signal) float64 {
	if s.fullScale == 0 {
		return s.gain
	}
	return s.gain * s.fullScale / c.fullScale
}

func (c *channel) crowd(s span) {
	if last := len(c.crowded) - 1; last >= 0 && c.crowded[last].end >= s.start {
		c.crowded[last].end = max(c.crowded[last].end, s.end)
	} else if s.start < s.end {
		c.crowded = append(c.crowded, s)
	}
}

// fill lays the signals into lanes, and gives those to the metadata as its bands.
func (c *channel) fill(ch *mihs.Channel) error {
	ch.ID, ch.Gain, ch.SampleRate, ch.Bands = uint16(c.number), ch.Gain*c.gain, 0, nil
	if math.Abs(ch.Gain) > convert.MaxGain {
		return fmt.Errorf("--gain takes that of channel %d to %.2f, and the limit is %d",
			c.number, ch.Gain, convert.MaxGain)
	}
	for _, s := range c.signals {
		ch.SampleRate = max(ch.SampleRate, s.rate)
		for _, t := range s.tracks(c.gainOf(s)/c.gain, c.gain) {
			if err := c.place(t); err != nil {
				return err
			}
		}
	}
	for _, lane := range c.lanes {
		ch.Bands = append(ch.Bands, lane.Band)
	}
	return nil
}

func (c *channel) place(t track) error {
	i := slices.IndexFunc(c.lanes, func(lane track) bool { return lane.end <= t.start && sameKind(lane.Band, t.Band) })
	if i >= 0 {
		lane := &c.lanes[i]
		lane.LowerFrequency = min(lane.LowerFrequency, t.LowerFrequency)
		lane.UpperFrequency = max(lane.UpperFrequency, t.UpperFrequency)
		lane.Effects, lane.end = append(lane.Effects, t.Effects...), t.end
		return nil
	}
	if len(c.lanes) == maxLanes {
		return fmt.Errorf("at %.3f s the inputs need over %d bands at once on channel %d, which is the limit",
			float64(t.start)/timescale, maxLanes, c.number)
	}
	t.Effects = slices.Clip(t.Effects) // Other channels may share them.
	c.lanes = append(c.lanes, t)
	return nil
}

func sameKind(a, b mihs.Band) bool {
	sameRate := a.Type != mihs.BandWavelet || a.UpperFrequency == b.UpperFrequency
	return a.Type == b.Type && a.Curve == b.Curve && a.BlockLength == b.BlockLength && sameRate
}

func (c *channel) tracks() (tracks []score.Track) {
	for _, lane := range c.lanes {
		tracks = append(tracks, lane.Track)
	}
	return tracks
}

// checkPeak plays the crowded spans with each lane as a channel, so that their sum is not clipped.
func (c *channel) checkPeak(warn func(error)) {
	if len(c.crowded) == 0 || len(c.lanes) == 0 {
		return
	}
	var peak float32
	var peakAt time.Duration
	d := codec.NewDecoder(func(b *codec.Block) error {
		for n := 0; n < len(b.Samples) && !b.Silent; n += b.Channels {
			var sum float32
			for _, sample := range b.Samples[n : n+b.Channels] {
				sum += sample
			}
			if sum > peak || -sum > peak {
				peak, peakAt = max(sum, -sum), b.Time+b.Duration*time.Duration(n)/time.Duration(len(b.Samples))
			}
		}
		return nil
	})
	// Writing the result reports whatever is wrong with these effects.
	var stream bytes.Buffer
	_ = c.crowdedScore().Write(&stream, score.Options{UnitDuration: codec.MaxUnitDuration, Warn: func(error) {}})
	for u, rest, err := mihs.Cut(stream.Bytes()); err == nil; u, rest, err = mihs.Cut(rest) {
		_ = d.Push(u)
	}
	_ = d.End()
	if reached := float64(peak) * math.Abs(c.gain); reached > score.Overshoot {
		warn(fmt.Errorf("channel %d reaches %.2f at %.3f s, and is clipped to 1; lower the --gain of what plays there",
			c.number, reached, peakAt.Seconds()))
	}
}

func (c *channel) crowdedScore() *score.Score {
	s := &score.Score{Metadata: conformance.Signals(make([]mihs.Modality, len(c.lanes))), Timescale: timescale}
	for i, ch := range conformance.Channels(s.Metadata) {
		lane := c.lanes[i]
		ch.Bands = []mihs.Band{lane.Band}
		var effects []score.Effect
		for _, e := range lane.Effects {
			next := sort.Search(len(c.crowded), func(i int) bool { return c.crowded[i].end > e.Start })
			if next < len(c.crowded) && c.crowded[next].start < s.End(&lane.Band, &e) {
				effects = append(effects, e)
			}
		}
		s.Tracks = append(s.Tracks, score.Track{Effects: effects})
	}
	_ = s.Close() // The Mixer has checked the length.
	return s
}
