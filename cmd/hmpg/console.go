package main

import (
	"context"
	"fmt"
	"io"
	"os"
	"slices"
	"strings"
	"sync"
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
	selection selection

	context        context.Context // Its end is taken for Ctrl-C.
	stdin          io.Reader
	stdout, stderr io.Writer

	inputs   []*input
	shown    time.Time
	cleanups []func()
	// handlesSignals says that the verb ends by itself at Ctrl-C, with its output whole.
	handlesSignals bool

	// A verb that runs in real time has several goroutines that warn.
	mutex     sync.Mutex
	warnings  []string
	lineWidth int
}

func isTerminal(w io.Writer) bool {
	file, ok := w.(*os.File)
	return ok && term.IsTerminal(int(file.Fd()))
}

// columns returns a terminal's width, or the usual one.
func columns(w io.Writer) int {
	if file, ok := w.(*os.File); ok {
		if width, _, err := term.GetSize(int(file.Fd())); err == nil && width > 0 {
			return width
		}
	}
	return 80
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
	c.mutex.Lock()
	defer c.mutex.Unlock()
	c.clearLine()
	fmt.Fprintln(c.stderr, "hmpg:", printable(text))
}

func (c *console) warn(err error) {
	if text, isNew := c.noteWarning(err.Error()); isNew {
		c.say("warning: " + text)
	}
}

func (c *console) noteWarning(warning string) (text string, isNew bool) {
	c.mutex.Lock()
	defer c.mutex.Unlock()
	if len(c.warnings) > maxWarnings || slices.Contains(c.warnings, warning) {
		return "", false
	}
	if len(c.warnings) == maxWarnings {
		warning = "more damage follows"
	}
	c.warnings = append(c.warnings, warning)
	return warning, true
}

// progress shows how far long work has come. A total of 0 is not known.
func (c *console) progress(done, total time.Duration) {
	if c.shown.IsZero() {
		c.shown = time.Now()
	}
	if time.Since(c.shown) < progressInterval {
		return
	}
	c.shown = time.Now()
	text := done.Round(time.Second).String()
	if total > 0 {
		text += fmt.Sprintf(" of %v (%d%%)", total.Round(time.Second), min(done/(total/100+1), 100))
	}
	c.showLine(text)
}

// showLine puts a text in the place of the last, on a terminal.
func (c *console) showLine(text string) {
	c.mutex.Lock()
	defer c.mutex.Unlock()
	if isTerminal(c.stderr) {
		text = text[:min(len(text), columns(c.stderr)-1)] // A line that wraps cannot be written over.
		// Spaces rub out what is left, since not every console knows the escape for that.
		fmt.Fprintf(c.stderr, "\r%-*s", c.lineWidth, text)
		c.lineWidth = len(text)
	}
}

func (c *console) clearLine() {
	if c.lineWidth > 0 {
		const echo = len("^C")
		fmt.Fprintf(c.stderr, "\r%*s\r", c.lineWidth+echo, "")
		c.lineWidth = 0
	}
}

func (c *console) close() {
	c.mutex.Lock()
	c.clearLine()
	c.mutex.Unlock()
	for _, cleanup := range c.cleanups {
		cleanup()
	}
}
