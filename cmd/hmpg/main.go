// Command hmpg makes, plays, sends, draws and describes MPEG-I haptic streams.
package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"slices"
	"strings"

	"github.com/spf13/pflag"

	"github.com/gst-haptics/gst-hmpg/internal/base/version"
)

// verb is one thing that the command does.
type verb struct {
	name, arguments, summary string
	help                     string // This ends with an example.
	// The least and the most files that it takes.
	files [2]int
	// needs, if set, words that for a verb whose arguments are not all files.
	needs string
	// readsStreams gives it the flags that choose a stream in a capture.
	readsStreams bool
	// define adds the flags, and returns what to do once they are read.
	define func(flags *pflag.FlagSet) func(c *console, files []string) error
}

var verbs []*verb

// The last two describe the list itself, so no declaration can hold it.
func init() {
	verbs = []*verb{
		&playVerb, &sendVerb, &receiveVerb, &encodeVerb, &mixVerb, &decodeVerb, &plotVerb, &infoVerb, &checkVerb,
		&sdpVerb, &vectorsVerb, &devicesVerb, &manualVerb, &completionVerb,
	}
}

const aboutFiles = "A file may be - for standard input or output. Flags may follow the files."

type usageError struct{ error }

func usagef(format string, args ...any) error { return usageError{fmt.Errorf(format, args...)} }

func main() { os.Exit(run(os.Args[1:], os.Stdin, os.Stdout, os.Stderr)) }

func run(args []string, stdin io.Reader, stdout, stderr io.Writer) (exitCode int) {
	return runOn(&console{context: context.Background(), stdin: stdin, stdout: stdout, stderr: stderr}, args)
}

func runOn(c *console, args []string) (exitCode int) {
	defer c.close()
	err := dispatch(args, c)
	if err == nil {
		return 0
	}
	c.say(err.Error())
	if errors.As(err, new(usageError)) {
		fmt.Fprint(c.stderr, "\n", usage())
		return 2
	}
	return 1
}

func usage() string {
	var text strings.Builder
	for _, v := range verbs {
		fmt.Fprintf(&text, "  %-36s %s\n", v.synopsis(), v.summary)
	}
	return "Usage:\n" + text.String() + "  hmpg help VERB | --version\n\n" + aboutFiles + "\n"
}

func (v *verb) synopsis() string { return strings.TrimSpace("hmpg " + v.name + " " + v.arguments) }

func dispatch(args []string, c *console) error {
	flags := pflag.NewFlagSet("hmpg", pflag.ContinueOnError)
	help := flags.BoolP("help", "h", false, "print this help")
	showVersion := flags.Bool("version", false, "print the version")
	if len(args) > 0 && args[0] == "help" {
		args, *help = args[1:], true
	}
	var v *verb
	var do func(*console, []string) error
	if i := slices.IndexFunc(verbs, func(v *verb) bool { return len(args) > 0 && v.name == args[0] }); i >= 0 {
		v, args = verbs[i], args[1:]
		do = v.define(flags)
		if v.readsStreams {
			c.selection.define(flags)
		}
		flags.VisitAll(readPlainly)
	}
	switch err := flags.Parse(args); {
	case err != nil:
		return usageError{err}
	case v == nil && flags.NArg() > 0 && !flags.Changed("help") && !*showVersion:
		return usagef("unknown command %q", flags.Arg(0))
	case *help && v == nil:
		return c.print(usage())
	case *help:
		return c.print(fmt.Sprintf("Usage: %s\n\n%s\n\nFlags:\n%s", v.synopsis(), v.help, flags.FlagUsages()))
	case *showVersion:
		return c.print("hmpg " + version.String() + "\n")
	case v == nil:
		return usagef("a command is needed")
	case flags.NArg() < v.files[0] || flags.NArg() > v.files[1]:
		needed := [...]string{"no FILE", "one FILE", "one FILE or two", "one FILE or more"}[min(v.files[1], 3)]
		return usagef("%s, not %d", cmp.Or(v.needs, needed+" is needed"), flags.NArg())
	}
	return do(c, flags.Args())
}
