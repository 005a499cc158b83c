package wav

import (
	"bufio"
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"iter"
	"math"
	"slices"

	"github.com/gst-haptics/gst-hmpg/codec"
)

const (
	untilEOF = -1
	// trailerRoom is how much of a file's end is searched for chunks, if its length is not stated.
	trailerRoom = 16 << 10
	pieceSize   = 64 << 10
)

// Reader reads the samples of a WAV file.
type Reader struct {
	codec.Format
	// Frames is what the header states, or 0.
	Frames int64

	in       *bufio.Reader
	warn     func(error)
	width    int // A sample has so many bytes.
	float    bool
	left     int64 // So many bytes of samples remain, or this is untilEOF.
	longSize int64 // An RF64 file states the size of its data here.
	padded   bool
	trimmed  bool // A look at the file's end has given left.
	samples  []float32
}

// NewReader reads the header.
func NewReader(in io.Reader, warn func(error)) (*Reader, error) {
	r := &Reader{in: bufio.NewReaderSize(in, pieceSize+trailerRoom), warn: warn}
	return r, r.readHeader()
}

// Floats reports whether the samples are stored as floats, which have no full scale.
func (r *Reader) Floats() bool { return r.float }

// All yields the samples in pieces of whole frames, each valid until the next. They are finite, but floats may exceed ±1.
func (r *Reader) All() iter.Seq2[[]float32, error] {
	return func(yield func([]float32, error) bool) {
		for {
			if samples, err := r.read(); errors.Is(err, io.EOF) || !yield(samples, err) || err != nil {
				return
			}
		}
	}
}

func (r *Reader) read() ([]float32, error) {
	frame := r.width * r.Channels
	ahead, err := r.in.Peek(pieceSize + trailerRoom)
	if err != nil && !errors.Is(err, io.EOF) {
		return nil, err
	}
	atEnd := err != nil
	if r.left >= 0 && r.left < int64(frame) && !r.trimmed && r.samplesGoOn(ahead) {
		if r.left = untilEOF; r.Frames > 0 {
			r.warn(fmt.Errorf("the WAV header states %d frames, but more follow; they are read too", r.Frames))
		}
	}
	if atEnd && !r.trimmed && (r.left == untilEOF || r.left > int64(len(ahead))) {
		if r.left != untilEOF && r.Frames > 0 {
			r.warn(fmt.Errorf("the WAV header states %d frames, but the file ends sooner", r.Frames))
		}
		r.left, r.trimmed = int64(withoutTrailer(ahead)), true
	}
	if at := largeTag(ahead); at >= 0 && (r.left == untilEOF || r.left > int64(at)) {
		r.left, r.trimmed = int64(at), true
	}
	size := min(len(ahead), pieceSize)
	if r.left != untilEOF {
		size = int(min(int64(size), r.left))
		r.left -= int64(size / frame * frame)
	}
	if size < frame {
		return nil, io.EOF
	}
	r.convert(ahead[:size/frame*frame])
	_, err = r.in.Discard(size / frame * frame)
	return r.samples, err
}

// samplesGoOn reports whether what follows the stated samples is not a chunk or a tag.
func (r *Reader) samplesGoOn(ahead []byte) bool {
	ahead = ahead[min(int(r.left), len(ahead)):]
	if r.padded && len(ahead) > 0 && ahead[0] == 0 {
		ahead = ahead[1:]
	}
	isTag := func(name string) bool { return bytes.HasPrefix(ahead, []byte(name)) }
	// The last byte of a chunk's size tells its name from samples that happen to be letters.
	return len(ahead) >= 8 && (!isName(ahead) || ahead[7] != 0) && !slices.ContainsFunc([]string{"ID3", "TAG", "APETAG", "RIFF"}, isTag)
}

func isName(chunk []byte) bool {
	return !slices.ContainsFunc(chunk[:4], func(letter byte) bool { return letter < ' ' || letter > '~' })
}

// largeTag finds the chunks that can hold a picture, and so start long before the file's end.
func largeTag(ahead []byte) int {
	for _, tag := range [][2]string{{"id3 ", "ID3"}, {"ID3 ", "ID3"}, {"LIST", "INFO"}} {
		if at := bytes.Index(ahead, []byte(tag[0])); at >= 0 && bytes.HasPrefix(ahead[min(at+8, len(ahead)):], []byte(tag[1])) {
			return at
		}
	}
	return -1
}

// withoutTrailer returns the size of what comes before the chunks at a file's end.
// A writer to a pipe leaves its tags there, and the header that it meant to go back with.
func withoutTrailer(tail []byte) int {
	end := len(tail)
	for at := end - 8; at >= 0; at-- {
		size, rest := int64(binary.LittleEndian.Uint32(tail[at+4:])), int64(end-at-8)
		// An empty chunk is just what a sound looks like that ends in silence.
		if isName(tail[at:]) && size > 0 && (rest == size || rest == size+size%2) || Sniff(tail[at:]) && rest <= 100 {
			end = at
		}
	}
	return end
}

func (r *Reader) convert(raw []byte) {
	r.samples = slices.Grow(r.samples[:0], len(raw)/r.width)
	for ; !r.float && r.width == 2 && len(raw) >= 2; raw = raw[2:] { // The usual format has a loop of its own, for speed.
		r.samples = append(r.samples, float32(int16(binary.LittleEndian.Uint16(raw)))/(1<<15))
	}
	for ; len(raw) > 0; raw = raw[r.width:] {
		var sample float32
		switch {
		case r.float && r.width == 4:
			sample = math.Float32frombits(binary.LittleEndian.Uint32(raw))
		case r.float:
			sample = float32(math.Float64frombits(binary.LittleEndian.Uint64(raw)))
		case r.width == 1:
			sample = (float32(raw[0]) - 128) / 128
		default:
			var word uint32
			for _, b := range raw[:r.width] {
				word = word>>8 | uint32(b)<<24
			}
			sample = float32(int32(word)) / (1 << 31)
		}
		if sample-sample != 0 {
			sample = 0 // A filter would spread it.
		}
		r.samples = append(r.samples, sample)
	}
}
