// Package live sends and plays a haptic stream in real time.
//
//	Sender     units ─► packets, with aggregates, repeats, copies and congestion control
//	Receiver   packets ─► Arrival ─► units on the clock ─► Playout ─► samples
//
// Nothing here has a goroutine, a socket or a clock. The caller gives each input with the time on
// any steady clock, asks Due when to call Wake, and gets the output through a function of its own.
// Due may change with each call, and no input is kept after the call that it is given to.
//
// Together they keep six laws, which docs/time.md states in full:
//
//  1. No trouble on the way makes the output stronger than the stream is.
//  2. Effects end 250 ms after the last unit of their sender, and stay ended. A level then ramps to 0.
//  3. What comes in time plays whole, and in rhythm.
//  4. Two seconds after any trouble, effects are whole again.
//  5. Whatever is lost is counted, and the first of each kind warns.
//  6. Memory, and the work for a packet, are bounded.
package live

import (
	"time"

	"github.com/gst-haptics/gst-hmpg/internal/timeline"
)

// Untimed stands for no time. Due returns it when nothing waits. It is
// the least Duration, so test for it before taking the earlier of two times.
const Untimed = timeline.Untimed

func isDue(due, now time.Duration) bool { return due != Untimed && due <= now }

func earliest(a, b time.Duration) time.Duration {
	if a == Untimed || b != Untimed && b < a {
		return b
	}
	return a
}
