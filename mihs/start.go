package mihs

import (
	"bytes"
	"errors"
	"fmt"
	"regexp"
)

const (
	// sniffSize holds the signatures below, and is less than any initialization unit.
	sniffSize = 16
	// jsonSniffSize holds the first keys of a JSON file.
	jsonSniffSize = 1024
	// maxLeadIn ends the wait for an initialization unit on an endless source.
	maxLeadIn = 16 << 20
)

// Sniff reports whether head, the first bytes of a file, opens an initialization
// unit and its timing packet. It needs 30 bytes.
func Sniff(head []byte) bool {
	const timingSize = packetHeaderSize + 15
	u := Unit(head)
	if len(u) < HeaderSize+timingSize || u[0] != 0 || u.Duration() != 0 || u.checkTimescale() != nil {
		return false
	}
	timing, rest := cutPacket(u[HeaderSize:])
	if len(timing) != timingSize || timing.Type() != PacketInitTiming {
		return false
	}
	if u.DeclaredSize() == HeaderSize+timingSize {
		return true
	}
	return len(rest) >= packetHeaderSize && Packet(rest).Type() <= PacketGlobalCRC32 &&
		u.DeclaredSize() >= int64(HeaderSize+timingSize+Packet(rest).declaredSize())
}

// encodeAdvice is the cure for a file that we can import.
const encodeAdvice = "not a MIHS stream: use hmpgimport in place of hmpgparse, or convert it with `hmpg encode FILE -o OUT.hmpg`"

// jsonKeys finds the first key that only one of the JSON formats has.
const jsonKeys = `"(?:(Pattern|Version|Metadata)|(signals|major|metadata)|(perceptions|profile|avatars))"`

func isJSON(head []byte) bool {
	// Byte-order marks, white space, and the zeros of UTF-16.
	text := bytes.TrimLeft(bytes.TrimPrefix(head, []byte("\ufeff")), "\xff\xfe\x00 \t\r\n")
	return len(text) > 0 && text[0] == '{' && !bytes.HasPrefix(head, []byte{0, 0})
}

func nameJSON(head []byte) string {
	found := regexp.MustCompile(jsonKeys).FindSubmatch(bytes.ReplaceAll(head, []byte{0}, nil))
	for i, name := range []string{"an AHAP file", "a .haptic file", "HJIF"} {
		if found != nil && found[1+i] != nil {
			return name
		}
	}
	return "JSON, perhaps AHAP, .haptic or HJIF"
}

// foreignFormat names the files that people mistake for a stream.
func foreignFormat(head []byte) error {
	switch {
	case len(head) == 0:
		return errors.New("the stream is empty")
	case len(head) >= 12 && string(head[:4]) == "RIFF" && string(head[8:12]) == "WAVE":
		return errors.New("this is a WAV file, " + encodeAdvice)
	case len(head) >= 12 && head[0] == 0 && string(head[8:12]) == "\x00\x00\x00\x08":
		return errors.New("this stream has the older MIHS layout of the 2023 drafts (CRM3): " +
			"encode it again with the reference software of 2024 or later")
	case isJSON(head[:min(len(head), sniffSize)]):
		return fmt.Errorf("this is %s, %s", nameJSON(head), encodeAdvice)
	}
	return nil
}

// findInitialization moves s.offset to the first valid initialization unit.
// It returns a *Damage if it had to skip bytes to get there.
func (s *Scanner) findInitialization() error {
	if s.leadIn == nil {
		if s.Buffered() < sniffSize && !s.closed {
			return ErrNeedMore
		}
		u, f := s.probe(s.offset)
		switch {
		case f == incomplete:
			return ErrNeedMore
		case f == valid && u.Type() == Initialization:
			s.primed = true
			return nil
		}
		head := s.from(s.offset)
		if len(head) < jsonSniffSize && !s.closed && isJSON(head[:sniffSize]) {
			return ErrNeedMore
		}
		if s.failed = foreignFormat(head[:min(len(head), jsonSniffSize)]); s.failed != nil {
			return s.failed
		}
		s.leadIn = s.explainStart(f)
		if errors.Is(s.leadIn, ErrTooLarge) {
			s.failed = s.leadIn
			return s.failed
		}
	}
	for ; !s.endsAt(s.offset) && s.offset < maxLeadIn; s.offset++ {
		if rest := s.from(s.offset); len(rest) > 0 && Unit(rest).Type() != Initialization {
			continue
		}
		switch s.candidate(s.offset) {
		case incomplete:
			return ErrNeedMore
		case valid:
			s.primed, s.discont = true, true
			return &Damage{0, fmt.Errorf("%d bytes skipped: %w", s.offset, s.leadIn)}
		}
	}
	s.failed = s.leadIn
	return s.failed
}

func (s *Scanner) explainStart(f fault) error {
	u := Unit(s.from(s.offset))
	switch {
	case f == valid:
		return fmt.Errorf("the stream has no initialization unit at its start, but a %v unit", u.Type())
	case u[0] != 0 || len(u) >= HeaderSize && u.Duration() != 0:
		return errors.New("this is not a MIHS stream: it has no initialization unit at its start")
	case f == tooLarge:
		return fmt.Errorf("the initialization unit is refused: %w", s.explain(f))
	}
	return fmt.Errorf("the initialization unit is damaged: %w", s.explain(f))
}
