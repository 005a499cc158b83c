// Command appsrc turns a program's own events into a haptic stream and sends it
// over RTP. It registers the elements itself, and needs no plugin file.
package main

import (
	"flag"
	"fmt"
	"log"
	"time"

	"github.com/go-gst/go-gst/gst"
	"github.com/go-gst/go-gst/gst/app"

	"github.com/gst-haptics/gst-hmpg/effects"
	"github.com/gst-haptics/gst-hmpg/register"
)

// collisions stands for whatever the program wants felt.
var collisions = []struct {
	at    time.Duration
	force float64
}{{100 * time.Millisecond, 0.3}, {350 * time.Millisecond, 0.6}, {400 * time.Millisecond, 1}}

func check(err error) {
	if err != nil {
		log.Fatal(err)
	}
}

func main() {
	port := flag.Int("port", 5004, "the loopback port to send to")
	flag.Parse()
	gst.Init(nil)
	check(register.All(nil))
	pipeline, err := gst.NewPipelineFromString(fmt.Sprintf("appsrc name=events format=time caps=haptics/hmpg,parsed=true"+
		" ! rtphmpgpay config-interval=1 ! udpsink host=127.0.0.1 port=%d", *port))
	check(err)
	element, err := pipeline.GetElementByName("events")
	check(err)
	source := app.SrcFromElement(element)
	check(pipeline.SetState(gst.StatePlaying))

	// This clock is the program's own, as in a simulation. The sink sends each unit at its time.
	var now time.Duration
	mixer, err := effects.NewMixer(effects.Options{Clock: func() time.Duration { return now }})
	check(err)
	for _, collision := range collisions {
		check(mixer.Tap(0, collision.force, 150, collision.at))
	}
	for ; now < 500*time.Millisecond; now = mixer.Due() {
		// Without timestamps, the payloader times the units by their durations.
		if unit, _ := mixer.Next(); unit != nil {
			source.PushBuffer(gst.NewBufferFromBytes(unit))
		}
	}
	source.EndStream()

	end := pipeline.GetPipelineBus().TimedPopFiltered(gst.ClockTime(time.Minute), gst.MessageEOS|gst.MessageError)
	if end == nil || end.Type() == gst.MessageError {
		log.Fatal("the stream did not end: ", end)
	}
	check(pipeline.SetState(gst.StateNull))
	fmt.Println("sent", len(collisions), "taps")
}
