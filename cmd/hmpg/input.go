package main

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"slices"

	"github.com/gst-haptics/gst-hmpg/internal/format/convert"
	"github.com/gst-haptics/gst-hmpg/mihs"
)

// maxSpool ends the wait for a pipe that must be read twice, and never ends.
const maxSpool = 4 << 30

// input is a file that is being read.
type input struct {
	convert.Input
	label string
	file  io.ReadSeeker // This is set if the input can be read again, from start.
	start int64
	// stored is the file that it comes from, which no output may replace.
	stored fs.FileInfo
	// extracted says that what is read is the stream out of a capture.
	extracted bool
	close     func()
}

func (c *console) open(name string) (*input, error) {
	source, in := c.stdin, &input{label: "standard input"}
	if name != "-" {
		file, err := os.Open(name)
		if err != nil {
			return nil, err
		}
		in.close = func() { _ = file.Close() } // It is only read.
		c.cleanups = append(c.cleanups, in.close)
		source, in.label = file, name
	}
	if file, ok := source.(*os.File); ok {
		if at, err := file.Seek(0, io.SeekCurrent); err == nil {
			in.file, in.start = file, at
		}
		in.stored, _ = file.Stat() // A nil result equals no other file.
	}
	c.inputs = append(c.inputs, in)
	in.Input = convert.NewInput(source)
	return in, nil
}

// release frees an input that has been read, for a verb that takes thousands.
func (in *input) release() {
	if in.close != nil {
		in.close()
	}
	in.Input, in.file = convert.Input{}, nil
}

func checkOneStandardInput(files []string) error {
	if i := slices.Index(files, "-"); i >= 0 && slices.Contains(files[i+1:], "-") {
		return usagef("only one input can be -")
	}
	return nil
}

// notAboutInput is an error that must not be laid to the file that is being read.
type notAboutInput struct{ error }

func (e notAboutInput) Unwrap() error { return e.error }

// withInput is withFile for a file that can be converted. Of a capture it gives the stream.
func (c *console) withInput(name string, use func(*input) error) error {
	return c.withFile(name, func(in *input) error {
		if err := c.prepare(in); err != nil {
			return err
		}
		return use(in)
	})
}

// withFile names the file in any error about its content.
func (c *console) withFile(name string, use func(*input) error) error {
	in, err := c.open(name)
	if err != nil {
		return err
	}
	err = use(in)
	if err != nil && !errors.As(err, new(*fs.PathError)) && !errors.As(err, new(notAboutInput)) {
		return fmt.Errorf("%s: %w", in.label, err)
	}
	return err
}

// spool makes rewind work on a pipe. Nothing must have been read yet.
func (c *console) spool(in *input) error {
	if in.file != nil {
		return nil
	}
	file, err := c.temporaryFile()
	if err != nil {
		return err
	}
	if _, err := io.CopyN(file, in, maxSpool); !errors.Is(err, io.EOF) {
		return cmp.Or(err, fmt.Errorf("it is over the limit of %d GiB for a pipe", maxSpool>>30))
	}
	in.file = file
	return in.rewind()
}

func (c *console) temporaryFile() (*os.File, error) {
	file, err := os.CreateTemp("", "hmpg-")
	if err != nil {
		return nil, err
	}
	_ = os.Remove(file.Name()) // Where an open file can go, no way of ending leaves it behind.
	c.cleanups = append(c.cleanups, func() { _, _ = file.Close(), os.Remove(file.Name()) })
	return file, nil
}

func (in *input) rewind() error {
	_, err := in.file.Seek(in.start, io.SeekStart)
	in.Reset(in.file)
	return err
}

// units gives use each valid unit of a stream.
func units(r io.Reader, warn func(error), use func(mihs.Scanned) error) error {
	for u, err := range mihs.NewScanner().ReadAll(r) {
		if err == nil {
			err = use(u)
		} else if errors.As(err, new(*mihs.Damage)) {
			warn(err)
			continue
		}
		if err != nil {
			return err
		}
	}
	return nil
}
