// Command gohost is a Go program that loads the plugin file, against advice.
package main

import (
	"fmt"
	"log"
	"runtime"

	"github.com/go-gst/go-gst/gst"
)

func main() {
	gst.Init(nil)
	pipeline, err := gst.NewPipelineFromString("hmpgtestsrc num-buffers=20000 ! rtphmpgpay ! rtphmpgdepay ! fakesink")
	if err == nil {
		err = pipeline.SetState(gst.StatePlaying)
	}
	if err != nil {
		log.Fatal(err)
	}
	// Only a signal stops this loop for the collector.
	spinning := make(chan struct{})
	go func() {
		close(spinning)
		for i := 0; i >= 0; i = (i + 1) & 0xffff {
		}
	}()
	<-spinning
	for range 20 {
		runtime.GC()
	}
	fmt.Println(pipeline.GetPipelineBus().TimedPopFiltered(gst.ClockTimeNone, gst.MessageEOS|gst.MessageError).TypeName())
}
