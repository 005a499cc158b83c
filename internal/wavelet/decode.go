package wavelet

// Decoder decodes blocks. It keeps only memory, and its zero value is ready.
type Decoder struct {
	unpacker
	integers []int32 // These are all zero between blocks.
	scratch  []float64
}

// Decode fills samples, whose length is a power of two from MinLength to
// MaxLength. Any bytes are a block, and may give samples far beyond ±1.
func (d *Decoder) Decode(samples []float64, block []byte) {
	clear(samples)
	if len(block) == 0 {
		return
	}
	if len(d.integers) < len(samples) {
		d.integers, d.scratch = make([]int32, len(samples)), make([]float64, len(samples)+2*reach)
	}
	step := d.unpack(block, d.integers[:len(samples)]).step()
	for _, i := range d.found {
		samples[i], d.integers[i] = float64(d.integers[i])*step, 0
	}
	inverse(samples, d.scratch)
}
