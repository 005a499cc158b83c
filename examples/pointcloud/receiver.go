package main

import (
	"encoding/binary"
	"encoding/hex"
	"fmt"
	"sync/atomic"
	"time"

	"github.com/go-gst/go-glib/glib"
	"github.com/go-gst/go-gst/gst"

	"github.com/gst-haptics/gst-hmpg/octreeroi"
)

// roundTrip is generous for loopback. A real receiver would measure it.
const roundTrip = time.Second

type receiver struct {
	peer
	frames    chan []octreeroi.Point
	applied   chan octreeroi.Tree
	requester octreeroi.Requester
	outgoing  atomic.Pointer[octreeroi.Tree] // This goes into the next RTCP packet.
}

func newReceiver(port int) *receiver {
	r := &receiver{frames: make(chan []octreeroi.Point, 1), applied: make(chan octreeroi.Tree, 16), peer: newPeer(fmt.Sprintf(
		"rtpbin name=rtp rtp-profile=avpf udpsrc address=127.0.0.1 port=%d ! %s ! rtp.recv_rtp_sink_0"+
			" rtp. ! rtpgstdepay name=format ! fakesink name=cloud signal-handoffs=true"+
			" rtp.send_rtcp_src_0 ! udpsink host=127.0.0.1 port=%d sync=false async=false", port, rtpCaps, port+1))}
	must(r.session.Connect("on-sending-rtcp", r.addRequest))
	must(r.extension.Connect("notify::regions", func() {
		value := must(hex.DecodeString(must(r.extension.GetProperty("regions")).(string)))
		if tree, err := octreeroi.Parse(value, 0); err == nil {
			r.applied <- tree
		}
	}))
	must(must(r.pipeline.GetElementByName("cloud")).Connect("handoff", func(_ *gst.Element, buffer *gst.Buffer) {
		frame := make([]octreeroi.Point, int(buffer.GetSize())/binary.Size(octreeroi.Point{}))
		must(binary.Decode(buffer.Bytes(), binary.BigEndian, frame))
		select {
		case r.frames <- frame:
		default:
		}
	}))
	return r
}

// addRequest appends the request to the compound packet that rtpbin is about to send.
func (r *receiver) addRequest(_ *glib.Object, compound *gst.Buffer) bool {
	tree := r.outgoing.Swap(nil)
	if tree == nil {
		return false
	}
	request := octreeroi.Request{Format: requestFormat, SenderSSRC: binary.BigEndian.Uint32(compound.Bytes()[4:]), Tree: *tree}
	appendBytes(compound, must(request.Marshal()))
	return true
}

// ask requests regions, and returns those that the sender then applies.
func (r *receiver) ask(wanted octreeroi.Tree) octreeroi.Regions {
	before := <-r.applied
	r.requester.Observe(before)
	r.requester.Request(wanted)
	for {
		if tree, due := r.requester.Due(time.Now(), roundTrip); due {
			r.outgoing.Store(&tree)
			must(r.session.Emit("send-rtcp-full", uint64(roundTrip)))
		}
		select {
		case applied := <-r.applied:
			if r.requester.Observe(applied); !applied.Equal(before) {
				return must(applied.Regions(space))
			}
		case <-time.After(frameInterval):
		}
	}
}
