// Package capsmap maps parameters to and from caps, and decides negotiation.
package capsmap

import (
	"errors"
	"math"
	"strconv"

	"github.com/gst-haptics/gst-hmpg/fmtp"
	"github.com/gst-haptics/gst-hmpg/internal/base/capsmodel"
)

// The media types, and the caps of the pad templates.
const (
	HapticsName = "haptics/hmpg"
	RTPName     = "application/x-rtp"

	Parsed   = HapticsName + ", parsed=(boolean)true"
	Unparsed = HapticsName + ", parsed=(boolean)false"
	// Parsable takes parsed streams too, but for a field that none has. So they
	// link to the parser, yet autopluggers, which want a subset, do not pick it
	// for its own output: parsebin would fail there, and stop playbin3 with it.
	Parsable = Unparsed + "; " + Parsed + ", reparse=(boolean)true"
	anyRate  = "clock-rate=(int)[1, 2147483647]"
	// SentRTP offers other media than haptics for peers that refuse that m= line.
	SentRTP = RTPName + ", media=(string){haptics, application, audio, video}, payload=(int)[0, 127], " +
		anyRate + ", encoding-name=(string)HMPG"
	// ReceivedRTP has the lower-case name because that is how SDP spells it. It has
	// no clock-rate, because a source whose caps lack one would fix a range at 1.
	ReceivedRTP = RTPName + ", encoding-name=(string){HMPG, hmpg}"
)

// Stream is what haptics/hmpg caps say. Zero means not stated.
type Stream struct {
	Params     fmtp.Params
	Timescale  int
	SampleRate int
	Header     []byte // This is the initialization unit.
}

// Structure returns the stream's haptics/hmpg caps.
func (s Stream) Structure() capsmodel.Structure {
	out := capsmodel.Structure{Name: HapticsName, Header: s.Header}
	out.Add("parsed", capsmodel.Value{Type: "boolean", Text: "true"})
	if s.Timescale > 0 {
		out.Add("timescale", capsmodel.Int(s.Timescale))
	}
	if s.SampleRate > 0 {
		out.Add("rate", capsmodel.Int(s.SampleRate))
	}
	s.Params.SilenceSuppression = nil
	for name, text := range s.Params.All() {
		out.Add(name, typed(HapticsName, name, text))
	}
	return out
}

// RTP returns the application/x-rtp caps of a stream.
func RTP(p fmtp.Params, clockRate int) capsmodel.Structure {
	out := rtpBase(capsmodel.Text("haptics"), clockRate)
	for name, text := range p.All() {
		out.Add(name, capsmodel.Text(text))
	}
	return out
}

func rtpBase(media capsmodel.Value, clockRate int) capsmodel.Structure {
	return capsmodel.Structure{Name: RTPName, Fields: []capsmodel.Field{
		capsmodel.OneOf("media", media),
		capsmodel.OneOf("clock-rate", capsmodel.Int(clockRate)),
		capsmodel.OneOf("encoding-name", capsmodel.Text("HMPG")),
	}}
}

// typed gives a parameter its type in one kind of caps. In RTP caps that is
// always a string, because GStreamer writes no other type to a=fmtp.
func typed(kind, name, text string) capsmodel.Value {
	if kind == HapticsName {
		switch name {
		case "lvl", "maxlod", "maxfreq", "minfreq":
			return capsmodel.Value{Type: "int", Text: text}
		case "bodypartmask":
			return capsmodel.Value{Type: "uint", Text: text}
		}
	}
	return capsmodel.Text(text)
}

// read stores a caps value, in whatever type gst-launch-1.0 has guessed for it.
func read(p *fmtp.Params, name string, v capsmodel.Value) error {
	text := v.Text
	if n, err := strconv.ParseFloat(text, 64); err == nil && v.Type != "string" && n == math.Trunc(n) {
		if n < 0 && n >= math.MinInt32 && isMask(name) {
			n += 1 << 32 // A mask with its top bit set wraps as an int.
		}
		text = strconv.FormatFloat(n, 'f', 0, 64)
	}
	return p.Set(name, text)
}

func isMask(name string) bool {
	var p fmtp.Params
	return p.Set(name, "1") == nil && p.BodyPartMask != nil
}

// Read returns what the fixed fields of either kind of caps state. It fails on
// a bad value of ver, profile or lvl, and returns other bad values as ignored.
func Read(s capsmodel.Structure) (stream Stream, ignored []error, err error) {
	stream = Stream{Timescale: s.Int("timescale"), SampleRate: s.Int("rate"), Header: s.Header}
	for _, f := range s.Fields {
		if len(f.Values) != 1 {
			continue
		}
		var bad *fmtp.ValueError
		if errors.As(read(&stream.Params, f.Name, f.Values[0]), &bad) {
			if bad.Binding {
				return Stream{}, nil, bad
			}
			ignored = append(ignored, bad)
		}
	}
	return stream, ignored, nil
}
