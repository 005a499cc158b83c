package bridge

// #include "siblings.h"
import "C"

import "time"

// Sibling is audio or video that shares a transport stream's muxer or demuxer with the element's stream.
type Sibling struct {
	// Begun says that a key frame has passed.
	Begun bool
	// First is the time of that frame: the element's running time at a muxer, and a timestamp at a demuxer.
	First time.Duration
	// Latest is the timestamp of the last frame.
	Latest time.Duration
	Video  bool
	// Before says that its pad comes before that of the element's stream.
	Before bool
}

// WatchSiblings must be called before anything flows, for the siblings to be known.
func (f Filter) WatchSiblings() { C.bridge_watch_siblings(f.c) }

// SiblingsDownstream returns those at the muxer.
func (f Filter) SiblingsDownstream() []Sibling {
	found := C.bridge_siblings(f.c.srcpad)
	return siblingsOf(found, time.Duration(found.offset))
}

// SiblingsUpstream returns those at the demuxer.
func (f Filter) SiblingsUpstream() []Sibling { return siblingsOf(C.bridge_siblings(f.c.sinkpad), 0) }

func siblingsOf(found C.BridgeSiblings, offset time.Duration) (siblings []Sibling) {
	for _, s := range found.each[:found.count] {
		first := time.Duration(s.first)
		siblings = append(siblings, Sibling{
			Begun: first != NoTime, First: first - offset, Latest: time.Duration(s.latest),
			Video: s.video != 0, Before: s.before != 0,
		})
	}
	return siblings
}
