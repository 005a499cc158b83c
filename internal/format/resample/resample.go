// Package resample changes a signal's rate with windowed sincs, without delay.
package resample

var (
	// steep keeps the lower 90% of the band flat, and stops all above the band.
	steep = filter{halfWidth: 60, cutoff: 0.95}
	// gentle goes to twice the final rate. It need only keep the lower half of its band flat
	// and free of aliases, since steep removes the rest, and so it can be short.
	gentle = filter{halfWidth: 6.5, cutoff: 1}
)

// Resampler streams interleaved samples.
type Resampler struct{ stages []*stage }

// New returns a Resampler between two rates. A steep filter is long in proportion
// to its input's rate, so a high rate is first lowered by a gentle one.
func New(from, to, channels int) *Resampler {
	if from < 3*to {
		return &Resampler{[]*stage{newStage(from, to, channels, steep)}}
	}
	return &Resampler{[]*stage{newStage(from, 2*to, channels, gentle), newStage(2*to, to, channels, steep)}}
}

// Frames returns how many frames come of so many.
func (r *Resampler) Frames(frames int64) int64 {
	for _, s := range r.stages {
		frames = s.frames(frames)
	}
	return frames
}

// Write returns the frames that samples complete. They are valid until the next call.
func (r *Resampler) Write(samples []float32) []float32 { return r.write(samples, false) }

// End returns the rest.
func (r *Resampler) End() []float32 { return r.write(nil, true) }

func (r *Resampler) write(samples []float32, last bool) []float32 {
	for _, s := range r.stages {
		samples = s.write(samples, last)
	}
	return samples
}
