package codec

// These keep a small packet from buying much time or memory.
const (
	maxBands   = 1024
	maxPlaying = 1024    // So many effects may play within one block of output.
	maxWaiting = 1 << 17 // So many effects and wavelet blocks may wait or play.
	maxHeld    = 1 << 20 // They may have so many keyframes.

	maxWaveletBytes   = 32 << 20 // The blocks that have not ended may take so many bytes.
	maxWaveletSamples = 1 << 20  // One block of each band may add up to so many samples.
	maxOverlap        = 4        // So many blocks of one band may play at once.

	maxPerReference = 4096 // One reference may play so many effects.
	// References spend one credit on each library entry and keyframe that they reach.
	maxCredit, creditPerSecond = 1 << 18, 1 << 16

	// remembered is how many of a band's latest effects can be continued.
	remembered = 64
)

// findings is what a scene has met.
type findings struct {
	late, dropped uint64
	needed        int64  // The stream needs so many ticks of look-ahead.
	limit         string // This words the last limit that was reached.
	// A channel's gain has taken its signal to this peak, beyond full scale.
	peak           float32
	clippedChannel int
}

// overshoot is how far the noise of coding alone can take a signal beyond full scale.
const overshoot = 1.01

func (f *findings) clip(c channel, sample float32) {
	if peak := max(sample, -sample); peak > f.peak {
		f.peak, f.clippedChannel = peak, c.Number
	}
}

func (f *findings) drop(limit string) {
	f.dropped++
	f.limit = limit
}
