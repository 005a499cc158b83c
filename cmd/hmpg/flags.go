package main

import (
	"errors"
	"fmt"
	"math/big"
	"slices"
	"strings"

	"github.com/spf13/pflag"
)

// valuesOf says what each type of flag takes.
var valuesOf = map[string]string{
	"int":      "a whole number, such as 8000 or 16k",
	"uint8":    "a whole number from 0 to 255",
	"uint16":   "a whole number from 0 to 65535",
	"uint32":   "a whole number, such as 8000 or 48k",
	"float":    "a number, such as 0.5",
	"duration": "a time with its unit, such as 16ms",
	"bool":     "true or false",
}

// plainValue takes k for a thousand, and says what it expects in plain words.
type plainValue struct {
	pflag.Value
	expected string
}

func readPlainly(f *pflag.Flag) {
	if text, known := valuesOf[strings.TrimSuffix(f.Value.Type(), "64")]; known {
		f.Value = plainValue{f.Value, text}
	}
}

func (v plainValue) Set(text string) error {
	if number, found := strings.CutSuffix(strings.ToLower(text), "k"); found && strings.Trim(number, "0123456789.") == "" {
		if thousands, ok := new(big.Rat).SetString(number + "e3"); ok {
			text = thousands.RatString()
		}
	}
	if v.Value.Set(text) != nil {
		return errors.New("it must be " + v.expected)
	}
	return nil
}

// choice is a flag that takes one of some names.
type choice struct {
	name  *string
	names []string
}

func (c choice) String() string { return *c.name }
func (choice) Type() string     { return "name" }

func (c choice) Set(name string) error {
	if *c.name = strings.ToLower(name); !slices.Contains(c.names, *c.name) {
		return fmt.Errorf("it must be one of %s", strings.Join(c.names, ", "))
	}
	return nil
}
