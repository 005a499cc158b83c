package effects

import (
	"math"
	"slices"
	"time"

	"github.com/gst-haptics/gst-hmpg/codec"
	"github.com/gst-haptics/gst-hmpg/internal/tap"
	"github.com/gst-haptics/gst-hmpg/mihs"
)

// Clip is a signal at [Rate], such as a [codec.Decoder] makes of a stream.
type Clip struct {
	Channels int
	Samples  []float32 // These are interleaved.
}

// voice is a clip that plays. Its times are frames of the clock.
type voice struct {
	Clip
	id         uint32
	gain       float32
	first, end int // It plays on the channels from first up to end.
	start      int64
	stop       int64
	fades      bool // It fades out before stop, having been stopped early.
}

// clipMixer adds up the clips' samples, and codes them as wavelet blocks.
type clipMixer struct {
	playing  []voice
	channels int
	sum      []float32 // This holds one unit.

	// The encoder writes a stream of its own, from whose units the reader takes the blocks.
	encoder *codec.Encoder
	reader  mihs.Reader
	blocks  []mihs.Effect
}

// init returns the metadata of a stream that has only the wavelet bands.
func (c *clipMixer) init(o Options) (m mihs.Metadata, err error) {
	if c.channels, err = channelCount(o.Description); err != nil {
		return m, err
	}
	source := codec.Source{Format: codec.Format{Rate: Rate, Channels: c.channels}, UnitDuration: o.UnitDuration, Modality: mihs.ModalityVibrotactile}
	if c.encoder, err = codec.NewEncoder(source, func(u mihs.Unit, _ time.Duration) (err error) {
		if u.Type() != mihs.Initialization {
			return c.takeBlocks(u)
		}
		if _, err = c.reader.Initialize(u); err == nil {
			m, err = mihs.ReadMetadata(u)
		}
		return err
	}); err != nil {
		return m, err
	}
	if c.encoder.DTX = true; o.Description != nil {
		if err := c.encoder.Describe(*o.Description); err != nil {
			return m, err
		}
	}
	c.sum = make([]float32, int(o.UnitDuration/tick)*framesPerTick*c.channels)
	err = c.encoder.Write(c.sum) // A silent unit brings out the initialization unit.
	return m, err
}

func (c *clipMixer) takeBlocks(u mihs.Unit) error {
	for p := range u.Packets() {
		data, err := c.reader.Read(u, p)
		if err != nil {
			return err
		}
		c.blocks = slices.Grow(c.blocks, 1)[:len(c.blocks)+1]
		block := &c.blocks[len(c.blocks)-1]
		block.ID, block.Block = data.Effects[0].ID, append(block.Block[:0], data.Effects[0].Block...)
	}
	return nil
}

func (c *clipMixer) add(r request, at int64) {
	start := at * framesPerTick
	c.playing = append(c.playing, voice{
		Clip: r.clip, id: r.id, gain: float32(r.amplitude), end: c.channels, start: start, stop: start + int64(len(r.clip.Samples)/r.clip.Channels),
	})
}

func (c *clipMixer) addTap(channel int, at int64, l level) {
	ticks, hz := tap.Shape(l.hz)
	samples := make([]float32, ticks*framesPerTick)
	for n := range samples {
		samples[n] = float32(math.Sin(2 * math.Pi * hz * float64(n) / Rate))
	}
	c.add(request{clip: Clip{1, samples}, level: l}, at)
	v := &c.playing[len(c.playing)-1]
	v.first, v.end = channel, channel+1
}

// fadeOut ends the clip with an id, or all if that is 0, from a tick on.
func (c *clipMixer) fadeOut(id uint32, at int64) {
	for i := range c.playing {
		if v, stop := &c.playing[i], (at+rampTicks)*framesPerTick; (id == 0 || v.id == id) && stop < v.stop {
			v.stop, v.fades = stop, true
		}
	}
}

// code returns the blocks of the unit that starts at a tick, channel after channel. It returns none for silence.
func (c *clipMixer) code(start int64) []mihs.Effect {
	if c.blocks = c.blocks[:0]; len(c.playing) == 0 {
		return nil
	}
	from := start * framesPerTick
	to := from + int64(len(c.sum)/c.channels)
	clear(c.sum)
	for _, v := range c.playing {
		for n := max(from, v.start); n < min(to, v.stop); n++ {
			gain, in, out := v.gain, v.Samples[int(n-v.start)*v.Channels:], c.sum[int(n-from)*c.channels:]
			if v.fades {
				gain *= min(float32(v.stop-n)/(rampTicks*framesPerTick), 1)
			}
			for channel := v.first; channel < v.end; channel++ {
				out[channel] += gain * in[min(channel, v.Channels-1)]
			}
		}
	}
	c.playing = slices.DeleteFunc(c.playing, func(v voice) bool { return v.stop <= to })
	_ = c.encoder.Write(c.sum) // The frames are whole, and the reader can read the encoder's units.
	return c.blocks
}
