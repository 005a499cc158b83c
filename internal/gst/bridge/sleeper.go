package bridge

// #include "macros.h"
import "C"

import (
	"sync"
	"time"
)

// sleeper lets one thread sleep until a time on the pipeline's clock, or until another thread has news for it.
type sleeper struct {
	mutex   sync.Mutex
	changed sync.Cond
	// signalled is set when the thread must look again before it sleeps.
	signalled bool
	wait      C.GstClockID // This is set while the thread waits on the clock.
}

func (s *sleeper) init() { s.changed.L = &s.mutex }

// signal makes the thread look again. The caller holds the mutex.
func (s *sleeper) signal() {
	s.signalled = true
	if s.wait != nil {
		C.gst_clock_id_unschedule(s.wait)
	}
	s.changed.Broadcast()
}

// wake is signal for a caller that does not hold the mutex.
func (s *sleeper) wake() {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	s.signal()
}

// sleep returns at a signal or, if timed, at a running time.
func (s *sleeper) sleep(e *Element, until time.Duration, timed bool) {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	if timed && !s.signalled {
		s.wait = C.bridge_clock_id_at(e.element(), C.GstClockTime(until))
	}
	if id := s.wait; id != nil {
		s.mutex.Unlock()
		C.gst_clock_id_wait(id, nil)
		s.mutex.Lock()
		s.wait = nil
		C.gst_clock_id_unref(id)
		return
	}
	for !s.signalled {
		s.changed.Wait()
	}
}
