package main

import (
	"fmt"
	"strings"

	"github.com/spf13/pflag"

	"github.com/gst-haptics/gst-hmpg/internal/base/version"
)

var manualVerb = verb{
	name: "manual", summary: "print the manual page",
	help: `Prints the manual page, for man.

  hmpg manual | man -l -`,
	define: func(*pflag.FlagSet) func(*console, []string) error {
		return func(c *console, _ []string) error { return c.print(manual()) }
	},
}

// flags returns the verb's own.
func (v *verb) flags() (all []*pflag.Flag) {
	set := pflag.NewFlagSet(v.name, pflag.ContinueOnError)
	v.define(set)
	if v.readsStreams {
		new(selection).define(set)
	}
	set.VisitAll(func(f *pflag.Flag) { all = append(all, f) })
	return all
}

// roff keeps a line's text from being read as a request.
func roff(line string) string { return `\&` + strings.NewReplacer(`\`, `\e`, "-", `\-`).Replace(line) }

func manual() string {
	var page strings.Builder
	write := func(lines ...string) { page.WriteString(strings.Join(lines, "\n") + "\n") }
	write(fmt.Sprintf(`.TH HMPG 1 "" "gst-hmpg %s"`, version.String()), ".SH NAME", `hmpg \- make, play, draw and check MPEG-I haptic streams`, ".SH SYNOPSIS", ".nf")
	for _, v := range verbs {
		write(roff(v.synopsis()))
	}
	write(".fi", ".SH DESCRIPTION", roff(aboutFiles), "The exit status is 1 if the input is refused, and 2 for wrong usage.", ".SH COMMANDS")
	for _, v := range verbs {
		text, examples, _ := strings.Cut(v.help, "\n\n")
		write(".SS "+roff(v.synopsis()), roff(strings.ReplaceAll(text, "\n", " ")))
		for _, f := range v.flags() {
			value, usage := pflag.UnquoteUsage(f)
			names := "--" + f.Name
			if f.Shorthand != "" {
				names = "-" + f.Shorthand + ", " + names
			}
			if f.DefValue != "" && f.DefValue != "0" && f.DefValue != "false" {
				usage += " (default: " + f.DefValue + ")"
			}
			write(".TP", `\fB`+roff(names)+`\fR \fI`+value+`\fR`, roff(usage))
		}
		write(".PP", ".EX")
		for example := range strings.SplitSeq(examples, "\n") {
			write(roff(example))
		}
		write(".EE")
	}
	write(".SH SEE ALSO", `.BR gst\-launch\-1.0 (1)`)
	return page.String()
}
