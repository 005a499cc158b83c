package codec_test

import (
	"errors"
	"fmt"
	"log"
	"math"
	"slices"
	"time"

	"github.com/gst-haptics/gst-hmpg/codec"
	"github.com/gst-haptics/gst-hmpg/mihs"
)

// A tenth of a second of a tone goes through an Encoder and a Decoder.
func Example() {
	frames, peak := 0, float32(0)
	decoder := codec.NewDecoder(func(b *codec.Block) error {
		frames, peak = frames+len(b.Samples)/b.Channels, max(peak, slices.Max(b.Samples))
		return nil
	})
	source := codec.Source{Format: codec.Format{Rate: 8000, Channels: 1}, UnitDuration: 16 * time.Millisecond, Modality: mihs.ModalityVibrotactile}
	encoder, err := codec.NewEncoder(source, func(u mihs.Unit, _ time.Duration) error { return decoder.Push(u) })
	if err != nil {
		log.Fatal(err)
	}
	tone := make([]float32, 800)
	for n := range tone {
		tone[n] = float32(0.5 * math.Sin(2*math.Pi*100*float64(n)/8000))
	}
	if err := errors.Join(encoder.Write(tone), encoder.End(), decoder.End()); err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%d samples, up to %.1f\n", frames, peak)
	// Output: 800 samples, up to 0.5
}
