// Package wav streams WAV files, as people have them. It is our own because the
// libraries for Go need to seek, and believe the lengths in the header.
package wav

import (
	"cmp"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"math"
	"slices"

	"github.com/gst-haptics/gst-hmpg/codec"
)

const (
	tagPCM, tagFloat, tagExtensible = 1, 3, 0xfffe

	// MaxDataSize is the most bytes of samples that a file can state.
	MaxDataSize = math.MaxUint32 - 100
	// Writers that cannot seek state 0, or one of many values from about here up.
	streamedSize = 0x7fff0000 - 1<<16
)

var compressions = map[uint16]string{
	2: "Microsoft ADPCM", 6: "A-law", 7: "µ-law (mu-law)", 0x11: "IMA ADPCM", 0x31: "GSM 6.10", 0x50: "MPEG audio", 0x55: "MP3",
	0xff: "AAC", 0x161: "WMA", 0x2000: "AC-3", 0x2001: "DTS", 0xf1ac: "FLAC",
}

// Sniff reports whether a file that starts with head is a WAV file.
func Sniff(head []byte) bool {
	return len(head) >= 12 && slices.Contains([]string{"RIFF", "RF64", "RIFX"}, string(head[:4])) && string(head[8:12]) == "WAVE"
}

// readHeader reads up to the first sample.
func (r *Reader) readHeader() error {
	var head [12]byte
	if _, err := io.ReadFull(r.in, head[:]); err != nil || !Sniff(head[:]) {
		return errors.New("this is not a WAV file")
	}
	if string(head[:4]) == "RIFX" {
		return errors.New("this WAV file is big-endian (RIFX); convert it to ordinary PCM")
	}
	for {
		if _, err := io.ReadFull(r.in, head[:8]); err != nil {
			return errors.New("the WAV file ends before its data chunk")
		}
		size := int64(binary.LittleEndian.Uint32(head[4:]))
		body, _ := r.in.Peek(int(min(size, 40))) // A short one is noticed below.
		switch string(head[:4]) {
		case "fmt ":
			if err := r.readFormat(body); err != nil {
				return err
			}
		case "ds64":
			if len(body) >= 16 {
				r.longSize = int64(binary.LittleEndian.Uint64(body[8:]) & math.MaxInt64)
			}
		case "data":
			if r.width == 0 {
				return errors.New("the WAV file has no fmt chunk before its data")
			}
			if size == math.MaxUint32 && r.longSize > 0 {
				size = r.longSize
			}
			if r.left, r.padded = size, size%2 == 1; size < streamedSize || size == r.longSize {
				r.Frames = size / int64(r.width*r.Channels)
			}
			return nil
		}
		_, _ = io.CopyN(io.Discard, r.in, size) // The next read fails too.
		// Not every writer pads a chunk to an even size.
		if next, _ := r.in.Peek(1); size%2 == 1 && len(next) == 1 && next[0] <= ' ' {
			_, _ = r.in.Discard(1)
		}
	}
}

func (r *Reader) readFormat(body []byte) error {
	if len(body) < 16 {
		return errors.New("the WAV file's fmt chunk is cut short")
	}
	field := func(at int) uint16 { return binary.LittleEndian.Uint16(body[at:]) }
	tag, bits, rate := field(0), int(field(14)), binary.LittleEndian.Uint32(body[4:])
	if tag == tagExtensible && len(body) >= 26 {
		tag = field(24)
	}
	r.Channels, r.width, r.float = int(field(2)), (bits+7)/8, tag == tagFloat
	if r.Channels > 0 && int(field(12))%r.Channels == 0 {
		r.width = max(r.width, int(field(12))/r.Channels) // 24 bits may stand in 4 bytes.
	}
	switch {
	case tag != tagPCM && tag != tagFloat:
		return fmt.Errorf("the WAV file is compressed, as %s; convert it to PCM", cmp.Or(compressions[tag], fmt.Sprintf("format %#x", tag)))
	case r.float && r.width != 4 && r.width != 8, !r.float && (r.width < 1 || r.width > 4):
		return fmt.Errorf("the WAV file has samples of %d bits; those of 8 to 32 bits can be read, and floats of 32 or 64", 8*r.width)
	case r.Channels < 1 || r.Channels > codec.MaxChannels:
		return fmt.Errorf("the WAV file has %d channels, and must have from 1 to %d", r.Channels, codec.MaxChannels)
	case rate < 1 || rate > codec.MaxRate:
		return fmt.Errorf("the WAV file's rate is %d Hz, and must be from 1 to %d", rate, codec.MaxRate)
	}
	r.Rate = int(rate)
	return nil
}

// Header returns that of a 16-bit file with so many bytes of samples.
func Header(f codec.Format, dataSize int64) []byte {
	header, _ := binary.Append(nil, binary.LittleEndian, struct { // It is of fixed size, so this cannot fail.
		riff            [4]byte
		size            uint32
		wave            [8]byte
		formatSize      uint32
		tag, channels   uint16
		rate, byteRate  uint32
		frameSize, bits uint16
		data            [4]byte
		dataSize        uint32
	}{
		[4]byte([]byte("RIFF")), uint32(36 + dataSize), [8]byte([]byte("WAVEfmt ")), 16, tagPCM, uint16(f.Channels),
		uint32(f.Rate), uint32(2 * f.Channels * f.Rate), uint16(2 * f.Channels), 16, [4]byte([]byte("data")), uint32(dataSize),
	})
	return header
}
