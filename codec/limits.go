package codec

// These keep a small packet from buying much time or memory.
const (
	maxBands   = 1024
	maxPlaying = 1024    // effects within one block of output
	maxWaiting = 1 << 17 // effects and wavelet blocks that have not ended
	maxHeld    = 1 << 20 // their keyframes

	maxWaveletBytes   = 32 << 20 // of the blocks that have not ended
	maxWaveletSamples = 1 << 20  // in one block of each band
	maxOverlap        = 4        // blocks of one band

	maxPerReference = 4096 // effects
	// References spend one credit on each library entry and keyframe that they reach.
	maxCredit, creditPerSecond = 1 << 18, 1 << 16

	// remembered is how many of a band's latest effects can be continued.
	remembered = 64
)

// findings is what a scene has met.
type findings struct {
	late, dropped uint64
	needed        int64  // ticks of look-ahead
	limit         string // the last that was reached
}

func (f *findings) drop(limit string) {
	f.dropped++
	f.limit = limit
}
