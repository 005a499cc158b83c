package session

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"net"
	"strings"

	"github.com/pion/sdp/v3"

	"github.com/gst-haptics/gst-hmpg/fmtp"
)

var answeringDirection = map[string]string{
	"sendonly": "recvonly", "recvonly": "sendonly", "sendrecv": "sendrecv", "inactive": "inactive",
}

// Answerer answers offers by RFC 3264, and Section 7.1 of RFC 9993.
type Answerer struct {
	// Port is that of the first haptic stream. Each further one takes the next but one.
	Port int
	// Stream has the parameters of what is to be sent, if anything is.
	Stream fmtp.Params
	Warn   func(error)
}

// Answer returns the answer's media sections, in which all but haptics are turned down.
// It fails if no haptic stream can be accepted.
func (a Answerer) Answer(offer *sdp.SessionDescription) (string, error) {
	var sections strings.Builder
	var refusals []error
	first := a.Port
	for _, m := range offer.MediaDescriptions {
		protocol := strings.Join(m.MediaName.Protos, "/")
		accepted, err := a.choose(m)
		if err != nil {
			refusals = append(refusals, err)
		}
		if accepted == nil {
			fmt.Fprintf(&sections, "m=%s 0 %s %s\r\n", m.MediaName.Media, protocol, strings.Join(m.MediaName.Formats, " "))
		} else {
			sections.WriteString(a.accept(offer, m, accepted))
			a.Port += 2
		}
		if accepted != nil && strings.Contains(protocol, "SAVP") {
			a.Warn(fmt.Errorf("%s needs keys, which you must add to the answer", protocol))
		}
		if mid, found := m.Attribute("mid"); found {
			sections.WriteString("a=mid:" + mid + "\r\n")
		}
	}
	if a.Port == first {
		cause := cmp.Or(append(refusals, errors.New("it has no stream with the encoding hmpg"))...)
		return "", fmt.Errorf("the offer must be refused: %w", cause)
	}
	for _, err := range refusals {
		a.Warn(fmt.Errorf("a haptic stream is turned down: %w", err))
	}
	return sections.String(), nil
}

func (a Answerer) accept(offer *sdp.SessionDescription, m *sdp.MediaDescription, h *Haptics) string {
	offered := cmp.Or(direction(m.Attributes), direction(offer.Attributes), "sendrecv")
	port, way, connection := a.Port, answeringDirection[offered], ""
	// All members of a multicast group have the same view of it.
	if c := cmp.Or(m.ConnectionInformation, offer.ConnectionInformation); c != nil && c.Address != nil {
		address, _, _ := strings.Cut(c.Address.Address, "/")
		if net.ParseIP(address).IsMulticast() {
			port, way, connection = int(h.Port), offered, "c="+c.String()+"\r\n"
		}
	}
	_, attributes, _ := strings.Cut(h.String(), "\r\n")
	line := fmt.Sprintf("m=%s %d %s %d\r\n", h.MediaName, port, strings.Join(m.MediaName.Protos, "/"), h.PayloadType)
	return line + connection + attributes + "a=" + way + "\r\n"
}

func direction(offered []sdp.Attribute) string {
	for _, attribute := range offered {
		if answeringDirection[attribute.Key] != "" {
			return attribute.Key
		}
	}
	return ""
}

// choose returns the first payload type of a line that can be accepted, or why none of its haptic ones can.
func (a Answerer) choose(m *sdp.MediaDescription) (accepted *Haptics, refusal error) {
	formats, err := HapticsOf(m)
	switch {
	case err != nil || len(formats) == 0:
		return nil, err
	case m.MediaName.Port.Value == 0:
		return nil, errors.New("its port is 0, which turns it off")
	case a.Port >= math.MaxUint16:
		return nil, errors.New("no port is left for it")
	}
	for _, h := range formats {
		h.Params, err = a.agree(h.FMTP)
		if err == nil {
			return &h, nil
		}
		refusal = cmp.Or(refusal, err)
	}
	return nil, refusal
}

func (a Answerer) agree(parameters string) (fmtp.Params, error) {
	offered, ignored, err := fmtp.Parse(parameters)
	if err != nil {
		return fmtp.Params{}, err
	}
	for _, err := range ignored {
		a.Warn(err)
	}
	answer, err := new(fmtp.Session).Answer(offered)
	if err != nil {
		return fmtp.Params{}, err
	}
	return answer.Or(a.Stream), answer.Supports(a.Stream)
}
