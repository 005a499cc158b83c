package fmtp

import (
	"fmt"
	"regexp"
	"strings"
	"unicode/utf8"
)

// ValueError is a malformed or unknown value of a parameter.
type ValueError struct {
	Parameter, Value string
	// Binding is true for ver, profile and lvl, whose values cannot be ignored.
	Binding bool
	expects string
}

func (e *ValueError) Error() string {
	return fmt.Sprintf("%s=%.80q is not valid: expected %s", e.Parameter, e.Value, e.expects)
}

// Set reads one parameter as people write it: in any letter case, with stray
// spaces and quotes. It ignores an unknown name. Its error is a [*ValueError];
// of a list it still keeps the names that it knows.
func (p *Params) Set(name, value string) error {
	parameter, known := find(name)
	if !known || parameter.set(p, value) {
		return nil
	}
	return &ValueError{parameter.name, trim(value), parameter.binding, parameter.expects}
}

var linePrefix = regexp.MustCompile(`(?i)^(a\s*=\s*)?(fmtp\s*:\s*)?[0-9]+([\s\p{Zs}]+|$)`)

// Parse reads an fmtp line, with or without its "a=fmtp:PT " prefix. It fails
// on a bad value of ver, profile or lvl. Other bad values are left out and
// returned as ignored. It does not fill in defaults.
func Parse(line string) (p Params, ignored []error, err error) {
	line = trim(line)
	// Otherwise every name would be unknown, and the defaults would silently apply.
	if !utf8.ValidString(line) || strings.ContainsAny(line, "\x00\r\n") {
		return Params{}, nil, fmt.Errorf("%.40q is not one line of UTF-8 text", line)
	}
	for pair := range strings.SplitSeq(linePrefix.ReplaceAllString(line, ""), ";") {
		name, value, _ := strings.Cut(pair, "=")
		parameter, known := find(name)
		if !known {
			continue
		}
		earlier := parameter.get(&p)
		switch err := p.Set(name, value); {
		case err != nil && parameter.binding:
			return Params{}, nil, err
		case err != nil:
			ignored = append(ignored, err)
		case parameter.binding && earlier != "" && earlier != parameter.get(&p):
			return Params{}, nil, fmt.Errorf("%s is stated twice, as %s and as %s", parameter.name, earlier, parameter.get(&p))
		}
	}
	return p, ignored, nil
}
