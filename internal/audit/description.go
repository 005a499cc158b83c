package audit

import (
	"cmp"
	"errors"
	"slices"
	"strings"

	"github.com/gst-haptics/gst-hmpg/fmtp"
	"github.com/gst-haptics/gst-hmpg/internal/capture"
	"github.com/gst-haptics/gst-hmpg/internal/session"
)

func (j *Judge) chooseDescription(payloadType uint8) {
	if len(j.Descriptions) == 0 {
		return
	}
	i := slices.IndexFunc(j.Descriptions, func(h session.Haptics) bool { return h.PayloadType == payloadType })
	j.description = &j.Descriptions[max(i, 0)]
	j.ClockRate = cmp.Or(j.ClockRate, j.description.ClockRate)
}

func (j *Judge) checkAgainstDescription(p *capture.Packet, isFirst bool) {
	d := j.description
	j.require(p.PayloadType == d.PayloadType, payloadType, "it is %d, and not %d", p.PayloadType, d.PayloadType)
	if !isFirst {
		return
	}
	j.require(d.MediaName == "haptics", mediaName, "it is %s", d.MediaName)
	j.require(!strings.Contains(d.FMTP, `"`), noQuotes, "")
	j.require(d.FMTP == strings.ToLower(d.FMTP), lowerCase, "")
	_, ignored, err := fmtp.Parse(d.FMTP)
	if err == nil && len(ignored) > 0 {
		err = ignored[0]
	}
	j.require(err == nil, validValues, "%v", err)
}

// checkMetadata compares a new stream's with what has been said of it.
func (j *Judge) checkMetadata() {
	metadata := j.reader.Metadata()
	sampled := metadata.SampleRate()
	agree := sampled == 0 || j.ClockRate == 0 || sampled == j.ClockRate
	j.require(agree, ClockIsSamplingRate, "they are %d and %d Hz", j.ClockRate, sampled)
	if j.description == nil {
		return
	}
	declared, stream := j.description.Params, fmtp.FromMetadata(metadata)
	err := declared.WithDefaults().Supports(stream)
	j.require(err == nil, withinSDP, "%v", err)
	if refusal := new(fmtp.Refusal); err == nil && errors.As(declared.Accept(stream), &refusal) {
		j.require(false, describedBySDP, "its %s is %s, and not %s", refusal.Parameter, refusal.Needed, refusal.Supported)
	}
}
