package capsmap

import (
	"cmp"
	"errors"
	"fmt"
	"slices"

	"github.com/gst-haptics/gst-hmpg/fmtp"
	"github.com/gst-haptics/gst-hmpg/internal/base/capsmodel"
	"github.com/gst-haptics/gst-hmpg/payload"
)

// Agreement is the outcome of a payloader's negotiation.
type Agreement struct {
	Caps      capsmodel.Structure
	ClockRate int
	// Params is what Caps state, downstream's values included.
	Params  fmtp.Params
	Ignored []error // These tell of downstream's values that mean nothing.
}

// Agree chooses RTP caps for a stream among those that downstream allows. The
// clock rate, ver, profile and lvl of an earlier agreement stay.
func Agree(stream Stream, downstream capsmodel.Caps, earlier *Agreement) (*Agreement, error) {
	var refusal error
	for _, allowed := range downstream {
		agreement, err := agreeOn(stream, allowed, earlier)
		if err == nil {
			return agreement, nil
		}
		refusal = cmp.Or(refusal, err)
	}
	return nil, cmp.Or(refusal, errors.New("downstream accepts no application/x-rtp with encoding-name=HMPG"))
}

func agreeOn(stream Stream, allowed capsmodel.Structure, earlier *Agreement) (*Agreement, error) {
	clockRate, err := chooseClockRate(stream, allowed, earlier)
	if err != nil {
		return nil, err
	}
	media := capsmodel.Text("haptics")
	if f, ok := allowed.Field("media"); ok && len(f.Values) > 0 && !slices.Contains(f.Values, media) {
		media = f.Values[0]
	}
	out := rtpBase(media, clockRate)
	for _, name := range bindingNames {
		f, err := chooseBinding(name, stream.Params.Get(name), allowed, earlier)
		if err != nil {
			return nil, err
		}
		if len(f.Values) > 0 {
			out.Fields = append(out.Fields, f)
		}
	}
	addPreferences(&out, stream.Params, allowed)
	stated, ignored, err := Read(out)
	return &Agreement{out, clockRate, stated.Params, ignored}, err
}

func chooseClockRate(stream Stream, allowed capsmodel.Structure, earlier *Agreement) (int, error) {
	wanted := cmp.Or(stream.SampleRate, payload.DefaultClockRate)
	if earlier != nil {
		wanted = earlier.ClockRate
	}
	f, stated := allowed.Field("clock-rate")
	if !stated {
		return wanted, nil
	}
	rate, ok := f.Nearest(wanted)
	if !ok || rate < 1 || earlier != nil && rate != wanted {
		return 0, &fmtp.Refusal{Parameter: "clock-rate", Needed: capsmodel.Int(wanted).Text, Supported: wording(f)}
	}
	return rate, nil
}

// chooseBinding returns a field without values if nobody states the parameter.
func chooseBinding(name, needed string, allowed capsmodel.Structure, earlier *Agreement) (capsmodel.Field, error) {
	f, stated := allowed.Field(name)
	wanted, settled := needed, false
	if earlier != nil {
		if agreed := earlier.Params.Get(name); agreed != "" {
			if needed != "" && !supports(name, agreed, needed) {
				return f, fmt.Errorf("the stream has changed, and the session cannot: %w; to allow for it from "+
					"the start, put the capsfilter application/x-rtp,%s=%s after the payloader",
					&fmtp.Refusal{Parameter: name, Needed: needed, Supported: agreed}, name, needed)
			}
			wanted, settled = agreed, true
		} else if !stated {
			return capsmodel.Field{}, nil
		}
	}
	if !stated {
		if wanted == "" {
			return capsmodel.Field{}, nil
		}
		return capsmodel.OneOf(name, capsmodel.Text(wanted)), nil
	}
	choices := meanings(f)
	if len(choices) == 0 && len(f.Values) > 0 {
		return f, read(new(fmtp.Params), name, f.Values[0])
	}
	if settled {
		choices = nil
	}
	preferred := cmp.Or(wanted, fmtp.Params{}.WithDefaults().Get(name))
	for _, choice := range append([]string{preferred}, choices...) {
		if v, ok := spelling(f, choice); ok && (needed == "" || supports(name, choice, needed)) {
			return capsmodel.OneOf(f.Name, v), nil
		}
	}
	return f, &fmtp.Refusal{Parameter: name, Needed: preferred, Supported: wording(f)}
}

// addPreferences adds the parameters that never fail a negotiation.
func addPreferences(out *capsmodel.Structure, stream fmtp.Params, allowed capsmodel.Structure) {
	for _, name := range preferenceNames {
		text := stream.Get(name)
		f, stated := allowed.Field(name)
		same, agrees := spelling(f, text)
		switch {
		case stated && agrees:
			out.Add(f.Name, same)
		case stated && len(f.Values) > 0:
			out.Add(f.Name, f.Values[0])
		case !stated && text != "":
			out.Add(name, capsmodel.Text(text))
		}
	}
}

var preferenceNames = []string{
	"maxlod", "avtypes", "modalities", "bodypartmask", "maxfreq", "minfreq", "dvctypes", "silencesupp",
}

// Settled returns the RTP caps that the agreement leaves possible.
func (a *Agreement) Settled() capsmodel.Caps {
	clockRate := capsmodel.OneOf("clock-rate", capsmodel.Int(a.ClockRate))
	settled := capsmodel.Structure{Name: RTPName, Fields: []capsmodel.Field{clockRate}}
	for _, name := range bindingNames {
		if f, ok := a.Caps.Field(name); ok {
			settled.Fields = append(settled.Fields, f)
		}
	}
	return capsmodel.Caps{settled}
}

// Suppresses reports whether silence is left out. What the caps state overrules the payloader's dtx.
func (a *Agreement) Suppresses(dtx bool) bool {
	if agreed := a.Params.SilenceSuppression; agreed != nil {
		return *agreed
	}
	return dtx
}

// RefusesDTX reports whether the caps state silencesupp=0.
func (a *Agreement) RefusesDTX() bool {
	agreed := a.Params.SilenceSuppression
	return agreed != nil && !*agreed
}
