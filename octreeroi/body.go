package octreeroi

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
)

// MaxExtensionSize is the most that a header extension of the two-byte form holds.
const MaxExtensionSize = 255

const (
	flagLevelOfDetail = 1 << iota
	flagAttributes
	flagPriority
	flagRelative
)

// body returns the flags byte and the encodings, without fill.
func (t Tree) body() ([]byte, error) {
	if _, err := t.Regions(Box{}); err != nil {
		return nil, err
	}
	body := []byte{0}
	if t.Bounds != nil {
		body[0] |= flagRelative
		body, _ = binary.Append(body, binary.BigEndian, t.Bounds) // This fails only on types without a fixed size.
	}
	if t.Priorities != nil {
		body[0] |= flagPriority
	}
	if len(t.Attributes) > 0 {
		body[0] |= flagAttributes
	}
	return append(append(append(body, t.nodes()...), t.Priorities...), t.Attributes...), nil
}

func fill(body []byte) []byte { return append(body, make([]byte, -len(body)&3)...) }

// MarshalExtension returns the value of the header extension: a request's body.
// A body of 253 to 255 bytes goes without the fill, which would not fit.
func (t Tree) MarshalExtension() ([]byte, error) {
	body, err := t.body()
	if err != nil {
		return nil, err
	}
	if len(body) > MaxExtensionSize {
		return nil, fmt.Errorf("the tree takes %d bytes, and a header extension holds %d", len(body), MaxExtensionSize)
	}
	if filled := fill(body); len(filled) <= MaxExtensionSize {
		return filled, nil
	}
	return body, nil
}

// Parse reads the body of a request or the value of a header extension, with or
// without its fill. attributeBytes is N, which the session must have agreed.
func Parse(body []byte, attributeBytes int) (Tree, error) {
	if len(body) == 0 {
		return Tree{}, errors.New("the body is empty")
	}
	var t Tree
	flags, rest := body[0], bytes.Clone(body[1:])
	if flags&flagRelative != 0 {
		t.Bounds = new(Box)
		size, err := binary.Decode(rest, binary.BigEndian, t.Bounds)
		if err != nil {
			return Tree{}, errors.New("the bounding box is cut short")
		}
		if err := t.Bounds.check(); err != nil {
			return Tree{}, err
		}
		rest = rest[size:]
	}
	leaves := 0
	after, err := walk(rest, Box{}, 0, func(Box) { leaves++ })
	if err != nil {
		return Tree{}, err
	}
	take := func(what string, count, size int) (part []byte) {
		if err == nil && size > len(rest)/count {
			err = fmt.Errorf("the %s are cut short: %d bytes are left for %d leaves", what, len(rest), count)
		}
		if err == nil {
			part, rest = rest[:count*size:count*size], rest[count*size:]
		}
		return part
	}
	t.Nodes = take("nodes", len(rest)-len(after), 1)
	if flags&flagPriority != 0 {
		t.Priorities = take("priorities", leaves, 1)
	}
	if flags&flagAttributes != 0 {
		if attributeBytes < 1 {
			return Tree{}, errors.New("the body has attributes, but their size N is not set")
		}
		t.Attributes = take("attributes", leaves, attributeBytes)
	}
	switch {
	case err != nil:
		return Tree{}, err
	case flags&flagLevelOfDetail != 0:
		t.LevelOfDetail = rest
	case len(rest) > 3 || len(bytes.Trim(rest, "\x00")) > 0:
		return Tree{}, fmt.Errorf("%d bytes that are not fill follow the regions: is N, the attribute size, right?", len(rest))
	}
	return t, nil
}

// Equal reports whether both trees are sent as the same bytes.
func (t Tree) Equal(other Tree) bool {
	a, errA := t.body()
	b, errB := other.body()
	return errA == nil && errB == nil && bytes.Equal(a, b)
}
