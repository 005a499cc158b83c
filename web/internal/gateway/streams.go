package gateway

import (
	"cmp"
	"errors"
	"fmt"
	"strconv"
	"strings"

	"github.com/pion/sdp/v3"
	"github.com/pion/webrtc/v4"
)

// Streams says where a sender's RTP arrives. Its RTCP comes to the same port or to the next. A port of 0 is no stream.
type Streams struct {
	Address                           string
	HapticsPort, AudioPort, VideoPort int
	// ClockRate is that of the haptics. With 0 it is what rtphmpgpay chooses for the stream.
	ClockRate  int
	VideoCodec string // This is vp8 or h264.
}

var videoCodecs = map[string]webrtc.RTPCodecCapability{
	"vp8":  {MimeType: webrtc.MimeTypeVP8},
	"h264": {MimeType: webrtc.MimeTypeH264, SDPFmtpLine: "level-asymmetry-allowed=1;packetization-mode=1;profile-level-id=42e01f"},
}

// ReadSDP returns the streams of a session description.
func ReadSDP(text []byte) (s Streams, err error) {
	// Editors add a byte-order mark and blank lines, and drop the last line's end.
	lines := strings.FieldsFunc(strings.TrimPrefix(string(text), "\ufeff"), func(r rune) bool { return r == '\r' || r == '\n' })
	var tidy strings.Builder
	for _, line := range lines {
		// The parser knows no m=haptics, and the encoding's name is enough.
		if line = strings.TrimSpace(line); line != "" {
			tidy.WriteString(strings.Replace(line, "m=haptics ", "m=application ", 1) + "\r\n")
		}
	}
	var session sdp.SessionDescription
	if err := session.UnmarshalString(tidy.String()); err != nil {
		return s, fmt.Errorf("it is not a session description in UTF-8: %w", err)
	}
	for _, m := range session.MediaDescriptions {
		if err := s.add(m); err != nil {
			return s, err
		}
	}
	if s.HapticsPort == 0 {
		return s, errors.New("it has no stream with the encoding hmpg")
	}
	return s, nil
}

func (s *Streams) add(m *sdp.MediaDescription) error {
	rtpmap, _ := m.Attribute("rtpmap")
	_, encoding, _ := strings.Cut(strings.ToLower(rtpmap), " ")
	name, rest, _ := strings.Cut(strings.TrimSpace(encoding), "/")
	switch port := m.MediaName.Port.Value; {
	case port == 0: // The stream is turned off.
	case name == "hmpg":
		rate, err := strconv.Atoi(rest)
		if err != nil || rate < 1 {
			return fmt.Errorf("%q has no clock rate", rtpmap)
		}
		s.HapticsPort, s.ClockRate = port, rate
	case name == "opus":
		s.AudioPort = port
	case videoCodecs[name].MimeType != "":
		s.VideoPort, s.VideoCodec = port, name
	default:
		return fmt.Errorf("the %s stream is %q, and nothing is transcoded: use hmpg, Opus, VP8 or H.264", m.MediaName.Media,
			cmp.Or(encoding, "payload type "+strings.Join(m.MediaName.Formats, " ")))
	}
	return nil
}
