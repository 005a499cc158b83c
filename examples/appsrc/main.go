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

	"github.com/gst-haptics/gst-hmpg/mihs"
	"github.com/gst-haptics/gst-hmpg/register"
)

const (
	timescale = 1000
	tapTicks  = 20
)

// collisions stands for whatever the program wants felt.
var collisions = []struct {
	millisecond uint32
	force       float64
}{{100, 0.3}, {350, 0.6}, {400, 1}}

var metadata = mihs.Metadata{
	Version: "2025", Profile: "Main", Level: 1, Date: "2026-01-01T00:00:00Z",
	Perceptions: []mihs.Perception{{
		Modality: mihs.ModalityVibrotactile, UnitExponent: -3,
		Channels: []mihs.Channel{{Gain: 1, MixingWeight: 1, Bands: []mihs.Band{
			{Type: mihs.BandTransient, LowerFrequency: 150, UpperFrequency: 150},
		}}},
	}},
}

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

	// Without timestamps, the payloader times the units by their durations.
	push := func(units []byte) { source.PushBuffer(gst.NewBufferFromBytes(units)) }
	writer, err := mihs.NewWriter(metadata, timescale, tapTicks)
	check(err)
	push(writer.AppendInitialization(nil))
	var now uint32
	for i, collision := range collisions {
		tap := mihs.Effect{ID: uint16(i), Keyframes: []mihs.Keyframe{{Amplitude: collision.force, Frequency: 150}}}
		units := writer.AppendSilence(nil, collision.millisecond-now)
		units, err = writer.AppendTemporal(units, tapTicks, 0, mihs.BandData{Effects: []mihs.Effect{tap}})
		check(err)
		push(units)
		now = collision.millisecond + tapTicks
	}
	source.EndStream()

	end := pipeline.GetPipelineBus().TimedPopFiltered(gst.ClockTime(time.Minute), gst.MessageEOS|gst.MessageError)
	if end == nil || end.Type() == gst.MessageError {
		log.Fatal("the stream did not end: ", end)
	}
	check(pipeline.SetState(gst.StateNull))
	fmt.Println("sent", len(collisions), "taps")
}
