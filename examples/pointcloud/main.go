// Command pointcloud asks for a region of a point cloud through rtpbin's RTCP on
// loopback. The sender filters its cloud, and says so in the header extension.
package main

import (
	"flag"
	"fmt"
	"log"
	"time"

	"github.com/go-gst/go-glib/glib"
	"github.com/go-gst/go-gst/gst"

	"github.com/gst-haptics/gst-hmpg/octreeroi"
	"github.com/gst-haptics/gst-hmpg/register"
)

const (
	// requestFormat is the FMT that these two ends agree on; none is assigned.
	requestFormat = 14
	extensionID   = 3
	frameInterval = 50 * time.Millisecond
)

var (
	space   = octreeroi.Box{Min: octreeroi.Point{-8, -8, -8}, Max: octreeroi.Point{8, 8, 8}}
	rtpCaps = fmt.Sprintf(`application/x-rtp,media=application,encoding-name=X-GST,clock-rate=90000,payload=96,extmap-%d="%s"`,
		extensionID, octreeroi.URI)
)

func must[T any](value T, err error) T {
	if err != nil {
		log.Fatal(err)
	}
	return value
}

// peer is what the two ends have alike: an RTP session and the header extension.
type peer struct {
	pipeline  *gst.Pipeline
	session   *glib.Object
	extension *gst.Element
}

// newPeer needs elements named rtp, an rtpbin, and format, a payloader or depayloader.
func newPeer(description string) peer {
	p := peer{pipeline: must(gst.NewPipelineFromString(description))}
	p.session = must(must(p.pipeline.GetElementByName("rtp")).Emit("get-internal-session", uint(0))).(*glib.Object)
	// go-glib must be told how to hand this type to a signal handler.
	glib.RegisterGValueMarshalers([]glib.TypeMarshaler{{T: p.session.TypeFromInstance(), F: objectOf}})
	p.extension = useExtension(must(p.pipeline.GetElementByName("format")), extensionID)
	return p
}

func main() {
	port := flag.Int("port", 5004, "the first of two loopback ports")
	flag.Parse()
	gst.Init(nil)
	must(0, register.All(nil))

	wanted := must(octreeroi.Build(space, 3, octreeroi.Options{},
		octreeroi.Region{Box: octreeroi.Box{Min: octreeroi.Point{-8, 0, 0}, Max: octreeroi.Point{0, 8, 8}}}))
	receiver, sender := newReceiver(*port), newSender(*port)
	must(0, receiver.pipeline.SetState(gst.StatePlaying))
	must(0, sender.pipeline.SetState(gst.StatePlaying))
	go sender.run()
	time.AfterFunc(30*time.Second, func() { log.Fatal("the request was not answered") })

	fmt.Printf("before: %d points a frame\n", len(<-receiver.frames))
	regions := receiver.ask(wanted)
	fmt.Println("acknowledged:", regions[0].Box)
	for frame := range receiver.frames {
		if len(filter(frame, regions)) == len(frame) {
			fmt.Printf("after: %d points a frame, all in the region\n", len(frame))
			return
		}
	}
}

func filter(cloud []octreeroi.Point, regions octreeroi.Regions) (inside []octreeroi.Point) {
	for _, point := range cloud {
		if _, ok := regions.Find(point); ok {
			inside = append(inside, point)
		}
	}
	return inside
}
