// Package effects turns a program's taps, vibrations and clips into a live haptic stream.
//
// Any goroutine schedules effects on a [Mixer], and one takes its units:
//
//	for {
//		sleepUntil(mixer.Due()) // or until an effect has been scheduled
//		if unit, start := mixer.Next(); unit != nil {
//			send(unit, start)
//		}
//	}
//
// A unit with effects is due when it starts, and a silent unit when it ends. So
// silence never takes the time of an effect to come, which can leave at once:
//
//	units   │ silent │ silent │sil.│ effects │ effects │ silent │
//	due at           ▲        ▲    ▲         ▲                  ▲
//	                              call
//
// The stream needs no look-ahead, and can be joined at any initialization unit. A unit
// commits a receiver to nothing past its own end, but that a tap rings out.
package effects

import (
	"fmt"
	"slices"
	"sync"
	"time"

	"github.com/gst-haptics/gst-hmpg/codec"
	"github.com/gst-haptics/gst-hmpg/internal/base/ticks"
	"github.com/gst-haptics/gst-hmpg/internal/conformance"
	"github.com/gst-haptics/gst-hmpg/internal/motor"
	"github.com/gst-haptics/gst-hmpg/internal/timeline"
	"github.com/gst-haptics/gst-hmpg/mihs"
)

const (
	// Rate is the sampling rate of clips, and the clock rate of the stream.
	Rate = codec.DefaultRate
	// DefaultUnitDuration is the longest that an effect waits while another plays.
	DefaultUnitDuration = 4 * time.Millisecond
	// MaxChannels is the most that a description may have. It keeps the ids of all bands within their 8 bits.
	MaxChannels = 64

	tick          = time.Millisecond
	framesPerTick = Rate / 1000
	// rampTicks is how long a level takes to change. It is most of a period of a usual vibration, and so leaves no click.
	rampTicks = 4
	// refreshTicks is how often vibrations start anew in an independent unit. A sender repeats the
	// initialization unit there, where that resets nothing, and a receiver can join.
	refreshTicks = 500
)

// Each channel has these bands.
const (
	clipBand = iota
	vibrationBand
	tapBand
	bandsPerChannel
)

// Options say what stream a Mixer makes.
type Options struct {
	// Clock returns the time now. If it goes back, as running time does at a seek, the stream
	// goes on from there with an initialization unit, and effects keep the time that they have left.
	Clock func() time.Duration
	// UnitDuration is 2, 4, 8 … 128 ms, or 0 for DefaultUnitDuration.
	UnitDuration time.Duration
	// Description, if set, gives the stream's avatars, perceptions, devices and
	// channels. Without one there is one vibrotactile channel.
	Description *mihs.Metadata
}

// Mixer makes the units of one stream. Any goroutine may call its methods, but only one Next.
type Mixer struct {
	clock     func() time.Duration
	unitTicks int64
	motors    []motor.Motor // There is one for each channel, or "".

	mutex sync.Mutex
	// Times are ticks of the clock, plus all that it has gone back by.
	latest, rewound time.Duration
	begun           bool
	position        int64 // The units so far end here.
	independentAt   int64 // The last independent unit starts here.
	initPending     bool
	waiting         []request // These are in order of time.
	lastID          uint32
	channels        []channel
	clips           clipMixer

	writer *mihs.Writer
	data   []mihs.BandData
	unit   []byte
}

// NewMixer returns a Mixer whose stream starts at the first call of Next.
func NewMixer(o Options) (*Mixer, error) {
	if o.UnitDuration == 0 {
		o.UnitDuration = DefaultUnitDuration
	}
	m := &Mixer{clock: o.Clock, unitTicks: int64(o.UnitDuration / tick), initPending: true, latest: -ticks.MaxTime}
	metadata, err := m.clips.init(o)
	if err != nil {
		return nil, err
	}
	for _, p := range metadata.Perceptions {
		for i := range p.Channels {
			declared, first := &p.Channels[i], uint8(len(m.channels)*bandsPerChannel)
			declared.Bands = append(declared.Bands, mihs.Band{Type: mihs.BandVectorial, UpperFrequency: MaxHz}, mihs.Band{Type: mihs.BandVectorial, UpperFrequency: MaxHz})
			for b := range declared.Bands {
				declared.Bands[b].ID = first + uint8(b)
			}
			kind := motor.Of(p, *declared)
			c := channel{perception: p.ID, id: declared.ID, firstBand: first, vibration: vibration{terse: kind != ""}}
			m.channels, m.motors = append(m.channels, c), append(m.motors, kind)
		}
	}
	m.writer, err = mihs.NewWriter(metadata, uint32(time.Second/tick), uint32(m.unitTicks))
	if err != nil {
		return nil, err
	}
	m.writer.DeclareNoLookahead()
	return m, nil
}

func channelCount(description *mihs.Metadata) (int, error) {
	if description == nil {
		return 1, nil
	}
	n := len(conformance.Channels(*description))
	if n > MaxChannels {
		return 0, fmt.Errorf("the description has %d channels, and the limit is %d", n, MaxChannels)
	}
	return n, nil
}

// Refresh makes the next unit an initialization unit, from which a receiver can join.
func (m *Mixer) Refresh() {
	m.mutex.Lock()
	defer m.mutex.Unlock()
	m.initPending = true
}

// Due returns the time on the clock from which Next has a unit. Scheduling an effect may bring it forward.
func (m *Mixer) Due() time.Duration {
	m.mutex.Lock()
	defer m.mutex.Unlock()
	m.now()
	return time.Duration(m.due())*tick - m.rewound
}

// now returns the mixer's own time, which does not go back with the clock.
func (m *Mixer) now() time.Duration {
	now := m.clock() + m.rewound
	// Running time goes back a little at each pause.
	if back := m.latest - now; back > timeline.Wobble {
		back = back.Truncate(tick)
		m.rewound += back
		now += back
		m.position, m.initPending = max(m.position, int64(now/tick)), true
	}
	m.latest = max(m.latest, now)
	return now
}

func (m *Mixer) due() int64 {
	if m.initPending {
		return m.position
	}
	return m.nextSound(m.position + m.unitTicks)
}

// nextSound returns the first tick from the position on that needs a unit with effects, or limit if that is sooner.
func (m *Mixer) nextSound(limit int64) int64 {
	switch vibrates := func(c channel) bool { return c.vibration.end() > m.position }; {
	case len(m.clips.playing) > 0 || slices.ContainsFunc(m.channels, vibrates):
		return m.position
	case len(m.waiting) > 0:
		return min(max(m.waiting[0].start, m.position), limit)
	}
	return limit
}

// Next returns the next unit and its start, or nil if none is due. The unit is valid until the next call.
func (m *Mixer) Next() (u mihs.Unit, start time.Duration) {
	m.mutex.Lock()
	defer m.mutex.Unlock()
	now := int64(m.now() / tick)
	if !m.begun {
		m.begun, m.position = true, now
	}
	if now < m.due() {
		return nil, 0
	}
	start = time.Duration(m.position)*tick - m.rewound
	switch silentUntil := m.nextSound(min(max(now, m.position+1), m.position+mihs.MaxDuration)); {
	case m.initPending:
		m.writeInitialization()
	case silentUntil > m.position:
		m.writeSilence(silentUntil - m.position)
	default:
		m.writeEffects()
	}
	if !mihs.Unit(m.unit).Dependent() {
		m.independentAt = m.position
	}
	m.position += int64(mihs.Unit(m.unit).Duration())
	return m.unit, start
}

func (m *Mixer) writeInitialization() {
	m.initPending, m.unit = false, m.writer.AppendInitialization(m.unit[:0])
	for i := range m.channels {
		m.channels[i].vibration.continues = false
	}
}

// writeSilence marks the unit dependent while a tap rings out, so that a receiver does not take it for a pause.
func (m *Mixer) writeSilence(ticks int64) {
	m.unit = m.writer.AppendSilence(m.unit[:0], uint32(ticks))
	if m.tapRings() {
		mihs.Unit(m.unit).SetDependent()
	}
}

// tapRings reports whether a tap plays on into the next unit, which an independent one would reset.
func (m *Mixer) tapRings() bool {
	return slices.ContainsFunc(m.channels, func(c channel) bool { return c.tapEnd > m.position })
}

func (m *Mixer) writeEffects() {
	from, to := m.position, m.position+m.unitTicks
	rings := m.tapRings()
	afresh := !rings && from-m.independentAt >= refreshTicks
	for i := range m.channels {
		m.channels[i].beginUnit(from, afresh)
	}
	due := 0
	for ; due < len(m.waiting) && m.waiting[due].start < to; due++ {
		m.begin(m.waiting[due], max(m.waiting[due].start, from))
	}
	m.waiting = slices.Delete(m.waiting, 0, due)

	blocks := m.clips.code(from)
	m.data = m.data[:0]
	for i := range m.channels {
		perChannel := len(blocks) / len(m.channels)
		m.data = m.channels[i].appendData(m.data, blocks[i*perChannel:][:perChannel], to)
	}
	if len(m.data) == 0 {
		m.writeSilence(m.unitTicks)
		return
	}
	m.unit, _ = m.writer.AppendTemporal(m.unit[:0], uint32(m.unitTicks), 0, m.data...) // The bands are our own, and the effects within limits.
	if rings {
		mihs.Unit(m.unit).SetDependent()
	}
}

// begin starts an effect at a tick of the unit that is being written.
func (m *Mixer) begin(r request, at int64) {
	switch r.kind {
	case tapRequest:
		// Effects in one band must not overlap, so a tap within another joins the clips.
		if !m.channels[r.channel].tap(at, r.level) {
			m.clips.addTap(r.channel, at, r.level)
		}
	case vibrateRequest:
		if r.channel == bothMotors {
			m.beginRumble(r, at)
		} else {
			m.channels[r.channel].vibration.set(at, r.level, r.ticks, rampTicks)
		}
	case playRequest:
		m.clips.add(r, at)
	}
}
