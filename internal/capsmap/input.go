package capsmap

import (
	"cmp"

	"github.com/gst-haptics/gst-hmpg/mihs"
)

// Input is what a payloader knows of its stream: what the input caps declare, and what
// the initialization units since then state.
type Input struct {
	Declared Stream
	tracker  Tracker
}

// Scan reads the initialization units among units, and reports whether their metadata is new.
func (in *Input) Scan(units []byte, warn func(error)) (changed bool) {
	for len(units) >= mihs.HeaderSize {
		u, rest, err := mihs.Cut(units)
		if err != nil {
			break
		}
		units = rest
		if u.Type() != mihs.Initialization || u.Check() != nil {
			continue
		}
		updated, warning := in.tracker.Update(u)
		changed = changed || updated
		// Whoever made caps from the stream has warned already.
		if warning != nil && in.Declared.Timescale == 0 {
			warn(warning)
		}
	}
	return changed
}

// Stream returns the stream to agree on. The units overrule the caps, and only
// the payloader's own dtx says whether silence is suppressed.
func (in *Input) Stream(dtx bool) Stream {
	stream := in.Declared
	stream.Params = in.tracker.Stream.Params.Or(stream.Params)
	stream.SampleRate = cmp.Or(in.tracker.Stream.SampleRate, stream.SampleRate)
	stream.Params.SilenceSuppression = nil
	if dtx {
		stream.Params.SilenceSuppression = &dtx
	}
	return stream
}
