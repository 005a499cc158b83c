// Command hmpg describes MPEG-I haptic streams.
package main

import (
	"bufio"
	"cmp"
	"errors"
	"fmt"
	"io"
	"os"

	"github.com/spf13/pflag"

	"github.com/gst-haptics/gst-hmpg/internal/base/version"
)

const usage = `Usage:
  hmpg info [--units] [--json] FILE    describe a stream
  hmpg sdp [--host ADDRESS] [--port N] [--pt N] FILE
                                       print a session description for it
  hmpg --help | --version

FILE is a .hmpg file, or - for standard input. Flags may follow it.
`

// command adds its flags, and returns what to do with the stream.
type command func(flags *pflag.FlagSet) job

type job struct {
	check  func() error // the flags
	extent func() extent
	print  func(io.Writer, *stream) error
}

var commands = map[string]command{"info": infoCommand, "sdp": sdpCommand}

type usageError struct{ error }

func main() { os.Exit(run(os.Args[1:], os.Stdin, os.Stdout, os.Stderr)) }

func run(args []string, stdin io.Reader, stdout, stderr io.Writer) (exitCode int) {
	out := bufio.NewWriter(stdout)
	err := cmp.Or(dispatch(args, stdin, out, stderr), out.Flush())
	if err == nil {
		return 0
	}
	fmt.Fprintln(stderr, "hmpg:", err)
	if errors.As(err, new(usageError)) {
		fmt.Fprint(stderr, "\n", usage)
		return 2
	}
	return 1
}

func dispatch(args []string, stdin io.Reader, stdout, stderr io.Writer) error {
	flags := pflag.NewFlagSet("hmpg", pflag.ContinueOnError)
	help := flags.BoolP("help", "h", false, "print this help")
	showVersion := flags.Bool("version", false, "print the version")
	var j job
	if len(args) > 0 && commands[args[0]] != nil {
		j, args = commands[args[0]](flags), args[1:]
	}
	switch err := flags.Parse(args); {
	case err != nil:
		return usageError{err}
	case *help:
		fmt.Fprint(stdout, usage, "\nFlags:\n", flags.FlagUsages())
		return nil
	case *showVersion:
		fmt.Fprintln(stdout, "hmpg", version.String())
		return nil
	case j.print == nil && flags.NArg() > 0:
		return usageError{fmt.Errorf("unknown command %q", flags.Arg(0))}
	case j.print == nil:
		return usageError{errors.New("a command is needed")}
	case flags.NArg() != 1:
		return usageError{fmt.Errorf("one FILE is needed, not %d", flags.NArg())}
	}
	if err := j.check(); err != nil {
		return usageError{err}
	}
	s, err := readFile(flags.Arg(0), stdin, j.extent())
	if err != nil {
		return err
	}
	err = j.print(stdout, s)
	for _, warning := range s.Warnings {
		fmt.Fprintln(stderr, "hmpg: warning:", warning)
	}
	return err
}
