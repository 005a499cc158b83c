package sheet

import (
	"bufio"
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"iter"
	"math"
	"os"
)

// maxInMemory is over two minutes of six channels at 1 kHz.
const maxInMemory = 4 << 20

// spool keeps rows: the latest in memory, and any others in a temporary file.
type spool struct {
	latest []byte
	file   *os.File
}

type spooled struct {
	time   float64
	values []float32
}

func (s *spool) add(time float64, values []float32) (err error) {
	s.latest = binary.LittleEndian.AppendUint64(s.latest, math.Float64bits(time))
	for _, value := range values {
		s.latest = binary.LittleEndian.AppendUint32(s.latest, math.Float32bits(value))
	}
	if len(s.latest) < maxInMemory {
		return nil
	}
	if s.file == nil {
		s.file, err = os.CreateTemp("", "hmpg-")
		if err != nil {
			return fmt.Errorf("a log this long needs a temporary file: %w", err)
		}
		_ = os.Remove(s.file.Name()) // Where an open file can go, no way of ending leaves it behind.
	}
	_, err = s.file.Write(s.latest)
	s.latest = s.latest[:0]
	return err
}

func (s *spool) all(channels int) iter.Seq2[spooled, error] {
	return func(yield func(spooled, error) bool) {
		var rows io.Reader = bytes.NewReader(s.latest)
		if s.file != nil {
			rows = io.MultiReader(bufio.NewReaderSize(io.NewSectionReader(s.file, 0, math.MaxInt64), headSize), rows)
		}
		raw, row := make([]byte, 8+4*channels), spooled{values: make([]float32, channels)}
		for {
			_, err := io.ReadFull(rows, raw)
			if errors.Is(err, io.EOF) {
				return
			}
			row.time = math.Float64frombits(binary.LittleEndian.Uint64(raw))
			for c := range row.values {
				row.values[c] = math.Float32frombits(binary.LittleEndian.Uint32(raw[8+4*c:]))
			}
			if !yield(row, err) || err != nil {
				return
			}
		}
	}
}

func (s *spool) close() {
	if s.file != nil {
		_, _ = s.file.Close(), os.Remove(s.file.Name()) // Nothing in it is wanted.
	}
}
