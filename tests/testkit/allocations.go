package testkit

import (
	"fmt"
	"runtime"
	"strings"
)

// Allocations counts what the product allocates while a function runs, by the line that does it.
//
// Go's own count is the whole process's, and the runtime allocates for itself at times, as when
// its scavenger sets a timer. A profile tells the two apart.
func Allocations(during func()) map[string]int64 {
	defer func(rate int) { runtime.MemProfileRate = rate }(runtime.MemProfileRate)
	runtime.MemProfileRate = 0
	before := allocationsSoFar()
	runtime.MemProfileRate = 1
	during()
	runtime.MemProfileRate = 0
	made := allocationsSoFar()
	for line := range made {
		if made[line] -= before[line]; made[line] == 0 {
			delete(made, line)
		}
	}
	return made
}

func allocationsSoFar() map[string]int64 {
	runtime.GC() // The profile holds only what came before the last collection.
	var records []runtime.MemProfileRecord
	n, complete := runtime.MemProfile(nil, true)
	for !complete {
		records = make([]runtime.MemProfileRecord, n)
		n, complete = runtime.MemProfile(records, true)
	}
	made := map[string]int64{}
	for _, record := range records[:n] {
		if line := productLine(record.Stack()); line != "" {
			made[line] += record.AllocObjects
		}
	}
	return made
}

// productLine returns the innermost line of a stack that is in this module and not in its tests, if there is one.
func productLine(stack []uintptr) string {
	const module = "github.com/gst-haptics/gst-hmpg/"
	frames := runtime.CallersFrames(stack)
	for more := true; more; {
		var frame runtime.Frame
		frame, more = frames.Next()
		name, ours := strings.CutPrefix(frame.Function, module)
		if ours && !strings.HasPrefix(name, "tests/") && !strings.HasSuffix(frame.File, "_test.go") {
			return fmt.Sprint(name, ":", frame.Line)
		}
	}
	return ""
}
