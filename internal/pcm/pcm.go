// Package pcm is raw audio: its caps, its bytes and its place in a segment.
package pcm

import (
	"cmp"
	"encoding/binary"
	"errors"
	"math"
	"slices"
	"time"
	"unsafe"

	"github.com/gst-haptics/gst-hmpg/codec"
	"github.com/gst-haptics/gst-hmpg/internal/base/capsmodel"
	"github.com/gst-haptics/gst-hmpg/internal/base/ticks"
	"github.com/gst-haptics/gst-hmpg/internal/motor"
)

const (
	name = "audio/x-raw"
	// Caps is the raw audio that the elements handle, without its rate and channels.
	Caps = name + ", format=(string){F32LE, S16LE}, layout=(string)interleaved"
	// MotorsField holds a [motor.Map], in the caps of a stream that has one.
	MotorsField = "motors"
)

// Layout is the shape of raw audio.
type Layout struct {
	codec.Format
	S16    bool // The samples are F32 unless this is set.
	Motors motor.Map
}

// Read returns the layout of fixed caps.
func Read(caps capsmodel.Structure) (Layout, error) {
	format, _ := caps.Field("format")
	is16Bit := slices.Contains(format.Values, capsmodel.Text("S16LE"))
	l := Layout{Format: codec.Format{Rate: caps.Int("rate"), Channels: caps.Int("channels")}, S16: is16Bit}
	if motors, _ := caps.Field(MotorsField); len(motors.Values) == 1 {
		l.Motors = motor.Map(motors.Values[0].Text)
	}
	if l.Rate == 0 || l.Channels == 0 || len(format.Values) != 1 {
		return Layout{}, errors.New("raw audio needs a format, a rate and channels in its caps")
	}
	return l, nil
}

// speakers gives up to eight channels their usual places, without which audioconvert will not mix them.
var speakers = map[int]uint64{2: 0x3, 3: 0x7, 4: 0x33, 5: 0x37, 6: 0x3f, 7: 0x13f, 8: 0xc3f}

// Choose fixes the first of the allowed caps as near to a format as they go.
func Choose(want codec.Format, allowed capsmodel.Caps) (caps capsmodel.Structure, ok bool) {
	if len(allowed) == 0 {
		return caps, false
	}
	// audioresample puts first the rate that it passes through. At any other, it
	// makes all that follows a run of GAP buffers later by the length of its filter.
	chosen := allowed[0]
	rates, _ := chosen.Field("rate")
	rate, _ := rates.Nearest(want.Rate)
	first := func(name string, otherwise capsmodel.Value) capsmodel.Value {
		field, _ := chosen.Field(name)
		return append(field.Values, otherwise)[0]
	}
	caps.Name = name
	caps.Add("format", first("format", capsmodel.Text("F32LE")))
	caps.Add("layout", capsmodel.Text("interleaved"))
	caps.Add("rate", capsmodel.Int(cmp.Or(rate, want.Rate)))
	caps.Add("channels", capsmodel.Int(want.Channels))
	if want.Channels > 1 {
		caps.Add("channel-mask", first("channel-mask", capsmodel.Bitmask(speakers[want.Channels])))
	}
	return caps, true
}

// FrameSize returns the bytes of one sample of each channel.
func (l Layout) FrameSize() int {
	if l.S16 {
		return 2 * l.Channels
	}
	return 4 * l.Channels
}

// Duration returns how long so many frames last.
func (l Layout) Duration(frames int64) time.Duration { return ticks.ToDuration(frames, int64(l.Rate)) }

// Frames returns the nearest number of frames to a duration.
func (l Layout) Frames(d time.Duration) int64 { return ticks.Nearest(d, int64(l.Rate)) }

// Clip returns which of the frames from a time on lie between start and stop. A negative stop is none.
func (l Layout) Clip(at time.Duration, frames int, start, stop time.Duration) (from, to int) {
	index := func(t time.Duration) int {
		if t <= at {
			return 0
		}
		return int(min(ticks.FromDuration(t-at-1, int64(l.Rate))+1, int64(frames)))
	}
	if stop < 0 {
		return index(start), frames
	}
	return index(start), max(index(stop), index(start))
}

// AppendBytes appends samples, which are within limit.
func (l Layout) AppendBytes(dst []byte, samples []float32, limit float64) []byte {
	if l.S16 {
		return codec.AppendS16(dst, samples, limit)
	}
	if binary.NativeEndian.Uint16([]byte{1, 0}) == 1 {
		return append(dst, unsafe.Slice((*byte)(unsafe.Pointer(unsafe.SliceData(samples))), 4*len(samples))...)
	}
	for _, sample := range samples {
		dst = binary.LittleEndian.AppendUint32(dst, math.Float32bits(sample))
	}
	return dst
}

// AppendSamples appends the samples of whole frames.
func (l Layout) AppendSamples(dst []float32, raw []byte) []float32 {
	for ; l.S16 && len(raw) >= 2; raw = raw[2:] {
		dst = append(dst, float32(int16(binary.LittleEndian.Uint16(raw)))/32768)
	}
	for ; len(raw) >= 4; raw = raw[4:] {
		dst = append(dst, math.Float32frombits(binary.LittleEndian.Uint32(raw)))
	}
	return dst
}
