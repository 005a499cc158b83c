package hmpgdec

import (
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/gst-haptics/gst-hmpg/codec"
	"github.com/gst-haptics/gst-hmpg/internal/body"
)

// choose tells the decoder which channels to play.
func (e *element) choose(d *codec.Decoder) error {
	named, err := body.Parse(e.bodyPartNames.Load())
	if err != nil {
		return fmt.Errorf("cannot use body-parts: %w", err)
	}
	d.BodyParts = uint32(e.bodyParts.Load()) | named
	d.Numbers, err = parseNumbers(e.channels.Load())
	if err != nil {
		return fmt.Errorf("cannot use channels: %w", err)
	}
	return nil
}

// parseNumbers reads a list such as "0,2-5".
func parseNumbers(list string) (numbers []int, err error) {
	for _, word := range strings.FieldsFunc(list, func(r rune) bool { return strings.ContainsRune(",<> ", r) }) {
		from, to, isRange := strings.Cut(word, "-")
		if !isRange {
			to = from
		}
		first, firstErr := strconv.ParseUint(from, 10, 16)
		last, lastErr := strconv.ParseUint(to, 10, 16)
		if firstErr != nil || lastErr != nil || last < first {
			return nil, fmt.Errorf("%q is neither a channel's number nor a range such as 2-7", word)
		}
		for number := int(first); number <= int(last); number++ {
			if slices.Contains(numbers, number) {
				return nil, fmt.Errorf("channel %d is there twice", number)
			}
			if len(numbers) == codec.MaxChannels {
				return nil, fmt.Errorf("that is over the limit of %d channels", codec.MaxChannels)
			}
			numbers = append(numbers, number)
		}
	}
	return numbers, nil
}
