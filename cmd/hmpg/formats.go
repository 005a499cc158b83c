package main

import (
	"bytes"
	"errors"
	"fmt"
	"regexp"
	"unicode"

	"github.com/gst-haptics/gst-hmpg/internal/format/design"
	"github.com/gst-haptics/gst-hmpg/internal/format/hjif"
	"github.com/gst-haptics/gst-hmpg/internal/format/lenient"
	"github.com/gst-haptics/gst-hmpg/internal/format/score"
	"github.com/gst-haptics/gst-hmpg/internal/format/wav"
	"github.com/gst-haptics/gst-hmpg/mihs"
)

const whatIsRead = "hmpg reads WAV, AHAP, .haptic, HJIF and .hmpg"

type format int

const (
	streamFormat format = iota
	wavFormat
	jsonFormat
)

// head returns the start of the content. It waits for little of a stream, which may be live.
func (in *input) head() []byte {
	const streamStart = 32
	head, _ := in.Peek(streamStart) // reading meets the same error
	if !mihs.Sniff(head) {
		head, _ = in.Peek(sniffSize)
	}
	return head
}

// format goes by the content. Package mihs words what is wrong with anything unknown.
func (in *input) format() format {
	switch head := in.head(); {
	case wav.Sniff(head):
		return wavFormat
	case !mihs.Sniff(head) && lenient.Sniff(head):
		return jsonFormat
	}
	return streamFormat
}

const (
	bySox    = "convert it: sox FILE -t wav - | hmpg encode - -o OUT.hmpg"
	byFFmpeg = "convert it: ffmpeg -i FILE -f wav - | hmpg encode - -o OUT.hmpg"
)

// foreignKinds are the files that people bring, by their first bytes in hexadecimal.
var foreignKinds = []struct {
	start        *regexp.Regexp
	name, advice string
}{
	{regexp.MustCompile(`^4f676753`), "Ogg", bySox + "; for Android's haptics, put remix and their channel's number before the |"},
	{regexp.MustCompile(`^664c6143`), "FLAC", bySox},
	{regexp.MustCompile(`^464f524d.{8}414946`), "AIFF", bySox},
	{regexp.MustCompile(`^(494433|fff[23ab]|ffe[23])`), "MP3", byFFmpeg},
	{regexp.MustCompile(`^.{8}66747970`), "MP4", byFFmpeg},
	{regexp.MustCompile(`^1a45dfa3`), "Matroska or WebM", byFFmpeg},
}

// checkKind names a kind of file that cannot be read, and says how to convert it.
func (in *input) checkKind() error {
	head := in.head()
	if mihs.Sniff(head) || in.format() != streamFormat {
		return nil
	}
	start := fmt.Sprintf("%.12x", head)
	for _, kind := range foreignKinds {
		if kind.start.MatchString(start) {
			return fmt.Errorf("this is %s, and %s; %s", kind.name, whatIsRead, kind.advice)
		}
	}
	text := bytes.TrimSpace(bytes.TrimPrefix(head, []byte("\ufeff")))
	switch {
	case len(text) == 0 || bytes.ContainsFunc(text, func(r rune) bool { return unicode.IsControl(r) && !unicode.IsSpace(r) }):
		return nil
	case text[0] == '[':
		return fmt.Errorf(`this is a JSON list, and %s; if these are AHAP's events, put {"Pattern": before them and } after`, whatIsRead)
	}
	return fmt.Errorf("this is text, such as CSV, and %s; save samples as WAV, for instance with scipy.io.wavfile.write", whatIsRead)
}

// readJSON returns a design or, for HJIF, a score.
func (in *input) readJSON(warn func(error)) (d *design.Design, s *score.Score, err error) {
	doc, err := lenient.Parse(in)
	if err != nil {
		return nil, nil, err
	}
	switch root := doc.Root; {
	case root.Get("Pattern").Exists():
		d, err = design.ReadAHAP(doc, warn)
	case root.Get("signals").Exists():
		d, err = design.ReadHaptic(doc, warn)
	case root.Get("perceptions").Exists():
		s, err = hjif.Read(doc, warn)
	case root.Get("voices").Exists():
		err = errors.New("this is Lofelt's old .vij format, which cannot be read; export it as .haptic")
	default:
		err = fmt.Errorf(`this JSON has none of the keys "Pattern" (AHAP), "signals" (.haptic) and "perceptions" (HJIF); %s`, whatIsRead)
	}
	return d, s, err
}

// withStream is withInput for a verb that works on units. A design is encoded first, as by default.
func (c *console) withStream(name string, use func(*input) error) error {
	return c.withInput(name, func(in *input) error {
		if err := c.makeStream(in); err != nil {
			return err
		}
		return use(in)
	})
}

// makeStream leaves a stream to be read from in.
func (c *console) makeStream(in *input) error {
	switch in.format() {
	case wavFormat:
		return errors.New("this is a WAV file; make a stream of it first: hmpg encode FILE -o OUT.hmpg")
	case jsonFormat:
		var stream bytes.Buffer
		if err := defaultEncoding.effects(c, in, &stream); err != nil {
			return err
		}
		in.file, in.start = bytes.NewReader(stream.Bytes()), 0
		return in.rewind()
	}
	return nil
}
