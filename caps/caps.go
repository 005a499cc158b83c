// Package caps converts between the parameters of RFC 9993 and GstCaps, of both
// haptics/hmpg and application/x-rtp. Call gst.Init first.
package caps

import (
	"errors"
	"fmt"
	"runtime"

	"github.com/go-gst/go-gst/gst"

	"github.com/gst-haptics/gst-hmpg/fmtp"
	"github.com/gst-haptics/gst-hmpg/internal/capsmap"
	"github.com/gst-haptics/gst-hmpg/internal/gst/bridge"
)

// Haptics returns the haptics/hmpg caps of a parsed stream. A timescale or
// sample rate of 0 is left out.
func Haptics(p fmtp.Params, timescale, sampleRate int) *gst.Caps {
	return gst.NewCapsFromString(capsmap.Stream{Params: p, Timescale: timescale, SampleRate: sampleRate}.Structure().String())
}

// RTP returns application/x-rtp caps with the stated parameters. In caps, one
// that is left out is free.
func RTP(p fmtp.Params, payloadType uint8, clockRate int) *gst.Caps {
	return gst.NewCapsFromString(fmt.Sprintf("%v, payload=(int)%d", capsmap.RTP(p, clockRate), payloadType))
}

// FromSDP returns the application/x-rtp caps for an SDP's fmtp line, which may
// be empty. In SDP, a parameter that is left out has its default, so those are
// filled in. See [fmtp.Parse] for ignored and err.
func FromSDP(line string, payloadType uint8, clockRate int) (caps *gst.Caps, ignored []error, err error) {
	p, ignored, err := fmtp.Parse(line)
	if err != nil {
		return nil, nil, err
	}
	return RTP(p.WithDefaults(), payloadType, clockRate), ignored, nil
}

// Params returns the parameters that the first structure of either kind of caps
// fixes. See [fmtp.Parse] for ignored and err.
func Params(caps *gst.Caps) (p fmtp.Params, ignored []error, err error) {
	if caps == nil {
		return p, nil, errors.New("no caps")
	}
	model := bridge.Model(caps)
	runtime.KeepAlive(caps)
	if len(model) == 0 || model[0].Name != capsmap.HapticsName && model[0].Name != capsmap.RTPName {
		return p, nil, fmt.Errorf("%v is neither %s nor %s", caps, capsmap.HapticsName, capsmap.RTPName)
	}
	stream, ignored, err := capsmap.Read(model[0])
	return stream.Params, ignored, err
}
