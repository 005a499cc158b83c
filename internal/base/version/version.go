// Package version holds the project's version.
package version

import (
	_ "embed" // The directive below needs it.
	"strings"
)

//go:embed VERSION
var file string

// String returns the version. The build scripts read the same file.
func String() string { return strings.TrimSpace(file) }
