package convert

import (
	"bytes"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"strings"

	"github.com/gst-haptics/gst-hmpg/descriptions"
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

// ShippedDescription returns the input for a name such as vest. A file of that name goes first.
func ShippedDescription(name string) (in Input, found bool) {
	if info, err := os.Stat(name); err == nil && !info.IsDir() {
		return Input{}, false
	}
	text, err := descriptions.Files.ReadFile(name + ".hjif")
	return NewInput(bytes.NewReader(text)), err == nil
}

// AdviseDescription adds the shipped names to the error for a file that is not there.
func AdviseDescription(err error) error {
	if !errors.Is(err, fs.ErrNotExist) {
		return err
	}
	files, _ := fs.Glob(descriptions.Files, "*.hjif") // The pattern is valid.
	return fmt.Errorf("%w; give a path, or one of %s", err, strings.ReplaceAll(strings.Join(files, ", "), ".hjif", ""))
}

// ReadDescription is Description for a path, or the name of a shipped one. It returns nil for an empty one.
func ReadDescription(path string, warn func(error)) (description *mihs.Metadata, err error) {
	if path == "" {
		return nil, nil
	}
	if in, found := ShippedDescription(path); found {
		return in.Description(warn)
	}
	err = withFile(path, warn, func(in Input, warn func(error)) (err error) {
		description, err = in.Description(warn)
		return err
	})
	return description, AdviseDescription(err)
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
