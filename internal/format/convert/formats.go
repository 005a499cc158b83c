package convert

import (
	"bufio"
	"bytes"
	"fmt"
	"io"
	"regexp"
	"slices"
	"unicode"

	"github.com/gst-haptics/gst-hmpg/internal/format/design"
	"github.com/gst-haptics/gst-hmpg/internal/format/hjif"
	"github.com/gst-haptics/gst-hmpg/internal/format/lenient"
	"github.com/gst-haptics/gst-hmpg/internal/format/score"
	"github.com/gst-haptics/gst-hmpg/internal/format/sheet"
	"github.com/gst-haptics/gst-hmpg/internal/format/wav"
	"github.com/gst-haptics/gst-hmpg/mihs"
)

const whatIsRead = "hmpg reads WAV, CSV, AHAP, .haptic, HJIF and .hmpg"

// sniffSize reaches past the white space before a JSON file.
const sniffSize = 64 << 10

// Format is a kind of file.
type Format int

// The formats.
const (
	Stream Format = iota
	WAV
	JSON // This is AHAP, .haptic or HJIF.
	CSV
)

// Input is a file that is being read.
type Input struct{ *bufio.Reader }

// NewInput returns the Input of a file.
func NewInput(file io.Reader) Input { return Input{bufio.NewReaderSize(file, sniffSize)} }

// head returns the start of the content. It waits for little of a stream, which may be live.
func (in Input) head() []byte {
	const streamStart = 32
	head, _ := in.Peek(streamStart) // Reading meets the same error.
	if !mihs.Sniff(head) {
		head, _ = in.Peek(sniffSize)
	}
	return head
}

// Format goes by the content. Anything unknown counts as a Stream, and package mihs words what is wrong with it.
func (in Input) Format() Format {
	switch head := in.head(); {
	case wav.Sniff(head):
		return WAV
	case mihs.Sniff(head):
	case lenient.Sniff(head):
		return JSON
	case sheet.Sniff(head):
		return CSV
	}
	return Stream
}

const (
	byHmpg   = "take its haptics out: hmpg encode FILE -o OUT.hmpg"
	bySox    = "convert it: sox FILE -t wav - | hmpg encode - -o OUT.hmpg"
	byFFmpeg = "convert it: ffmpeg -i FILE -f wav - | hmpg encode - -o OUT.hmpg"
)

// foreignKinds are the files that people bring, by their first bytes in hexadecimal.
var foreignKinds = []struct {
	start        *regexp.Regexp
	name, advice string
}{
	{regexp.MustCompile(`^4f676753`), "Ogg", bySox + "; for Android's haptics, " +
		"put remix and their channel's number before the |"},
	{regexp.MustCompile(`^664c6143`), "FLAC", bySox},
	{regexp.MustCompile(`^464f524d.{8}414946`), "AIFF", bySox},
	{regexp.MustCompile(`^(494433|fff[23ab]|ffe[23])`), "MP3", byFFmpeg},
	{regexp.MustCompile(`^.{8}66747970`), "MP4", byFFmpeg},
	{regexp.MustCompile(`^1a45dfa3`), "Matroska or WebM", byFFmpeg},
	{regexp.MustCompile(`^(89504e47|ffd8ff|47494638|52494646.{8}57454250)`), "a picture", "choose another file"},
	{regexp.MustCompile(`^(504b0304|1f8b08|377abcaf|52617221|fd377a58)`), "an archive", "unpack it first"},
	{regexp.MustCompile(`^(a1b2c3d4|a1b23c4d|d4c3b2a1|4d3cb2a1|0a0d0d0a)`), "a packet capture", byHmpg},
	{regexp.MustCompile(`^25504446`), "a PDF document", "choose another file"},
	{regexp.MustCompile(`^4740(00|11)`), "a transport stream", byHmpg},
}

// ForeignError is a kind of file that cannot be read, and what to do about it.
type ForeignError struct{ Kind, Advice string }

func (e *ForeignError) Error() string {
	return fmt.Sprintf("this is %s, and %s; %s", e.Kind, whatIsRead, e.Advice)
}

// CheckKind names a kind of file that cannot be read, and says how to convert it.
func (in Input) CheckKind() error {
	head := in.head()
	if mihs.Sniff(head) || in.Format() != Stream {
		return nil
	}
	start := fmt.Sprintf("%.12x", head)
	for _, kind := range foreignKinds {
		if kind.start.MatchString(start) {
			return &ForeignError{kind.name, kind.advice}
		}
	}
	text := bytes.TrimSpace(bytes.TrimPrefix(head, []byte("\ufeff")))
	switch {
	case len(text) == 0 || bytes.ContainsFunc(text,
		func(r rune) bool { return unicode.IsControl(r) && !unicode.IsSpace(r) }):
		return nil
	case text[0] == '[':
		return &ForeignError{"a JSON list", `if these are AHAP's events, put {"Pattern": before them and } after`}
	}
	return &ForeignError{"text without a table of numbers",
		"a log has a header such as time [s],Fx [N] and then rows, with commas, semicolons or tabs between the cells"}
}

// readJSON returns a design or, for HJIF, a score.
func (in Input) readJSON(warn func(error)) (d *design.Design, s *score.Score, err error) {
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
	default:
		err = nameForeignJSON(root)
	}
	return d, s, err
}

const byExport = "export it as AHAP or WAV"

// foreignJSON are other makers' formats, by the keys that such a file has.
var foreignJSON = []struct {
	keys         []string
	name, advice string
}{
	{[]string{"voices"}, "Lofelt's old .vij format", "export it as .haptic"},
	{[]string{"m_vibration"}, "Interhaptics' .haps format", byExport},
	{[]string{"m_HDFlag"}, "Interhaptics' .haps format", byExport},
	{[]string{"Timings", "Amplitudes"}, "Hapticlabs' .hla format", byExport},
	{[]string{"projectName", "trackName"}, "Hapticlabs' .hla format", byExport},
	{[]string{"project"}, "bHaptics' .tact format", "no public rule says how its paths move over the motors"},
	{[]string{"actions"}, "a funscript", "save its times and positions as CSV"},
}

func nameForeignJSON(root *lenient.Value) error {
	for _, kind := range foreignJSON {
		if !slices.ContainsFunc(kind.keys, func(key string) bool { return !root.Get(key).Exists() }) {
			return &ForeignError{kind.name, kind.advice}
		}
	}
	return fmt.Errorf(`this JSON has none of the keys "Pattern" (AHAP), "signals" (.haptic) and "perceptions" (HJIF); %s`,
		whatIsRead)
}
