package live

import (
	"errors"
	"fmt"
	"time"

	"github.com/gst-haptics/gst-hmpg/codec"
	"github.com/gst-haptics/gst-hmpg/payload"
)

// ErrLost is wrapped by the warning for the first unit that is lost on the way. The counters count all.
var ErrLost = errors.New("units were lost on the way")

// Receiver turns RTP packets into samples on the clock. Only the Counters
// of its stages may be called while another method runs.
type Receiver struct {
	Arrival *Arrival
	Playout *Playout
	// OnWarning, if set, is told of what could not be played as it was meant. A fault that goes on may be told again.
	OnWarning func(error)
	// OnUnit, if set, is shown each unit before it is played.
	OnUnit func(payload.Unit)

	now time.Duration
	err error // This is the first error of the playout in this call.
}

// NewReceiver returns a Receiver that hands its samples to emit. Each block is emitted by its time plus
// [Playout.Latency], and should play then. An error from emit is returned by the call that caused it.
// With a clock rate of 0, the receiver finds it from the stream.
func NewReceiver(clockRate int, emit func(*codec.Block) error) *Receiver {
	r := &Receiver{Playout: NewPlayout(emit)}
	r.Arrival = NewArrival(clockRate, r.play)
	r.Arrival.OnWarning, r.Playout.OnWarning = r.warn, r.warn
	return r
}

// Push takes a packet that has just arrived. One that is no good costs a warning, and is no error.
func (r *Receiver) Push(packet []byte, now time.Duration) error {
	if err := r.Wake(now); err != nil {
		return err
	}
	received, err := ParseRTP(packet)
	if err != nil {
		r.warn(err)
		return nil
	}
	received.Time, received.HasTime = now, true
	r.Arrival.Push(&received)
	return r.err
}

// Due returns the time on the clock at which to call Wake, or Untimed before the first unit.
func (r *Receiver) Due() time.Duration { return earliest(r.Arrival.Due(), r.Playout.Due()) }

// Wake emits what is due.
func (r *Receiver) Wake(now time.Duration) error {
	r.now, r.err = now, nil
	r.Arrival.Wake(now)
	if r.err == nil && isDue(r.Playout.Due(), now) {
		r.err = r.Playout.Wake(now)
	}
	return r.err
}

func (r *Receiver) play(u payload.Unit) {
	if r.OnUnit != nil {
		r.OnUnit(u)
	}
	err := r.Playout.Take(u, r.now)
	if errors.Is(err, codec.ErrUnplayable) {
		r.warn(err) // Another stream may follow.
	} else if r.err == nil {
		r.err = err
	}
}

func (r *Receiver) warn(err error) {
	if r.OnWarning != nil {
		r.OnWarning(err)
	}
}

// Arrival is a receiver's first stage. It turns packets into a valid stream of units, and gives each its time
// on the clock.
type Arrival struct {
	*payload.Depacketizer
	// OnWarning, if set, is told what was wrong with a packet, and of the first loss.
	OnWarning func(error)

	warnedOfLoss bool
}

// NewArrival returns an Arrival for packets that are stamped as they arrive. It hands each unit to deliver.
func NewArrival(clockRate int, deliver func(payload.Unit)) *Arrival {
	a := &Arrival{Depacketizer: payload.NewDepacketizer(clockRate, deliver)}
	a.SetSource(true, 0)
	return a
}

// SetSource says where packets come from. A live source without latency stamps
// them as they arrive, and whatever adds latency has smoothed their times.
func (a *Arrival) SetSource(live bool, latency time.Duration) {
	a.Latency = latency
	switch {
	case !live:
		a.Timing = payload.AsStamped
	case latency > 0:
		a.Timing = payload.FromJitterBuffer
	default:
		a.Timing = payload.OnArrival
	}
}

// Push takes the next packet.
func (a *Arrival) Push(p *payload.Received) {
	a.warn(a.Depacketizer.Push(p))
	a.noteLoss()
}

// Due returns when to call Wake, or Untimed if no packet waits for others.
func (a *Arrival) Due() time.Duration {
	due, waiting := a.Depacketizer.Due()
	if !waiting {
		return Untimed
	}
	return due
}

// Wake takes up the packets that have waited long enough.
func (a *Arrival) Wake(now time.Duration) {
	if isDue(a.Due(), now) {
		a.warn(a.Release(now))
		a.noteLoss()
	}
}

// noteLoss warns of a live stream's first loss. A unit that was invalid has a warning of its own.
func (a *Arrival) noteLoss() {
	if a.warnedOfLoss || a.Timing == payload.AsStamped {
		return
	}
	c := a.Counters()
	if c.Lost > c.Invalid+c.CRCFailures {
		a.warnedOfLoss = true
		a.warn(fmt.Errorf("%w: %d so far", ErrLost, c.Lost))
	}
}

func (a *Arrival) warn(err error) {
	if err != nil && a.OnWarning != nil {
		a.OnWarning(err)
	}
}
