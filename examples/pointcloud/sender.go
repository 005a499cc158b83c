package main

import (
	"encoding/binary"
	"encoding/hex"
	"fmt"
	"log"
	"time"

	"github.com/go-gst/go-glib/glib"
	"github.com/go-gst/go-gst/gst"
	"github.com/go-gst/go-gst/gst/app"

	"github.com/gst-haptics/gst-hmpg/octreeroi"
)

type sender struct {
	peer
	requests chan octreeroi.Tree
}

func newSender(port int) *sender {
	s := &sender{requests: make(chan octreeroi.Tree, 1), peer: newPeer(fmt.Sprintf(
		"rtpbin name=rtp rtp-profile=avpf appsrc name=cloud is-live=true do-timestamp=true format=time caps=application/x-points"+
			" ! rtpgstpay name=format config-interval=1 ! %s ! rtp.send_rtp_sink_0"+
			" rtp.send_rtp_src_0 ! udpsink host=127.0.0.1 port=%d sync=false"+
			" udpsrc address=127.0.0.1 port=%d ! rtp.recv_rtcp_sink_0", rtpCaps, port, port+1))}
	// on-feedback-rtcp would take the first four bytes of the body for an SSRC.
	must(s.session.Connect("on-receiving-rtcp", func(_ *glib.Object, compound *gst.Buffer) {
		requests, err := octreeroi.FindRequests(compound.Bytes(), requestFormat, 0)
		if err != nil {
			log.Println("bad RTCP:", err)
		}
		for _, request := range requests {
			select {
			case s.requests <- request.Tree:
			default: // The receiver will ask again.
			}
		}
	}))
	return s
}

// run sends frames of a lattice of points, cut down to the regions that apply.
func (s *sender) run() {
	var lattice []octreeroi.Point
	for i := range int32(8 * 8 * 8) {
		lattice = append(lattice, octreeroi.Point{i%8*2 - 7, i/8%8*2 - 7, i/64*2 - 7})
	}
	source := app.SrcFromElement(must(s.pipeline.GetElementByName("cloud")))
	var applied octreeroi.Tree // The zero tree is the whole space.
	for range time.Tick(frameInterval) {
		select {
		case asked := <-s.requests:
			if _, err := asked.MarshalExtension(); err == nil {
				applied = asked
			}
		default:
		}
		must(0, s.extension.SetProperty("regions", hex.EncodeToString(must(applied.MarshalExtension()))))
		if frame := filter(lattice, must(applied.Regions(space))); len(frame) > 0 {
			source.PushBuffer(gst.NewBufferFromBytes(must(binary.Append(nil, binary.BigEndian, frame))))
		}
	}
}
