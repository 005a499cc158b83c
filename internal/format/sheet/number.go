package sheet

import (
	"fmt"
	"math"
	"regexp"
	"strconv"
	"strings"
	"time"
)

var (
	numeric = regexp.MustCompile(`^[-+−]?[.,]?\d[\d.,'’ \x{a0}\x{202f}]*([eE][-+]?\d+)?$`)
	// eitherWay is a number whose mark could part thousands as well as decimals.
	eitherWay = regexp.MustCompile(`^[-+]?[1-9]\d{0,2}[.,]\d{3}$`)
	// grouped is one whose thousands are parted beyond doubt, once the other marks for that are spaces.
	grouped = regexp.MustCompile(
		`^[-+]?[1-9]\d{0,2}(?:(?: \d{3})+(?:[.,]\d*)?|(,\d{3})+\.\d*|(\.\d{3})+,\d*|(,\d{3}){2,}|(\.\d{3}){2,})$`)
	plainMarks = strings.NewReplacer("−", "-", "'", " ", "’", " ", "\u00a0", " ", "\u202f", " ")

	date  = regexp.MustCompile(`^\d+[-./]\d\d?[-./]\d+$`)
	clock = regexp.MustCompile(`^(?:([-./\d]{8,10})[T ])?(?:(\d+):)?(\d\d?):(\d\d(?:[.,]\d+)?) ?(Z|[-+]\d\d:?\d\d)?$`)
)

func looksNumeric(cell string) bool   { return numeric.MatchString(cell) }
func looksLikeDate(cell string) bool  { return date.MatchString(cell) }
func looksLikeClock(cell string) bool { return clock.MatchString(cell) }

// numbers reads those of one file, which has one decimal mark.
type numbers struct {
	mark byte // This is 0 until a number has shown it.
}

// newNumbers looks ahead for the decimal mark. Only where semicolons part the cells is a point in doubt.
func newNumbers(l layout) numbers {
	for _, r := range l.data {
		for _, cell := range r.cells {
			var n numbers
			if _, err := n.parse(cell); err == nil && n.mark != 0 {
				return n
			}
		}
	}
	for _, r := range l.data {
		if l.delimiter == ';' || strings.Contains(strings.Join(r.cells, ""), ",") {
			return numbers{}
		}
	}
	return numbers{'.'}
}

func (n *numbers) parse(cell string) (float64, error) {
	if n.mark != ',' && isPlain(cell, n.mark) {
		if value, err := strconv.ParseFloat(cell, 64); err == nil {
			return value, nil
		}
	}
	text := cell
	if !isPlain(text, ',') {
		text = ungrouped(plainMarks.Replace(cell))
	}
	at := strings.IndexAny(text, ".,")
	value, err := strconv.ParseFloat(strings.Replace(text, ",", ".", 1), 64)
	switch {
	case err != nil || math.IsNaN(value-value) || strings.ContainsAny(text, "_xX"):
		return 0, fmt.Errorf("%.40q is not a number", cell)
	case at < 0 || text[at] == n.mark:
	case n.mark != 0:
		return 0, fmt.Errorf("%.40q has %q where other numbers have the decimal mark %q; save all alike, "+
			"and without a mark for thousands", cell, text[at], n.mark)
	case text == cell && eitherWay.MatchString(text):
		return 0, fmt.Errorf("%q could be %g or %g; save numbers with commas between them and a decimal point, "+
			"or with another count of decimals", cell, value, math.Round(1000*value))
	default:
		n.mark = text[at]
	}
	return value, nil
}

// isPlain reports whether a cell has only digits, signs, an exponent and one kind of mark.
func isPlain(cell string, mark byte) bool {
	marks := 0
	for _, b := range []byte(cell) {
		switch {
		case b == mark:
			marks++
		case (b < '0' || b > '9') && b != '-' && b != '+' && b != 'e' && b != 'E':
			return false
		}
	}
	return marks <= 1
}

func ungrouped(text string) string {
	parts := grouped.FindStringSubmatch(text)
	if parts == nil {
		return text
	}
	mark := strings.Join(parts[1:], "") + " "
	return strings.ReplaceAll(text, mark[:1], "")
}

// clockTimes reads times of day, with or without a date, as seconds.
type clockTimes struct {
	date            string // This is the first row's.
	read            bool
	last, midnights float64 // These are seconds.
}

func (c *clockTimes) parse(cell string) (seconds float64, err error) {
	parts := clock.FindStringSubmatch(cell)
	if parts == nil {
		return 0, fmt.Errorf("%.40q is not a time of day, as the first row's is", cell)
	}
	day, hours, minutes, rest, zone := parts[1], parts[2], parts[3], parts[4], parts[5]
	if hours == "" && !strings.ContainsAny(rest, ".,") {
		return 0, fmt.Errorf("%q could be hours and minutes, or minutes and seconds; save times as seconds", cell)
	}
	for _, part := range []string{hours, minutes, rest} {
		value, _ := strconv.ParseFloat(strings.Replace(part, ",", ".", 1), 64) // Only the hours may be missing.
		seconds = 60*seconds + value
	}
	if !c.read {
		c.date, c.read = day, true
	}
	const wholeDay = 24 * 60 * 60
	if day == "" && hours != "" && c.last-seconds > wholeDay-60*60 {
		c.midnights += wholeDay
	}
	c.last = seconds
	days, err := c.since(day)
	return seconds + c.midnights + days.Seconds() - offsetOf(zone).Seconds(), err
}

// since returns the time from the first date to another.
func (c *clockTimes) since(text string) (time.Duration, error) {
	if text == c.date {
		return 0, nil
	}
	first, firstErr := time.Parse(time.DateOnly, c.date)
	day, err := time.Parse(time.DateOnly, text)
	if firstErr != nil || err != nil {
		return 0, fmt.Errorf("the date changes to %q, whose day and month could be either way round; "+
			"save dates as 2030-12-31, or times as seconds", text)
	}
	return day.Sub(first), nil
}

func offsetOf(zone string) time.Duration {
	if len(zone) < len("+0000") {
		return 0
	}
	offset, _ := time.ParseDuration(zone[:3] + "h" + zone[len(zone)-2:] + "m") // The pattern has matched.
	return offset
}
