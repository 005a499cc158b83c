package main

import (
	"fmt"
	"time"

	"github.com/gst-haptics/gst-hmpg/codec"
	"github.com/gst-haptics/gst-hmpg/internal/format/convert"
	"github.com/gst-haptics/gst-hmpg/internal/format/resample"
	"github.com/gst-haptics/gst-hmpg/mihs"
)

const (
	// maxAliased is a share of a signal's energy. The sharp edges of a tap alone stay under it.
	maxAliased = 0.05
	// aliasingSpan bounds the work for a long stream.
	aliasingSpan = 10 * time.Minute
)

// checkAliasing warns if the rate is too low for the signal. It plays the stream at its own
// rate, and finds how much of its energy a filter at the lower rate takes away.
func (r *rendering) checkAliasing() {
	if r.Rate >= r.nativeRate || r.in.rewind() != nil {
		return
	}
	var whole, kept float64
	filters := map[int]*resample.Resampler{} // There is one for each number of channels.
	d := codec.NewDecoder(func(b *codec.Block) error {
		if b.Time > aliasingSpan {
			return errEnough
		}
		if filters[b.Channels] == nil {
			filters[b.Channels] = resample.New(r.nativeRate, r.Rate, b.Channels)
		}
		whole, kept = whole+convert.Energy(b.Samples, r.nativeRate), kept+convert.Energy(filters[b.Channels].Write(b.Samples), r.Rate)
		return nil
	})
	d.ChooseRate = func(codec.Format) int { return r.nativeRate }
	if units(r.in, func(error) {}, func(u mihs.Scanned) error { return d.Push(u.Unit) }) == nil {
		_ = d.End() // Playing reports what is wrong.
	}
	for _, filter := range filters {
		kept += convert.Energy(filter.End(), r.Rate)
	}
	if lost := 1 - kept/whole; lost > maxAliased {
		r.warn(fmt.Errorf("%.0f%% of the signal is too high for %d samples a second, and aliases to a wrong pitch; "+
			"raise --rate, which is in hertz, or leave it out for %d", 100*lost, r.Rate, r.nativeRate))
	}
}
