package live_test

import (
	"fmt"
	"log"
	"slices"
	"time"

	"github.com/gst-haptics/gst-hmpg/codec"
	"github.com/gst-haptics/gst-hmpg/effects"
	"github.com/gst-haptics/gst-hmpg/live"
	"github.com/gst-haptics/gst-hmpg/mihs"
	"github.com/gst-haptics/gst-hmpg/payload"
)

func check(err error) {
	if err != nil {
		log.Fatal(err)
	}
}

// A program's tap goes from a sender to a receiver, over a network that loses it the first time.
// A real program takes now from time.Since, and sleeps until the earliest Due or the next input.
func Example() {
	var now time.Duration
	mixer, err := effects.NewMixer(effects.Options{Clock: func() time.Duration { return now }})
	check(err)

	felt := false
	receiver := live.NewReceiver(payload.DefaultClockRate, func(b *codec.Block) error {
		if !felt && slices.Max(b.Samples) > 0 {
			felt = true
			fmt.Println("felt at", b.Time)
		}
		return nil
	})
	receiver.Playout.Lookahead = 0 // A mixer's stream needs none.
	receiver.OnWarning = func(err error) { fmt.Println(err) }

	sender := live.NewSender(96, live.Settings{Copies: 1}, func(packet []byte) error {
		const marker = 0x80
		if packet[1]&marker != 0 && now == 100*time.Millisecond {
			fmt.Println("lost at", now)
			return nil
		}
		return receiver.Push(packet, now)
	})

	check(mixer.Tap(0, 0.8, 150, 100*time.Millisecond))
	for ; now < time.Second; now += time.Millisecond {
		for unit, start := mixer.Next(); unit != nil; unit, start = mixer.Next() {
			check(sender.Push(unit, start, now))
		}
		check(sender.Wake(now))
		check(receiver.Wake(now))
	}
	// Output:
	// lost at 100ms
	// felt at 105ms
}

// A sender lets each packet of a file go at its time.
func ExampleSender() {
	var file []byte
	source := codec.Source{Format: codec.Format{Rate: 8000, Channels: 1}, UnitDuration: 16 * time.Millisecond}
	encoder, err := codec.NewEncoder(source, func(unit mihs.Unit, _ time.Duration) error {
		file = append(file, unit...)
		return nil
	})
	check(err)
	check(encoder.Write(make([]float32, 3*128)))

	var now time.Duration
	sender := live.NewSender(96, live.Settings{Recorded: true}, func([]byte) error {
		fmt.Println("a packet at", now)
		return nil
	})
	check(sender.Push(file, 0, now))
	for sender.Due() != live.Untimed {
		now = sender.Due()
		check(sender.Wake(now))
	}
	// Output:
	// a packet at 0s
	// a packet at 0s
	// a packet at 16ms
	// a packet at 32ms
}
