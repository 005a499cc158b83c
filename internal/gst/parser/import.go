package parser

import (
	"bytes"
	"errors"
	"fmt"
	"io"

	"github.com/gst-haptics/gst-hmpg/internal/format/convert"
	"github.com/gst-haptics/gst-hmpg/internal/format/lenient"
	"github.com/gst-haptics/gst-hmpg/internal/gst/bridge"
)

// A file of another format is imported once, whole. A seek sends upstream back to the
// first byte as for any file, and that first chunk then plays the stream from memory.

func (e *Element) processImport() {
	switch {
	case e.imported.Load() != nil:
	case e.Pulling():
		e.importFrom(e.wholeStream())
	case len(e.pushed)+len(e.Input()) > lenient.MaxSize:
		e.failed = true
		e.Fail(fmt.Errorf("a file that cannot be read at will is over the limit of %d MiB", lenient.MaxSize>>20))
	default:
		e.pushed = append(e.pushed, e.Input()...)
	}
	e.playImported()
}

// importPushed imports a file that upstream has pushed to its end.
func (e *Element) importPushed() {
	if file := e.pushed; len(file) > 0 && !e.failed {
		e.pushed = nil
		e.Drain(func() {
			e.importFrom(bytes.NewReader(file))
			e.playImported()
		})
	}
}

func (e *Element) importFrom(file io.Reader) {
	switch stream, err := e.Import(file); {
	case err == nil:
		e.imported.Store(&stream)
	case errors.Is(err, convert.ErrAbandoned), errors.Is(err, bridge.ErrStopped):
	default:
		e.failed = true
		e.Fail(err)
	}
}

func (e *Element) playImported() {
	stream := e.imported.Load()
	if stream == nil {
		return
	}
	e.entry = startsFile
	e.measure()
	e.enter()
	_, _ = e.scanner.Write(*stream) // This never fails.
	_ = e.scanner.Close()
	e.scan()
	e.End()
}
