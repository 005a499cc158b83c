// Package lenient reads JSON as people save it, and remembers the line of each
// value and which keys nobody has asked for.
package lenient

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"slices"

	"github.com/tidwall/jsonc"
	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
)

// The limits on a file.
const (
	MaxSize   = 64 << 20
	MaxValues = 4 << 20
	maxDepth  = 64
)

// EncodingOf tells the encoding of a text by its first bytes.
func EncodingOf(file []byte) encoding.Encoding {
	head := string(file[:min(len(file), 4)]) + "...."
	switch {
	case head[:2] == "\x00\x00":
		return utf32.UTF32(utf32.BigEndian, utf32.UseBOM)
	case head[2:4] == "\x00\x00":
		return utf32.UTF32(utf32.LittleEndian, utf32.UseBOM)
	case head[:2] == "\xfe\xff", head[0] == 0 && head[1] != 0:
		return unicode.UTF16(unicode.BigEndian, unicode.UseBOM)
	case head[:2] == "\xff\xfe", head[0] != 0 && head[1] == 0:
		return unicode.UTF16(unicode.LittleEndian, unicode.UseBOM)
	}
	return unicode.UTF8
}

func decode(file []byte) []byte {
	text, _ := EncodingOf(file).NewDecoder().Bytes(file) // Bad bytes become U+FFFD.
	text = bytes.ReplaceAll(bytes.TrimLeft(text, "\ufeff"), []byte("\r\n"), []byte("\n"))
	return bytes.TrimRight(bytes.ReplaceAll(text, []byte("\r"), []byte("\n")), "\x00\x1a")
}

// Sniff reports whether a file that starts with head is a JSON object.
func Sniff(head []byte) bool {
	text := bytes.TrimSpace(decode(head))
	return slices.ContainsFunc([]string{"{", "//", "/*"}, func(start string) bool { return bytes.HasPrefix(text, []byte(start)) })
}

type parser struct {
	*json.Decoder
	doc    *Document
	values int
}

// Parse reads a file in UTF-8, 16 or 32, with any comments and trailing commas.
func Parse(r io.Reader) (*Document, error) {
	file, err := io.ReadAll(io.LimitReader(r, MaxSize+1))
	if err != nil {
		return nil, err
	}
	if len(file) > MaxSize {
		return nil, fmt.Errorf("it is over the limit of %d MiB for JSON", MaxSize>>20)
	}
	doc := &Document{text: jsonc.ToJSON(decode(file))} // That keeps every offset.
	if syntax := new(json.SyntaxError); errors.As(json.Unmarshal(doc.text, &struct{}{}), &syntax) {
		return nil, fmt.Errorf("line %d: not valid JSON: %w", doc.lineAt(max(syntax.Offset-1, 0)), syntax)
	}
	p := parser{Decoder: json.NewDecoder(bytes.NewReader(doc.text)), doc: doc}
	p.UseNumber()
	doc.Root = p.value("the file", 0)
	return doc, doc.err
}

func (p *parser) token() json.Token {
	token, _ := p.Token() // The syntax has been checked.
	return token
}

func (p *parser) value(name string, depth int) *Value {
	v := &Value{doc: p.doc, name: name, content: p.token()}
	v.offset = int32(p.InputOffset())
	if p.values++; p.values > MaxValues {
		v.Fail("the file is over the limit of %d values", MaxValues)
	}
	opening, nests := v.content.(json.Delim)
	if nests && depth == maxDepth {
		v.Fail("the file nests deeper than the limit of %d", maxDepth)
	}
	for nests && p.doc.err == nil && p.More() {
		if opening == '{' {
			name, _ = p.token().(string)
		}
		v.children = append(v.children, p.value(name, depth+1))
	}
	if nests {
		p.token()
	}
	return v
}
