package session

import (
	"fmt"
	"strconv"
	"strings"

	"github.com/pion/sdp/v3"

	"github.com/gst-haptics/gst-hmpg/fmtp"
)

// ParseDescription reads SDP as people save it.
func ParseDescription(text []byte) (*sdp.SessionDescription, error) {
	// Editors add a byte-order mark and blank lines, and drop the last line's end.
	isLineEnd := func(r rune) bool { return r == '\r' || r == '\n' }
	var tidy strings.Builder
	var mediaNames []string
	for _, line := range strings.FieldsFunc(strings.TrimPrefix(string(text), "\ufeff"), isLineEnd) {
		line = strings.TrimSpace(line)
		// The parser knows no m=haptics, so it is given another name for the while.
		if media, isMedia := strings.CutPrefix(line, "m="); isMedia {
			name, rest, _ := strings.Cut(media, " ")
			mediaNames, line = append(mediaNames, name), "m=application "+rest
		}
		// ffmpeg prints a heading before it.
		if line != "" && line != "SDP:" {
			tidy.WriteString(line + "\r\n")
		}
	}
	session := new(sdp.SessionDescription)
	if err := session.UnmarshalString(tidy.String()); err != nil {
		return nil, fmt.Errorf("it is not a session description in UTF-8: %w", err)
	}
	for i, m := range session.MediaDescriptions[:min(len(session.MediaDescriptions), len(mediaNames))] {
		m.MediaName.Media = mediaNames[i]
	}
	return session, nil
}

// FormatAttribute returns what follows a payload type in an attribute of its own.
func FormatAttribute(m *sdp.MediaDescription, name, payloadType string) string {
	for _, a := range m.Attributes {
		if value, found := strings.CutPrefix(a.Value, payloadType+" "); found && a.Key == name {
			return strings.TrimSpace(value)
		}
	}
	return ""
}

// Haptics is a payload type with the encoding hmpg. Its Params are those of its FMTP that are valid.
type Haptics struct {
	fmtp.Media
	MediaName, FMTP string
}

// HapticsOf returns the haptic payload types of an m= line, in the order of preference.
func HapticsOf(m *sdp.MediaDescription) (formats []Haptics, err error) {
	for _, format := range m.MediaName.Formats {
		encoding := strings.ToLower(FormatAttribute(m, "rtpmap", format))
		name, clock, _ := strings.Cut(encoding, "/")
		if name != "hmpg" {
			continue
		}
		h := Haptics{MediaName: m.MediaName.Media, FMTP: FormatAttribute(m, "fmtp", format)}
		rate, err := strconv.ParseInt(clock, 10, 32)
		if err != nil || rate < 1 {
			return nil, fmt.Errorf("%q has no clock rate", encoding)
		}
		payloadType, err := strconv.ParseUint(format, 10, 7)
		if err != nil {
			return nil, fmt.Errorf("%q is no payload type", format)
		}
		h.Port, h.PayloadType, h.ClockRate = uint16(m.MediaName.Port.Value), uint8(payloadType), int(rate)
		h.Params, _, _ = fmtp.Parse(h.FMTP) // The caller decides what a fault costs.
		formats = append(formats, h)
	}
	return formats, nil
}
