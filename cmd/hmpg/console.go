package main

import (
	"fmt"
	"io"
	"os"
	"slices"
	"strings"
	"time"
	"unicode"

	"golang.org/x/term"
)

const (
	// maxWarnings keeps the report on a ruined file short.
	maxWarnings = 10
	// progressInterval is also how long work goes on before progress is shown.
	progressInterval = 500 * time.Millisecond
)

// console is the command's standard streams, and what it must release.
type console struct {
	stdin          io.Reader
	stdout, stderr io.Writer

	inputs   []*input
	warnings []string
	shown    time.Time
	showing  bool
	cleanups []func()
}

func isTerminal(w io.Writer) bool {
	file, ok := w.(*os.File)
	return ok && term.IsTerminal(int(file.Fd()))
}

// printable keeps a file's text from acting on a terminal or in a picture.
func printable(text string) string {
	return strings.Map(func(r rune) rune {
		if unicode.IsPrint(r) {
			return r
		}
		return '?'
	}, strings.ToValidUTF8(text, "?"))
}

func (c *console) print(text string) error {
	_, err := io.WriteString(c.stdout, text)
	return err
}

func (c *console) say(text string) {
	c.clearProgress()
	fmt.Fprintln(c.stderr, "hmpg:", printable(text))
}

func (c *console) warn(err error) {
	text := err.Error()
	if len(c.warnings) == maxWarnings {
		text = "more damage follows"
	}
	if len(c.warnings) <= maxWarnings && !slices.Contains(c.warnings, err.Error()) {
		c.warnings = append(c.warnings, text)
		c.say("warning: " + text)
	}
}

// progress shows how far long work has come. A total of 0 is not known.
func (c *console) progress(done, total time.Duration) {
	if c.shown.IsZero() {
		c.shown = time.Now()
	}
	if time.Since(c.shown) < progressInterval {
		return
	}
	if c.shown, c.showing = time.Now(), isTerminal(c.stderr); c.showing && total > 0 {
		fmt.Fprintf(c.stderr, "\r%v of %v (%d%%)\x1b[K", done.Round(time.Second), total.Round(time.Second), min(done/(total/100+1), 100))
	} else if c.showing {
		fmt.Fprintf(c.stderr, "\r%v\x1b[K", done.Round(time.Second))
	}
}

func (c *console) clearProgress() {
	if c.showing {
		c.showing = false
		fmt.Fprint(c.stderr, "\r\x1b[K")
	}
}

func (c *console) close() {
	c.clearProgress()
	for _, cleanup := range c.cleanups {
		cleanup()
	}
}
