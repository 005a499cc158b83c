package main

import (
	"context"
	"errors"
	"fmt"
	"math"
	"net"
	"os"
	"os/signal"
	"strconv"
	"strings"
	"syscall"
	"time"

	"github.com/gst-haptics/gst-hmpg/internal/timeline"
)

// errInterrupted ends the work of a verb that runs in real time, and is no failure.
var errInterrupted = errors.New("interrupted")

// untilInterrupted runs work that ends by itself at Ctrl-C. A second Ctrl-C ends the process.
func (c *console) untilInterrupted(work func(context.Context) error) error {
	ctx, stop := signal.NotifyContext(c.context, os.Interrupt, syscall.SIGTERM, syscall.SIGHUP)
	defer stop()
	context.AfterFunc(ctx, stop)
	c.handlesSignals = true
	err := work(ctx)
	if errors.Is(err, errInterrupted) {
		return nil
	}
	return err
}

// stopwatch is a file's time. It stands still while the process is suspended, so that no backlog plays at once.
type stopwatch struct{ origin time.Time }

func (s *stopwatch) now() time.Duration { return time.Since(s.origin) }

// skipPause takes the time for which a wait was meant, once that is over. It returns how long a pause has been.
func (s *stopwatch) skipPause(due time.Duration) (pause time.Duration) {
	pause = s.now() - due
	if pause < timeline.Timeout {
		return 0
	}
	s.origin = s.origin.Add(pause)
	return pause
}

// splitAddress reads [HOST]:PORT, whose port is followed by that of RTCP.
func splitAddress(address string) (host string, port int, err error) {
	if !strings.Contains(address, ":") && strings.Trim(address, "0123456789") == "" {
		address = ":" + address
	}
	host, digits, err := net.SplitHostPort(address)
	if err != nil {
		return "", 0, usagef("%q is no HOST:PORT, such as 192.0.2.7:5004 or [::1]:5004", address)
	}
	port, err = strconv.Atoi(digits)
	if err != nil || port < 1 || port >= math.MaxUint16 {
		return "", 0, usagef("the port %q is not from 1 to %d; RTCP takes the next", digits, math.MaxUint16-1)
	}
	return host, port, nil
}

func clockText(t time.Duration) string {
	return fmt.Sprintf("%d:%04.1f", t/time.Minute, (t % time.Minute).Truncate(time.Second/10).Seconds())
}
