package bridge

import (
	"runtime"
	"sync"
	"sync/atomic"
)

const (
	// spareProcs serve the threads that set properties and send events.
	spareProcs = 4
	// maxProcs bounds their memory, about 30 kB each.
	maxProcs = 1024
)

// population keeps each Element, and so its pin, for as long as C has it.
type population struct {
	mutex      sync.Mutex
	elements   map[*Element]bool
	ownRuntime atomic.Bool
}

var instances = population{elements: map[*Element]bool{}}

// OwnRuntime says that this Go runtime serves only the plugin, which may then
// give it a processor for each element. A thread that returns to C keeps its
// processor until Go's monitor takes it back, and with too few of them one
// stream would wait milliseconds for another's.
func OwnRuntime() { instances.ownRuntime.Store(true) }

func (p *population) add(e *Element) {
	p.mutex.Lock()
	defer p.mutex.Unlock()
	p.elements[e] = true
	e.pin.Pin(e)
	if wanted := len(p.elements) + spareProcs; p.ownRuntime.Load() && runtime.GOMAXPROCS(0) < min(wanted, maxProcs) {
		// It goes in steps, since each change stops the world.
		runtime.GOMAXPROCS(min(wanted+spareProcs+wanted/8, maxProcs))
	}
}

func (p *population) remove(e *Element) {
	p.mutex.Lock()
	defer p.mutex.Unlock()
	e.pin.Unpin()
	delete(p.elements, e)
}
