package hmpgklv

import (
	"slices"
	"time"

	"github.com/gst-haptics/gst-hmpg/internal/gst/bridge"
	"github.com/gst-haptics/gst-hmpg/internal/klv"
)

// firstFrame returns that of the video, or else the earliest of all. The writer and the reader must choose the same.
func firstFrame(siblings []bridge.Sibling) (first klv.FirstFrame) {
	if slices.ContainsFunc(siblings, func(s bridge.Sibling) bool { return s.Video }) {
		siblings = slices.DeleteFunc(siblings, func(s bridge.Sibling) bool { return !s.Video })
	}
	for _, s := range siblings {
		if !s.Begun {
			return klv.FirstFrame{Awaited: true}
		}
		if !first.Known || s.First < first.Time {
			first = klv.FirstFrame{Known: true, Time: s.First}
		}
	}
	return first
}

// latestFrame returns the timestamp that a demuxer's video has reached, or 0.
func latestFrame(siblings []bridge.Sibling) (latest time.Duration) {
	for _, s := range siblings {
		if s.Video {
			latest = max(latest, s.Latest)
		}
	}
	return latest
}
