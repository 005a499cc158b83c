package fmtp

import (
	"fmt"

	"github.com/gst-haptics/gst-hmpg/internal/conformance"
)

// Refusal says which parameter rules a stream out.
type Refusal struct {
	Parameter string
	Needed    string // The stream, the offer or the description needs this.
	Supported string // The receiver supports this, or it has been agreed for the session.
}

func (r *Refusal) Error() string {
	return fmt.Sprintf("%s=%s is needed, but %s=%s is what is supported", r.Parameter, r.Needed, r.Parameter, r.Supported)
}

// Supports returns a [*Refusal] if stream needs a more general profile or a
// higher level than p, or states another version. What either leaves out is
// free, and the version 2023 counts as 2025. Apply [Params.WithDefaults] to a side that comes from an SDP.
func (p Params) Supports(stream Params) error { return p.compare(stream, true) }

// Accept decides on a declarative description (Section 7.2), with p as the
// receiver's capabilities. Every stated value must be supported, or it returns
// a [*Refusal]. Beyond ver, profile and lvl, what p leaves out is no limit.
func (p Params) Accept(description Params) error {
	return p.Or(Params{}.WithDefaults().binding()).compare(description.WithDefaults(), false)
}

func (p Params) binding() Params {
	return Params{Version: p.Version, Profile: p.Profile, Level: p.Level}
}

func (p Params) compare(need Params, bindingOnly bool) error {
	for _, parameter := range parameters {
		supported, needed := parameter.get(&p), parameter.get(&need)
		if supported == "" || needed == "" || bindingOnly && !parameter.binding {
			continue
		}
		// Values set by hand may be spelled otherwise, or be invalid.
		var have, want Params
		parameter.set(&have, supported)
		if !parameter.set(&want, needed) || parameter.get(&have) == "" || !parameter.covers(&have, &want) {
			return &Refusal{parameter.name, needed, supported}
		}
	}
	return nil
}

// Session answers the offers of one session (Section 7.1).
type Session struct {
	// Local is this side's capabilities (ver, profile and lvl, with the RFC's
	// defaults) and its preferences.
	Local Params

	agreed Params
}

// Answer returns the answer to an offer, or a [*Refusal]. The answer states the
// offer's ver, profile and lvl, stated or inferred, and Local's preferences. A
// later offer must not change those three.
func (s *Session) Answer(offer Params) (Params, error) {
	offered := offer.WithDefaults().binding()
	for name, agreed := range s.agreed.All() {
		if value := offered.Get(name); conformance.Edition(value) != conformance.Edition(agreed) {
			return Params{}, fmt.Errorf("a later offer must keep %s: %w", name, &Refusal{name, value, agreed})
		}
	}
	if err := s.Local.WithDefaults().Supports(offered); err != nil {
		return Params{}, err
	}
	s.agreed = offered
	return offered.Or(s.Local), nil
}
