package convert

import (
	"errors"
	"fmt"
	"os"

	"github.com/gst-haptics/gst-hmpg/internal/conformance"
	"github.com/gst-haptics/gst-hmpg/mihs"
)

// Description reads an HJIF file without effects, which says where on the body each channel of a stream plays.
func (in Input) Description(warn func(error)) (*mihs.Metadata, error) {
	errNotHJIF := errors.New("a description is an HJIF file, and this is none")
	if in.Format() != JSON {
		return nil, errNotHJIF
	}
	_, s, err := in.readJSON(warn)
	switch {
	case err != nil:
		return nil, err
	case s == nil:
		return nil, errNotHJIF
	case len(conformance.Channels(s.Metadata)) == 0:
		return nil, errors.New("the description has no channel")
	}
	if effects := s.CountEffects(); effects > 0 {
		return nil, fmt.Errorf("a description has no effects, and this file has %d", effects)
	}
	return &s.Metadata, nil
}

// ReadDescription is Description for a path. It returns nil for an empty one.
func ReadDescription(path string, warn func(error)) (description *mihs.Metadata, err error) {
	if path == "" {
		return nil, nil
	}
	err = withFile(path, warn, func(in Input, warn func(error)) (err error) {
		description, err = in.Description(warn)
		return err
	})
	return description, err
}

// withFile names the file in each message. It refuses a pipe or a device, which could hang the caller.
func withFile(path string, warn func(error), use func(Input, func(error)) error) error {
	if info, err := os.Stat(path); err == nil && !info.Mode().IsRegular() {
		return fmt.Errorf("%s is not a regular file", path)
	}
	file, err := os.Open(path)
	if err != nil {
		return err
	}
	defer func() { _ = file.Close() }() // It was only read.
	if err := use(NewInput(file), func(err error) { warn(fmt.Errorf("%s: %w", path, err)) }); err != nil {
		return fmt.Errorf("%s: %w", path, err)
	}
	return nil
}
