// Package codec turns MIHS units into samples, and samples into units.
//
// A [Decoder] plays every kind of effect. An [Encoder] writes wavelet bands.
// Both stream, and neither allocates for a unit once it is running.
package codec

import (
	"errors"
	"sync/atomic"
	"time"

	"github.com/gst-haptics/gst-hmpg/internal/timeline"
	"github.com/gst-haptics/gst-hmpg/mihs"
)

const (
	// DefaultRate is the sampling rate of a stream that states none.
	DefaultRate = 8000
	// MaxChannels is the most that a stream may have.
	MaxChannels = 256
	// MaxRate is the highest that a Decoder renders at.
	MaxRate = 768_000

	// AutoLookahead is 60 s or, live, 32 ms; live, transients, wavelets and
	// the streams that this project makes need none; see [mihs.Unit.NeedsNoLookahead].
	AutoLookahead time.Duration = -1
	// MaxLookahead bounds [Decoder.Lookahead].
	MaxLookahead = time.Hour

	// LiveLookahead is what AutoLookahead gives a live stream that needs any.
	LiveLookahead = 32 * time.Millisecond

	offlineLookahead = time.Minute

	// AllPerceptions is the [Decoder.Perception] that leaves none out.
	AllPerceptions = -1
)

// Warnings wrap one of these, unless they are about a packet that cannot be read.
var (
	ErrLate      = errors.New("a keyframe came after its effect had been played")
	ErrOverdue   = errors.New("a unit came after its time had been played")
	ErrTimeout   = errors.New("no unit has come")
	ErrNoChannel = errors.New("nothing plays, since no channel is for those body parts")
	ErrClipped   = errors.New("the signal is clipped")
	ErrLimit     = errors.New("over a limit of the decoder")
)

// ErrUnplayable is wrapped by the error for a stream that cannot be played.
// Units are ignored from there to the start of another.
var ErrUnplayable = errors.New("the stream cannot be played")

// Format is the shape of a signal.
type Format struct{ Rate, Channels int }

// Block is a run of samples. It is valid until the emit function returns.
type Block struct {
	Format
	Samples        []float32 // These are interleaved, finite, and within MaxAmplitude.
	Time, Duration time.Duration
	Silent         bool // No effect plays, and the samples are zero.
	Discont        bool // It does not follow on from the last block.
	Cover          Cover
	// Resumes says that the block's levels need not go on from the last one's, since some is left out between.
	Resumes bool
	// MadeUp says that its levels are not the sender's. Only a live.Playout sets it.
	MadeUp bool
}

// Counters tell what a Decoder has met.
type Counters struct {
	Units         uint64
	BadPackets    uint64 // These were dropped whole.
	LateKeyframes uint64 // Late wavelet blocks count too.
	Dropped       uint64 // These effects were over a limit.
	Timeouts      uint64 // So often effects were ended for want of units.
	Interruptions uint64 // So often a late unit left a hole in an effect.
}

// Decoder plays a stream. There is one output channel for each of the stream's,
// in the order declared. Its fields may change between calls. Only Counters may
// be called while another method runs.
type Decoder struct {
	// Lookahead is how long before its time a keyframe may be needed. Output trails
	// the input by it. AutoLookahead at first.
	Lookahead time.Duration
	// NeededAtMost, unless it is AutoLookahead as at first, is the look-ahead that the whole
	// stream is known to need. It takes the place of AutoLookahead's 60 s.
	NeededAtMost time.Duration
	// Prompt makes output that is not Live trail only behind effects that may be unfinished.
	Prompt bool
	Live   bool
	// UpstreamLatency is how long after their times the units of a Live stream arrive.
	UpstreamLatency time.Duration
	// Timeout, if above 0 and Live, ends all effects so long after the end of the last unit.
	// So none outlives its sender. It is 250 ms at first.
	Timeout time.Duration
	// Start is a time before which no samples are wanted. Some may come all the same.
	Start time.Duration
	// Perception is the id of the only one to play, from the next stream on;
	// AllPerceptions at first.
	Perception int
	// BodyParts, unless it is 0, leaves out the channels that are for none of the body
	// parts in this mask, from the next stream on. A channel that states none always plays.
	BodyParts uint32
	// Numbers, unless it is empty, has those of the only channels to play, from the next stream on.
	// They are put out in its order.
	Numbers []int
	// MaxAmplitude is a hard limit on every sample; 1 at first.
	MaxAmplitude float64
	// ChooseRate, if set, is given the format of each new stream, and returns the
	// rate to render at.
	ChooseRate func(Format) int
	// OnWarning, if set, is told of what could not be played as it was meant.
	OnWarning func(error)

	emit   func(*Block) error
	block  Block
	reader mihs.Reader
	known  bool // The reader has a stream.
	// needsNone says that its writer has declared that it needs no look-ahead.
	needsNone bool
	scene     *scene // This is nil while nothing can be played.
	placement
	output

	needed                                             time.Duration
	units, bad, late, dropped, timeouts, interruptions atomic.Uint64
}

// NewDecoder returns a Decoder that hands its samples to emit, at most an eighth of a
// second at a time. An error from emit ends the call that caused it, and is returned.
// If emit is nil, nothing is rendered: the Decoder only finds [Decoder.Needed].
func NewDecoder(emit func(*Block) error) *Decoder {
	return &Decoder{
		Lookahead:    AutoLookahead,
		NeededAtMost: AutoLookahead,
		Timeout:      timeline.Timeout,
		Perception:   AllPerceptions,
		MaxAmplitude: 1,
		emit:         emit,
	}
}

// Push takes the stream's next unit, at the time that the stream itself gives
// it, and emits the samples that are then complete.
func (d *Decoder) Push(u mihs.Unit) error {
	if err := d.Add(u, Untimed, false); err != nil {
		return err
	}
	return d.Release()
}

// Add takes a unit that starts at the given time, or is Untimed. A time within 7 ms of the
// last unit's end counts as that end, unless discont says that it is exact, as after a loss.
// The unit's own samples wait for Release, so that more units with the same time can join it.
func (d *Decoder) Add(u mihs.Unit, at time.Duration, discont bool) error {
	return d.add(u, entry{at: at, exact: discont, now: Untimed})
}

func (d *Decoder) add(u mihs.Unit, in entry) error {
	if err := u.Check(); err != nil {
		d.bad.Add(1)
		d.warn(err)
		return nil
	}
	d.units.Add(1)
	d.lossy = d.lossy || in.exact && d.scene != nil
	start, err := d.place(u, in)
	if err != nil || d.scene == nil {
		return err
	}
	s := d.scene
	d.onClock = in.onClock()
	if !d.onClock {
		if err := d.renderBefore(start); err != nil {
			return err
		}
	}
	if d.fading {
		d.forgot = false // That has been counted.
		s.silence()      // What has begun to end stays ended.
		d.fading = false
	}
	s.beginUnit(start, u.Duration(), d.jumps)
	for p := range u.Packets() {
		if p.Type() != mihs.PacketData {
			continue
		}
		data, err := d.reader.Read(u, p)
		if err != nil {
			d.bad.Add(1)
			d.warn(err)
		} else if !data.Spatial {
			s.take(data)
		}
	}
	if d.forgot && s.orphaned && !s.hasLevels {
		d.noteTimeout(d.Timeout)
	}
	s.orphaned, d.forgot = false, d.forgot && u.Type() != mihs.Temporal
	d.report(s)
	d.lossy = d.lossy && u.Type() != mihs.Temporal
	return nil
}

// Release emits the samples that are complete if no more units start with the last.
func (d *Decoder) Release() error {
	if d.scene == nil {
		return nil
	}
	return d.renderBefore(d.end)
}

// Complete reports that there is no reason to wait with Release: the latest unit is
// silent or within the look-ahead, or the units at its time have a block for every band.
func (d *Decoder) Complete() bool {
	s := d.scene
	if s == nil || d.timed.silent || s.bandsFed == s.bandCount {
		return true
	}
	return s.duration(d.end-d.lastStart) <= d.Delay() && (d.Live || !d.Prompt)
}

// Idle says that no unit starts before the given time, so what is known plays out.
func (d *Decoder) Idle(until time.Duration) error {
	if d.scene == nil {
		return nil
	}
	s := d.scene
	d.idleUntil = max(d.idleUntil, until)
	if d.onClock && s.sampleAtTime(until-d.Delay()) > s.position {
		s.slipInSilence(d.block.Silent)
	}
	return d.render(d.settled(s.sampleAtTime(until), s.sampleAtTime(until-d.Delay())))
}

// End emits the rest. The next unit starts time anew, as after Reset.
func (d *Decoder) End() error {
	defer d.Reset()
	if d.scene == nil {
		return nil
	}
	return d.render(d.lastSample())
}

// EndTime returns the time up to which End would emit.
func (d *Decoder) EndTime() time.Duration {
	if d.scene == nil {
		return Untimed
	}
	return d.scene.timeOf(d.lastSample())
}

// Reset forgets effects and time, as a seek needs. It keeps the stream's metadata.
func (d *Decoder) Reset() { d.scene, d.placement, d.output = nil, placement{}, output{} }

// SetRate changes the rate of the stream that is playing.
func (d *Decoder) SetRate(hz int) {
	if d.scene != nil {
		d.scene.setRate(hz)
	}
}

// Metadata returns that of the stream that is playing.
func (d *Decoder) Metadata() mihs.Metadata { return d.reader.Metadata() }

// Outputs returns the channels of the output. The caller must not change them.
func (d *Decoder) Outputs() []Channel {
	if d.scene == nil {
		return nil
	}
	return d.scene.outputs
}

// Motors returns which of a gamepad's motors each channel of the output is for, as in "strong+weak".
// It is empty unless the stream's devices name one for every channel.
func (d *Decoder) Motors() string {
	if d.scene == nil {
		return ""
	}
	return string(d.scene.motors)
}

// Position returns the time up to which samples have been emitted, and whether
// any effect is known to play after it.
func (d *Decoder) Position() (t time.Duration, sounding bool) {
	if d.scene == nil {
		return Untimed, false
	}
	return d.scene.timeOf(d.scene.position), d.scene.scheduled > 0
}

// Horizon returns the time at which the units so far end.
func (d *Decoder) Horizon() time.Duration {
	if d.scene == nil {
		return Untimed
	}
	return d.scene.timeOf(d.scene.sampleAt(d.end))
}

// Counters returns what has been met so far.
func (d *Decoder) Counters() Counters {
	return Counters{
		Units: d.units.Load(), BadPackets: d.bad.Load(), LateKeyframes: d.late.Load(),
		Dropped: d.dropped.Load(), Timeouts: d.timeouts.Load(), Interruptions: d.interruptions.Load(),
	}
}
