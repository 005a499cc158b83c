// Package parser is what hmpgparse and hmpgimport share: it cuts a file's stream into timed units, and seeks in it.
package parser

import (
	"errors"
	"io"
	"sync/atomic"
	"time"

	"github.com/gst-haptics/gst-hmpg/internal/capsmap"
	"github.com/gst-haptics/gst-hmpg/internal/gst/bridge"
	"github.com/gst-haptics/gst-hmpg/internal/gst/negotiate"
	"github.com/gst-haptics/gst-hmpg/internal/gst/parser/seek"
	"github.com/gst-haptics/gst-hmpg/internal/gst/units"
	"github.com/gst-haptics/gst-hmpg/mihs"
)

// Element is the Go side of a parser.
type Element struct {
	bridge.Parser
	Checks units.Checks
	// Import, if set, makes the stream of a whole file of another format.
	Import func(file io.Reader) (stream []byte, err error)

	snapAfter, accurate atomic.Bool            // These are flags of the latest seek.
	preRoll             atomic.Bool            // A decoder downstream wants the units before an accurate seek's target.
	lookahead           atomic.Int64           // This is what the file needs, or -1 until that is known.
	timed               atomic.Bool            // Upstream speaks in time, so it has the timestamps and the seeking.
	imported            atomic.Pointer[[]byte] // This is the stream that Import has made.

	stream
}

// stream is what Start forgets.
type stream struct {
	scanner   *mihs.Scanner
	tracker   capsmap.Tracker
	described bool
	measured  bool
	poll      poll
	pollByte  [1]byte
	failed    bool
	pushed    []byte // This is as much of a file to import as has come.

	entry       entry // This says what the next chunk is.
	pendingSeek *seek.Seek
	foundUnit   bool
	inFile      bool // The scanner started at the first byte of a file.
	pastEnd     bool // The segment is over, or the application has sent EOS.
	end         time.Duration

	anchor         time.Duration // This is upstream's time for the next unit, or NoTime.
	lastAnchor     time.Duration
	shift          time.Duration // This turns the scanner's times into the buffers'.
	lastBufferTime time.Duration
}

type entry int

const (
	goesOn entry = iota
	startsFile
	startsSegment
)

// Start implements bridge.Starter.
func (e *Element) Start() error {
	e.stream = stream{scanner: mihs.NewScanner(), entry: startsFile}
	e.timed.Store(false)
	e.preRoll.Store(false)
	e.accurate.Store(false)
	e.lookahead.Store(-1)
	e.imported.Store(nil)
	return nil
}

// Process implements bridge.Processor.
func (e *Element) Process() {
	if e.Import != nil {
		e.processImport()
		return
	}
	chunk := e.Chunk()
	if chunk.First {
		e.entry = startsFile
		e.measure()
	}
	switch {
	case e.entry != goesOn:
		e.enter()
	case chunk.Discont:
		e.breakOff()
	}
	if e.timed.Load() && chunk.Time != bridge.NoTime && chunk.Time != e.lastAnchor && e.scanner.Buffered() == 0 {
		e.anchor, e.lastAnchor = chunk.Time, chunk.Time
	}
	_, _ = e.scanner.Write(e.Input()) // This never fails.
	if chunk.Last {
		_ = e.scanner.Close()
	}
	e.scan()
}

// enter starts on a new segment.
func (e *Element) enter() {
	e.Rewind()
	start := e.Segment().Start
	e.inFile, e.entry, e.pastEnd = e.entry == startsFile, goesOn, false
	e.pendingSeek, e.anchor, e.lastAnchor, e.lastBufferTime = nil, start, bridge.NoTime, 0
	if e.inFile {
		e.pendingSeek = &seek.Seek{
			Target:  start,
			After:   e.snapAfter.Load(),
			PreRoll: e.accurate.Load() && e.preRoll.Load() && start > 0,
		}
		e.foundUnit, e.anchor, e.shift = false, bridge.NoTime, 0
	}
	e.resume()
}

func (e *Element) resume() {
	if !e.foundUnit {
		e.scanner = mihs.NewScanner()
	}
	e.scanner.Resume()
}

// breakOff ends the bytes in hand, because the next ones do not follow them.
func (e *Element) breakOff() {
	if e.foundUnit {
		_ = e.scanner.Close()
		e.scan()
	}
	e.resume()
}

func (e *Element) configure(s *mihs.Scanner) {
	s.CheckCRC, s.MaxUnitSize = e.Checks.CRC.Load(), int(e.Checks.MaxUnitSize.Load())
}

// scan emits every unit that the scanner can give.
func (e *Element) scan() {
	e.configure(e.scanner)
	for !e.pastEnd {
		u, err := e.scanner.Next()
		if err == nil {
			e.take(u)
		} else if !e.survives(err) {
			return
		}
	}
	e.End()
}

// survives reports whether the scanner has more to give after err.
func (e *Element) survives(err error) bool {
	if errors.Is(err, mihs.ErrNeedMore) || errors.Is(err, io.EOF) {
		return false
	}
	kind, advised := units.Advise(err)
	if !errors.As(err, new(*mihs.Damage)) {
		e.failed = true
		e.Fail(advised)
		return false
	}
	e.WarnOnce(kind, advised)
	return true
}

func (e *Element) take(u mihs.Scanned) {
	e.foundUnit, e.end = true, u.End
	if e.pendingSeek == nil {
		e.emit(u, 0)
		return
	}
	landing := e.pendingSeek.Land(u, e.scanner.Timescale())
	switch {
	case len(landing) == 0 && e.pendingSeek.PreRoll:
		e.emit(u, bridge.DecodeOnly)
	case len(landing) > 0 && !e.pendingSeek.PreRoll && !e.beyondSegment(landing[0].Start):
		e.StartSegmentAt(landing[0].Start)
	}
	for _, u := range landing {
		e.pendingSeek = nil
		e.emit(u, 0)
	}
}

func (e *Element) beyondSegment(start time.Duration) bool {
	stop := e.Segment().Stop
	return e.inFile && stop != bridge.NoTime && start >= stop
}

func (e *Element) emit(u mihs.Scanned, flags bridge.Flags) {
	e.pastEnd = e.beyondSegment(u.Start) || e.sourceEnded(u.Start)
	if e.pastEnd {
		return
	}
	if u.Unit.Type() == mihs.Initialization && negotiate.Track(e.Element, &e.tracker, u.Unit) {
		e.described = false
	}
	if !e.described {
		e.described = negotiate.Describe(e.Element, e.tracker.Stream)
	}
	if e.anchor != bridge.NoTime {
		e.shift, e.anchor = max(e.anchor, e.lastBufferTime)-u.Start, bridge.NoTime
	}
	e.lastBufferTime = u.Start + e.shift
	// A stopped flow discards the rest of the chunk.
	_ = e.Emit(bridge.Output{
		Time: e.lastBufferTime, Duration: u.End - u.Start,
		Flags: units.Flags(u.Unit, u.Discont) | flags, Metas: bridge.MetasOfInput,
	}, nil, u.Unit)
}

// Complain says why a stream ended without a unit.
func (e *Element) Complain() {
	if !e.failed && !e.foundUnit {
		e.EmitWithoutInput(func() {
			_ = e.scanner.Close()
			e.scan()
		})
	}
}
