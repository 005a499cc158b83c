package testkit

import (
	"cmp"
	"encoding/json"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/stretchr/testify/require"
)

// testdata holds synthetic streams that MPEG's reference software wrote. HMPG_CORPUS may name a folder with
// more: the streams reference, public, quirks and legacy, with the reference reader's JSON beside the first
// two, and the files effects/decoded and authoring. Without it, the tests that need the JSON are skipped.

// Root returns a path inside the repository.
func Root(parts ...string) string {
	_, file, _, _ := runtime.Caller(0)
	return filepath.Join(append([]string{filepath.Dir(file), "..", ".."}, parts...)...)
}

// File is a stream on disk.
type File struct {
	Name, Path string
	Bytes      []byte
}

// Load reads a stream from testdata or, failing that, from the corpus that
// HMPG_CORPUS names. Without either, the test is skipped.
func Load(t testing.TB, name string) File {
	t.Helper()
	for _, folder := range []string{Root("testdata"), os.Getenv("HMPG_CORPUS")} {
		path := filepath.Join(folder, name+".hmpg")
		if _, err := os.Stat(path); folder != "" && err == nil {
			return read(t, path)
		}
	}
	require.Empty(t, os.Getenv("HMPG_CORPUS"), "%s is not in the corpus", name)
	t.Skipf("%s needs HMPG_CORPUS", name)
	return File{}
}

// Read returns a file's bytes.
func Read(t testing.TB, path string) []byte {
	b, err := os.ReadFile(path)
	require.NoError(t, err)
	return b
}

func read(t testing.TB, path string) File {
	return File{strings.TrimSuffix(filepath.Base(path), ".hmpg"), path, Read(t, path)}
}

// Glob returns the files of testdata that match, of which there must be some.
func Glob(t testing.TB, pattern string) []File { return glob(t, Root("testdata", pattern)) }

// Corpus returns the files of the corpus that match, or skips the test.
func Corpus(t testing.TB, pattern string) []File {
	if os.Getenv("HMPG_CORPUS") == "" {
		t.Skipf("%s needs HMPG_CORPUS", pattern)
	}
	return glob(t, filepath.Join(os.Getenv("HMPG_CORPUS"), pattern))
}

func glob(t testing.TB, pattern string) (files []File) {
	paths, _ := filepath.Glob(pattern)
	require.NotEmpty(t, paths, pattern)
	for _, path := range paths {
		files = append(files, read(t, path))
	}
	return files
}

// Beside returns the file of f's name with another extension.
func (f File) Beside(t testing.TB, extension string) []byte {
	return Read(t, strings.TrimSuffix(f.Path, filepath.Ext(f.Path))+extension)
}

// Streams returns the corpus's valid streams or, without HMPG_CORPUS, testdata's.
func Streams(t testing.TB) []File {
	if os.Getenv("HMPG_CORPUS") == "" {
		return Glob(t, "*.hmpg")
	}
	return append(Corpus(t, "reference/*.hmpg"), Corpus(t, "public/*.hmpg")...)
}

// EachStream runs a subtest for each of Streams.
func EachStream(t *testing.T, test func(*testing.T, File)) {
	for _, f := range Streams(t) {
		t.Run(f.Name, func(t *testing.T) { test(t, f) })
	}
}

// Expected is what the reference software's reader found in a stream.
type Expected struct {
	Metadata struct {
		Version, Profile, Date, Description string
		Level                               uint8
		Timescale                           uint32
		Avatars                             []struct{ ID, LOD, Type uint8 }
		Perceptions                         []struct {
			ID, Modality uint8
			Devices      []struct {
				Name string
				Mask uint32 `json:"body_part_mask"`
			} `json:"reference_devices"`
			Channels []struct {
				ID    uint16
				Rate  uint32 `json:"frequency_sampling"`
				Bands []struct{ Lower, Upper uint16 }
			}
		}
	}
	FMTP      map[string]any `json:"expected_fmtp"`
	ClockRate int            `json:"expected_clock_rate"`
	Units     []struct {
		Offset, Start           int64
		Size, Type, Sync, Layer int
		Duration                uint32
		Packets                 []struct{ Type, Size int }
	}
}

// Expected returns the corpus's values for f, or skips the test.
func (f File) Expected(t testing.TB) (e Expected) {
	if os.Getenv("HMPG_CORPUS") == "" {
		t.Skip("the expected values need HMPG_CORPUS")
	}
	require.NoError(t, json.Unmarshal(read(t, strings.TrimSuffix(f.Path, "hmpg")+"json").Bytes, &e))
	return e
}

// Params returns the expected fmtp, with lists sorted and joined by commas.
func (e Expected) Params() map[string]string {
	params := map[string]string{}
	for name, value := range e.FMTP {
		text, _ := value.(string)
		items, _ := value.([]any)
		var names []string
		for _, item := range items {
			names = append(names, item.(string))
		}
		slices.Sort(names)
		params[name] = cmp.Or(text, strings.Join(names, ","))
	}
	return params
}

// OddFile is a file that is not a plain stream, and what reading it must give.
type OddFile struct {
	Name           string
	Warning, Error string // part of the message
	Lost           [2]int // the range of bytes that is not delivered
}

// OddFiles lists the corpus's odd files.
var OddFiles = []OddFile{
	{Name: "quirks/description-over-255-bytes", Warning: "metadata cannot be read"},
	{Name: "quirks/driver-crc-empty-payload"},
	{Name: "quirks/driver-spatial-wrong-unit-length", Warning: "at byte 317", Lost: [2]int{317, 402}},
	{Name: "quirks/independent-flag-on-continued-effect"},
	{Name: "quirks/init-only-no-perceptions"},
	{Name: "quirks/init-timestamp-behind-summed-durations"},
	{Name: "quirks/packet-length-wraps-17-bits", Error: "initialization unit is damaged"},
	{Name: "quirks/silent-duration-wraps-24-bits"},
	{Name: "quirks/wavelet-blocks-dropped-256ms"},
	{Name: "quirks/wavelet-ts8000-block-length-zero"},
	{Name: "legacy/crm3.1-ahap-transient-continuous", Error: "older MIHS layout"},
	{Name: "legacy/crm3.1-mixed-curve-wavelet-8k-stereo", Error: "older MIHS layout"},
	{Name: "legacy/crm3.2-ahap-transient-continuous", Error: "encode it again"},
	{Name: "legacy/crm3.2-mixed-curve-wavelet-8k-stereo", Error: "encode it again"},
	{Name: "legacy/hjif-json-not-a-stream", Error: "HJIF"},
}

// NotStreams maps inputs that cannot be read to part of their error.
var NotStreams = map[string]string{
	"": "empty",
	"RIFF\x24\x00\x00\x00WAVEfmt \x10\x00\x00\x00": "WAV",
	`{"version":"2023","profile":"Main"}`:          "HJIF",
	"\ufeff\r\n {\"version\":\"2023\"}":            "HJIF",
	"\xff\xfe{\x00\"\x00v\x00":                     "HJIF",
	"\xfe\xff\x00{\x00\"\x00v":                     "HJIF",
	`{"Version": 1.0, "Pattern": []}`:              "is an AHAP file",
	`{"version": {"major": 1}}`:                    "is a .haptic file",
	"just some text that is long enough":           "not a MIHS stream",
	string(Join(Temporal(0, 9, 1), Silent(0, 9))):  "no initialization unit",
	string(Init(0, 0)):                             "timescale",
	string(Init(0, 1_000_001)):                     "timescale",
	string(Init(0, 1000)[:20]):                     "cut short",
}

// EachStreamAtOnce is EachStream for tests that take a stream's real time.
func EachStreamAtOnce(t *testing.T, test func(*testing.T, File)) {
	var running sync.WaitGroup
	for _, f := range Streams(t) {
		running.Add(1)
		go func() {
			defer running.Done()
			t.Run(f.Name, func(t *testing.T) { test(t, f) })
		}()
	}
	running.Wait()
}
