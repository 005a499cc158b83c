package main

import (
	"errors"
	"fmt"
	"math"
	"strings"

	"github.com/spf13/pflag"

	"github.com/gst-haptics/gst-hmpg/internal/conformance"
	"github.com/gst-haptics/gst-hmpg/internal/format/convert"
	"github.com/gst-haptics/gst-hmpg/mihs"
)

const whoseRules = "These are the rules known from MPEG's software, not the text of ISO/IEC 23090-31."

var checkVerb = verb{
	name: "check", arguments: "FILE...", summary: "list the rules that streams break", files: [2]int{1, math.MaxInt},
	help: `Lists each rule that a stream breaks, with the offset of the first unit that does, and then exits 1.
` + whoseRules + `

  hmpg check tap.hmpg theirs.hmpg`,
	define: func(*pflag.FlagSet) func(*console, []string) error { return checkFiles },
}

func checkFiles(c *console, files []string) error {
	failed := 0
	for _, name := range files {
		var report strings.Builder
		var checker conformance.Checker
		if err := c.withInput(name, func(in *input) error { return check(in, &checker) }); err != nil {
			c.say(err.Error())
			failed++
			continue
		}
		for _, f := range checker.Findings {
			report.WriteString(printable(fmt.Sprintf("%s: %v", name, describeFinding(f))) + "\n")
		}
		if len(checker.Findings) > 0 {
			failed++
		} else {
			report.WriteString(printable(name) + ": no rule is broken\n")
		}
		if err := c.print(report.String()); err != nil {
			return err
		}
	}
	if err := c.print(whoseRules + "\n"); err != nil || failed == 0 {
		return err
	}
	return fmt.Errorf("%d of %d failed", failed, len(files))
}

func check(in *input, checker *conformance.Checker) error {
	if in.Format() != convert.Stream {
		return errors.New("only a .hmpg stream can be checked; make one with hmpg encode")
	}
	scanner := mihs.NewScanner()
	scanner.CheckCRC = true
	for u, err := range scanner.ReadAll(in) {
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
	return nil
}

func describeFinding(f conformance.Finding) string {
	text := fmt.Sprintf("byte %d: breaks the rule that %s", f.Offset, f.Rule)
	if f.Detail != "" {
		text += " (" + f.Detail + ")"
	}
	if f.Units > 1 {
		text += fmt.Sprintf(", and in %d more", f.Units-1)
	}
	return text
}
