package player

import (
	"errors"
	"fmt"

	"github.com/gst-haptics/gst-hmpg/codec"
	"github.com/gst-haptics/gst-hmpg/live"
	"github.com/gst-haptics/gst-hmpg/payload"
	"github.com/gst-haptics/gst-hmpg/web/internal/wording"
)

// sentences are for the faults whose own texts need the words of the format.
var sentences = []struct {
	kind error
	text string
}{
	{codec.ErrOverdue, "Some effects came too late to be played whole. The network or this device is too busy."},
	{codec.ErrTimeout, "The sender has stopped in the middle of an effect, so that was ended."},
	{live.ErrMissing, "Part of a force or a motion has not come in time, so its last value was held."},
	{payload.ErrInterrupted, "An effect was interrupted, since the network has become slower."},
	{payload.ErrEarly, "Effects that had been held up came all at once, so some were skipped."},
	{payload.ErrTimeJump, "The sender's time has jumped back."},
	{payload.ErrClockRate, "Effects play at the wrong speed, since the gateway expects another clock rate."},
	{payload.ErrNotHaptics, "What arrives at the gateway's port for haptics is something else."},
	{payload.ErrSecondSender, "Two senders use the gateway's port, and only one is played."},
	{payload.ErrNoInitialization, "The start of this stream was missed. It plays once the sender repeats that."},
}

func (p *Player) check(err error) {
	// A viewer who joins late gets some packets before Join, which is no fault. The page shows losses from Stats.
	beforeJoin := errors.Is(err, payload.ErrNoInitialization) && p.offered.initialization != nil
	// Once a stream is known to need more look-ahead, its late keyframes are no sign of a busy network.
	if errors.Is(err, codec.ErrOverdue) && p.playout.Needed() > p.playout.Delay() {
		err = codec.ErrLate
	}
	if err != nil && !beforeJoin && !errors.Is(err, live.ErrLost) {
		p.OnWarning(p.sentenceFor(err))
	}
}

func (p *Player) sentenceFor(err error) string {
	if errors.Is(err, codec.ErrLate) {
		return fmt.Sprintf("Parts of this stream come after their time, and are left out. "+
			"Have the sender rewrite it with hmpg encode, or set a longer look-ahead than %d ms.",
			p.playout.Delay().Milliseconds())
	}
	for _, s := range sentences {
		if errors.Is(err, s.kind) {
			return s.text
		}
	}
	return wording.Sentence(err)
}
