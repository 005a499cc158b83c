// Package collector makes Go collect garbage only when the heap has grown.
//
// Left alone, Go also collects every two minutes, which stops every stream for
// longer than a haptic delay may be. Only turning GOGC off ends that. So the
// memory limit takes over its job, and is moved after each collection.
package collector

import (
	"os"
	"runtime"
	"runtime/debug"
	"runtime/metrics"
)

// minGrowth lets a few hundred elements start without a collection.
const minGrowth = 16 << 20

// OnlyOnGrowth changes the whole runtime, unless the user has set GOGC.
func OnlyOnGrowth() {
	if os.Getenv("GOGC") != "" {
		return
	}
	usersLimit := debug.SetMemoryLimit(-1)
	var follow func(struct{})
	follow = func(struct{}) {
		debug.SetMemoryLimit(min(nextLimit(), usersLimit))
		runtime.AddCleanup(new(*byte), follow, struct{}{}) // It runs after the next collection.
	}
	follow(struct{}{})
	debug.SetGCPercent(-1)
}

// nextLimit lets what is in use double.
func nextLimit() int64 {
	read := func(name string) int64 {
		sample := []metrics.Sample{{Name: name}}
		metrics.Read(sample)
		return int64(sample[0].Value.Uint64())
	}
	live := read("/gc/heap/live:bytes")
	overhead := read("/memory/classes/total:bytes")
	for _, class := range []string{"released", "free", "objects"} {
		overhead -= read("/memory/classes/heap/" + class + ":bytes")
	}
	return overhead + live + max(overhead+live, minGrowth)
}
