package sheet

import (
	"fmt"
	"io"
	"unicode"
	"unicode/utf8"

	"golang.org/x/text/encoding/charmap"
	xunicode "golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"

	"github.com/gst-haptics/gst-hmpg/internal/format/lenient"
)

// maxRow bounds the memory for a row that never ends, as after a stray quote.
const maxRow = 1 << 20

// decode returns a file without its byte order mark, and in UTF-8 if it is in UTF-16 or 32.
func decode(file io.Reader, head []byte) io.Reader {
	if encoding := lenient.EncodingOf(head); encoding != xunicode.UTF8 {
		return transform.NewReader(file, encoding.NewDecoder())
	}
	return transform.NewReader(file, xunicode.BOMOverride(transform.Nop))
}

// asUTF8 takes a name that is not valid for one that Windows has saved, as with its degree sign.
func asUTF8(name string) string {
	if utf8.ValidString(name) {
		return name
	}
	name, _ = charmap.Windows1252.NewDecoder().String(name) // Every byte has a letter.
	return name
}

func isBinary(r rune) bool { return r < ' ' && !unicode.IsSpace(r) && r != endOfFileMark }

// endOfFileMark is what DOS programs put after the text.
const endOfFileMark = 0x1a

// lines ends every line with a line feed, and bounds a row.
type lines struct {
	io.Reader
	sinceRow    int
	afterReturn bool
	ended       bool // The last byte has ended a line.
}

func (l *lines) Read(into []byte) (int, error) {
	if l.sinceRow > maxRow {
		return 0, fmt.Errorf("a row is over the limit of %d MiB; is a quote left open?", maxRow>>20)
	}
	n, err := l.Reader.Read(into)
	l.sinceRow += n
	text := into[:0]
	for _, b := range into[:n] {
		switch {
		case b == '\r', b == endOfFileMark:
			text = append(text, '\n')
		case b != '\n' || !l.afterReturn:
			text = append(text, b)
		}
		l.afterReturn = b == '\r'
	}
	if len(text) > 0 {
		l.ended = text[len(text)-1] == '\n'
	}
	return len(text), err
}
