package main

import (
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/spf13/pflag"

	"github.com/gst-haptics/gst-hmpg/internal/audit"
	"github.com/gst-haptics/gst-hmpg/internal/capture"
	"github.com/gst-haptics/gst-hmpg/internal/conformance"
	"github.com/gst-haptics/gst-hmpg/internal/format/convert"
	"github.com/gst-haptics/gst-hmpg/mihs"
)

const whoseRules = "These are the rules known from MPEG's software, not the text of ISO/IEC 23090-31."

var checkVerb = verb{
	name: "check", arguments: "FILE...", summary: "list the rules that streams or senders break",
	files: [2]int{0, math.MaxInt}, readsStreams: true,
	help: `Lists each rule that a stream breaks, with the offset of the first unit that does, and then exits 1.
` + whoseRules + `
A capture, or a live sender until Ctrl-C, is judged by RFC 9993 too, and exits 1 for a broken MUST.

  hmpg check tap.hmpg theirs.hmpg
  hmpg check theirs.pcap --sdp theirs.sdp
  hmpg check --listen 127.0.0.1:5004`,
	define: defineCheck,
}

// verdict is on one file or port, in the shape that --json prints.
type verdict struct {
	Input  string `json:"input"`
	Passed bool   `json:"passed"`
	Error  string `json:"error,omitempty"`
	// A stream has Findings, and a capture has Senders.
	Findings []conformance.Finding `json:"findings,omitempty"`
	Senders  []*sender             `json:"streams,omitempty"`
}

func defineCheck(flags *pflag.FlagSet) func(*console, []string) error {
	listen := flags.String("listen", "", "judge what arrives at `[HOST]:PORT`, in place of files")
	asJSON := flags.Bool("json", false, "print one JSON object for each input, on a line of its own")
	return func(c *console, inputs []string) error {
		judge := c.checkFile
		switch {
		case *listen == "" && len(inputs) == 0:
			return usagef("one FILE or more is needed, not 0")
		case *listen != "" && len(inputs) > 0:
			return usagef("--listen takes the place of files")
		case *listen != "":
			inputs, judge = []string{*listen}, c.checkPort
		}
		return c.check(inputs, judge, *asJSON)
	}
}

func (c *console) check(inputs []string, judge func(*verdict) error, asJSON bool) error {
	failed, onlySenders := 0, true
	for _, name := range inputs {
		v := verdict{Input: name}
		err := judge(&v)
		if errors.As(err, new(usageError)) {
			return err
		}
		if err != nil {
			c.say(err.Error())
			v.Error = err.Error()
		}
		v.Passed, onlySenders = err == nil && !v.fails(), onlySenders && (len(v.Senders) > 0 || err != nil)
		if !v.Passed {
			failed++
		}
		report := v.String()
		if asJSON {
			line, _ := json.Marshal(v) // It has only strings and numbers.
			report = string(line) + "\n"
		}
		if err := c.print(report); err != nil {
			return err
		}
	}
	if !asJSON && !onlySenders {
		if err := c.print(whoseRules + "\n"); err != nil {
			return err
		}
	}
	if failed > 0 {
		return fmt.Errorf("%d of %d failed", failed, len(inputs))
	}
	return nil
}

func (v *verdict) fails() bool {
	breaksMust := func(s *sender) bool {
		return slices.ContainsFunc(s.Findings, func(f audit.Finding) bool { return f.Level == audit.Must })
	}
	isSure := func(f conformance.Finding) bool { return !f.LessSure }
	return slices.ContainsFunc(v.Senders, breaksMust) || slices.ContainsFunc(v.Findings, isSure)
}

func (v *verdict) String() string {
	var lines []string
	for _, f := range v.Findings {
		broken := fmt.Sprintf("byte %d: breaks the rule that %s", f.Offset, f.Rule)
		lines = append(lines, broken+particulars(f.Detail, f.Units, f.LessSure))
	}
	for _, s := range v.Senders {
		lines = append(lines, s.lines()...)
	}
	switch {
	case len(v.Senders) > 0 || !v.Passed:
	case len(v.Findings) > 0:
		lines = append(lines, "no sure rule is broken")
	default:
		lines = append(lines, "no rule is broken")
	}
	var report strings.Builder
	for _, line := range lines {
		report.WriteString(printable(v.Input+": "+line) + "\n")
	}
	return report.String()
}

func particulars(detail string, cases int, lessSure bool) (text string) {
	if detail != "" {
		text += " (" + detail + ")"
	}
	if cases > 1 {
		text += fmt.Sprintf(", and in %d more", cases-1)
	}
	if lessSure {
		text += "; this rule is less sure"
	}
	return text
}

func (c *console) checkFile(v *verdict) error {
	return c.withFile(v.Input, func(in *input) error {
		if kind := capture.KindOf(in.Reader); kind == capture.Pcap || kind == capture.Pcapng {
			return c.checkCapture(v, in)
		}
		if err := c.prepare(in); err != nil {
			return err
		}
		return checkStream(v, in)
	})
}

func checkStream(v *verdict, in *input) error {
	if in.Format() != convert.Stream {
		return errors.New("only a .hmpg stream or a capture can be checked; make one with hmpg encode")
	}
	checker := conformance.Checker{File: !in.extracted}
	for u, err := range mihs.NewScanner().ReadAll(in) {
		var damage *mihs.Damage
		switch {
		case errors.As(err, &damage):
			checker.Damage(damage.Offset, damage.Err)
		case err != nil:
			return err
		default:
			checker.Unit(u.Offset, u.Unit)
		}
	}
	v.Findings = checker.Findings
	return nil
}
