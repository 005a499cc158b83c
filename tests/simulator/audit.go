package simulator

import (
	"fmt"

	"github.com/gst-haptics/gst-hmpg/internal/audit"
	"github.com/gst-haptics/gst-hmpg/internal/capture"
)

// audit judges what one sender has sent, as hmpg check does.
func (c Case) audit(sent []Buffer) (faults []error) {
	judge := audit.Judge{ClockRate: c.Settings.ClockRate}
	finder := capture.Finder{Open: func(capture.Stream, *capture.Sequencer) func(*capture.Packet) { return judge.Take }}
	for i, b := range sent {
		finder.Take(capture.Datagram{Number: int64(i + 1), At: b.Now, Data: b.Data})
	}
	_ = finder.End() // A relay may have had nothing to send.
	for _, f := range judge.Findings() {
		if !c.departs(f.Rule) {
			faults = append(faults, fmt.Errorf("packet %d: section %s: %s (%s)", f.Packet, f.Section, f.Text, f.Detail))
		}
	}
	return faults
}

// departs reports whether the case may break a rule, as docs/testing-yours.md says.
func (c Case) departs(rule audit.Rule) bool {
	switch {
	case rule == audit.ClockIsSamplingRate:
		return c.Settings.ClockRate != c.Source.rate()
	case rule.Section == "4.2" && c.Path == Relay && len(c.Troubles) > 0:
		return true // A relay passes on the breaks in what it receives.
	case rule == audit.NoResetBeforeUse:
		return c.Source.Recorded() // A file's long effect may leave no other place for a repeat.
	}
	// What is wrong within a stream of MPEG's is not the sender's doing.
	return c.Source.Kind == MPEG && (rule.Level == audit.MPEG || rule.Section == "4.2" || rule.Section == "5.4")
}
