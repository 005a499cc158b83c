package mihs

import (
	"errors"
	"fmt"
	"io"
	"iter"

	"github.com/gst-haptics/gst-hmpg/internal/base/grow"
)

// ErrNeedMore is what [Scanner.Next] returns until more bytes are written.
var ErrNeedMore = errors.New("more bytes are needed")

// Damage is a fault that a Scanner goes on after.
type Damage struct {
	Offset int64 // The unit starts so many bytes into the stream.
	Err    error
}

func (d *Damage) Error() string { return fmt.Sprintf("at byte %d: %v", d.Offset, d.Err) }

// Unwrap returns the cause.
func (d *Damage) Unwrap() error { return d.Err }

// Scanned is a unit and its place in the stream.
type Scanned struct {
	Unit Unit // This is valid until the next call to the Scanner.
	Span
	Offset  int64 // The unit starts so many bytes into the stream.
	Discont bool  // Bytes before it were lost.
}

// Scanner finds the valid units of a stream that arrives in pieces of any size.
// Write it the bytes, call Next until it returns [ErrNeedMore], and Close it at
// the end. The result does not depend on the pieces, and takes linear time.
//
// After damage it searches for the next valid unit. If that starts where the
// damaged unit said it would, a silent unit stands in for the damaged one, so
// that later effects keep their time.
type Scanner struct {
	MaxUnitSize int  // A larger unit is damage. It is DefaultMaxUnitSize at first.
	CheckCRC    bool // This is true at first.

	buffer []byte
	origin int64 // The buffer starts at this byte of the stream.
	offset int64 // The bytes before this one have been dealt with.
	closed bool
	failed error

	clock   Clock
	primed  bool  // An initialization unit has been seen.
	leadIn  error // This says what is wrong with the start of the stream.
	discont bool
	wound   wound
	walk    walk
	wasted  int64 // So many steps were spent on units that proved invalid.

	standIns      []byte // Next returns these units first.
	standInOffset int64
}

// NewScanner returns a Scanner at the start of a stream.
func NewScanner() *Scanner {
	return &Scanner{MaxUnitSize: DefaultMaxUnitSize, CheckCRC: true}
}

// Write adds the stream's next bytes. It never fails.
func (s *Scanner) Write(p []byte) (int, error) {
	if s.failed != nil {
		s.offset += int64(s.Buffered()) // Nothing more will be read.
	}
	// Moving only once half is spent keeps the copying linear.
	if spent := s.offset - s.origin; spent >= int64(s.Buffered()) {
		s.buffer = s.buffer[:copy(s.buffer, s.buffer[spent:])]
		s.origin = s.offset
	}
	s.buffer = grow.Append(s.buffer, p)
	return len(p), nil
}

// Close says that no bytes follow on from those written, so that Next deals
// with the rest. It never fails.
func (s *Scanner) Close() error {
	s.closed = true
	return nil
}

// Resume drops the buffered bytes and reopens the Scanner, for a stream that
// goes on after a break. Time goes on from where it stands.
func (s *Scanner) Resume() {
	s.offset += int64(s.Buffered())
	s.closed, s.discont, s.wound, s.standIns = false, true, wound{}, nil
}

// Buffered returns how many written bytes Next has not dealt with.
func (s *Scanner) Buffered() int { return len(s.from(s.offset)) }

// Timescale returns the ticks a second of the unit that Next returned last.
func (s *Scanner) Timescale() uint32 { return s.clock.Timescale() }

func (s *Scanner) from(offset int64) []byte { return s.buffer[offset-s.origin:] }

// Next returns the next unit; the first is an initialization unit. Its error is
// ErrNeedMore, io.EOF after Close, a [*Damage] after which the caller goes on,
// or the reason why the stream cannot be read at all.
func (s *Scanner) Next() (Scanned, error) {
	if s.failed != nil {
		return Scanned{}, s.failed
	}
	if !s.primed {
		if err := s.findInitialization(); err != nil {
			return Scanned{}, err
		}
	}
	if s.wound.open {
		if !s.search() {
			return Scanned{}, ErrNeedMore
		}
		s.heal()
	}
	if len(s.standIns) > 0 {
		standIn := s.standIns[:HeaderSize:HeaderSize]
		s.standIns = s.standIns[HeaderSize:]
		return s.place(standIn, s.standInOffset), nil
	}
	if s.closed && s.Buffered() == 0 {
		return Scanned{}, io.EOF
	}
	u, fault := s.probe(s.offset)
	switch fault {
	case valid:
		scanned := s.place(u, s.offset)
		s.offset += int64(len(u))
		return scanned, nil
	case incomplete:
		return Scanned{}, ErrNeedMore
	default:
		damage := &Damage{s.offset, s.explain(fault)}
		s.injure(fault)
		return Scanned{}, damage
	}
}

// ReadAll scans r to its end. It yields each unit and each error of Next or r
// other than ErrNeedMore and io.EOF, and stops after any but a [*Damage].
func (s *Scanner) ReadAll(r io.Reader) iter.Seq2[Scanned, error] {
	return func(yield func(Scanned, error) bool) {
		chunk := make([]byte, 64<<10)
		for {
			u, err := s.Next()
			if errors.Is(err, ErrNeedMore) {
				var n int
				n, err = r.Read(chunk)
				_, _ = s.Write(chunk[:n])
				if s.closed = errors.Is(err, io.EOF); s.closed || err == nil {
					continue
				}
			}
			if errors.Is(err, io.EOF) || !yield(u, err) || err != nil && !errors.As(err, new(*Damage)) {
				return
			}
		}
	}
}

func (s *Scanner) place(u Unit, offset int64) Scanned {
	scanned := Scanned{Unit: u, Span: s.clock.Advance(u), Offset: offset, Discont: s.discont}
	s.discont = false
	return scanned
}
