// Command relay serves one published RTSP stream to any number of readers, with gortsplib,
// as MediaMTX does. It is a module of its own because that needs a newer Go than the plugin.
package main

import (
	"log"
	"os"
	"sync/atomic"

	"github.com/bluenviron/gortsplib/v5"
	"github.com/bluenviron/gortsplib/v5/pkg/base"
	"github.com/bluenviron/gortsplib/v5/pkg/description"
	"github.com/bluenviron/gortsplib/v5/pkg/format"
	"github.com/pion/rtp"
)

type relay struct {
	server gortsplib.Server
	stream atomic.Pointer[gortsplib.ServerStream]
}

// The server finds its handlers by their signatures, and says nothing of a wrong one.
var _ interface {
	gortsplib.ServerHandlerOnAnnounce
	gortsplib.ServerHandlerOnDescribe
	gortsplib.ServerHandlerOnSetup
	gortsplib.ServerHandlerOnPlay
	gortsplib.ServerHandlerOnRecord
	gortsplib.ServerHandlerOnConnClose
} = (*relay)(nil)

func status(code base.StatusCode) *base.Response { return &base.Response{StatusCode: code} }

func (r *relay) OnAnnounce(ctx *gortsplib.ServerHandlerOnAnnounceCtx) (*base.Response, error) {
	stream := &gortsplib.ServerStream{Server: &r.server, Desc: ctx.Description}
	if err := stream.Initialize(); err != nil {
		return status(base.StatusBadRequest), err
	}
	r.stream.Store(stream)
	return status(base.StatusOK), nil
}

func (r *relay) OnDescribe(*gortsplib.ServerHandlerOnDescribeCtx) (*base.Response, *gortsplib.ServerStream, error) {
	if stream := r.stream.Load(); stream != nil {
		return status(base.StatusOK), stream, nil
	}
	return status(base.StatusNotFound), nil, nil
}

func (r *relay) OnSetup(ctx *gortsplib.ServerHandlerOnSetupCtx) (*base.Response, *gortsplib.ServerStream, error) {
	if ctx.Session.State() == gortsplib.ServerSessionStatePreRecord {
		return status(base.StatusOK), nil, nil
	}
	return r.OnDescribe(nil)
}

func (r *relay) OnPlay(*gortsplib.ServerHandlerOnPlayCtx) (*base.Response, error) {
	return status(base.StatusOK), nil
}

func (r *relay) OnRecord(ctx *gortsplib.ServerHandlerOnRecordCtx) (*base.Response, error) {
	stream := r.stream.Load()
	ctx.Session.OnPacketRTPAny(func(media *description.Media, _ format.Format, packet *rtp.Packet) {
		if err := stream.WritePacketRTP(media, packet); err != nil {
			log.Print(err)
		}
	})
	log.Print("Recording")
	return status(base.StatusOK), nil
}

func (r *relay) OnConnClose(ctx *gortsplib.ServerHandlerOnConnCloseCtx) { log.Print(ctx.Error) }

func main() {
	if len(os.Args) != 2 {
		log.Fatal("usage: relay ADDRESS:PORT")
	}
	r := new(relay)
	r.server.Handler, r.server.RTSPAddress = r, os.Args[1]
	if err := r.server.Start(); err != nil {
		log.Fatal(err)
	}
	log.Print("Serving")
	log.Fatal(r.server.Wait())
}
