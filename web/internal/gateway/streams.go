package gateway

import (
	"cmp"
	"encoding/base64"
	"errors"
	"fmt"
	"strconv"
	"strings"

	"github.com/pion/sdp/v3"

	"github.com/gst-haptics/gst-hmpg/fmtp"
	"github.com/gst-haptics/gst-hmpg/internal/session"
)

// Streams are those of one sender.
type Streams struct {
	Haptics, Audio, Video Stream
	// ClockRate is that of the haptics. With 0 it is what rtphmpgpay chooses for the stream.
	ClockRate  int
	VideoCodec string // This is vp8 or h264.
	// ParameterSets are those of H.264 that a description states.
	ParameterSets [][]byte
}

// Stream says where RTP arrives. Its RTCP comes to the same port or to the next. A port of 0 is no stream.
type Stream struct {
	Address string
	Port    int
	// PayloadType, unless it is empty, is the only one to take, since others are of other codecs.
	PayloadType string
}

// ReadSDP returns the streams of a session description.
func ReadSDP(text []byte) (s Streams, err error) {
	description, err := session.ParseDescription(text)
	if err != nil {
		return s, err
	}
	for _, m := range description.MediaDescriptions {
		if err := s.add(m, cmp.Or(m.ConnectionInformation, description.ConnectionInformation)); err != nil {
			return s, err
		}
	}
	if s.Haptics.Port == 0 {
		return s, errors.New("it has no stream with the encoding hmpg")
	}
	return s, nil
}

// add takes the first payload type of a line that can be played.
func (s *Streams) add(m *sdp.MediaDescription, connection *sdp.ConnectionInformation) error {
	stream := Stream{Port: m.MediaName.Port.Value}
	if stream.Port == 0 {
		return nil // The stream is turned off.
	}
	if connection != nil && connection.Address != nil {
		stream.Address, _, _ = strings.Cut(connection.Address.Address, "/") // A multicast group has its TTL there.
	}
	var refusal error
	for _, payloadType := range m.MediaName.Formats {
		stream.PayloadType = payloadType
		err := s.addFormat(m, stream)
		if err == nil {
			return nil
		}
		// Why haptics are refused says more than that another codec is unknown.
		if refusal == nil || errors.Is(refusal, errCodec) && !errors.Is(err, errCodec) {
			refusal = err
		}
	}
	return refusal
}

var errCodec = errors.New("nothing is transcoded: use hmpg, Opus, VP8 or H.264")

func (s *Streams) addFormat(m *sdp.MediaDescription, stream Stream) error {
	encoding := strings.ToLower(session.FormatAttribute(m, "rtpmap", stream.PayloadType))
	parameters := session.FormatAttribute(m, "fmtp", stream.PayloadType)
	payloadType := stream.PayloadType
	if len(m.MediaName.Formats) == 1 {
		stream.PayloadType = ""
	}
	switch name, rest, _ := strings.Cut(encoding, "/"); name {
	case "hmpg":
		rate, err := strconv.Atoi(rest)
		if err != nil || rate < 1 {
			return fmt.Errorf("%q has no clock rate", encoding)
		}
		if err := accept(parameters); err != nil {
			return fmt.Errorf("the haptics cannot be played: %w", err)
		}
		s.Haptics, s.ClockRate = stream, rate
	case "opus":
		s.Audio = stream
	case "vp8", "h264":
		s.Video, s.VideoCodec, s.ParameterSets = stream, name, parameterSetsIn(parameters)
	default:
		return fmt.Errorf("the %s stream is %q, and %w",
			m.MediaName.Media, cmp.Or(encoding, "payload type "+payloadType), errCodec)
	}
	return nil
}

// accept refuses parameters that the player does not support, as Section 7.2 of RFC 9993 asks.
func accept(parameters string) error {
	stated, ignored, err := fmtp.Parse(parameters)
	if err := errors.Join(append(ignored, err)...); err != nil {
		return err
	}
	return fmtp.Params{}.Accept(stated)
}

func parameterSetsIn(parameters string) (sets [][]byte) {
	_, list, _ := strings.Cut(parameters, "sprop-parameter-sets=")
	list, _, _ = strings.Cut(list, ";")
	for text := range strings.SplitSeq(list, ",") {
		set, err := base64.RawStdEncoding.DecodeString(strings.Trim(text, " ="))
		if err == nil && len(set) > 0 {
			sets = append(sets, set)
		}
	}
	return sets
}
