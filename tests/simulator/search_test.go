package simulator

import (
	"flag"
	"runtime"
	"sync"
	"sync/atomic"
	"testing"
)

var (
	firstSeed = flag.Uint64("first", 0, "the first seed of the search")
	seeds     = flag.Uint64("seeds", defaultSeeds, "how many seeds to search")
	mostShown = flag.Int64("shown", 3, "after how many failures to stop")
)

func TestNoSeedBreaksALaw(t *testing.T) {
	var next atomic.Uint64
	var failures atomic.Int64
	var workers sync.WaitGroup
	for range runtime.GOMAXPROCS(0) {
		workers.Add(1)
		go func() {
			defer workers.Done()
			for n := next.Add(1); n <= *seeds && failures.Load() < *mostShown; n = next.Add(1) {
				c := Draw(*firstSeed + n - 1)
				if Judge(c, Core) == nil {
					continue
				}
				failures.Add(1)
				c = Smallest(c, func(c Case) bool { return Judge(c, Core) != nil })
				t.Errorf("%v\n%v", c, Judge(c, Core))
			}
		}()
	}
	workers.Wait()
}
