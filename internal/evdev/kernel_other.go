//go:build !linux

package evdev

import "errors"

// kernel has no pads, and lets the hmpg command build on other systems.
type kernel struct{}

func (kernel) Nodes() []string                 { return nil }
func (kernel) ReadFile(string) ([]byte, error) { return nil, errors.ErrUnsupported }
func (kernel) Open(string) (File, error)       { return nil, errors.ErrUnsupported }
