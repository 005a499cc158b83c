package main

import (
	"bufio"
	"cmp"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"os/signal"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"time"

	"github.com/spf13/pflag"
)

// output is where a result goes. The file is there if it may be rewritten.
type output struct {
	*bufio.Writer
	file *os.File
}

func outputFlag(flags *pflag.FlagSet, what string) (name *string, check func(*console) error) {
	name = flags.StringP("output", "o", "", what)
	return name, func(c *console) error {
		switch {
		case *name == "":
			return usagef("-o is needed, to say where the result goes")
		case *name == "-" && isTerminal(c.stdout) && !flags.Changed("format"):
			return errors.New("standard output is a terminal; redirect it, or give -o a file")
		}
		return nil
	}
}

// formatFlag returns the one of formats that the flag names, or else the output's extension, or else the first.
func formatFlag(flags *pflag.FlagSet, formats ...string) func(name string) (string, error) {
	stated := flags.String("format", "", strings.Join(formats, " or ")+", if the output's name does not tell")
	return func(name string) (string, error) {
		extension := strings.TrimPrefix(filepath.Ext(name), ".")
		format := strings.ToLower(cmp.Or(*stated, extension, formats[0]))
		if !slices.Contains(formats, format) {
			return "", usagef("%q is not %s; change the output's name, or give --format", format, strings.Join(formats, " or "))
		}
		return format, nil
	}
}

func writeTo(w io.Writer, file *os.File, write func(output) error) error {
	out := output{bufio.NewWriterSize(w, 64<<10), file}
	if err := write(out); err != nil {
		return err
	}
	return out.Flush()
}

// create puts a file in its place only once it is whole.
func (c *console) create(name string, write func(output) error) error {
	if name == "-" {
		if file, ok := c.stdout.(*os.File); ok {
			old, _ := file.Stat() // A nil result equals no input.
			if err := c.checkNotInput("-", old); err != nil {
				return err
			}
		}
		return writeTo(c.stdout, nil, write)
	}
	old, err := os.Stat(name)
	if err == nil {
		if err := c.checkNotInput(name, old); err != nil {
			return err
		}
		// This refuses a file that is protected, as writing to it would.
		existing, err := os.OpenFile(name, os.O_WRONLY, 0)
		if err != nil {
			return err
		}
		defer existing.Close()
		if !old.Mode().IsRegular() {
			return writeTo(existing, nil, write)
		}
		if name, err = filepath.EvalSymlinks(name); err != nil {
			return err
		}
	}
	return c.replace(name, old, write)
}

func (c *console) checkNotInput(name string, old fs.FileInfo) error {
	for _, in := range c.inputs {
		if os.SameFile(old, in.stored) && old.Mode().IsRegular() {
			return fmt.Errorf("the output %s would replace this input; give -o another file", name)
		}
	}
	return nil
}

func (c *console) replace(name string, old fs.FileInfo, write func(output) error) error {
	draft := filepath.Join(filepath.Dir(name), fmt.Sprintf(".hmpg-%d-%d", os.Getpid(), time.Now().UnixNano()))
	if !c.handlesSignals {
		defer removeOnSignal(draft)()
	}
	file, err := os.OpenFile(draft, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o666)
	if err == nil {
		defer func() { _ = os.Remove(draft) }() // It is gone if all went well.
		if old != nil {
			_ = file.Chmod(old.Mode().Perm()) // Not every file system has modes.
		}
		if err = cmp.Or(writeTo(file, file, write), file.Close()); err == nil {
			err = os.Rename(draft, name)
		}
	}
	if failure := new(fs.PathError); errors.As(err, &failure) && failure.Path == draft {
		failure.Path = name
	}
	return err
}

func removeOnSignal(name string) (cancel func()) {
	signals := make(chan os.Signal, 1)
	for _, s := range []os.Signal{os.Interrupt, syscall.SIGTERM, syscall.SIGHUP} {
		if !signal.Ignored(s) {
			signal.Notify(signals, s)
		}
	}
	go func() {
		if s, received := <-signals; received {
			_ = os.Remove(name)
			os.Exit(128 + int(s.(syscall.Signal)))
		}
	}()
	return func() {
		signal.Stop(signals)
		close(signals)
	}
}
