package main

import (
	"bytes"
	"errors"

	"github.com/gst-haptics/gst-hmpg/internal/format/convert"
)

// withStream is withInput for a verb that works on units. A design or a log is encoded first, as by default.
func (c *console) withStream(name string, use func(*input) error) error {
	return c.withInput(name, func(in *input) error {
		if err := c.makeStream(in); err != nil {
			return err
		}
		return use(in)
	})
}

// makeStream leaves a stream to be read from in.
func (c *console) makeStream(in *input) error {
	switch in.Format() {
	case convert.WAV:
		return errors.New("this is a WAV file; make a stream of it first: hmpg encode FILE -o OUT.hmpg")
	case convert.JSON, convert.CSV:
		stream, err := c.encoding(convert.Defaults).Bytes(in.Input)
		if err != nil {
			return err
		}
		in.file, in.start = bytes.NewReader(stream), 0
		return in.rewind()
	}
	return nil
}
