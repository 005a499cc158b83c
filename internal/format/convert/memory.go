package convert

import (
	"bytes"
	"fmt"
	"time"

	"github.com/gst-haptics/gst-hmpg/codec"
	"github.com/gst-haptics/gst-hmpg/effects"
	"github.com/gst-haptics/gst-hmpg/internal/conformance"
	"github.com/gst-haptics/gst-hmpg/internal/format/resample"
	"github.com/gst-haptics/gst-hmpg/mihs"
)

// maxInMemory bounds a stream that is held whole. It is over a day of a loud signal.
const maxInMemory = 512 << 20

type boundedBuffer struct{ bytes.Buffer }

func (b *boundedBuffer) Write(data []byte) (int, error) {
	if b.Len()+len(data) > maxInMemory {
		return 0, fmt.Errorf("its stream is over the limit of %d MiB; convert it with hmpg encode", maxInMemory>>20)
	}
	return b.Buffer.Write(data)
}

// Bytes returns the stream of a file.
func (o Options) Bytes(in Input) ([]byte, error) {
	var stream boundedBuffer
	err := o.Encode(in, &stream)
	return stream.Bytes(), err
}

// Clip is a file's samples, and what their channels are.
type Clip struct {
	effects.Clip
	Names  []string
	Motors string // See [codec.Decoder.Motors].
}

// ReadClip is Clip for a path.
func ReadClip(path string, maxSamples int, warn func(error)) (clip Clip, err error) {
	err = withFile(path, warn, func(in Input, warn func(error)) (err error) {
		clip, err = in.Clip(maxSamples, warn)
		return err
	})
	return clip, err
}

func tooLong(maxSamples, channels int) error {
	return fmt.Errorf("it is too long: there is room for %d s of it", maxSamples/channels/effects.Rate)
}

// Clip returns the samples that a file plays, if they are no more than maxSamples.
func (in Input) Clip(maxSamples int, warn func(error)) (clip Clip, err error) {
	o := Defaults
	o.Warn = warn
	o.admit = func(channels int, length time.Duration) error {
		if length.Seconds()*effects.Rate*float64(channels) > float64(maxSamples) {
			return tooLong(maxSamples, channels)
		}
		return nil
	}
	stream, err := o.Bytes(in)
	if err != nil {
		return clip, err
	}
	var first codec.Format
	var resampler *resample.Resampler
	d := codec.NewDecoder(func(b *codec.Block) error {
		samples := b.Samples
		if b.Channels != first.Channels {
			return fmt.Errorf("it changes from %s to %d on the way", conformance.CountChannels(first.Channels),
				b.Channels)
		}
		if resampler != nil {
			samples = resampler.Write(samples)
		}
		if len(clip.Samples)+len(samples) > maxSamples {
			return tooLong(maxSamples, first.Channels)
		}
		clip.Samples = append(clip.Samples, samples...)
		return nil
	})
	// A sampled signal is rendered at its own rate, since a decoder does not filter.
	d.OnWarning, d.ChooseRate = warn, func(f codec.Format) int {
		if first.Rate == 0 {
			if first, clip.Channels = f, f.Channels; f.Rate != effects.Rate {
				resampler = resample.New(f.Rate, effects.Rate, f.Channels)
			}
		}
		return first.Rate
	}
	for len(stream) > 0 && err == nil {
		var u mihs.Unit
		if u, stream, err = mihs.Cut(stream); err == nil {
			err = d.Push(u)
		}
	}
	if err == nil {
		clip.Names, clip.Motors = conformance.ChannelLabels(d.Metadata()), d.Motors()
		err = d.End()
	}
	if resampler != nil {
		clip.Samples = append(clip.Samples, resampler.End()...)
	}
	return clip, err
}
