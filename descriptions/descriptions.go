// Package descriptions holds the shipped descriptions of a body, so that their names work wherever a program is.
package descriptions

import "embed"

// Files has each as NAME.hjif.
//
//go:embed *.hjif
var Files embed.FS
